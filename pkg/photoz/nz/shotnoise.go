package nz

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// checkShotNoise asks, with the model made linear, what a constant in each auto-spectrum
// would gain (Rao's score test). docs/warnings.md has how often it errs.
func (f *fit) checkShotNoise(r *Result) {
	const falseAlarm = 1e-4
	autos := map[int][]int{}
	for k, p := range f.points {
		if p.fields[0] == p.fields[1] {
			autos[p.fields[0]] = append(autos[p.fields[0]], k)
		}
	}
	fields := slices.Sorted(maps.Keys(autos))
	count := len(fields)
	if count == 0 || r.DOF <= count || f.selection.realSpace {
		return
	}
	// The last column is for the residuals, and the others for a unit constant in one field.
	overlaps, pulls := make([]float64, (count+1)*count), make([]float64, f.count*(count+1))
	for column := range count + 1 {
		pattern, pull := make([]float64, len(f.points)), make([]float64, f.count)
		if column == count {
			pattern = f.residuals(f.X)
			for _, term := range f.Terms[1:] {
				term.Misfit(f.X, pull)
			}
		} else {
			for _, k := range autos[fields[column]] {
				pattern[k] = 1
			}
		}
		weighted := f.weigh(pattern, pull)
		for i, field := range fields {
			overlaps[column*count+i] = floats.Sum(numeric.Pick(weighted, autos[field]))
		}
		for i, x := range pull {
			pulls[i*(count+1)+column] = x
		}
	}
	factor := linalg.Cholesky{Crew: f.Crew}
	factor.Factor(f.Matrix, f.count)
	factor.Whiten(pulls, count+1)
	view := linalg.Rows(pulls, count+1)
	linalg.AddProduct(linalg.Rows(overlaps, count), -1, view.T(), view, count+1, f.count, count)
	factor.Factor(overlaps, count)
	noise, covariance := slices.Clone(overlaps[count*count:]), factor.Inverse()
	factor.Solve(noise)

	gain := floats.Dot(noise, overlaps[count*count:])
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
			names = append(names, f.fields[fields[i]].Tracer)
		}
	}
	fault := "left in the auto-spectra"
	if noise[order[0]] < 0 {
		fault = "subtracted twice, or overestimated"
	}
	f.selection.warnf(photoz.WarnShotNoise, "shot or shape noise seems to be %s, above all in %s: a constant in each, of about %.2g in the first, "+
		"would lower χ² by about %.0f. The spectra must have no mean noise: mend them, and calibrate again", fault, words.List(names), noise[order[0]], gain)
}
