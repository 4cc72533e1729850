package linalg

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// pivotFloor is the share of its diagonal entry below which a pivot is
// rounding error: a few hundred units in the last place.
const pivotFloor = 1e-13

// panelRows is the most rows that are worked one by one. More are halved, so that products do the rest.
const panelRows = 32

// Cholesky is the factorisation A = UᵀU of a symmetric matrix. A variable that
// depends on the earlier ones is dropped: every solution holds it at zero.
// The zero value is ready for use, and keeps its storage between matrices.
type Cholesky struct {
	Crew Crew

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
	// Until a row's turn, inverse keeps its floor.
	for i := range c.n {
		c.inverse[i] = pivotFloor * math.Abs(c.u[i*c.n+i])
	}
	c.factorRows(0, c.n)
	return c.FirstDropped() < 0
}

// factorRows factors a block on the diagonal, on which all the rows above have acted.
func (c *Cholesky) factorRows(from, to int) {
	n, u := c.n, Rows(c.u, c.n)
	if middle := halfway(from, to); to-from > 2*panelRows {
		c.factorRows(from, middle)
		c.whitenRows(from, middle, u.at(from, middle), to-middle)
		c.Crew.AddGram(u.at(middle, middle), -1, u.at(from, middle), middle-from, to-middle)
		c.factorRows(middle, to)
		return
	}
	for i := from; i < to; i++ {
		row := c.u[i*n+i : i*n+to]
		AddRows(row, -1, c.u[from*n+i:], n, c.u[from*n+i:], n, i-from)
		scale := 0.0
		if row[0] > c.inverse[i] {
			scale = 1 / math.Sqrt(row[0])
		}
		c.inverse[i] = scale
		for j := range row {
			row[j] *= scale
		}
	}
}

// halfway keeps to whole tiles.
func halfway(from, to int) int { return from + max((to-from)/2/stripColumns, 1)*stripColumns }

// FirstDropped returns the first variable that was dropped, or −1.
func (c *Cholesky) FirstDropped() int { return slices.Index(c.inverse, 0) }

// Whiten replaces the n×cols matrix b by U⁻ᵀ·b.
func (c *Cholesky) Whiten(b []float64, cols int) { c.whitenRows(0, c.n, Rows(b, cols), cols) }

// whitenRows uses a block on the diagonal of U.
func (c *Cholesky) whitenRows(from, to int, b View, cols int) {
	if middle := halfway(from, to); to-from > panelRows {
		c.whitenRows(from, middle, b, cols)
		c.Crew.AddProduct(b.at(middle-from, 0), -1, Rows(c.u, c.n).at(from, middle).T(), b, to-middle, middle-from, cols)
		c.whitenRows(middle, to, b.at(middle-from, 0), cols)
		return
	}
	for i := from; i < to; i++ {
		row := b.from(i-from, 0)[:cols]
		AddRows(row, -1, c.u[from*c.n+i:], c.n, b.Data, b.Down, i-from)
		floats.Scale(c.inverse[i], row)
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

// longRow is the length from which a call of gonum's vector code costs less than a plain loop.
const longRow = 64

// Solve replaces the vector b by A⁻¹·b.
func (c *Cholesky) Solve(b []float64) {
	n := c.n
	for i, scale := range c.inverse {
		x := b[i] * scale
		b[i] = x
		rest := b[i+1 : n]
		if len(rest) > longRow {
			floats.AddScaled(rest, -x, c.u[i*n+i+1:][:len(rest)])
			continue
		}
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
		if len(rest) > longRow {
			x, rest = x-floats.Dot(c.u[i*n+i+1:][:len(rest)], rest), nil
		}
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
	n, root, out := c.n, Rows(scratch, c.n), Rows(dst, c.n)
	clear(scratch[:n*n])
	clear(dst[:n*n])
	// Working in strips skips the zeros of U⁻ᵀ. Each has a core of its own.
	strip := stripColumns * min(max(n/256, 1), 16)
	strips, alone := (n+strip-1)/strip, *c
	alone.Crew = c.Crew.Among(strips)
	c.Crew.Each(strips, n*n*n/6, func(number int) {
		from, width := number*strip, min(strip, n-number*strip)
		for i := from; i < from+width; i++ {
			scratch[i*n+i] = 1
		}
		alone.whitenRows(from, n, root.at(from, from), width)
	})
	c.Crew.Each(strips, n*n*n/6, func(number int) {
		from, width := number*strip, min(strip, n-number*strip)
		alone.Crew.AddProduct(out.at(0, from), 1, root.at(from, 0).T(), root.at(from, from), from+width, n-from, width)
	})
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
