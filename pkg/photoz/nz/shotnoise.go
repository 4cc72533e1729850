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

// checkShotNoise asks, with the model made linear, what a constant in each auto-spectrum
// would gain (Rao's score test). docs/warnings.md has how often it errs.
func (f *fit) checkShotNoise(r *Result) {
	const falseAlarm = 1e-4
	var fields []twopoint.Field
	var patterns [][]float64
	for k, p := range r.Points {
		if pair := p.Fields(); pair[0] == pair[1] {
			if !slices.Contains(fields, pair[0]) {
				fields, patterns = append(fields, pair[0]), append(patterns, make([]float64, len(r.Points)))
			}
			patterns[slices.Index(fields, pair[0])][k] = 1
		}
	}
	count := len(fields)
	if count == 0 || r.DOF <= count || f.selection.realSpace {
		return
	}
	noise, covariance, gain := f.Score(f.spectra).Test(patterns)
	excess := r.Chi2 - float64(r.DOF) - 3*math.Sqrt(2*float64(r.DOF))
	scale := max(1, (r.Chi2-gain)/float64(r.DOF-count))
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
