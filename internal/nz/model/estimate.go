package model

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/nztable"
)

// Estimate is the evidence of a direct measurement of one bin's n(z): its mean
// density in some ranges of redshift, times a factor that may be unknown.
type Estimate struct {
	// Weight multiplies χ².
	Weight *float64

	bin *Bin
	// ranges has a row for each value, which turns the bin's shares into it.
	ranges   *mat.Dense
	values   []float64
	lnFactor curve
	// whiten is the inverse of a root of the covariance. follow, if set, renews it for a prediction.
	whiten *mat.Dense
	follow func(predicted []float64)

	unknowns []int
	jacobian *mat.Dense
}

// Sum returns the evidence that a bin's shares, summed with these weights, are as known.
func (m *Model) Sum(b *Bin, weights []float64, known Known) *Estimate {
	return &Estimate{
		bin: b, ranges: mat.NewDense(1, len(weights), weights), values: []float64{known.Mean},
		lnFactor: curve{base: []float64{0}}, whiten: mat.NewDense(1, 1, []float64{1 / known.Sigma}),
	}
}

// meanDensities returns the rows that turn shares into the mean of n(z) in each range.
func (g *Grid) meanDensities(low, high []float64) *mat.Dense {
	rows := mat.NewDense(len(low), len(g.X), nil)
	for i := range low {
		for s, share := range g.Shares(&nztable.Table{Z: []float64{low[i], high[i]}, NZ: []float64{1, 1}}) {
			rows.Set(i, s, share/(g.width*(1+g.Z[s])))
		}
	}
	return rows
}

func times(m mat.Matrix, v []float64) []float64 {
	var out mat.VecDense
	out.MulVec(m, mat.NewVecDense(len(v), v))
	return out.RawVector().Data
}

// Parts returns the two factors of its prediction: the unknown one, and the bin's mean density in each range.
func (e *Estimate) Parts(x []float64) (factor, density []float64) {
	return exp(e.lnFactor.at(x)), times(e.ranges, e.bin.at(x))
}

func (e *Estimate) predict(x []float64) []float64 { return product(e.Parts(x)) }

// Follow renews errors that depend on the prediction.
func (e *Estimate) Follow(x []float64) {
	if e.follow != nil {
		e.follow(e.predict(x))
	}
}

// Residuals returns them whitened.
func (e *Estimate) Residuals(x []float64) []float64 {
	return times(e.whiten, floats.SubTo(make([]float64, len(e.values)), e.values, e.predict(x)))
}

// Linearise is part of [infer.Evidence]. It must follow that of the spectra, which expands the bin about x.
func (e *Estimate) Linearise(x, matrix []float64) {
	factor, predicted := exp(e.lnFactor.at(x)), e.predict(x)
	var slopes []float64
	e.unknowns = nil
	for _, t := range e.bin.shares.modes {
		e.unknowns, slopes = append(e.unknowns, t.unknown), append(slopes, product(factor, times(e.ranges, t.row))...)
	}
	for _, t := range e.lnFactor.modes {
		e.unknowns, slopes = append(e.unknowns, t.unknown), append(slopes, product(predicted, t.row)...)
	}
	var normal mat.SymDense
	e.jacobian = &mat.Dense{}
	e.jacobian.Mul(mat.NewDense(len(e.unknowns), len(e.values), slopes), e.whiten.T())
	normal.SymOuterK(*e.Weight, e.jacobian)
	for a, i := range e.unknowns {
		for b, j := range e.unknowns {
			matrix[i*len(x)+j] += normal.At(a, b)
		}
	}
}

// Misfit is part of [infer.Evidence].
func (e *Estimate) Misfit(x, gradient []float64) float64 {
	residuals := e.Residuals(x)
	for a, slope := range times(e.jacobian, residuals) {
		gradient[e.unknowns[a]] += *e.Weight * slope
	}
	if chi2 := *e.Weight * floats.Dot(residuals, residuals); !math.IsNaN(chi2) {
		return chi2
	}
	return math.Inf(1)
}
