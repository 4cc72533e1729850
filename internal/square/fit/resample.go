package fit

import (
	"context"
	"math/rand/v2"
	"slices"
)

// Resample fits one data set drawn around model, the spectra that p predicts:
// one step of a parametric bootstrap. Each spring of the penalty counts as a
// measurement too, and is drawn around p.
func (s *Solver) Resample(ctx context.Context, p []float64, model Bands, rng *rand.Rand, maxIterations int) []float64 {
	// A sample need only be right to a small part of its scatter.
	const tolerance = 1e-5
	observed := s.Problem
	defer s.use(observed)
	drawn := observed.Simulated(model, rng)
	drawn.Penalty = slices.Clone(observed.Penalty)
	for i, spring := range drawn.Penalty {
		drawn.Penalty[i].Target += spring.Stretch(p) + rng.NormFloat64()
	}
	s.use(drawn)
	return s.Descend(ctx, p, Limits{Tolerance: tolerance, MaxIterations: maxIterations}).P
}
