package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/linalg"
)

// Fisher returns the n²×n² covariance of P from the curvature of the cost at p,
// marginalised over the true spectra and ignoring all bounds.
//
// Where the curvature leaves P freer than its own range of 0 to 1, a prior of
// width ½ on each entry takes over, so the answer is always finite and says "anything".
func (s *Solver) Fisher(p []float64) []float64 {
	const (
		widestVariance = 0.25
		// Eliminating the true spectra cancels large terms. Curvature under this
		// share of the largest may be their rounding error.
		roundingShare = 1e-11
	)
	s.evaluate(p)
	if slices.ContainsFunc(s.power, func(band []float64) bool { return slices.Contains(band, 0) }) {
		floor := s.powerFloor
		defer func() { s.powerFloor, s.chi2 = floor, math.NaN() }()
		s.powerFloor, s.chi2 = nil, math.NaN()
		s.evaluate(p)
	}
	s.reduce()

	free := len(s.step)
	factor := linalg.Cholesky{Crew: s.Crew}
	rounding := roundingShare * slices.Max(s.h)
	if factor.Factor(s.curvature, free) {
		cov := factor.Inverse()
		if widest := slices.Max(cov); widest < widestVariance && widest*rounding < 1 {
			return s.coordinates.expandMatrix(cov)
		}
	}
	floats.Scale(1/max(rounding, 1), s.h)
	for at := range p {
		s.h[at*len(p)+at] += 1 / widestVariance
	}
	s.coordinates.reduceMatrix(s.curvature, s.h)
	factor.Factor(s.curvature, free)
	return s.coordinates.expandMatrix(factor.Inverse())
}

// Information returns how many parameters the penalty has fixed, under the
// covariance that [Solver.Fisher] gave.
func (penalty Penalty) Information(cov []float64, n int) float64 {
	sum := 0.0
	for _, s := range penalty {
		for i, row := range s.Index {
			for j, col := range s.Index {
				sum += s.Coef[i] * s.Coef[j] * cov[row*n*n+col]
			}
		}
	}
	return sum
}
