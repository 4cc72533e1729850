package photoz

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/square/fit"
)

// Forecast returns the errors that a survey with scatter matrix p will reach,
// from its Fisher matrix (Zhang, Pen & Bernstein 2010, MNRAS 405, 359).
// expected holds that survey's spectra, without noise but with their error model.
// Of the options, NoShear, Prior and Smooth count.
//
// The errors ignore that P cannot be negative. Where entries are within an error
// of zero, as with cosmic variance, real fits scatter less: about 0.6 times as
// much on the paper's survey.
func Forecast(expected *Spectra, p mat.Matrix, opts *Options) (*Estimate, error) {
	expected, like, options, err := prepare(context.Background(), expected, opts, false)
	if err != nil {
		return nil, err
	}
	n := expected.Bins()
	if err := checkScatterOf(p, n); err != nil {
		return nil, err
	}
	switch {
	case expected.ErrorModel() == ErrorsNone:
		return nil, invalid.Errorf("a forecast needs the errors of the spectra: give modes and nbar, sigmas or a covariance")
	case options.Method != MethodML:
		return nil, invalid.Errorf("a forecast is of the method %q, not %q", MethodML, options.Method)
	case options.AutoSmooth:
		return nil, invalid.Errorf("automatic smoothing needs data; give a forecast the smoothing scale")
	}
	problem, values := like.problemAt(like.fitted), mat.DenseCopyOf(p).RawMatrix().Data
	problem.Penalty = penaltyOf(options.Prior, options.Smooth, n)
	solver := fit.NewSolver(problem)
	estimate := newEstimate(expected, like, values, solver.Fisher(values))
	estimate.warnIfOffModel(problem.Chi2(solver.Model(values)), problem.DOF())
	estimate.warnIfWeak(estimate.PSigma.RawMatrix().Data, problem)
	estimate.warnOfErrorModel(expected, like)
	return &estimate, nil
}
