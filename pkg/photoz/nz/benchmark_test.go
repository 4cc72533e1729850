package nz_test

import (
	"fmt"
	"runtime"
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

// BenchmarkAgainstSciPy gives SciPy every core, and the better of two ways: straight, or by our steps of weight.
func BenchmarkAgainstSciPy(b *testing.B) {
	for b.Loop() {
		ours, straight := nz.Race(b, lenses(b), []float64{1}, runtime.GOMAXPROCS(0))
		_, stepped := nz.Race(b, lenses(b), []float64{1e-4, 1e-2, 1}, runtime.GOMAXPROCS(0))
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(ours, "ours-s")
		b.ReportMetric(straight, "scipy-straight-s")
		b.ReportMetric(stepped, "scipy-stepped-s")
		b.ReportMetric(min(straight, stepped)/ours, "x-scipy")
	}
}
