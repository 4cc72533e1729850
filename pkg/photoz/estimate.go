package photoz

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/square/fit"
)

func newEstimate(data *Spectra, like *likelihood, p, cov []float64) Estimate {
	n := data.Bins()
	e := Estimate{P: mat.NewDense(n, n, slices.Clone(p)), ErrorModel: like.errorModel, ShearFitted: like.fitted.Shear != nil, BinNames: data.BinNames}
	if len(data.ZMean) > 0 {
		e.ZMean = meanRedshifts(p, data.ZMean)
	}
	e.setCovariance(cov, data.ZMean)
	return e
}

// setCovariance sets all the errors from the covariance of P. z may be empty.
func (e *Estimate) setCovariance(cov, z []float64) {
	n, _ := e.P.Dims()
	size := n * n
	e.PCov, e.PSigma = mat.NewDense(size, size, cov), mat.NewDense(n, n, standardErrors(cov, n))
	if len(z) == 0 {
		return
	}
	e.ZMeanSigma = make([]float64, n)
	for j := range n {
		variance := 0.0
		for i, zi := range z {
			for k, zk := range z {
				variance += zi * zk * cov[(i*n+j)*size+k*n+j]
			}
		}
		e.ZMeanSigma[j] = math.Sqrt(max(variance, 0))
	}
}

func standardErrors(cov []float64, n int) []float64 {
	sigma := make([]float64, n*n)
	for at := range sigma {
		sigma[at] = math.Sqrt(max(cov[at*n*n+at], 0))
	}
	return sigma
}

// compareWith fills in all that follows from P, the true spectra and the data.
func (r *Result) compareWith(data *Spectra, problem *fit.Problem) (err error) {
	if r.Model, err = Forward(r.P, r.Truth); err != nil {
		return err
	}
	n, model, sigma := data.Bins(), bandsOf(r.Model), problem.Sigma()
	r.Model.GGSigma, r.Model.ShearSigma = stackOf(sigma.GG, n), stackOf(sigma.Shear, n)
	r.Residuals = &Spectra{
		GG:    standardised(problem.Data.GG, model.GG, sigma.GG, n),
		Shear: standardised(problem.Data.Shear, model.Shear, sigma.Shear, n),
	}
	for _, s := range []*Spectra{r.Model, r.Residuals} {
		s.Ell, s.RealSpace, s.ZMean = slices.Clone(data.Ell), data.RealSpace, slices.Clone(data.ZMean)
	}
	r.Objective, r.DOF = objective(data, r.Model), max(problem.DOF(), 0)
	r.Chi2, r.PValue = math.NaN(), math.NaN()
	if r.ErrorModel != ErrorsNone {
		r.Chi2 = problem.Chi2(model)
	}
	return nil
}

func standardised(data, model, sigma [][]float64, n int) []*mat.Dense {
	stack := numeric.NewStack(len(data), n)
	for l, m := range stack {
		values := m.RawMatrix().Data
		for at := range values {
			values[at] = (data[l][at] - model[l][at]) / sigma[l][at]
		}
	}
	return stack
}

// describePaperFit completes a result of the paper's algorithms. They give no
// errors, but the data can still be seen to be too weak for them.
func describePaperFit(ctx context.Context, r *Result, data *Spectra, like *likelihood) error {
	model, err := Forward(r.P, r.Truth)
	if err != nil {
		return err
	}
	if like.errorModel == ErrorsNone {
		dof := max(like.provisional().DOF(), 1)
		like.setUniformNoise(max(math.Sqrt(objective(data, model)/float64(dof)), 1e-16*like.rms()))
	}
	problem, n, p := like.problemAt(bandsOf(model)), data.Bins(), numeric.Flatten(r.P)
	r.ErrorModel = like.errorModel
	if len(data.ZMean) > 0 {
		r.ZMean = meanRedshifts(p, data.ZMean)
	}
	if n <= maxBins {
		f := &mlFit{data: data, like: like, options: &Options{MaxIterations: noiseIterations}, solver: fit.NewSolver(problem)}
		r.warnIfWeak(standardErrors(f.solver.Fisher(p), n), problem)
		f.best = f.solver.Descend(ctx, p, f.limits())
		f.warnOfShotNoise(ctx, &r.Estimate, f.solver.Fisher(f.best.P))
	}
	return r.compareWith(data, problem)
}
