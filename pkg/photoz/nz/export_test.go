package nz

// The benchmarks need package survey, which imports this one.
var Race = race

func Must[T any](value T, err error) T { return must(value, err) }
