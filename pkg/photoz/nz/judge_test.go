package nz

import (
	"cmp"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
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
	for j, b := range f.bins {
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
		if l := f.posterior.average(&b.shares, f.grid.z); math.Abs(math.Sqrt(l.covariance(l))/r.Mean.Sigma[j]-1) > 0.12 {
			t.Errorf("bin %d: the linear error is %g, and that of the draws %g", j, math.Sqrt(l.covariance(l)), r.Mean.Sigma[j])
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

func TestOneBadProbeIsABadFit(t *testing.T) {
	for chi2, bad := range map[float64]bool{15: false, 60: true} {
		f := &fit{selection: &selection{}}
		f.checkFit(&Result{PValue: 0.5, Probes: []ProbeFit{{Reference, 1000, 950}, {Clustering, 10, chi2}}, Points: make([]twopoint.Point, 1), Model: []float64{0}, Sigma: []float64{1}})
		if (len(f.selection.warnings) == 1) != bad {
			t.Errorf("χ² = %g for 10 gives %v", chi2, f.selection.warnings)
		}
	}
}

func TestAFitThatDoesNotSettleSaysSo(t *testing.T) {
	f, r := finished(t, smallSky(), &Options{Reference: slicesOf})
	p := f.posterior
	if !r.Converged {
		t.Errorf("converged: %t", r.Converged)
	}
	for _, draw := range p.draws[:len(p.draws)/2] { // one chain has found a far island
		draw[len(f.bins[0].outliers)-2] += 5
	}
	if f.checkChains(r); r.Converged || f.selection.warnings[len(f.selection.warnings)-1].Code != photoz.WarnNotConverged {
		t.Errorf("got %v", f.selection.warnings)
	}
	f = must(newFit(t.Context(), smallSky(), &Options{Reference: slicesOf}))
	f.Terms = append(f.Terms, endlessSlope{})
	if err := cmp.Or(f.approach(t.Context()), f.sample(t.Context())); err != nil || f.converged {
		t.Errorf("a descent that cannot end gives %v, and converged: %t", err, f.converged)
	}
}

// endlessSlope promises a gain that no step delivers.
type endlessSlope struct{}

func (endlessSlope) Linearise(_, _ []float64) {}

func (endlessSlope) Misfit(_, downhill []float64) float64 {
	downhill[0] += 30
	return 0
}

func TestTheDataSetTheWidthOfAFamily(t *testing.T) {
	skipIfShort(t)
	f, _ := finished(t, cclSky(), &Options{Reference: slicesOf})
	// The slices' ln b scatter by about 0.25 around our guess, and its prior starts at 0.7.
	if width := 0.7 / math.Sqrt(f.priors.precision[f.families["bias of slices"][0]]); width < 0.1 || width > 0.45 {
		t.Errorf("the prior of a slice's bias ends at %.2f", width)
	}
}

func TestTheCovarianceUsesTheModelsAutoSpectra(t *testing.T) {
	f := must(newFit(t.Context(), smallSky(), &Options{Reference: slicesOf}))
	power, model := f.power(f.X), f.predict(f.X, false)
	for k, p := range f.data.Points {
		if fields := p.Fields(); p.Statistic == twopoint.Clustering && math.Abs(power(k, fields[0], fields[1])/model[k]-1) > 1e-9 {
			t.Errorf("%v: the covariance has %g, and the model %g", p, power(k, fields[0], fields[1]), model[k])
		}
	}
}

func TestAHistogramMayStretchFurther(t *testing.T) {
	m := &model{opts: must((*Options)(nil).withDefaults()), grid: newGrid(nil)}
	sharp := m.newBin(&nztable.Table{Z: []float64{0.5, 0.9}, NZ: []float64{1, 1}}, nil, &commons{depth: 0.3})
	soft := m.newBin(&nztable.Table{Z: []float64{0.42, 0.7, 0.98}, NZ: []float64{0, 1, 0}}, nil, &commons{depth: 0.3})
	if a, b := sharp.sigma[stretch]*sharp.width, soft.sigma[stretch]*soft.width; a < 3*b {
		t.Errorf("their widths may change by %.4f and %.4f", a, b)
	}
}
