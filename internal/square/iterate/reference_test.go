package iterate

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
)

// This file has the paper's formulae as they are printed, with none of the
// rearrangements of the kernels.

func times(factors ...mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Product(factors...)
	return &m
}

func inverse(a mat.Matrix) *mat.Dense {
	var m mat.Dense
	if err := m.Inverse(a); err != nil {
		panic(err)
	}
	return &m
}

func each(a mat.Matrix, f func(i, j int, x float64) float64) *mat.Dense {
	var m mat.Dense
	m.Apply(f, a)
	return &m
}

func abs(_, _ int, x float64) float64 { return math.Abs(x) }

func total(stack []*mat.Dense) *mat.Dense {
	sum := mat.DenseCopyOf(stack[0])
	for _, m := range stack[1:] {
		sum.Add(sum, m)
	}
	return sum
}

func literalFixedPoint(v []*mat.Dense, p *mat.Dense, sweeps int) *mat.Dense {
	q, c := make([]*mat.Dense, len(v)), make([]*mat.Dense, len(v))
	for l := range v {
		q[l], c[l] = times(v[l], inverse(p)), each(times(inverse(p.T()), v[l], inverse(p)), abs)
	}
	for range sweeps {
		for l := len(v) - 1; l >= 0; l-- {
			q[l], c[l] = times(v[l], inverse(p)), times(inverse(p.T()), v[l], inverse(p))
			w := each(times(total(q), inverse(total(c))), abs)
			p = mat.DenseCopyOf(each(w, func(_, j int, x float64) float64 { return x / mat.Sum(w.RowView(j)) }).T())
		}
		for l := range c {
			c[l] = each(c[l], func(i, j int, x float64) float64 {
				if i != j {
					return 0
				}
				return math.Abs(x)
			})
		}
	}
	return p
}

func literalSpectrum(v, w *mat.Dense) *mat.DiagDense {
	n, _ := w.Dims()
	u := mat.NewDense(n*n, n, nil)
	for k := range n {
		var column mat.Dense
		column.Kronecker(w.ColView(k), w.ColView(k))
		u.SetCol(k, column.RawMatrix().Data)
	}
	c := times(inverse(times(u.T(), u)), u.T(), mat.NewVecDense(n*n, v.RawMatrix().Data))
	return mat.NewDiagDense(n, each(c, abs).RawMatrix().Data)
}

// literalUpdate returns the next W, and whether it took the moving-term rule.
func literalUpdate(v []*mat.Dense, w *mat.Dense, c []*mat.DiagDense) (*mat.Dense, bool) {
	minuses, pluses := make([]*mat.Dense, len(v)), make([]*mat.Dense, len(v))
	for l := range v {
		h := times(c[l], w.T())
		minuses[l], pluses[l] = times(v[l], h.T()), times(w, h, h.T())
	}
	minus, plus := total(minuses), total(pluses)
	a := each(w, func(i, j int, x float64) float64 { return x / plus.At(i, j) })
	b := each(a, func(i, j int, x float64) float64 { return x * minus.At(i, j) })
	next := each(w, func(i, j int, x float64) float64 {
		sumA, sumB := mat.Sum(a.RowView(i)), mat.Sum(b.RowView(i))
		return x * (minus.At(i, j)*sumA + 1 - sumB) / (plus.At(i, j) * sumA)
	})
	if mat.Min(next) >= 0 {
		return next, false
	}
	return each(w, func(i, j int, x float64) float64 {
		sumA, sumB := mat.Sum(a.RowView(i)), mat.Sum(b.RowView(i))
		return x * (minus.At(i, j)*sumA + 1) / (plus.At(i, j)*sumA + sumB)
	}), true
}

func literalSpectra(v []*mat.Dense, w *mat.Dense) []*mat.DiagDense {
	c := make([]*mat.DiagDense, len(v))
	for l := range v {
		c[l] = literalSpectrum(v[l], w)
	}
	return c
}

func literalObjective(v []*mat.Dense, w *mat.Dense) float64 {
	sum := 0.0
	for l, c := range literalSpectra(v, w) {
		var residual mat.Dense
		residual.Sub(v[l], times(w, c, w.T()))
		sum += math.Pow(mat.Norm(&residual, 2), 2) / 2
	}
	return sum
}

// mock is a problem without noise, whose true spectra are unrelated numbers.
type mock struct {
	*Problem
	gg    []*mat.Dense
	truth []float64
}

func newMock(n, bands int, rng *rand.Rand) mock {
	m := mock{truth: RandomStart(n, rng)}
	p := mat.NewDense(n, n, m.truth)
	values, sweep := make([][]float64, bands), make([]int, bands)
	for l := range bands {
		c := mat.NewDiagDense(n, nil)
		for k := range n {
			c.SetDiag(k, 1e-7*(0.5+rng.Float64()))
		}
		m.gg = append(m.gg, times(p.T(), c, p))
		values[l], sweep[l] = m.gg[l].RawMatrix().Data, bands-1-l
	}
	m.Problem = NewProblem(values, n, sweep)
	return m
}
