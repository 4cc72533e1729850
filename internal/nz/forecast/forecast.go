// Package forecast says what the errors of n(z) do to a usual cosmology fit: ΛCDM with halofit, linear
// bias, magnification and the non-linear alignment model. It ranks their modes, and finds their cost in S₈.
package forecast

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/nz/infer"
	"github.com/photoz-selfcal/photoz/internal/nz/model"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Fit is that fit, at its best values for the calibrated n(z). Those set the signal, and so the errors.
type Fit struct {
	*model.Model
	x          []float64
	parameters []model.Parameter
	factors    []linalg.Cholesky
	// slopes has a row for each parameter, with the change of every point in units of its errors.
	slopes    *mat.Dense
	responses []*mat.Dense
}

// New takes a setup whose bins have one field each, and whose points are in the order of their covariance.
// With gaussian, it replaces that covariance by the Gaussian one of the fit. shearBias has the prior of each source.
func New(ctx context.Context, setup model.Setup, gaussian bool, shearBias map[string]model.Known) (*Fit, error) {
	setup.Plain, setup.Realised = true, nil
	for _, fields := range setup.Bins {
		t := setup.Data.Tracer(fields[0].Tracer)
		setup.Realised = append(setup.Realised, &model.Realisations{Realisations: nztable.Realisations{Z: t.Z, NZ: [][]float64{t.NZ}}})
	}
	setup.Known = func(nuisance string, tracers ...string) (model.Known, bool) {
		if nuisance == "shear-bias" {
			return model.Known{Mean: shearBias[tracers[0]].Mean, Sigma: max(shearBias[tracers[0]].Sigma, 1e-6)}, true
		}
		return model.Known{}, slices.Contains([]string{"haloes", "blends", "crowding"}, nuisance)
	}
	m, err := model.New(ctx, setup)
	if err != nil {
		return nil, err
	}
	f := &Fit{Model: m, x: make([]float64, len(m.Unknowns)), parameters: m.Parameters()}
	if err := f.descend(ctx, gaussian); err != nil {
		return nil, err
	}
	f.differentiate()
	return f, nil
}

func (f *Fit) descend(ctx context.Context, gaussian bool) error {
	const steps, tolerance, fixed = 8, 1, 1e12
	weight, crew := 0.0, linalg.NewCrew(ctx, f.Workers)
	likelihood := &infer.Likelihood{Predictor: f.Model, Weight: &weight, Workers: f.Workers, Crew: crew}
	for _, p := range f.Data.Points {
		likelihood.Values = append(likelihood.Values, p.Value)
	}
	precisions := slices.Repeat([]float64{fixed}, len(f.x))
	descent := infer.Descent{Terms: []infer.Evidence{likelihood, infer.Gaussians(precisions)}, X: f.x, Crew: crew}
	for pass, next := range []float64{1e-3, 1, 1} {
		if weight = next; gaussian || pass == 0 {
			if err := f.setCovariance(ctx, likelihood, gaussian); err != nil {
				return err
			}
		}
		for _, p := range f.parameters {
			precisions[p.Unknown] = f.precision(p)
		}
		if _, err := descent.Run(ctx, steps, tolerance); err != nil {
			return err
		}
	}
	return nil
}

func (f *Fit) setCovariance(ctx context.Context, likelihood *infer.Likelihood, gaussian bool) (err error) {
	if gaussian {
		if f.Data.Covariance, err = f.Data.GaussianCovariance(f.Power(f.x)); err != nil {
			return err
		}
	}
	var matrices []*mat.SymDense
	f.factors = make([]linalg.Cholesky, len(f.Data.Covariance))
	for k, block := range f.Data.Covariance {
		if matrices = append(matrices, block.Matrix); !f.factors[k].Factor(mat.DenseCopyOf(block.Matrix).RawMatrix().Data, len(block.Points)) {
			return invalid.Errorf("the covariance of the reserved data is not positive definite, at the point %v", f.Data.Points[block.Points[f.factors[k].FirstDropped()]])
		}
	}
	return likelihood.SetCovariance(ctx, matrices)
}

// precision is that of a parameter's prior, in its own unit.
func (f *Fit) precision(p model.Parameter) float64 {
	width := Priors[p.Name].width()
	switch p.Name {
	case "shear-bias":
		return 1
	case "sigma8":
		width = Priors["s8"].width()
	case "alignment-trend": // the model's is the amplitude times that power
		width *= max(math.Abs(f.change("alignment")), 0.05)
	}
	return p.Unit * p.Unit / (width * width)
}

// change returns how far a parameter that all tracers share has moved from the template.
func (f *Fit) change(name string) float64 {
	p := f.parameters[slices.IndexFunc(f.parameters, func(p model.Parameter) bool { return p.Name == name })]
	return p.Unit * f.x[p.Unknown]
}

func (f *Fit) differentiate() {
	f.Predict(f.x, true)
	slopes := mat.NewDense(len(f.parameters), len(f.Data.Points), nil)
	for _, g := range f.Jacobian() {
		for row, p := range f.parameters {
			for place := 0; g.Holds(p.Unknown) && place < len(g.Points); place++ {
				slopes.Set(row, g.Points[place], g.Row(place)[p.Unknown-g.First])
			}
		}
	}
	f.slopes, f.responses = f.whitened(slopes), f.Responses(f.x)
}

// whitened returns rows of changes of the points, in units in which their errors are independent and 1.
func (f *Fit) whitened(rows *mat.Dense) *mat.Dense {
	columns, count := mat.DenseCopyOf(rows.T()), rows.RawMatrix().Rows
	for k, block := range f.Data.Covariance {
		f.factors[k].Whiten(columns.RawMatrix().Data[block.Points[0]*count:][:len(block.Points)*count], count)
	}
	return mat.DenseCopyOf(columns.T())
}

// Biases returns that of each lens.
func (f *Fit) Biases() (biases []float64) {
	for _, n := range f.Nuisances(f.x) {
		if n.Nuisance == "bias" {
			biases = append(biases, n.Value)
		}
	}
	return biases
}

func (f *Fit) field(bin int) twopoint.Field { return f.Bins[bin][0] }
