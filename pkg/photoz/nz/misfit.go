package nz

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/nz/diagnose"
	"github.com/photoz-selfcal/photoz/internal/nz/infer"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// misfit is the χ² of the spectra, under their own covariance.
type misfit struct {
	residuals []float64
	// freed counts the unknowns that this fit fixes beyond those that the posterior does.
	freed  float64
	whole  diagnose.Chi2
	probes []diagnose.Chi2
}

// bestFit returns the residuals that χ² is taken of, and what [misfit.freed] is. It takes the last fit, and not
// the last draws' mean, as the model is not quite linear. The allowance for a sampled covariance makes that fit lean
// on its priors, and so leaves it a χ² that is too high. It is then repeated without the allowance.
func (f *fit) bestFit(ctx context.Context) (residuals []float64, freed float64, err error) {
	const steps, tolerance = 6, 1.0
	if f.sampling.n > 0 {
		freed = -f.Fixed()
		defer func(x []float64, weight float64) {
			copy(f.X, x)
			f.spectraWeight = weight
			f.Linearise()
		}(slices.Clone(f.X), f.spectraWeight)
		f.spectraWeight = 1 / (f.widening * f.widening)
		_, err = f.Run(ctx, steps, tolerance)
		freed += f.Fixed()
	}
	return f.spectra.Residuals(f.X), freed, err
}

func (f *fit) measureMisfit(ctx context.Context) (*misfit, error) {
	left, freed, err := f.bestFit(ctx)
	if err != nil {
		return nil, err
	}
	m := &misfit{residuals: left, freed: freed, probes: make([]diagnose.Chi2, len(probes))}
	points, measured := float64(len(left)), f.posterior.Measured()+freed
	chi2 := floats.Dot(m.residuals, f.spectra.Weigh(m.residuals, make([]float64, len(f.X)))) / f.spectraWeight
	m.whole = diagnose.Chi2{Value: f.sampling.exact(chi2, max(1, points-measured)), Pairs: countPairs(f.selection.Points)}
	// Direct estimates of n(z) fix some of the unknowns, but which is not known. Counting none errs towards a good fit.
	for _, e := range f.estimates {
		measured -= float64(len(e.Residuals(f.X)))
	}
	m.whole.DOF = max(1, points-max(0, measured))
	residuals := &twopoint.Data{Points: slices.Clone(f.selection.Points), Covariance: f.selection.Covariance}
	for k, residual := range m.residuals {
		residuals.Points[k].Value = residual
	}
	err = parallel.For(ctx, len(probes), f.opts.Workers, nil, func(number int) error {
		part, chi2 := residuals.Select(func(p twopoint.Point) bool { return f.selection.probe(p) == probes[number] }), 0.0
		for _, block := range part.Covariance {
			values := make([]float64, len(block.Points))
			for row, k := range block.Points {
				values[row] = part.Points[k].Value
			}
			chi2 += infer.Chi2(values, block.Matrix, f.Crew.Among(len(probes)))
		}
		count := float64(len(part.Points))
		m.probes[number] = diagnose.Chi2{Probe: string(probes[number]), Value: f.sampling.exact(chi2, max(1, count)), DOF: count, Pairs: countPairs(part.Points)}
		return nil
	})
	m.probes = slices.DeleteFunc(m.probes, func(p diagnose.Chi2) bool { return p.DOF == 0 })
	return m, err
}

func countPairs(points []twopoint.Point) int {
	seen := map[[3]string]bool{}
	for _, p := range points {
		seen[[3]string{string(p.Statistic), p.Tracers[0], p.Tracers[1]}] = true
	}
	return len(seen)
}

// worst returns the χ² that implies the widest errors.
func (m *misfit) worst() diagnose.Chi2 {
	return slices.MaxFunc(append([]diagnose.Chi2{m.whole}, m.probes...), func(a, b diagnose.Chi2) int { return cmp.Compare(a.Widening(), b.Widening()) })
}

// widen lowers the weight of the spectra if they misfit. The fit must then go on.
func (f *fit) widen(ctx context.Context) error {
	m, err := f.measureMisfit(ctx)
	if err != nil {
		return err
	}
	worst := m.worst()
	if f.converged || worst.Widening() > 1 {
		f.misfit = m
	}
	if worst.Widening() > 1 {
		f.explain(true) // before the priors take more of a share
		f.worstProbe, f.widening, f.converged = worst.Probe, min(worst.Widening(), 4*diagnose.MostWidening), false
		f.weighSpectra()
	}
	return nil
}

func (f *fit) residuals() diagnose.Residuals {
	return diagnose.Residuals{Points: f.selection.Points, Score: f.Score(f.spectra)}
}

// explain ranks the causes of the misfit. Without one, only noise is looked for, as the fit can take that up unseen.
func (f *fit) explain(misfits bool) {
	if f.selection.direct {
		return
	}
	residuals, sigmas := f.residuals(), f.sigmas()
	// Among many slices, noise in the bins alone would be lost.
	trials := []diagnose.Trial{residuals.NoiseInAutos(), residuals.NoiseInAutos(f.selection.slices...)}
	trials[0].Tries, trials[1].Tries = 2, 2
	if misfits || trials[0].Gain > 2*trials[0].Free {
		trials = append(trials, residuals.NoiseInCross())
	}
	if misfits {
		// The priors of a start that is another tracer's would have to be so many times wider.
		const wider = 30
		starts := diagnose.Trial{Cause: diagnose.Cause{Name: diagnose.WrongStarts}}
		starts.Gain, starts.Free = residuals.Score.Release(f.model.Shapes(), wider)
		_, _, contaminant := f.likeliestMap(residuals.Score)
		trials = append(trials, starts, contaminant, residuals.OnePoint(sigmas))
	}
	f.causes = f.given().Rank(f.misfit.whole, floats.DivTo(make([]float64, len(f.misfit.residuals)), f.misfit.residuals, sigmas), trials...)
}
