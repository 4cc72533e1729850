package nz

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/photoz-selfcal/photoz/internal/nz/infer"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// The codes of the warnings about a calibration. It can also give
// [photoz.WarnBadFit], [photoz.WarnShotNoise], [photoz.WarnAsymmetric],
// [photoz.WarnPriorTension] and [photoz.WarnNotConverged].
const (
	WarnMostlyPrior        = "mostly-prior"         // the data do not halve the prior's error of some mean redshifts
	WarnUnnamedSlices      = "unnamed-slices"       // tracers look like a reference, but were not named as one
	WarnSharpStart         = "sharp-start"          // a wide bin starts from a histogram with sharp edges
	WarnAutoOnly           = "auto-spectra-only"    // no clustering between bins was measured
	WarnSpecZTension       = "spec-z-tension"       // the spectroscopic sample disagrees with the spectra
	WarnClusteringZTension = "clustering-z-tension" // so do the clustering redshifts
	WarnIgnored            = "ignored"              // some points cannot be used
)

const (
	badFitChance = 1e-3
	// With this share, the data have not even halved the error that the prior alone gives.
	leaningShare = 0.25
	// farFromPrior is in standard deviations of the prior.
	farFromPrior = 3.5
)

// judge measures the fit, and says what is wrong with it.
func (f *fit) judge(ctx context.Context, r *Result) error {
	// The model is not quite linear, so χ² is that of the last fit, and not of the last draws' mean.
	r.Model = f.model.Predict(f.X, false)
	r.Chi2 = f.spectra.Misfit(f.X, make([]float64, len(f.X)))
	for _, block := range f.selection.Covariance {
		for row, k := range block.Points {
			p := f.selection.Points[k]
			p.Window = nil
			r.Points, r.Sigma = append(r.Points, p), append(r.Sigma, math.Sqrt(block.Matrix.At(row, row)))
		}
	}
	if err := f.fitProbes(ctx, r); err != nil {
		return err
	}
	r.DOF = max(1, len(r.Points)+f.judgeEstimates(r)-int(math.Round(f.posterior.Measured())))
	r.PValue = distuv.ChiSquared{K: float64(r.DOF)}.Survival(r.Chi2)
	for _, check := range []func(*Result){f.checkShotNoise, f.checkFit, f.checkPriorShare, f.checkTension, f.checkStarts, f.checkChains} {
		check(r)
	}
	r.Warnings = f.selection.warnings
	return nil
}

func (f *fit) fitProbes(ctx context.Context, r *Result) error {
	residuals := &twopoint.Data{Points: slices.Clone(r.Points), Covariance: f.selection.Covariance}
	for k := range residuals.Points {
		residuals.Points[k].Value -= r.Model[k]
	}
	r.Probes = make([]ProbeFit, len(probes))
	err := parallel.For(ctx, len(probes), f.opts.Workers, nil, func(number int) error {
		part := residuals.Select(func(p twopoint.Point) bool { return f.selection.probe(p) == probes[number] })
		r.Probes[number] = ProbeFit{Probe: probes[number], Points: len(part.Points)}
		for _, block := range part.Covariance {
			values := make([]float64, len(block.Points))
			for row, k := range block.Points {
				values[row] = part.Points[k].Value
			}
			r.Probes[number].Chi2 += infer.Chi2(values, block.Matrix, f.Crew.Among(len(probes)))
		}
		return nil
	})
	r.Probes = slices.DeleteFunc(r.Probes, func(p ProbeFit) bool { return p.Points == 0 })
	return err
}

func (f *fit) checkFit(r *Result) {
	chance := func(p ProbeFit) float64 { return distuv.ChiSquared{K: float64(p.Points)}.Survival(p.Chi2) }
	excess := func(p ProbeFit) float64 { return (p.Chi2 - float64(p.Points)) / math.Sqrt(float64(p.Points)) }
	// Direct estimates of n(z) have warnings of their own.
	ofSpectra := slices.DeleteFunc(slices.Clone(r.Probes), func(p ProbeFit) bool { return !slices.Contains(probes, p.Probe) })
	worst := slices.MaxFunc(ofSpectra, func(a, b ProbeFit) int { return cmp.Compare(excess(a), excess(b)) })
	if r.PValue >= badFitChance && chance(worst) >= badFitChance/float64(len(r.Probes)) {
		return
	}
	pulls := make([]float64, len(r.Points))
	for k, p := range r.Points {
		pulls[k] = math.Abs(p.Value-r.Model[k]) / r.Sigma[k]
	}
	k := floats.MaxIdx(pulls)
	f.selection.warnf(photoz.WarnBadFit, "χ² is %.1f for %d degrees of freedom, so the model does not describe the data, and the errors are too small. "+
		"The worst probe is %s, with %.1f for %s; the worst point is %v, off by %.1fσ. Look for shot noise left in, sky systematics or a wrong covariance, "+
		"and try cutting small scales or ℓ < 100, or fitting nz.Options.Contaminants", r.Chi2, r.DOF, worst.Probe, worst.Chi2, words.Count(worst.Points, "point"), r.Points[k], pulls[k])
}

func (f *fit) checkPriorShare(r *Result) {
	var names []string
	for j, share := range r.PriorShare {
		if share > leaningShare {
			names = append(names, r.Bins[j])
		}
	}
	if names != nil {
		f.selection.warnf(WarnMostlyPrior, "the mean redshifts of %s rest on their starting estimates, and would follow up to %.0f%% of a shift in those. "+
			"They are only as good as the shift prior is true; spectroscopic reference slices would fix them", words.List(names), 100*slices.Max(r.PriorShare))
	}
}

// checkTension takes a bin's shift from its median, which neither the ripples nor a few outliers can hide.
func (f *fit) checkTension(r *Result) {
	var far []string
	for j, b := range f.model.Galaxies {
		from, to := density{r.Z, r.Start.RawRowView(j)}.quantile(0.5), density{r.Z, r.NZ.RawRowView(j)}.quantile(0.5)
		shift := math.Log((1 + to) / (1 + from))
		// Ripples and outliers move the median by up to a twentieth of the width.
		// The more the prior holds a bin back, the less it is expected to move.
		if sigma := math.Hypot(b.ShiftSigma(), b.Width/20) * math.Sqrt(max(1-r.PriorShare[j], 0.4)); math.Abs(shift-b.ShiftMean) > farFromPrior*sigma {
			far = append(far, fmt.Sprintf("%.60q moved by %.3f(1+z), or %.1fσ", r.Bins[j], shift, math.Abs(shift-b.ShiftMean)/sigma))
		}
	}
	if far != nil {
		f.selection.warnf(photoz.WarnPriorTension, "%s far outside the shift prior: %s. The prior holds the answer back: widen it, or mend the starting estimate",
			map[bool]string{true: "1 bin lies", false: fmt.Sprint(len(far), " bins lie")}[len(far) == 1], far[0])
		return
	}
	// A unit Gaussian exceeds this once in 150,000 draws, and there are some hundreds.
	const extreme = 4.5
	if label, sigmas := f.Farthest(); sigmas > extreme {
		f.selection.warnf(photoz.WarnPriorTension, "the fit needs %s to lie %.1fσ from its prior. State what you know of it, or check the data", label, sigmas)
	}
}

// checkStarts warns where the errors are known to come out too small: see docs/accuracy.md.
func (f *fit) checkStarts(r *Result) {
	const wide = 0.05 // in ln(1+z)
	var names []string
	for j, b := range f.model.Galaxies {
		if b.Width > wide && b.HasCliffs() {
			names = append(names, r.Bins[j])
		}
	}
	if names != nil {
		f.selection.warnf(WarnSharpStart, "the starting estimates of %s are wide and have sharp edges, like histograms of point estimates. The errors can then be "+
			"too small by a factor of up to two; start from estimates that include the photo-z scatter", words.List(names))
	}
}

// checkChains also asks that the chains agree on each mean redshift.
func (f *fit) checkChains(r *Result) {
	for j := range r.Bins {
		if !(f.sum(j, f.model.Grid.Z).ChainsApart() < 1) {
			r.Converged = false
		}
	}
	if !r.Converged {
		f.selection.warnf(photoz.WarnNotConverged, "the fit or its sampling did not settle, so the answer may be off by its error or more. Compare with another seed")
	}
}
