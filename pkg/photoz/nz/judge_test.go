package nz

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// finished returns a whole calibration with its insides.
func finished(t *testing.T, data *twopoint.Data, opts *Options) (*fit, *Result) {
	f := must(newFit(t.Context(), data, opts))
	if err := cmp.Or(f.approach(t.Context()), f.sample(t.Context())); err != nil {
		t.Fatal(err)
	}
	return f, must(f.result(t.Context()))
}

func TestTheSummariesAgreeWithTheSamples(t *testing.T) {
	f, r := finished(t, smallSky(), &Options{Reference: slicesOf, Samples: 600})
	for j := range r.Bins {
		peak, inside := floats.MaxIdx(r.NZ.RawRowView(j)), 0.0
		for _, sample := range r.Samples {
			if n := sample.At(j, peak); r.NZLow.At(j, peak) <= n && n <= r.NZHigh.At(j, peak) {
				inside += 1.0 / 600
			}
		}
		// The band comes from 256 draws, which fix a share to 0.03.
		if math.Abs(inside-0.683) > 0.09 {
			t.Errorf("bin %d: the band holds %.2f of the samples", j, inside)
		}
		// The algebra and the draws differ by the latter's 3%, and by the cut at zero.
		if l := f.sum(j, f.model.Grid.Z); math.Abs(l.Sigma()/r.Mean.Sigma[j]-1) > 0.12 {
			t.Errorf("bin %d: the linear error is %g, and that of the draws %g", j, l.Sigma(), r.Mean.Sigma[j])
		}
	}
}

func TestWhatAPriorAloneGives(t *testing.T) {
	data := smallSky().Select(func(p twopoint.Point) bool { return p.Tracers == [2]string{"lens_1", "lens_1"} })
	data.Tracer("lens_1").Density /= 1e9 // which drowns the data in noise
	f, r := finished(t, data, &Options{ShiftPrior: 0.05, Samples: 600, Known: []Known{{Bias, "", 3, 0.6}}})
	if bias := r.Nuisances[1]; math.Abs(bias.Sigma/bias.Value-0.2) > 0.02 || math.Abs(bias.Value-3) > 0.3 { // a tenth, as in TestWhatIsKnownIsUsed
		t.Errorf("got %v", bias)
	}
	// A linear shift by more than the width would leave a narrow remnant, and move it by half as much.
	if r.Mean.Sigma[0] < 0.9*0.05*(1+r.StartMean[0]) {
		t.Errorf("the mean is known to %g", r.Mean.Sigma[0])
	}
	// 600 independent draws would leave 0.04σ in the mean, and opposite ones far less.
	var means []float64
	for f.opts.Seed = range uint64(6) {
		means = append(means, must(f.result(t.Context())).Mean.Value[0])
	}
	if noise := stat.StdDev(means, nil) / r.Mean.Sigma[0]; noise > 0.012 {
		t.Errorf("the draws leave %.3fσ in the mean", noise)
	}
}

func TestALoneProbeHasTheWholeChi2(t *testing.T) {
	r := calibrate(t, smallSky(), &Options{Tracers: []string{"lens_*"}})
	if len(r.Probes) != 1 || math.Abs(r.Probes[0].Chi2/r.Chi2-1) > 1e-8 {
		t.Errorf("got %v of %g", r.Probes, r.Chi2)
	}
}

func TestOneBadProbeIsEnoughToWiden(t *testing.T) {
	f, _ := finished(t, smallSky(), &Options{Reference: slicesOf})
	m := f.misfit
	m.probes[0].Value = 50
	if got := m.worst(); got.Probe != string(Clustering) || got.Pairs != 3 || got.Widening() == 1 {
		t.Errorf("got %v", got)
	}
}

func TestErrorsThatAreStatedTooSmallAreWidened(t *testing.T) {
	skipIfShort(t)
	f, honest := finished(t, cclSky(), &Options{Reference: slicesOf})
	data := f.selection.Data
	for _, block := range data.Covariance {
		block.Matrix.ScaleSym(1/1.25, block.Matrix)
	}
	r := calibrate(t, data, &Options{Reference: slicesOf})
	// A fault of the model would be smooth, so noise that is spread over all bands is more than covered.
	if !slices.Equal(codes(r), []string{WarnWidened}) || r.Widening < math.Sqrt(1.25) || r.Status() != Calibrated ||
		floats.Norm(r.Mean.Sigma, 2) < floats.Norm(honest.Mean.Sigma, 2) || math.Abs(r.Chi2/honest.Chi2/1.25-1) > 0.05 { // the priors now take a larger share
		t.Errorf("the result is\n%v\nand with the true errors\n%v", r, honest)
	}
}
