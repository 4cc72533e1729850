package nz

import (
	"context"
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/nz/diagnose"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// judge measures the fit, and hands it to the checks.
func (f *fit) judge(ctx context.Context, r *Result) (err error) {
	r.Widening = f.widening
	if r.Widening != 1 || f.misfit == nil { // the fit has moved on
		f.misfit, err = f.measureMisfit(ctx)
		if err != nil {
			return err
		}
	}
	r.Sigma = f.sigmas()
	for k, p := range f.selection.Points {
		p.Window = nil
		r.Points, r.Model = append(r.Points, p), append(r.Model, p.Value-f.misfit.residuals[k])
	}
	checked := &diagnose.Fit{
		Given: f.given(), Bins: f.checkedBins(r), Points: r.Points, Model: r.Model, Sigma: r.Sigma,
		Whole: f.misfit.whole, Probes: slices.Clone(f.misfit.probes), Measured: f.posterior.Measured() + f.misfit.freed, Widening: f.widening, Settled: f.converged,
	}
	shapes := f.model.Shapes()
	checked.Shape = f.farthest(func(i int) bool { return slices.Contains(shapes, i) })
	checked.Nuisance = f.farthest(func(i int) bool { return !slices.Contains(shapes, i) && !f.model.Ensemble.Holds(i) })
	points := float64(len(r.Points))
	for _, estimates := range f.judgeEstimates() {
		checked.Probes, checked.Whole.Value, points = append(checked.Probes, estimates), checked.Whole.Value+estimates.Value, points+estimates.DOF
	}
	checked.Whole.DOF = max(1, points-math.Round(checked.Measured))
	r.Chi2, r.DOF, r.PValue, checked.Worst = checked.Whole.Value, int(checked.Whole.DOF), checked.Whole.Chance(), checked.Whole
	for _, p := range checked.Probes {
		if r.Probes = append(r.Probes, ProbeFit{Probe(p.Probe), int(p.DOF), p.Value}); p.Probe == f.worstProbe {
			checked.Worst = p
		}
	}
	if r.Widening == 1 {
		f.explain(false)
	}
	checked.Causes = f.causes
	f.selection.note(checked.Check()...)
	r.setFindings(f.selection.findings)
	r.Converged = !r.Warned(photoz.WarnNotConverged)
	return nil
}

func (f *fit) farthest(among func(unknown int) bool) (far diagnose.Farthest) {
	far.Label, far.Sigmas, far.Among = f.Farthest(among)
	return far
}

func (r *Result) setFindings(findings []*Finding) {
	r.Findings, r.Warnings = nil, nil
	for _, found := range findings {
		r.Findings, r.Warnings = append(r.Findings, *found), append(r.Warnings, found.Warning())
	}
}

func (f *fit) given() diagnose.Given {
	return diagnose.Given{
		ShiftPrior: f.opts.ShiftPrior, Slices: len(f.selection.slices) > 0, SlicesLeftOut: slices.Contains(f.opts.Without, Reference), Estimates: len(f.estimates) > 0,
		OwnCovariance: f.ownCovariance, SampledCovariance: f.sampling.n > 0, Catalogues: f.selection.Coverage != nil,
		Doubted: slices.ContainsFunc(f.selection.findings, func(found *Finding) bool { return found.Code == WarnFootprint || found.Code == WarnReference }),
	}
}

// checkedBins takes a bin's shift from its median, which neither the ripples nor a few outliers can hide.
func (f *fit) checkedBins(r *Result) (bins []diagnose.Bin) {
	onGrid := newResampler(f.model)
	for j, b := range f.model.Galaxies {
		_, stated := f.opts.known(Outliers, r.Tracers[j]...)
		from, to, mean := onGrid.density(b.Core()).quantile(0.5), density{r.Z, r.NZ.RawRowView(j)}.quantile(0.5), f.sum(j, f.model.Grid.Z)
		bins = append(bins, diagnose.Bin{
			Name: r.Bins[j], HasEnsemble: b.HasEnsemble(), PriorShare: r.PriorShare[j], WidthPriorShare: r.WidthPriorShare[j], OutlierPriorShare: r.OutlierPriorShare[j], OutliersStated: stated,
			Shift: math.Log((1 + to) / (1 + from)), ShiftMean: b.Shift().Mean, ShiftSigma: b.Shift().Sigma,
			StartWidth: b.Width, StartHasCliffs: b.HasCliffs(), ChainsApart: mean.ChainsApart(), SigmaNoise: mean.SigmaNoise(),
		})
	}
	return bins
}
