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

// Flatten lists the entries of matrices, each by rows.
func Flatten(matrices ...*mat.Dense) (values []float64) {
	for _, m := range matrices {
		raw := m.RawMatrix()
		values = slices.Grow(values, raw.Rows*raw.Cols)
		for i := range raw.Rows {
			values = append(values, m.RawRowView(i)...)
		}
	}
	return values
}

// Pick returns the elements at the given places, or nil if there are none to pick from.
func Pick[T any](all []T, places []int) []T {
	if len(all) == 0 {
		return nil
	}
	picked := make([]T, len(places))
	for k, place := range places {
		picked[k] = all[place]
	}
	return picked
}

// Submatrix returns these rows and columns of a square matrix, or nil of none.
func Submatrix(m *mat.Dense, rows []int) *mat.Dense {
	if m == nil {
		return nil
	}
	out := mat.NewDense(len(rows), len(rows), nil)
	for a, i := range rows {
		from, to := m.RawRowView(i), out.RawRowView(a)
		for b, j := range rows {
			to[b] = from[j]
		}
	}
	return out
}
