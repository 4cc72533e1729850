package iterate

import "math"

// Lanes is the number of restarts that advance together.
const Lanes = 4

// vec is one number in every lane.
type vec [Lanes]float64

// tiny is the ε of Algorithm 1, and the least entry of W in Algorithm 2. Entries
// that decay further would reach denormal numbers, on which processors crawl.
const tiny = 1e-30

// strided is a matrix whose entry (i, k) is at i·row + k·col.
type strided struct {
	values   []vec
	row, col int
}

func byRows(a []vec, cols int) strided     { return strided{a, cols, 1} }
func transposed(a []vec, cols int) strided { return strided{a, 1, cols} }

// vectorised chooses the assembly kernels. They check no bounds, so each
// function below first touches the last entry that its kernel will.
var vectorised = haveVectorKernels

// product sets dst to a·b, where a is rows×inner and b is inner×cols.
func product(dst []vec, a strided, b []vec, rows, inner, cols int) {
	_, _, _ = &dst[rows*cols-1], &a.values[(rows-1)*a.row+(inner-1)*a.col], &b[inner*cols-1]
	if vectorised {
		productVector(&dst[0], &a.values[0], &b[0], rows, inner, cols, a.row, a.col)
		return
	}
	for i := range rows {
		for j := range cols {
			dot(&dst[i*cols+j], a.values[i*a.row:], a.col, b[j:], cols, inner)
		}
	}
}

// columnDots sets dst[i][j] to Σₖ a[i][k][j]·b[k][j], where entry (i, k) of a is
// the first of cols values. With inner 1 it multiplies entry by entry.
func columnDots(dst []vec, a strided, b []vec, rows, inner, cols int) {
	_, _, _ = &dst[rows*cols-1], &a.values[(rows-1)*a.row+(inner-1)*a.col+cols-1], &b[inner*cols-1]
	if vectorised {
		columnDotsVector(&dst[0], &a.values[0], &b[0], rows, inner, cols, a.row, a.col)
		return
	}
	for i := range rows {
		for j := range cols {
			dot(&dst[i*cols+j], a.values[i*a.row+j:], a.col, b[j:], cols, inner)
		}
	}
}

// multiply sets dst to a times b, entry by entry.
func multiply(dst, a, b []vec) { columnDots(dst, strided{values: a}, b, 1, 1, len(dst)) }

func dot(dst *vec, a []vec, aStep int, b []vec, bStep, count int) {
	var s0, s1, s2, s3 float64
	for k := range count {
		x, y := &a[k*aStep], &b[k*bStep]
		s0, s1, s2, s3 = s0+x[0]*y[0], s1+x[1]*y[1], s2+x[2]*y[2], s3+x[3]*y[3]
	}
	dst[0], dst[1], dst[2], dst[3] = s0, s1, s2, s3
}

// invert replaces the n×n matrix a by its inverse, by Gauss-Jordan elimination.
// Lanes cannot swap different rows, so there is no pivoting: the matrices are
// sums of Gram matrices or have a strong diagonal. A singular one gives NaN.
func invert(a []vec, n int) {
	_ = &a[n*n-1]
	if vectorised {
		invertVector(&a[0], n, n-n%5)
		return
	}
	for k := range n {
		pivotRow := a[k*n : (k+1)*n]
		pivot := pivotRow[k]
		pivotRow[k] = splat(1)
		scaleRow(pivotRow, &pivot, 0)
		for i := range n {
			if i == k {
				continue
			}
			row := a[i*n:][:len(pivotRow)]
			f0, f1, f2, f3 := row[k][0], row[k][1], row[k][2], row[k][3]
			row[k] = vec{}
			for j := range pivotRow {
				x, y := &row[j], &pivotRow[j]
				x[0], x[1], x[2], x[3] = x[0]-f0*y[0], x[1]-f1*y[1], x[2]-f2*y[2], x[3]-f3*y[3]
			}
		}
	}
}

// divideRows sets a[i][j] to (a[i][j] + ε)/(by[i] + ε).
func divideRows(a, by []vec) {
	n := len(by)
	_ = &a[n*n-1]
	if vectorised {
		divideRowsVector(&a[0], &by[0], n, tiny)
		return
	}
	for i := range by {
		scaleRow(a[i*n:(i+1)*n], &by[i], tiny)
	}
}

func scaleRow(row []vec, by *vec, epsilon float64) {
	for lane, x := range by {
		factor := 1 / (x + epsilon)
		for j := range row {
			row[j][lane] = (row[j][lane] + epsilon) * factor
		}
	}
}

// absolute drops the signs of a.
func absolute(a []vec) {
	if vectorised {
		absoluteVector(&a[0], len(a))
		return
	}
	for i := range a {
		x := &a[i]
		x[0], x[1], x[2], x[3] = math.Abs(x[0]), math.Abs(x[1]), math.Abs(x[2]), math.Abs(x[3])
	}
}

// replace puts fresh in the place of term, which is one of the terms of sum.
func replace(sum, term, fresh []vec) {
	term, fresh = term[:len(sum)], fresh[:len(sum)]
	if vectorised {
		replaceVector(&sum[0], &term[0], &fresh[0], len(sum))
		return
	}
	for i := range sum {
		s, old, x := &sum[i], &term[i], &fresh[i]
		s[0], s[1], s[2], s[3] = s[0]+(x[0]-old[0]), s[1]+(x[1]-old[1]), s[2]+(x[2]-old[2]), s[3]+(x[3]-old[3])
	}
	copy(term, fresh)
}

// distance sets dst to the largest difference between an entry of a and of b.
// Differences that are NaN count as 0.
func distance(dst *vec, a, b []vec) {
	b = b[:len(a)]
	if vectorised {
		distanceVector(dst, &a[0], &b[0], len(a))
		return
	}
	for lane := range dst {
		largest := 0.0
		for i := range a {
			if d := math.Abs(a[i][lane] - b[i][lane]); d > largest {
				largest = d
			}
		}
		dst[lane] = largest
	}
}

func splat(x float64) vec { return vec{x, x, x, x} }

func filled(count int, x float64) []vec {
	a := make([]vec, count)
	for i := range a {
		a[i] = splat(x)
	}
	return a
}
