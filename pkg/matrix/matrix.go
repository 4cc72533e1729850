// Package matrix lets a notebook write linear algebra as expressions:
//
//	unmixed := matrix.Mul(matrix.Inv(p).T(), c, matrix.Inv(p))
//
// Each call returns a new matrix. Like gonum, on which it rests, it panics
// where NumPy would raise: at shapes that do not match, or a singular matrix.
package matrix

import "gonum.org/v1/gonum/mat"

// Of returns the matrix with these rows.
func Of(rows [][]float64) *mat.Dense {
	m := mat.NewDense(len(rows), len(rows[0]), nil)
	for i, row := range rows {
		m.SetRow(i, row)
	}
	return m
}

// Diag returns the matrix with this diagonal.
func Diag(values []float64) *mat.Dense { return mat.DenseCopyOf(mat.NewDiagDense(len(values), values)) }

func made(fill func(m *mat.Dense)) *mat.Dense {
	var m mat.Dense
	fill(&m)
	return &m
}

// Add returns a + b.
func Add(a, b mat.Matrix) *mat.Dense { return made(func(m *mat.Dense) { m.Add(a, b) }) }

// Sub returns a − b.
func Sub(a, b mat.Matrix) *mat.Dense { return made(func(m *mat.Dense) { m.Sub(a, b) }) }

// Div returns a / b, entry by entry.
func Div(a, b mat.Matrix) *mat.Dense { return made(func(m *mat.Dense) { m.DivElem(a, b) }) }

// Scale returns factor · a.
func Scale(factor float64, a mat.Matrix) *mat.Dense {
	return made(func(m *mat.Dense) { m.Scale(factor, a) })
}

// Mul returns the matrix product, NumPy's a @ b @ ….
func Mul(factors ...mat.Matrix) *mat.Dense { return made(func(m *mat.Dense) { m.Product(factors...) }) }

// Kron returns the Kronecker product a ⊗ b.
func Kron(a, b mat.Matrix) *mat.Dense { return made(func(m *mat.Dense) { m.Kronecker(a, b) }) }

// Inv returns the inverse.
func Inv(a mat.Matrix) *mat.Dense {
	return made(func(m *mat.Dense) {
		if err := m.Inverse(a); err != nil {
			panic(err)
		}
	})
}

// Vec returns the entries as one column, row by row.
func Vec(a mat.Matrix) *mat.Dense {
	rows, columns := a.Dims()
	return mat.NewDense(rows*columns, 1, mat.DenseCopyOf(a).RawMatrix().Data)
}

// MaxAbs returns the largest size of an entry.
func MaxAbs(a mat.Matrix) float64 { return max(mat.Max(a), -mat.Min(a)) }
