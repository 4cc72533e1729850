package numeric

import (
	"math"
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

// Mirrored reports whether entry [i][j] of the matrix a equals [j][i], as
// far as a matrix rounded to six digits does.
func Mirrored(a func(i, j int) float64, i, j int) bool {
	const tolerance = 1e-5
	x, y := a(i, j), a(j, i)
	return x == y || math.Abs(x-y) <= tolerance*max(math.Sqrt(math.Abs(a(i, i)))*math.Sqrt(math.Abs(a(j, j))), math.Abs(x))
}

// Symmetric takes over the values of an n×n matrix. An entry that is not
// [Mirrored] becomes NaN, so that it is an error only where it is used.
func Symmetric(values []float64, n int) *mat.SymDense {
	at := func(i, j int) float64 { return values[i*n+j] }
	for i := range n {
		for j := i + 1; j < n; j++ {
			if values[i*n+j] != values[j*n+i] && !Mirrored(at, j, i) {
				values[i*n+j] = math.NaN()
			}
		}
	}
	return mat.NewSymDense(n, values)
}
