package nz_test

import (
	"fmt"
	"runtime"
	"slices"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

var withSlices = &nz.Options{Reference: []string{"spec_*"}}

func lenses(b *testing.B) *twopoint.Data {
	return nz.Must(dataio.ReadTwoPoint(testkit.Shared(b, "skies/lenses.sacc"), nil)).Data
}

// BenchmarkLenses includes reading the file.
func BenchmarkLenses(b *testing.B) {
	for b.Loop() {
		nz.Must(nz.Calibrate(b.Context(), lenses(b), withSlices))
	}
}

func BenchmarkSizes(b *testing.B) {
	for _, size := range [][2]int{{5, 10}, {5, 20}, {5, 40}, {5, 80}, {10, 10}} {
		b.Run(fmt.Sprintf("bins=%d/bands=%d", size[0], size[1]), func(b *testing.B) {
			d := paper.Design()
			d.Redshifts, d.Bins, d.Bands = survey.Smail(0.26, 2, 1), survey.EqualWidthBins(size[0], 0.2, 1.2), survey.LogBands(size[1], 100, 1499)
			d.Scatter = survey.PhotoZ{Sigma: 0.03, Bias: 0.005, Islands: []survey.Island{{TrueMin: 1.5, TrueMax: 2, Fraction: 0.04, Photo: 0.3, Width: 0.05}}}
			data := nz.Must(d.Sky(survey.Physics{Tail: 0.1, Slices: survey.DESILike(2.4), SliceSkyFraction: 0.1})).Observe(1)
			for b.Loop() {
				nz.Must(nz.Calibrate(b.Context(), data, withSlices))
			}
		})
	}
}

// BenchmarkAgainstSciPy takes each code's best and worst time. SciPy gets every
// core, and goes straight to the full weight, which suits it better than our steps.
func BenchmarkAgainstSciPy(b *testing.B) {
	var ours, theirs []float64
	for b.Loop() {
		our, their := nz.Race(b, lenses(b), []float64{1}, runtime.GOMAXPROCS(0))
		ours, theirs = append(ours, our), append(theirs, their)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(slices.Min(ours), "ours-best-s")
	b.ReportMetric(slices.Max(ours), "ours-worst-s")
	b.ReportMetric(slices.Min(theirs), "scipy-best-s")
	b.ReportMetric(slices.Max(theirs), "scipy-worst-s")
	b.ReportMetric(slices.Min(theirs)/slices.Min(ours), "x-scipy")
}
