package linalg

import (
	"math"
	"slices"
)

// pivotFloor is the share of its diagonal entry below which a pivot is
// rounding error: a few hundred units in the last place.
const pivotFloor = 1e-13

// panelRows, a power of 2, is the number of rows that a large factorisation takes together.
const panelRows = 32

// Cholesky is the factorisation A = UᵀU of a symmetric matrix. A variable that
// depends on the earlier ones is dropped: every solution holds it at zero.
// The zero value is ready for use, and keeps its storage between matrices.
type Cholesky struct {
	n       int
	u       []float64
	inverse []float64 // 1/U[i][i], or 0 where the variable was dropped
}

// Factor reads the upper triangle of the n×n matrix a, and reports whether a
// is positive definite.
func (c *Cholesky) Factor(a []float64, n int) bool {
	copy(c.resize(n), a)
	return c.factorInPlace()
}

// FactorPart is [Cholesky.Factor] for some rows and columns of a, in rising
// order, with extra added to their diagonal.
func (c *Cholesky) FactorPart(a []float64, n int, part []int, extra float64) bool {
	u := c.resize(len(part))
	for r, i := range part {
		from, to := a[i*n:(i+1)*n], u[r*c.n+r:(r+1)*c.n]
		for k, j := range part[r:] {
			to[k] = from[j]
		}
		to[0] += extra
	}
	return c.factorInPlace()
}

func (c *Cholesky) resize(n int) []float64 {
	if cap(c.u) < n*n {
		store := make([]float64, n*n+n)
		c.u, c.inverse = store[:n*n:n*n], store[n*n:]
	}
	c.n, c.u, c.inverse = n, c.u[:n*n], c.inverse[:n]
	return c.u
}

func (c *Cholesky) factorInPlace() bool {
	n, definite := c.n, true
	for i := range n {
		row, top := c.u[i*n+i:(i+1)*n], i&^(panelRows-1)
		floor := pivotFloor * math.Abs(row[0])
		if top > 0 {
			if i == top {
				c.startPanel(top)
			}
			floor = c.inverse[i]
		}
		AddRows(row, -1, c.u[top*n+i:], n, c.u[top*n+i:], n, i-top)
		scale := 0.0
		if row[0] > floor {
			scale = 1 / math.Sqrt(row[0])
		} else {
			definite = false
		}
		c.inverse[i] = scale
		for j := range row {
			row[j] *= scale
		}
	}
	return definite
}

// startPanel lets all the rows above act on a panel at once. Until a row's turn, inverse keeps its floor.
func (c *Cholesky) startPanel(top int) {
	n, rows := c.n, min(panelRows, c.n-top)
	for i := top; i < top+rows; i++ {
		c.inverse[i] = pivotFloor * math.Abs(c.u[i*n+i])
	}
	AddProduct(Rows(c.u[top*n+top:], n), -1, Rows(c.u[top:], n).T(), Rows(c.u[top:], n), rows, top, n-top)
}

// FirstDropped returns the first variable that was dropped, or −1.
func (c *Cholesky) FirstDropped() int { return slices.Index(c.inverse, 0) }

// Whiten replaces the n×cols matrix b by U⁻ᵀ·b.
func (c *Cholesky) Whiten(b []float64, cols int) {
	for left := 0; left < cols; left += tileColumns {
		for i, scale := range c.inverse {
			row := b[i*cols+left : i*cols+min(left+tileColumns, cols)]
			AddRows(row, -1, c.u[i:], c.n, b[left:], cols, i)
			for j := range row {
				row[j] *= scale
			}
		}
	}
}

// Colour replaces the n×cols matrix b by Uᵀ·b, which undoes [Cholesky.Whiten].
func (c *Cholesky) Colour(b []float64, cols int) {
	for i := c.n - 1; i >= 0; i-- {
		row, scale := b[i*cols:(i+1)*cols], c.u[i*c.n+i]
		for j := range row {
			row[j] *= scale
		}
		AddRows(row, 1, c.u[i:], c.n, b, cols, i)
	}
}

// Solve replaces the vector b by A⁻¹·b.
func (c *Cholesky) Solve(b []float64) {
	n := c.n
	for i, scale := range c.inverse {
		x := b[i] * scale
		b[i] = x
		rest := b[i+1 : n]
		for j, u := range c.u[i*n+i+1:][:len(rest)] {
			rest[j] -= u * x
		}
	}
	c.Backward(b)
}

// Backward replaces the vector b by U⁻¹·b, which gives unit noise the covariance A⁻¹.
func (c *Cholesky) Backward(b []float64) {
	n := c.n
	for i := n - 1; i >= 0; i-- {
		x, rest := b[i], b[i+1:n]
		for j, u := range c.u[i*n+i+1:][:len(rest)] {
			x -= u * rest[j]
		}
		b[i] = x * c.inverse[i]
	}
}

// Inverse returns A⁻¹.
func (c *Cholesky) Inverse() []float64 {
	inverse := make([]float64, c.n*c.n)
	c.InverseTo(inverse, make([]float64, c.n*c.n))
	return inverse
}

// InverseTo sets dst to A⁻¹. It overwrites scratch, which is as large.
func (c *Cholesky) InverseTo(dst, scratch []float64) {
	// Working in strips skips the zeros of the triangular factor.
	const strip = 32
	n, root := c.n, scratch
	clear(root[:n*n])
	for from := 0; from < n; from += strip {
		to := min(from+strip, n)
		for i := from; i < n; i++ {
			row := root[i*n+from : i*n+min(i+1, to)]
			if i < to {
				root[i*n+i] = 1
			}
			AddRows(row, -1, c.u[from*n+i:], n, root[from*n+from:], n, i-from)
			for j := range row {
				row[j] *= c.inverse[i]
			}
		}
	}
	clear(dst[:n*n])
	for from := 0; from < n; from += strip {
		to, below := min(from+strip, n), root[from*n:]
		for i := range to {
			first := max(i, from)
			AddRows(dst[i*n+first:i*n+to], 1, below[i:], n, below[first:], n, n-from)
		}
	}
	Mirror(dst, n)
}

// LogDet returns the logarithm of the determinant of A.
func (c *Cholesky) LogDet() float64 {
	sum := 0.0
	for _, scale := range c.inverse {
		sum -= 2 * math.Log(scale)
	}
	return sum
}
