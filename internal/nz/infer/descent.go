package infer

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// Evidence is a block of whitened residuals r(x), with their Jacobian J.
type Evidence interface {
	// Linearise takes J at x, and adds JᵀJ to the lower triangle of the matrix. The rest is scratch.
	Linearise(x, matrix []float64)
	// Misfit returns r(x)ᵀr(x), and subtracts Jᵀr(x) from gradient, with the J last taken.
	Misfit(x, gradient []float64) float64
}

// Descent is the method of Levenberg and Marquardt, for unknowns that are
// scaled to their priors. Each step is bent along the valley by further solves
// with the same Jacobian, which cost little: the first of them is the geodesic
// acceleration of Transtrum & Sethna 2012 (arXiv:1201.5885).
type Descent struct {
	Terms []Evidence
	X     []float64
	// Matrix is JᵀJ and Cost is rᵀr. Gradient is −Jᵀr: that of the log posterior.
	Matrix, Gradient []float64
	Cost             float64
	// Jacobians counts the calls of Linearise.
	Jacobians int
	Crew      linalg.Crew
	// LeastDamping spares the long steps that fail where products of unknowns curve the cost.
	LeastDamping float64

	damping float64
	all     []int
	factor  linalg.Cholesky
}

const (
	bends       = 4
	mostDamping = 1e12
)

// Linearise takes the Jacobians at X.
func (d *Descent) Linearise() {
	if len(d.Matrix) != len(d.X)*len(d.X) {
		d.Matrix = make([]float64, len(d.X)*len(d.X))
		d.all, d.factor.Crew = numeric.Range(len(d.X)), d.Crew
	}
	clear(d.Matrix)
	for _, term := range d.Terms {
		term.Linearise(d.X, d.Matrix)
	}
	for i, n := 0, len(d.X); i < n; i++ {
		for j, entry := range d.Matrix[i*n : i*n+i] {
			d.Matrix[j*n+i] = entry
		}
	}
	d.Cost, d.Gradient = d.misfit(d.X)
	d.Jacobians++
}

func (d *Descent) misfit(x []float64) (cost float64, gradient []float64) {
	gradient = make([]float64, len(x))
	for _, term := range d.Terms {
		cost += term.Misfit(x, gradient)
	}
	return cost, gradient
}

// Run takes at most so many steps, and reports whether an undamped one then has
// less than tolerance to gain. It leaves Matrix, Gradient and Cost at those of X.
func (d *Descent) Run(ctx context.Context, steps int, tolerance float64) (bool, error) {
	for step := 0; ; step++ {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		d.Linearise()
		for before := d.Cost; ; d.damping *= 8 {
			d.damping = max(d.damping, d.LeastDamping, 1e-3)
			if d.damping > mostDamping {
				d.damping = 0
				return false, nil
			}
			// With unit priors, damping shortens no part of a step by more than this factor.
			negligible := tolerance / (1 + d.damping)
			promised := d.try(negligible, step < steps)
			if promised < negligible || step == steps {
				return promised < negligible, nil
			}
			if gain := before - d.Cost; gain > 0 {
				if gain > promised/2 {
					d.damping /= 4
				} else if gain < promised/4 {
					d.damping *= 3
				}
				break
			}
		}
	}
}

// try moves to the best point of one damped step, if that lowers the cost, and
// returns what the linear model promised.
func (d *Descent) try(negligible float64, mayMove bool) (promised float64) {
	d.factor.FactorPart(d.Matrix, len(d.X), d.all, d.damping)
	start, x, step := slices.Clone(d.X), slices.Clone(d.X), make([]float64, len(d.X))
	gradient, last := d.Gradient, 0.0
	for bend := range bends + 1 {
		for i := range step {
			step[i] = gradient[i] - d.damping*(x[i]-start[i])
		}
		rightSide := slices.Clone(step)
		d.factor.Solve(step)
		if size := floats.Dot(rightSide, step); bend == 0 {
			if promised = size + d.damping*floats.Dot(step, step); promised < negligible || !mayMove {
				break
			}
		} else if size < promised/20 {
			break
		}
		floats.Add(x, step)
		var cost float64
		cost, gradient = d.misfit(x)
		if cost < d.Cost {
			d.Cost = cost
			copy(d.X, x)
		}
		if bend > 0 && !(cost < last) {
			break
		}
		last = cost
	}
	return promised
}
