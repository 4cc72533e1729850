package numeric

import (
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Stack views values as n×n matrices. It is nil for no values.
func Stack(values []float64, n int) []*mat.Dense {
	size := max(n*n, 1)
	stack := slices.Grow([]*mat.Dense(nil), len(values)/size)
	for chunk := range slices.Chunk(values, size) {
		stack = append(stack, mat.NewDense(n, n, chunk))
	}
	return stack
}

// NewStack returns count zero n×n matrices, or nil for none.
func NewStack(count, n int) []*mat.Dense { return Stack(make([]float64, count*n*n), n) }
