package nz

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// drowned is one bin at this redshift, whose only band power says nothing.
func drowned(z float64) *twopoint.Data {
	bin := twopoint.Tracer{Name: "bin", Z: floats.Span(make([]float64, 1401), 0, 7)}
	for _, at := range bin.Z {
		away := (at - z) / (0.025 * (1 + z))
		bin.NZ = append(bin.NZ, math.Exp(-away*away/2))
	}
	return &twopoint.Data{
		Tracers:    []twopoint.Tracer{bin},
		Points:     []twopoint.Point{{Statistic: twopoint.Clustering, Tracers: [2]string{"bin", "bin"}, Scale: 300, Value: 1e-6}},
		Covariance: []twopoint.Block{{Points: []int{0}, Matrix: mat.NewSymDense(1, []float64{1})}},
	}
}

func TestDataThatSayNothingReturnThePrior(t *testing.T) {
	skipIfShort(t)
	for _, z := range []float64{0.1, 0.5, 1, 2, 3.1, 3.8, 5} {
		r := calibrate(t, drowned(z), nil)
		mean, sigma := (r.InlierMean.Value[0]-z)/(1+z), r.InlierMean.Sigma[0]/(1+z)
		t.Logf("z = %g: %.4f ± %.4f, with outliers ± %.4f; shares %.2f %.2f %.2f", z, mean, sigma, r.Mean.Sigma[0]/(1+z), r.PriorShare, r.WidthPriorShare, r.OutlierPriorShare)
		// Wings and near islands add to the shift prior of 0.02, and lean towards where galaxies are common.
		// A shallow survey has hardly any outliers, and then the two errors differ by their noise alone.
		if sigma < 0.019 || sigma > 0.027 || math.Abs(mean) > 0.01 || r.Mean.Sigma[0] < 0.99*r.InlierMean.Sigma[0] {
			t.Errorf("at z = %g the mean moves by %.4f ± %.4f", z, mean, sigma)
		}
		if r.PriorShare[0] < 0.8 || !strings.HasPrefix(r.Verdict(), "Limited by the prior") || !r.Warned(WarnWidthPrior) || !r.Warned(WarnOutlierPrior) {
			t.Errorf("at z = %g the result is\n%v", z, r)
		}
	}
}

func TestAStatedWidthAndShareOfOutliersAreReturned(t *testing.T) {
	free := calibrate(t, drowned(0.7), &Options{Known: []Known{{Stretch, "", 1, 0.05}}})
	r := calibrate(t, drowned(0.7), &Options{Known: []Known{{Stretch, "", 1.5, 0.075}, {Outliers, "", 0, 0.0002}}})
	// The blur, the wings and the outliers add to the width of both, and do not stretch.
	if ratio := r.CoreWidth.Value[0] / free.CoreWidth.Value[0]; ratio < 1.3 || ratio > 1.55 {
		t.Errorf("the core is %.2f times as wide", ratio)
	}
	// Three σ of what is stated.
	if r.Outliers.Value[0] > 0.0006 || r.OutlierError[0] > free.OutlierError[0]/10 || slices.Contains(codes(r), WarnOutlierPrior) {
		t.Errorf("the result is\n%v", r)
	}
}

func TestTheErrorHardlyDependsOnTheSeed(t *testing.T) {
	skipIfShort(t)
	var sigmas [2][]float64
	for seed := range uint64(4) {
		r := calibrate(t, smallSky(), &Options{Reference: slicesOf, Without: []Probe{GalaxyShear, ShearShear}, Seed: seed})
		for j := range sigmas {
			sigmas[j] = append(sigmas[j], r.Mean.Sigma[j])
		}
	}
	for j, own := range sigmas {
		// Four draws with a noise of 4% span this once in twenty.
		if slices.Max(own)/slices.Min(own) > 1.15 {
			t.Errorf("bin %d has the errors %.5f", j, own)
		}
	}
}
