package fit

import (
	"context"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/linalg"
)

// Stop is the reason why a descent ended.
type Stop int

// The reasons to stop.
const (
	Converged Stop = iota
	IterationLimit
	Stalled
)

// Minimum is the end of one descent.
type Minimum struct {
	P []float64
	// Cost is χ² plus the penalty.
	Cost       float64
	Iterations int
	Stop       Stop
	// History has the start and every step, if the Limits asked for it.
	History []Moment
}

// Moment is the paper's unweighted objective at one time.
type Moment struct {
	Time      time.Time
	Objective float64
}

// after returns m as the continuation of an earlier descent.
func (m Minimum) after(earlier Minimum) Minimum {
	m.Iterations += earlier.Iterations
	if len(earlier.History) > 0 {
		m.History = slices.Concat(earlier.History, m.History[1:])
	}
	return m
}

// Limits says when a descent ends.
type Limits struct {
	// Tolerance is the share of the cost below which a predicted gain is not
	// worth another step.
	Tolerance     float64
	MaxIterations int
	KeepHistory   bool
}

const (
	// smallestStep ends the descent on exact data, whose cost falls to rounding error.
	smallestStep = 1e-13
	// Damping is relative to the curvature's diagonal.
	firstDamping, leastDamping, mostDamping = 1e-4, 1e-12, 1e10
	// trustedDamping is the most under which a small step means a minimum is near.
	trustedDamping = 1e-3
	// longestStep keeps the first steps from leaping into a false minimum, which
	// with wide scatter they often do.
	longestStep = 0.2
	// A descent gives up when its cost is over hopelessCost for each point, and
	// patience steps have gained less than the share hopelessGain of it.
	hopelessCost, hopelessGain, patience = 10, 1e-4, 10
	// stepPivots limits the work on one step; more damping makes the next try easier.
	stepPivots = 20
)

// Solver takes Levenberg-Marquardt steps on one problem. It is not safe for
// parallel use, and what it did before never changes an answer.
type Solver struct {
	*model
	coordinates *simplex
	bounded     linalg.Bounded
	// h and g are in the entries of P; the rest are in the coordinates.
	h, g, trial                            []float64
	curvature, pull, diagonal, lower, step []float64
}

// NewSolver returns a solver for the problem.
func NewSolver(problem *Problem) *Solver {
	n := problem.Data.N
	size, free := n*n, n*(n-1)
	vectors := table(4, free)
	return &Solver{
		model: newModel(problem), bounded: linalg.Bounded{Crew: problem.Crew}, coordinates: newSimplex(n),
		h: make([]float64, size*size), g: make([]float64, size), trial: make([]float64, size),
		curvature: make([]float64, free*free),
		pull:      vectors[0], diagonal: vectors[1], lower: vectors[2], step: vectors[3],
	}
}

// Cost returns χ² plus the penalty at p, with the best true spectra.
func (s *Solver) Cost(p []float64) float64 { return s.evaluate(p) + s.Penalty.Value(p) }

// Truth returns the best true spectra at p: each band's power, and its lensing
// as an n×n matrix. They belong to the solver.
func (s *Solver) Truth(p []float64) (power, lensing [][]float64) {
	s.evaluate(p)
	return s.power, s.lensing
}

// Model returns the spectra that p and its best true spectra predict.
func (s *Solver) Model(p []float64) Bands {
	s.evaluate(p)
	model := s.Data.zeros()
	for l, gg := range model.GG {
		linalg.MulT(gg, p, s.cp[l], s.n, s.n, s.n)
		linalg.Mirror(gg, s.n)
	}
	for l, shear := range model.Shear {
		linalg.MulT(shear, p, s.sp[l], s.n, s.n, s.n)
	}
	return model
}

// Descend goes downhill from start. It returns early when ctx ends.
func (s *Solver) Descend(ctx context.Context, start []float64, limits Limits) Minimum {
	at := Minimum{P: slices.Clone(start), Cost: s.Cost(start), Stop: IterationLimit}
	damping, earlier := firstDamping, at.Cost
	for done := false; ; at.Iterations++ {
		if limits.KeepHistory {
			residual := s.residual.Clustering()
			at.History = append(at.History, Moment{time.Now(), inner(residual, residual) / 2})
		}
		if done || at.Iterations >= limits.MaxIterations || ctx.Err() != nil {
			return at
		}
		if at.Iterations > 0 && at.Iterations%patience == 0 {
			if at.Cost > hopelessCost*float64(s.Points()) && earlier-at.Cost < hopelessGain*at.Cost {
				at.Stop = Stalled
				return at
			}
			earlier = at.Cost
		}
		s.prepareStep(at.P)
		var moved bool
		if moved, done = s.takeStep(&at, &damping, limits.Tolerance); !moved {
			return at
		}
	}
}

// Continue goes on from a minimum of a similar problem. The iterations that led
// there count towards the limit.
func (s *Solver) Continue(ctx context.Context, from Minimum, limits Limits) Minimum {
	limits.MaxIterations -= from.Iterations
	return s.Descend(ctx, from.P, limits).after(from)
}

// reduce linearises at the last evaluation, in the coordinates.
func (s *Solver) reduce() {
	s.linearise(s.h, s.g)
	s.coordinates.centre(s.p)
	s.coordinates.reduceMatrix(s.curvature, s.h)
	s.coordinates.reduceVector(s.pull, s.g)
}

func (s *Solver) prepareStep(p []float64) {
	s.reduce()
	free := len(s.step)
	s.bounded.Reset(free)
	for i, at := range s.coordinates.entry {
		s.diagonal[i], s.lower[i] = s.curvature[i*free+i], -p[at]
		s.bounded.Held[i] = p[at] == 0
	}
}

// takeStep raises the damping until a step lowers the cost, and takes it.
func (s *Solver) takeStep(at *Minimum, damping *float64, tolerance float64) (moved, done bool) {
	for growth := 2.0; *damping <= mostDamping && !s.Crew.Stopped(); *damping, growth = *damping*growth, growth*2 {
		gain, length, ok := s.proposeStep(at.P, *damping)
		if !ok || length > longestStep {
			growth = max(growth, 8)
			continue
		}
		negligible := gain <= tolerance*at.Cost || length <= smallestStep
		cost := s.Cost(s.trial)
		if cost < at.Cost {
			done = negligible && *damping <= trustedDamping
			// Nielsen's (1999) rule, let fall faster: most of these fits are nearly linear.
			miss := 2*(at.Cost-cost)/gain - 1
			*damping = max(*damping*max(0.1, min(2, 1-miss*miss*miss)), leastDamping)
			copy(at.P, s.trial)
			at.Cost = cost
			if done {
				at.Stop = Converged
			}
			return true, done
		}
		if negligible {
			at.Stop = Converged
			return false, true
		}
	}
	at.Stop = Stalled
	return false, true
}

// dampingFloor returns the least curvature that any coordinate is damped by.
func (s *Solver) dampingFloor(damping float64) float64 {
	// An empty row of P has no curvature of its own.
	floor := 1e-9 * slices.Max(s.diagonal)
	// With many bins the curvatures span so many decades that the loosest entries
	// run wild in the first, heavily damped steps, and end in false minima.
	// With fewer, evening out the damping was found to do slightly more harm than good.
	const manyBins, evening = 21, 100
	if s.n >= manyBins {
		floor += evening * min(damping, 1) * floats.Sum(s.diagonal) / float64(len(s.diagonal))
	}
	return floor
}

// proposeStep sets trial to the minimum of the damped quadratic model within
// the bounds, and returns the predicted gain and the largest change in P.
func (s *Solver) proposeStep(p []float64, damping float64) (gain, length float64, ok bool) {
	free := len(s.step)
	floor := s.dampingFloor(damping)
	for i, d := range s.diagonal {
		s.curvature[i*free+i] = d + damping*max(d, floor)
	}
	if !s.bounded.Solve(s.step, s.curvature, s.pull, s.lower, stepPivots) {
		return 0, 0, false
	}
	s.coordinates.expandVector(s.trial, s.step)
	share := 1.0
	for at, change := range s.trial {
		if p[at]+change < 0 {
			share = min(share, -p[at]/change)
		}
	}
	for at, change := range s.trial {
		s.trial[at] = p[at] + share*change
		length = max(length, math.Abs(share*change))
	}
	Normalise(s.trial, s.n)
	for i, d := range s.diagonal {
		s.curvature[i*free+i] = d
		gain += share * s.step[i] * (2*s.pull[i] - share*dot(s.step, s.curvature[i*free:]))
	}
	return gain, length, !math.IsNaN(gain)
}
