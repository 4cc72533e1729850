//go:build !linux

package memory

func processLimit() float64 { return unlimited }
