package photoz_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

var autoSmooth = &photoz.Options{AutoSmooth: true}

// With two bins, P[0][0] − P[1][1] is the only difference, and smoothing is one
// more measurement of it: zero, with the error τ.
func TestSmoothingIsAMeasurementOfZeroWithErrorTau(t *testing.T) {
	data := paperWith(func(d *survey.Design) {
		d.Bins, d.Scatter = survey.Edges{0, 1, 4}, survey.Given(mat.NewDense(2, 2, []float64{0.9, 0.1005, 0.1, 0.8995}))
	}).Expected()
	difference := func(fit *photoz.Result) (value, sigma float64) {
		return fit.P.At(0, 0) - fit.P.At(1, 1), math.Sqrt(fit.PCov.At(0, 0) + fit.PCov.At(3, 3) - 2*fit.PCov.At(0, 3))
	}
	value, sigma := difference(solve(t, data, nil))
	fit := solve(t, data, &photoz.Options{Smooth: 2 * sigma})
	gotValue, gotSigma := difference(fit)
	// The weights are 1 and 1/4. The model is linear to 1% over so small a move.
	wantBetween(t, "the difference over the plain one", gotValue/value, 0.79, 0.81)
	wantBetween(t, "its variance over the plain one", gotSigma*gotSigma/(sigma*sigma), 0.79, 0.81)
	if fit.Smooth != 2*sigma {
		t.Errorf("Smooth = %g, want the given %g", fit.Smooth, 2*sigma)
	}
}

func TestGivingTheChosenScaleRepeatsTheFit(t *testing.T) {
	forRandomProblems(t, func(t *testing.T, observe func() *photoz.Spectra, _ *rand.Rand) {
		auto := solve(t, observe(), &photoz.Options{AutoSmooth: true, Workers: 3})
		given := solve(t, observe(), &photoz.Options{Smooth: auto.Smooth, Workers: 1})
		if !mat.Equal(auto.P, given.P) || !mat.Equal(auto.PCov, given.PCov) {
			t.Errorf("the scale %g gives\n%v\nbut choosing it gave\n%v", auto.Smooth, given, auto)
		}
	})
}

func TestChosenScaleDoesNotDependOnUnits(t *testing.T) {
	mock := narrowBins(6, 6)
	want := solve(t, mock.Observe(1), autoSmooth)
	for _, unit := range []float64{1e-20, 3e11} {
		data := mock.Observe(1)
		scaleAll(unit, data.GG, data.GGSigma, data.Shear, data.ShearSigma)
		got := solve(t, data, autoSmooth)
		if got.Smooth != want.Smooth || want.Smooth == 0 {
			t.Errorf("in units of %g the scale is %g, want %g and not 0", unit, got.Smooth, want.Smooth)
		}
		sameAnswer(t, got, want)
	}
}

// Where the data fix P, the evidence peaks at the rms of its differences.
func TestPreciseDataChooseFourTimesTheirRoughness(t *testing.T) {
	for _, c := range []struct{ leak, want float64 }{{0, 0.02}, {0.035, 0.07}, {0.1, 0.2}, {0.25, 0.5}} {
		// The leak makes 4 of the 16 differences, so their rms is half of it.
		p := mat.NewDense(5, 5, nil)
		for i := range 5 {
			p.Set(i, i, 1)
		}
		p.Set(2, 2, 1-c.leak)
		p.Set(1, 2, c.leak)
		data := paperWith(func(d *survey.Design) { d.Scatter, d.Density = survey.Given(p), 4000 }).Expected()
		if got := solve(t, data, autoSmooth).Smooth; got != c.want {
			t.Errorf("a leak of %g chose %g, want %g", c.leak, got, c.want)
		}
	}
}

func TestAVeryRoughMatrixIsNotSmoothed(t *testing.T) {
	data := paperWith(func(d *survey.Design) {
		d.Bins, d.Scatter = survey.Edges{0, 1, 4}, survey.Given(mat.NewDense(2, 2, []float64{0.98, 0.4, 0.02, 0.6}))
	}).Observe(1)
	if fit := solve(t, data, autoSmooth); fit.Smooth != 0 || !mat.Equal(fit.P, solve(t, data, nil).P) {
		t.Errorf("chose %g, want 0 and the plain fit:\n%v", fit.Smooth, fit)
	}
}

func TestAutoSmoothKeepsThePrior(t *testing.T) {
	const value, sigma = 0.08, 1e-4 // the truth is 0.06, which the data fix only to 0.02
	fit := solve(t, paperWithCosmicVariance().Observe(1), &photoz.Options{AutoSmooth: true, Prior: priorOnOneEntry(1, 0, value, sigma)})
	wantBetween(t, "P[1][0]", fit.P.At(1, 0), value-sigma, value+sigma)
	wantBetween(t, "the scale", fit.Smooth, 0.02, 0.7)
}

// countdown is a context that ends after a number of looks.
type countdown struct {
	context.Context
	looks int
}

func (c *countdown) Err() error {
	if c.looks--; c.looks < 0 {
		return context.Canceled
	}
	return nil
}

func TestAutoSmoothStopsAtAnyMoment(t *testing.T) {
	data, opts := paperWithCosmicVariance().Observe(1), &photoz.Options{AutoSmooth: true, Workers: 1, Restarts: 1}
	whole := &countdown{t.Context(), math.MaxInt}
	must(photoz.Solve(whole, data, opts))
	for looks := range math.MaxInt - whole.looks {
		ctx := &countdown{t.Context(), looks}
		// Each layer looks once on the way out; going on down the ladder would take more.
		if fit, err := photoz.Solve(ctx, data, opts); fit != nil || !errors.Is(err, context.Canceled) || ctx.looks < -6 {
			t.Errorf("cancelled at look %d, it returned %v after %d more", looks, err, -ctx.looks)
		}
	}
}

func TestAutoSmoothHelpsOnOutsideMocks(t *testing.T) {
	for name, limit := range map[string]float64{"ten_bins": 0.004, "ten_bins_wide": 0.02} {
		data, mock := readOutsideMock(t, name)
		meanError := func(fit *photoz.Result) float64 {
			var miss mat.Dense
			miss.Sub(fit.P, mock.PTrue)
			return survey.Values{miss.RawMatrix().Data}.MeanAbs()
		}
		plain, auto := solve(t, data, nil), solve(t, data, autoSmooth)
		t.Logf("%s: %.4f plain, %.4f with τ = %g", name, meanError(plain), meanError(auto), auto.Smooth)
		wantBetween(t, name+": the mean error", meanError(auto), 0, min(limit, meanError(plain)))
		wantBetween(t, name+": the outliers over their truth", auto.P.At(0, 8)/mock.PTrue[0][8], 0.8, 1.2) // 2σ
		if plain.Warned(photoz.WarnWeaklyConstrained) != auto.Warned(photoz.WarnWeaklyConstrained) {
			t.Errorf("%s: smoothing changed the warnings from %v to %v", name, plain.Warnings, auto.Warnings)
		}
	}
}

func BenchmarkAutoSmooth(b *testing.B) {
	sets := realisations(paperWithCosmicVariance(), photoz.ErrorsGaussian)
	b.Run("plain", func(b *testing.B) { benchmarkSolve(b, nil, sets...) })
	b.Run("auto", func(b *testing.B) { benchmarkSolve(b, autoSmooth, sets...) })
}
