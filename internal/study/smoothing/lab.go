package main

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/fit"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// lab fits one realisation under any penalty. Unlike photoz.Solve it takes one
// start and keeps the plain fit's covariance, which makes hundreds of fits cheap.
type lab struct {
	ctx    context.Context
	data   *photoz.Spectra
	result *photoz.Result
	n      int
	plain  []float64
	solver *fit.Solver
}

// newLab uses the bands that keep accepts. The data need a Gaussian covariance.
func newLab(ctx context.Context, data *photoz.Spectra, plain *photoz.Result, keep func(band int) bool) *lab {
	kept := func(stack []*mat.Dense) (values [][]float64) {
		for band, m := range stack {
			if keep(band) {
				values = append(values, m.RawMatrix().Data)
			}
		}
		return values
	}
	var modes []float64
	for band, count := range data.Modes {
		if keep(band) {
			modes = append(modes, count)
		}
	}
	bands := fit.Bands{N: data.Bins(), GG: kept(data.GG), Shear: kept(data.Shear)}
	model := fit.Bands{N: bands.N, GG: kept(plain.Model.GG), Shear: kept(plain.Model.Shear)}
	noise := fit.NewSky(modes, data.NBar, data.ShearRMS, kept(data.ShearShear)).Gaussian(bands, model)
	solver := fit.NewSolver(&fit.Problem{Data: bands, Noise: []fit.Noise{noise}})
	return &lab{ctx: ctx, data: data, result: plain, n: bands.N, plain: plain.P.RawMatrix().Data, solver: solver}
}

// fit leaves the solver holding the penalty.
func (l *lab) fit(start []float64, penalty fit.Penalty) fit.Minimum {
	l.solver.Penalty = penalty
	return l.solver.Descend(l.ctx, start, fit.Limits{Tolerance: 2e-5, MaxIterations: 200})
}
