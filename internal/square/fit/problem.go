// Package fit finds the maximum-likelihood scatter matrix.
//
// The true spectra enter the model linearly, so they are solved for exactly at
// each P (variable projection; Golub & Pereyra 1973, Kaufman 1975) and
// Levenberg-Marquardt steps are taken in P alone. No Jacobian is stored: each
// kind of [Noise] builds its normal equations from the model's structure.
//
// Matrices are slices stored by rows, so P[k][a] is at k·n + a. Callers
// validate their input.
package fit

import (
	"math/rand/v2"

	"github.com/photoz-selfcal/photoz/internal/linalg"
)

// Bands holds an n×n matrix for each band. Shear may be nil.
type Bands struct {
	N         int
	GG, Shear [][]float64
}

// newBands returns zeros.
func newBands(n, count int, shear bool) Bands {
	b := Bands{N: n, GG: table(count, n*n)}
	if shear {
		b.Shear = table(count, n*n)
	}
	return b
}

func (b Bands) zeros() Bands {
	return Bands{N: b.N, GG: table(len(b.GG), b.N*b.N), Shear: table(len(b.Shear), b.N*b.N)}
}

// Clustering returns b without its shear.
func (b Bands) Clustering() Bands { return Bands{N: b.N, GG: b.GG} }

// table returns rows of zeros, or nil for no rows.
func table(rows, cols int) [][]float64 {
	if rows == 0 {
		return nil
	}
	out, store := make([][]float64, rows), make([]float64, rows*cols)
	for i := range out {
		out[i] = store[i*cols : (i+1)*cols : (i+1)*cols]
	}
	return out
}

// Noise is the covariance of the clustering, of the shear, or of both. Its
// methods touch only the spectra that it covers, and are safe for parallel use.
type Noise interface {
	// weigh sets dst to the inverse covariance times src, so that χ² is the sum
	// of dst·src over every entry of every matrix. dst.GG is symmetric.
	weigh(dst, src Bands, work *scratch)
	// addDraw adds a random draw of the noise to dst.
	addDraw(dst Bands, rng *rand.Rand)
	// setSigma writes the standard errors.
	setSigma(dst Bands)
	logDet() float64
	newTerm(m *model) term
}

// term is the part of the fit that one Noise weighs, in one workspace.
type term interface {
	// solve finds the best true spectra at the model's P.
	solve()
	// addCurvature adds the Gauss-Newton matrix of P at the last solve, with the
	// true spectra eliminated, to the upper triangle of h.
	addCurvature(h []float64)
}

// Problem is what a fit minimises: χ² of Data, plus the Penalty.
// The Noise covers each of the spectra in Data once.
type Problem struct {
	Data    Bands
	Noise   []Noise
	Penalty Penalty
	// Crew does the large products. Once it has stopped, every answer is garbage.
	Crew linalg.Crew
}

// With returns the same problem for other data.
func (p *Problem) With(data Bands) *Problem {
	other := *p
	other.Data = data
	return &other
}

// Points returns the number of distinct measurements.
func (p *Problem) Points() int {
	n := p.Data.N
	return len(p.Data.GG)*n*(n+1)/2 + len(p.Data.Shear)*n*n
}

// DOF returns the measurements less the unknowns.
func (p *Problem) DOF() int {
	n := p.Data.N
	return p.Points() - len(p.Data.GG)*n - len(p.Data.Shear)*n*(n+1)/2 - n*(n-1)
}

// Sigma returns the standard errors of the data.
func (p *Problem) Sigma() Bands {
	sigma := p.Data.zeros()
	for _, noise := range p.Noise {
		noise.setSigma(sigma)
	}
	return sigma
}

// LogDet returns the logarithm of the determinant of the data's covariance.
func (p *Problem) LogDet() float64 {
	sum := 0.0
	for _, noise := range p.Noise {
		sum += noise.logDet()
	}
	return sum
}

// Chi2 returns χ² of the data against a model of the same shape.
func (p *Problem) Chi2(model Bands) float64 {
	residual, weighted := p.Data.zeros(), p.Data.zeros()
	for l := range residual.GG {
		subtract(residual.GG[l], p.Data.GG[l], model.GG[l])
	}
	for l := range residual.Shear {
		subtract(residual.Shear[l], p.Data.Shear[l], model.Shear[l])
	}
	p.weigh(weighted, residual, newScratch(p.Data.N))
	return inner(weighted, residual)
}

// Simulated returns the same problem for data drawn around model.
func (p *Problem) Simulated(model Bands, rng *rand.Rand) *Problem {
	data := p.Data.zeros()
	for l := range data.GG {
		copy(data.GG[l], model.GG[l])
	}
	for l := range data.Shear {
		copy(data.Shear[l], model.Shear[l])
	}
	for _, noise := range p.Noise {
		noise.addDraw(data, rng)
	}
	return p.With(data)
}

func (p *Problem) weigh(dst, src Bands, work *scratch) {
	for _, noise := range p.Noise {
		noise.weigh(dst, src, work)
	}
}

func inner(a, b Bands) float64 {
	sum := 0.0
	for l := range a.GG {
		sum += dot(a.GG[l], b.GG[l])
	}
	for l := range a.Shear {
		sum += dot(a.Shear[l], b.Shear[l])
	}
	return sum
}

// dot and subtract inline, which for rows this short beats gonum's floats.
func dot(a, b []float64) float64 {
	sum := 0.0
	for i, x := range b[:len(a)] {
		sum += a[i] * x
	}
	return sum
}

func subtract(dst, a, b []float64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] = a[i] - b[i]
	}
}

// scratch is storage that no function expects to survive a call.
type scratch struct {
	a, b []float64 // n×n
	long []float64 // grown on demand
}

func newScratch(n int) *scratch {
	return &scratch{a: make([]float64, n*n), b: make([]float64, n*n)}
}
