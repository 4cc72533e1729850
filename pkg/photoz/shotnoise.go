package photoz

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/square/fit"
)

const (
	// noiseIterations limits each refit, which need not be exact.
	noiseIterations = 60
	// worthRefitting is the share of clean data that pay for the refits. So does any very bad fit, where the linear model says little.
	worthRefitting = 0.01
	// noiseAlarm is the chance that clean data are warned of noise, under each of three hypotheses.
	noiseAlarm = 2e-4
)

// noiseTrial is a fit to the data less a constant in each auto-spectrum, under the covariance of the plain fit.
type noiseTrial struct {
	fit.Minimum
	noise []float64
	// free counts the constants that were fitted.
	free float64
}

// warnOfShotNoise looks for noise that was left in, or subtracted twice. A wrong P
// hides most of it, so χ² alone often passes. docs/warnings.md has how often this errs.
func (f *mlFit) warnOfShotNoise(ctx context.Context, e *Estimate, cov []float64) {
	n, dof := float64(f.data.Bins()), float64(f.solver.DOF())
	if f.data.RealSpace || dof < 1 {
		return
	}
	step, gain := f.solver.WhiteNoise(f.best.P, cov)
	if !(survival(gain, n) < worthRefitting || survival(f.best.Cost, dof) < falseAlarm*falseAlarm) {
		return
	}
	var best *noiseTrial
	finding := ""
	if len(f.data.NBar) > 0 && numeric.Positive(f.data.NBar...) {
		for k, sign := range []float64{1, -1} {
			noise := floats.DivTo(make([]float64, len(step)), slices.Repeat([]float64{sign}, len(step)), f.data.NBar)
			if t, _ := f.tryNoise(ctx, noise, f.best.P); f.explains(t, f.best.Cost) && (best == nil || t.Cost < best.Cost) {
				best, finding = t, []string{"Shot noise seems to be left in the auto-spectra: subtracting 1/nbar", "Shot noise seems to have been subtracted twice: adding 1/nbar back"}[k]
			}
		}
	}
	if dof > n && (best == nil || survival(best.Cost, dof) < falseAlarm) {
		if t := f.fitNoise(ctx, step); f.explains(t, f.best.Cost) && (best == nil || f.explains(t, best.Cost)) {
			fault := "left in the auto-spectra"
			if f.mostlyNegative(t.noise) {
				fault = "subtracted twice, or overestimated"
			}
			best, finding = t, fmt.Sprintf("Shot noise seems to be %s: subtracting a constant from each bin's, %.2g,", fault, t.noise)
		}
	}
	if best == nil {
		return
	}
	change := fmt.Sprintf("takes χ² from %.1f to %.1f", f.solver.Chi2(f.solver.Model(f.best.P)), f.chi2After(ctx, best))
	if f.like.errorModel == ErrorsNone {
		change = fmt.Sprintf("lowers J by a factor of %.3g", f.best.Cost/best.Cost)
	}
	e.warn(WarnShotNoise, "%s %s, and moves P by up to %.3f. The spectra must have no mean noise: mend them, and fit again.", finding, change, fit.Distance(best.P, f.best.P))
}

// mostlyNegative lets the bins vote, since the constant of one that is poorly measured can run away.
func (f *mlFit) mostlyNegative(noise []float64) bool {
	const fullVote = 0.1 // of the auto-spectrum in its weakest band
	votes := 0.0
	for i, x := range noise {
		weakest := math.Inf(1)
		for _, gg := range f.like.fitted.GG {
			weakest = min(weakest, math.Abs(gg[i*len(noise)+i]))
		}
		votes += math.Copysign(min(math.Abs(x)/weakest, fullVote), x)
	}
	return votes < 0
}

func (f *mlFit) tryNoise(ctx context.Context, noise, start []float64) (*noiseTrial, *fit.Solver) {
	solver := fit.NewSolver(f.solver.With(f.solver.Data.Less(noise)))
	return &noiseTrial{Minimum: solver.Descend(ctx, start, fit.Limits{Tolerance: 1e-4, MaxIterations: noiseIterations}), noise: noise}, solver
}

// fitNoise takes steps of Gauss and Newton in the constants, and shortens those that fail.
func (f *mlFit) fitNoise(ctx context.Context, step []float64) *noiseTrial {
	const tries = 8
	best := &noiseTrial{Minimum: f.best, noise: make([]float64, len(step))}
	for try, gain := 0, math.Inf(1); try < tries && gain > 1 && ctx.Err() == nil; try++ {
		t, solver := f.tryNoise(ctx, floats.AddTo(make([]float64, len(step)), best.noise, step), best.P)
		if !(t.Cost < best.Cost) {
			floats.Scale(0.3, step)
			gain *= 0.3
			continue
		}
		best = t
		// Constants that would not halve the misfit even on paper are not its cause.
		if step, gain = solver.WhiteNoise(t.P, solver.Fisher(t.P)); !f.halvesExcess(t.Cost-gain, f.best.Cost) {
			break
		}
	}
	best.free = float64(len(step))
	return best
}

// halvesExcess counts only the χ² that is more than 3σ above its mean.
func (f *mlFit) halvesExcess(after, before float64) bool {
	dof := float64(f.solver.DOF())
	return before-after > (before-dof-3*math.Sqrt(2*dof))/2
}

// explains reports whether a trial gains more than chance would, and most of what is wrong.
func (f *mlFit) explains(t *noiseTrial, before float64) bool {
	// Exact data have a χ² of rounding errors, which tiny constants can lower.
	const leastShare = 1e-3
	matters := false
	for i, x := range t.noise {
		matters = matters || slices.ContainsFunc(f.like.fitted.GG, func(gg []float64) bool { return math.Abs(x) > leastShare*math.Abs(gg[i*len(t.noise)+i]) })
	}
	if f.like.errorModel == ErrorsNone {
		// The points are not equally noisy, as such a fit takes them to be, so chance can gain much.
		const clearly = 30
		return matters && before > clearly*t.Cost && float64(f.solver.DOF()) > 2*t.free
	}
	scale := max(1, t.Cost/(float64(f.solver.DOF())-t.free))
	return matters && f.halvesExcess(t.Cost, before) && survival((before-t.Cost)/scale, max(t.free, 1)) < noiseAlarm
}

// chi2After is what the user will get from the mended spectra, whose Gaussian covariance is another.
func (f *mlFit) chi2After(ctx context.Context, t *noiseTrial) float64 {
	like, mended := *f.like, *f
	like.fitted = like.fitted.Less(t.noise)
	mended.like, mended.solver = &like, fit.NewSolver(f.solver.With(like.fitted))
	// The noise may have led P to another valley.
	mended.best = mended.solver.Descend(ctx, t.P, f.limits())
	if fresh := mended.solver.Descend(ctx, linalg.Identity(len(t.noise)), f.limits()); fresh.Cost < mended.best.Cost {
		mended.best = fresh
	}
	if like.sky != nil {
		mended.refineCovariance(ctx)
	}
	return mended.solver.Chi2(mended.solver.Model(mended.best.P))
}
