package nz

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// noisePatterns returns a constant in each auto-spectrum. Correlation functions have none.
func (f *fit) noisePatterns() (fields []twopoint.Field, patterns [][]float64) {
	points := f.selection.Points
	for k, p := range points {
		if pair := p.Fields(); pair[0] == pair[1] && !f.selection.realSpace {
			if !slices.Contains(fields, pair[0]) {
				fields, patterns = append(fields, pair[0]), append(patterns, make([]float64, len(points)))
			}
			patterns[slices.Index(fields, pair[0])][k] = 1
		}
	}
	return fields, patterns
}

// checkShotNoise asks, with the model made linear, what a constant in each auto-spectrum
// would gain (Rao's score test). docs/warnings.md has how often it errs.
func (f *fit) checkShotNoise() {
	const falseAlarm = 1e-4
	chi2, dof := f.misfit.chi2, float64(len(f.selection.Points))-f.posterior.Measured()
	fields, patterns := f.noisePatterns()
	count := len(fields)
	if count == 0 || dof <= float64(count)+1 {
		return
	}
	noise, covariance, gain := f.Score(f.spectra).Test(patterns)
	excess := chi2 - dof - 3*math.Sqrt(2*dof)
	scale := max(1, (chi2-gain)/(dof-float64(count)))
	if !(gain > excess/2 && distuv.ChiSquared{K: float64(count)}.Survival(gain/scale) < falseAlarm) {
		return
	}
	significance := func(i int) float64 { return noise[i] / math.Sqrt(covariance[i*count+i]) }
	order := numeric.Range(count)
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(math.Abs(significance(b)), math.Abs(significance(a))) })
	var names []string
	for k, i := range order {
		if k == 0 || math.Abs(significance(i)) > 4 {
			names = append(names, fields[i].Tracer)
		}
	}
	fault := "left in the auto-spectra"
	if noise[order[0]] < 0 {
		fault = "subtracted twice, or overestimated"
	}
	f.selection.warnf(photoz.WarnShotNoise, "shot or shape noise seems to be %s, above all in %s: a constant in each, of about %.2g in the first, "+
		"would lower χ² by about %.0f. The spectra must have no mean noise: mend them, and calibrate again", fault, words.List(names), noise[order[0]], gain)
}
