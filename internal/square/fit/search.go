package fit

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/parallel"
)

// Search looks for the lowest minimum of a problem from several starts.
//
// Most starts first descend on the clustering alone. That is cheaper, has fewer
// false minima, and does not care about the order of the rows. Only starts that
// end somewhere new go on to the problem itself.
type Search struct {
	// Solvers holds the problem, and Clustering the same without any shear.
	Solvers, Clustering *Pool
	// Shear, with ShearSigma if that is known, orders the rows even where the
	// problem does not fit it.
	Shear, ShearSigma [][]float64
	// Given holds starts that are trusted enough to go straight to the problem.
	// After them come the identity, the closed form and random points.
	Given [][]float64
	// Starts fixes their number; with 0 the search goes on until they agree.
	Starts        int
	MaxIterations int
	KeepHistory   bool
	Seed          uint64
	Workers       int
	Progress      func(done, total int)
}

const (
	// Tolerance puts P within about 10⁻⁴ of an error bar of the minimum.
	Tolerance = 1e-9
	// roughTolerance is enough to tell one minimum from another.
	roughTolerance = 1e-5
	// samePlace is the largest difference in P between two ends of descents that
	// count as one minimum.
	samePlace = 2e-3
)

// found is a minimum, and the number of starts that led to it.
type found struct {
	Minimum
	hits int
	// via is where the first of them rested on the way.
	via Minimum
}

// waypoint is where a start first came to rest.
type waypoint struct {
	Minimum
	end *found
}

type search struct {
	Search
	n         int
	problem   *Problem
	waypoints []*waypoint
	minima    []*found
}

// Run returns the distinct minima, lowest first, and the number of starts.
func (s Search) Run(ctx context.Context) (minima []Minimum, starts int, err error) {
	problem := s.Solvers.Problem
	run := &search{Search: s, problem: problem, n: problem.Data.N}
	for next := run.nextWave(0); next > starts; starts, next = next, run.nextWave(next) {
		if err := run.wave(ctx, starts, next); err != nil {
			return nil, 0, err
		}
	}
	run.tryDoubtfulOrders(ctx)
	for _, f := range run.minima {
		minima = append(minima, f.Minimum)
	}
	return minima, starts, ctx.Err()
}

// firstWave is the identity, the closed form and one random point.
const firstWave = 3

// nextWave returns how many starts there should be, once done have finished.
// The answer never depends on the number of workers.
func (s *search) nextWave(done int) int {
	const waveSize, enoughHits = 4, 4
	switch {
	case s.Starts > 0:
		return s.Starts
	case done == 0:
		return len(s.Given) + firstWave
	case len(s.minima) == 1 || s.minima[0].hits >= enoughHits && done > len(s.Given)+firstWave+waveSize:
		return done
	}
	// A start costs about n⁵, so large problems get fewer.
	most := min(max(240/s.n, 6), 40)
	return min(done+waveSize, len(s.Given)+most)
}

func (s *search) wave(ctx context.Context, from, to int) error {
	// Each start is counted when it is rough, but the last only when all are finished.
	progress := func(done, _ int) {
		if s.Progress != nil && from+done < to {
			s.Progress(from+done, to)
		}
	}
	ends := make([]Minimum, to-from)
	if err := parallel.For(ctx, len(ends), s.Workers, progress, func(i int) error {
		ends[i] = s.approach(ctx, from+i)
		return nil
	}); err != nil {
		return err
	}
	known := len(s.waypoints)
	reached := make([]*waypoint, len(ends))
	for i, end := range ends {
		at := slices.IndexFunc(s.waypoints, func(w *waypoint) bool { return Distance(w.P, end.P) < samePlace })
		if at < 0 {
			at, s.waypoints = len(s.waypoints), append(s.waypoints, &waypoint{Minimum: end})
		}
		reached[i] = s.waypoints[at]
	}
	if err := s.finishAll(ctx, s.waypoints[known:]); err != nil {
		return err
	}
	for _, w := range reached {
		w.end.hits++
	}
	s.sortMinima()
	if s.Progress != nil {
		s.Progress(to, to)
	}
	return nil
}

// finishAll takes new waypoints to their minima. One that is far above the lowest
// is ruled out as it stands, since the steps that follow are the dear ones.
func (s *search) finishAll(ctx context.Context, fresh []*waypoint) error {
	lowest := math.Inf(1)
	for _, w := range s.waypoints {
		if w.Iterations > 0 {
			lowest = min(lowest, w.Cost)
		}
	}
	ends := make([]Minimum, len(fresh))
	if err := parallel.For(ctx, len(fresh), s.Workers, nil, func(i int) error {
		if fresh[i].Cost > 2*(lowest+float64(s.problem.Points())) {
			ends[i] = Minimum{P: fresh[i].P, Cost: math.Inf(1)}
		} else {
			ends[i] = s.finish(ctx, fresh[i].Minimum)
		}
		return nil
	}); err != nil {
		return err
	}
	for i, w := range fresh {
		w.end = s.record(ends[i], w.Minimum)
	}
	return nil
}

func (s *search) sortMinima() {
	slices.SortStableFunc(s.minima, func(a, b *found) int { return cmp.Compare(a.Cost, b.Cost) })
}

func (s *search) record(m, via Minimum) *found {
	for _, f := range s.minima {
		if Distance(f.P, m.P) < samePlace {
			if m.Cost < f.Cost*(1-10*Tolerance) {
				f.Minimum = m
			}
			return f
		}
	}
	s.minima = append(s.minima, &found{Minimum: m, via: via})
	return s.minima[len(s.minima)-1]
}

// approach takes start i roughly to a minimum, and puts its rows in order.
func (s *search) approach(ctx context.Context, i int) Minimum {
	if i < len(s.Given) {
		given := slices.Clone(s.Given[i])
		Normalise(given, s.n)
		return Minimum{P: given}
	}
	i -= len(s.Given)
	var start []float64
	switch i {
	case 0:
		start = linalg.Identity(s.n)
	case 1:
		if start = ClosedForm(s.problem.Data, s.problem.Sigma()); start != nil {
			start = ByDiagonal(start, s.n)
		}
	}
	if start == nil {
		start = RandomStart(s.n, parallel.Rand(s.Seed, i))
	}
	// Where clustering alone is degenerate, it can lead away from the joint minimum.
	pool := s.Clustering
	if i >= firstWave && i%2 == 1 {
		pool = s.Solvers
	}
	solver := pool.Get()
	defer pool.Put(solver)
	end := solver.Descend(ctx, start, Limits{roughTolerance, (s.MaxIterations + 1) / 2, s.KeepHistory})
	if s.problem.Penalty == nil {
		end.P = ByDiagonal(end.P, s.n)
	}
	if s.problem.Data.Shear != nil {
		end.P = ByShear(end.P, s.n, s.Shear, s.ShearSigma)
	}
	return end
}

// Distance returns the largest difference between two matrices.
func Distance(a, b []float64) float64 {
	largest := 0.0
	for i, x := range a {
		largest = max(largest, math.Abs(x-b[i]))
	}
	return largest
}
