package survey

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Values is a matrix, by rows, that survives a trip through JSON. It satisfies
// [mat.Matrix], and is nil where nothing is known.
type Values [][]float64

func valuesOf(m mat.Matrix) Values {
	rows, _ := m.Dims()
	v := make(Values, rows)
	for i := range v {
		v[i] = mat.Row(nil, i, m)
	}
	return v
}

// Dims returns the number of rows and of columns.
func (v Values) Dims() (rows, cols int) {
	if len(v) == 0 {
		return 0, 0
	}
	return len(v), len(v[0])
}

// At returns v[i][j].
func (v Values) At(i, j int) float64 { return v[i][j] }

// T returns the transpose.
func (v Values) T() mat.Matrix { return mat.Transpose{Matrix: v} }

// Flat returns the entries, row after row.
func (v Values) Flat() []float64 { return slices.Concat(v...) }

// Mean returns the mean of the entries, or NaN if there are none.
func (v Values) Mean() float64 { return v.norm(floats.Sum) / float64(len(v.Flat())) }

// MeanAbs returns the mean size of the entries.
func (v Values) MeanAbs() float64 {
	return v.norm(func(x []float64) float64 { return floats.Norm(x, 1) / float64(len(x)) })
}

// RMS returns the root mean square of the entries.
func (v Values) RMS() float64 {
	return v.norm(func(x []float64) float64 { return floats.Norm(x, 2) / math.Sqrt(float64(len(x))) })
}

// MaxAbs returns the largest size of an entry.
func (v Values) MaxAbs() float64 {
	return v.norm(func(x []float64) float64 { return floats.Norm(x, math.Inf(1)) })
}

func (v Values) norm(f func([]float64) float64) float64 {
	if flat := v.Flat(); len(flat) > 0 {
		return f(flat)
	}
	return math.NaN()
}
