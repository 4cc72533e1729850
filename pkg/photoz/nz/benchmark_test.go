package nz_test

import (
	"fmt"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

var withSlices = &nz.Options{Reference: []string{"spec_*"}}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// BenchmarkSkies includes reading the file.
func BenchmarkSkies(b *testing.B) {
	for name, opts := range map[string]*nz.Options{"lenses": withSlices, "rough": withSlices, "ten_bins": nil} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				must(nz.Calibrate(b.Context(), must(dataio.ReadTwoPoint(testkit.Shared(b, "skies/"+name+".sacc"), nil)).Data, opts))
			}
		})
	}
}

func BenchmarkSizes(b *testing.B) {
	for _, size := range [][2]int{{5, 10}, {5, 20}, {5, 40}, {5, 80}, {10, 10}} {
		b.Run(fmt.Sprintf("bins=%d/bands=%d", size[0], size[1]), func(b *testing.B) {
			d := paper.Design()
			d.Redshifts, d.Bins, d.Bands = survey.Smail(0.26, 2, 1), survey.EqualWidthBins(size[0], 0.2, 1.2), survey.LogBands(size[1], 100, 1499)
			d.Scatter = survey.PhotoZ{Sigma: 0.03, Bias: 0.005, Islands: []survey.Island{{TrueMin: 1.5, TrueMax: 2, Fraction: 0.04, Photo: 0.3, Width: 0.05}}}
			data := must(d.Sky(survey.Physics{Tail: 0.1, Slices: survey.DESILike(2.4), SliceSkyFraction: 0.1})).Observe(1)
			for b.Loop() {
				must(nz.Calibrate(b.Context(), data, withSlices))
			}
		})
	}
}

// BenchmarkEnsemble takes 1,000 samples of an earlier fit as the realisations.
func BenchmarkEnsemble(b *testing.B) {
	data := must(dataio.ReadTwoPoint(testkit.Shared(b, "skies/rough.sacc"), nil)).Data
	own := must(nz.Calibrate(b.Context(), data, &nz.Options{Reference: withSlices.Reference, Tracers: []string{"lens_*"}, Samples: 1000}))
	var e nz.Ensemble
	for j := range own.Bins {
		e.Bins = append(e.Bins, nz.Realisations{Z: own.Z})
		for _, sample := range own.Samples {
			e.Bins[j].NZ = append(e.Bins[j].NZ, sample.RawRowView(j))
		}
	}
	for name, opts := range map[string]*nz.Options{"without": withSlices, "with": {Reference: withSlices.Reference, Ensemble: []nz.Ensemble{e}}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				must(nz.Calibrate(b.Context(), data, opts))
			}
		})
	}
}
