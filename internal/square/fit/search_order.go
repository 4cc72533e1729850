package fit

import (
	"context"
	"slices"
)

// orderMatters reports whether the cost depends on the order of the rows.
func (s *search) orderMatters() bool { return s.problem.Data.Shear != nil || s.problem.Penalty != nil }

// finish descends on the problem itself, and settles the order of the rows.
func (s *search) finish(ctx context.Context, from Minimum) Minimum {
	// Photo-z are mostly right, so another order than the diagonal's must win by 3σ.
	const clearGain = 9
	solver := s.Solvers.Get()
	defer s.Solvers.Put(solver)
	limits := Limits{Tolerance, s.MaxIterations, s.KeepHistory}
	best := solver.Continue(ctx, from, limits)
	try := func(p []float64, allowance float64) {
		other := best
		other.P = p
		if !s.orderMatters() {
			best = other
		} else if !slices.Equal(p, best.P) {
			if other = solver.Continue(ctx, other, limits); other.Cost < best.Cost+allowance {
				best = other
			}
		}
	}
	try(ByDiagonal(best.P, s.n), clearGain)
	if s.Shear != nil {
		try(ByShear(best.P, s.n, s.Shear, s.ShearSigma), -clearGain)
	}
	return best
}

// tryDoubtfulOrders adds to the minima those orders of the best one's rows that
// its diagonal cannot rule out. The cost then decides, or shows them to be rivals.
func (s *search) tryDoubtfulOrders(ctx context.Context) {
	solver := s.Solvers.Get()
	defer s.Solvers.Put(solver)
	origins := []Minimum{s.minima[0].Minimum}
	if s.orderMatters() {
		// A descent in the wrong order may have bent the rows past mending by a swap.
		origins = append(origins, s.minima[0].via)
	}
	for _, other := range origins {
		for _, p := range doubtfulSwaps(other.P, s.n) {
			if other.P = p; s.orderMatters() {
				s.record(solver.Continue(ctx, other, Limits{Tolerance, s.MaxIterations, s.KeepHistory}), other)
			} else if s.Shear == nil || slices.Equal(ByShear(p, s.n, s.Shear, s.ShearSigma), p) {
				s.record(other, other)
			}
		}
	}
	s.sortMinima()
}
