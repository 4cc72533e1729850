// Package linalg holds the dense algebra inside the solver's iterations.
// Matrices are slices, stored by rows.
//
// It exists beside gonum because the solver factorises thousands of small
// matrices, where gonum's checks and dispatch cost more than the arithmetic
// (see BenchmarkCholesky), and because a singular matrix is routine here.
// Every routine is built on two kernels: [AddRows], and the tile of [AddProduct].
package linalg

// AddRows adds alpha·Σₖ coef[k·coefStride]·rows[k·rowStride:] to dst, for k
// below count.
func AddRows(dst []float64, alpha float64, coef []float64, coefStride int, rows []float64, rowStride, count int) {
	if count <= 0 || len(dst) == 0 {
		return
	}
	// The vector kernel checks no bounds of its own.
	_, _ = coef[(count-1)*coefStride], rows[(count-1)*rowStride+len(dst)-1]
	if haveVectorKernel {
		addRowsVector(&dst[0], len(dst), alpha, &coef[0], coefStride, &rows[0], rowStride, count, 1, 0)
		return
	}
	addRowsPortable(dst, alpha, coef, coefStride, rows, rowStride, count)
}

func addRowsPortable(dst []float64, alpha float64, coef []float64, coefStride int, rows []float64, rowStride, count int) {
	k := 0
	for ; k+4 <= count; k += 4 {
		c0, r0 := alpha*coef[k*coefStride], rows[k*rowStride:][:len(dst)]
		c1, r1 := alpha*coef[(k+1)*coefStride], rows[(k+1)*rowStride:][:len(dst)]
		c2, r2 := alpha*coef[(k+2)*coefStride], rows[(k+2)*rowStride:][:len(dst)]
		c3, r3 := alpha*coef[(k+3)*coefStride], rows[(k+3)*rowStride:][:len(dst)]
		for j := range dst {
			dst[j] += (c0*r0[j] + c1*r1[j]) + (c2*r2[j] + c3*r3[j])
		}
	}
	for ; k < count; k++ {
		c, r := alpha*coef[k*coefStride], rows[k*rowStride:][:len(dst)]
		for j := range dst {
			dst[j] += c * r[j]
		}
	}
}

// addMul is [AddRows] for each row of dst, in one call of the kernel: with few
// bins, a call costs as much as a row's arithmetic.
func addMul(dst []float64, alpha float64, a []float64, down, across int, b []float64, rows, inner, cols int) {
	if rows <= 0 || inner <= 0 || cols <= 0 {
		return
	}
	// The vector kernel checks no bounds of its own.
	_, _, _ = dst[rows*cols-1], a[(rows-1)*down+(inner-1)*across], b[inner*cols-1]
	if haveVectorKernel {
		addRowsVector(&dst[0], cols, alpha, &a[0], across, &b[0], cols, inner, rows, down)
		return
	}
	for i := range rows {
		addRowsPortable(dst[i*cols:(i+1)*cols], alpha, a[i*down:], across, b, cols, inner)
	}
}

// AddMul adds alpha·a·b to dst, where a is rows×inner and b is inner×cols.
func AddMul(dst []float64, alpha float64, a, b []float64, rows, inner, cols int) {
	addMul(dst, alpha, a, inner, 1, b, rows, inner, cols)
}

// Mul sets dst to a·b, with the shapes of [AddMul].
func Mul(dst, a, b []float64, rows, inner, cols int) {
	clear(dst[:rows*cols])
	AddMul(dst, 1, a, b, rows, inner, cols)
}

// AddMulT adds alpha·aᵀ·b to dst, where a is inner×rows and b is inner×cols.
func AddMulT(dst []float64, alpha float64, a, b []float64, rows, inner, cols int) {
	addMul(dst, alpha, a, 1, rows, b, rows, inner, cols)
}

// MulT sets dst to aᵀ·b, with the shapes of [AddMulT].
func MulT(dst, a, b []float64, rows, inner, cols int) {
	clear(dst[:rows*cols])
	AddMulT(dst, 1, a, b, rows, inner, cols)
}

// Transpose sets dst to the transpose of the rows×cols matrix a.
func Transpose(dst, a []float64, rows, cols int) {
	for i := range rows {
		for j, x := range a[i*cols : (i+1)*cols] {
			dst[j*rows+i] = x
		}
	}
}

// Mirror copies the upper triangle of the n×n matrix a to the lower.
func Mirror(a []float64, n int) {
	const strip = 64 // so many rows are read side by side
	for left := 0; left < n; left += strip {
		for i := left + 1; i < n; i++ {
			row := a[i*n+left : i*n+min(i, left+strip)]
			for j := range row {
				row[j] = a[(left+j)*n+i]
			}
		}
	}
}

// Identity returns the n×n identity matrix.
func Identity(n int) []float64 {
	a := make([]float64, n*n)
	for i := range n {
		a[i*n+i] = 1
	}
	return a
}
