package fit

import (
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/linalg"
)

// model is a Problem evaluated at one P, with the storage that this takes.
type model struct {
	*Problem
	n     int
	terms []term

	p, pT []float64
	// power is the diagonal of C^{gg,R} in each band, and lensing is C^{Gg,R}.
	power, lensing [][]float64
	// The model is Pᵀ·cp for clustering and Pᵀ·sp for shear; stp is C^{Gg,R}ᵀ·P.
	// So a step in P[k][a] moves the shear by e_a·sp[k]ᵀ + stp[k]·e_aᵀ, and the
	// clustering likewise with cp in both places.
	cp, sp, stp [][]float64

	weightedData, residual, weighted Bands
	// powerFloor holds the lower bounds of one band's power: zeros, or none.
	powerFloor []float64
	work       *scratch
	// chi2 is the last evaluation's, or NaN if that no longer holds.
	chi2 float64
	// factored says that only the data have changed since the last evaluation, whose equations then serve again.
	factored bool
}

func newModel(problem *Problem) *model {
	data := problem.Data
	n, bands, shearBands := data.N, len(data.GG), len(data.Shear)
	m := &model{
		n: n, p: make([]float64, n*n), pT: make([]float64, n*n),
		power: table(bands, n), cp: table(bands, n*n),
		lensing: table(shearBands, n*n), sp: table(shearBands, n*n), stp: table(shearBands, n*n),
		weightedData: data.zeros(), residual: data.zeros(), weighted: data.zeros(),
		powerFloor: make([]float64, n), work: newScratch(n),
	}
	m.use(problem)
	for _, noise := range problem.Noise {
		m.terms = append(m.terms, noise.newTerm(m))
	}
	return m
}

// use switches to a problem with the same Noise.
func (m *model) use(problem *Problem) {
	m.Problem, m.chi2 = problem, math.NaN()
	m.weigh(m.weightedData, m.Data, m.work)
}

// evaluate solves for the true spectra at p and returns χ².
func (m *model) evaluate(p []float64) float64 {
	if !math.IsNaN(m.chi2) && slices.Equal(p, m.p) {
		return m.chi2
	}
	n := m.n
	copy(m.p, p)
	linalg.Transpose(m.pT, p, n, n)
	for _, t := range m.terms {
		t.solve()
	}
	for l, power := range m.power {
		for k, c := range power {
			row := m.cp[l][k*n : (k+1)*n]
			for a := range row {
				row[a] = c * p[k*n+a]
			}
		}
		copy(m.residual.GG[l], m.Data.GG[l])
		linalg.AddMulT(m.residual.GG[l], -1, p, m.cp[l], n, n, n)
	}
	for l, lensing := range m.lensing {
		linalg.Mul(m.sp[l], lensing, p, n, n, n)
		linalg.MulT(m.stp[l], lensing, p, n, n, n)
		copy(m.residual.Shear[l], m.Data.Shear[l])
		linalg.AddMulT(m.residual.Shear[l], -1, p, m.sp[l], n, n, n)
	}
	m.weigh(m.weighted, m.residual, m.work)
	m.chi2 = inner(m.weighted, m.residual)
	return m.chi2
}

// linearise sets h and g so that, near the last evaluation, a step d in P
// changes χ² plus the penalty by dᵀhd − 2gᵀd.
func (m *model) linearise(h, g []float64) {
	clear(h)
	clear(g)
	for _, t := range m.terms {
		t.addCurvature(h)
	}
	m.addPull(g, m.weighted)
	m.Penalty.linearise(h, g, m.p)
	linalg.Mirror(h, m.n*m.n)
}

// addPull adds to g the derivative of the model in each entry of P, summed
// against w.
func (m *model) addPull(g []float64, w Bands) {
	n, transposed := m.n, m.work.a
	for l, gg := range w.GG {
		linalg.AddMul(g, 2, m.cp[l], gg, n, n, n)
	}
	for l, shear := range w.Shear {
		linalg.Transpose(transposed, shear, n, n)
		linalg.AddMul(g, 1, m.sp[l], transposed, n, n, n)
		linalg.AddMul(g, 1, m.stp[l], shear, n, n, n)
	}
}

// projectPower sets dst to the derivative of one band's clustering in each
// true power, summed against w: the diagonal of P·w·Pᵀ.
func (m *model) projectPower(dst, w []float64) {
	n := m.n
	linalg.Mul(m.work.a, m.p, w, n, n, n)
	for k := range n {
		dst[k] = dot(m.work.a[k*n:(k+1)*n], m.p[k*n:])
	}
}

// projectLensing is projectPower for shear: the packed lower triangle of P·w·Pᵀ.
func (m *model) projectLensing(dst, w []float64) {
	n := m.n
	linalg.Mul(m.work.a, m.p, w, n, n, n)
	clear(dst[:triangle(n)])
	for s := range n {
		linalg.AddRows(dst[triangle(s):triangle(s+1)], 1, m.work.a[s*n:], 1, m.pT, n, n)
	}
}

func (m *model) setLensing(l int, packed []float64) {
	for s := range m.n {
		copy(m.lensing[l][s*m.n:], packed[triangle(s):triangle(s+1)])
	}
}

// triangle is the size of a packed n×n triangle, and so where its row n starts.
func triangle(n int) int { return n * (n + 1) / 2 }

// solveLinear solves the normal equations of true spectra, whose matrix fill
// returns. Unless that is factored it starts afresh, so that the answer never
// depends on what the workspace did before.
func (m *model) solveLinear(solver *linalg.Bounded, x, rhs, floor []float64, fill func() []float64) {
	switch {
	case m.factored && len(solver.Held) > 0:
		solver.SolveAgain(x, rhs)
	case !m.Crew.Stopped():
		solver.Reset(len(rhs))
		solver.Crew = m.Crew
		solver.Solve(x, fill(), rhs, floor, 10+5*len(floor))
	}
}
