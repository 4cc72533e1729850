package photoz_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

func ensemble(t *testing.T, mock *survey.Mock, count int, opts *photoz.Options) *survey.Ensemble {
	t.Helper()
	if testing.Short() {
		t.Skip("a Monte Carlo is too slow for -short")
	}
	e := must(mock.Ensemble(t.Context(), survey.Trials{Count: count, Seed: 1, Options: opts}))
	if alarms := e.Warnings[photoz.WarnBadFit]; alarms > count/50 {
		t.Errorf("%d of %d clean mocks warn bad-fit", alarms, count)
	}
	return e
}

func wantBetween(t *testing.T, name string, value, low, high float64) {
	t.Helper()
	if !(value >= low && value <= high) {
		t.Errorf("%s = %.4g, want %g to %g", name, value, low, high)
	}
}

// meanOfLarge averages values over the entries whose truth is above 0.02.
func meanOfLarge(values, truth survey.Values) float64 {
	var large []float64
	for at, x := range truth.Flat() {
		if x > 0.02 {
			large = append(large, values.Flat()[at])
		}
	}
	return survey.Values{large}.Mean()
}

func TestPrecisionOnThePapersSurvey(t *testing.T) {
	mock := paper.Survey()
	e := ensemble(t, mock, 1000, nil)
	wantBetween(t, "mean σ_P", e.P.Sigma.Mean(), 0, 0.0015)
	wantBetween(t, "rms error of ⟨z⟩", e.ZMean.RMSError.RMS(), 0, 0.0018)
	wantBetween(t, "coverage of P", e.P.Coverage.Mean(), 0.62, 0.78)
	for _, coverage := range e.ZMean.Coverage.Flat() {
		wantBetween(t, "coverage of ⟨z⟩", coverage, 0.62, 0.78)
	}
	// The bounds take up to a tenth off the scatter, which 1000 draws know to 2%.
	forecast := must(photoz.Forecast(mock.Expected(), mock.P(), nil))
	wantBetween(t, "scatter over forecast", e.P.Sigma.Mean()/(mat.Sum(forecast.PSigma)/25), 0.88, 1.04)
}

func TestResampledErrorsCoverWithCosmicVariance(t *testing.T) {
	e := ensemble(t, paperWithCosmicVariance(), 200, &photoz.Options{Resamples: 40})
	wantBetween(t, "coverage of large entries", meanOfLarge(e.P.Coverage, e.P.True), 0.60, 0.78)
	wantBetween(t, "coverage of ⟨z⟩", e.ZMean.Coverage.Mean(), 0.60, 0.78)
	wantBetween(t, "coverage of the 68% interval of ⟨z⟩", e.ZMean.Coverage68.Mean(), 0.60, 0.78)
	// Only one of 40 samples lies beyond each end, so that interval is rough.
	wantBetween(t, "coverage of the 95% interval of ⟨z⟩", e.ZMean.Coverage95.Mean(), 0.88, 0.99)
}

func TestSamplesAreScatterMatricesBehindTheIntervals(t *testing.T) {
	data := paperWithCosmicVariance().Observe(1)
	fit := solve(t, data, &photoz.Options{Resamples: 41})
	var redshifts []float64
	for _, sample := range fit.Samples {
		if err := photoz.CheckScatter(sample); err != nil {
			t.Fatal(err)
		}
		redshifts = append(redshifts, must(photoz.MeanRedshifts(sample, data.ZMean))[2])
	}
	// Of 41 sorted samples, the 2.5% and 97.5% points are the second and the last but one.
	slices.Sort(redshifts)
	if wide := fit.Interval95; math.Abs(wide.ZMeanLow[2]-redshifts[1]) > 1e-12 || math.Abs(wide.ZMeanHigh[2]-redshifts[39]) > 1e-12 {
		t.Errorf("interval %g to %g, from samples %v", wide.ZMeanLow[2], wide.ZMeanHigh[2], redshifts)
	}
	if mat.Min(fit.Interval95.PLow) != 0 || !mat.Equal(fit.P, solve(t, data, nil).P) {
		t.Errorf("intervals must reach the bound and leave the fit alone:\n%v", fit)
	}
}

func TestForecastsMatchAnIndependentCode(t *testing.T) {
	// Mean σ_P from a NumPy code, to two digits, with other matter power.
	const within = 0.06
	for _, want := range []struct {
		mock                  *survey.Mock
		clustering, withShear float64
	}{{paper.Survey(), 0.0031, 0.0014}, {paperWithCosmicVariance(), 0.036, 0.018}} {
		for noShear, sigma := range map[bool]float64{true: want.clustering, false: want.withShear} {
			forecast := must(photoz.Forecast(want.mock.Expected(), want.mock.P(), &photoz.Options{NoShear: noShear}))
			wantBetween(t, "mean σ_P", mat.Sum(forecast.PSigma)/25, sigma*(1-within), sigma*(1+within))
			if forecast.Warned(photoz.WarnBadFit) {
				t.Errorf("warnings %v", forecast.Warnings)
			}
		}
	}
}

func TestForecastWarnsOfSpectraThatPCannotExplain(t *testing.T) {
	mock := paperWith(func(d *survey.Design) { d.Flux = []survey.FluxBin{{Share: 1, Bias: 1, G: 2}} })
	wantWarning(t, must(photoz.Forecast(mock.Expected(), mock.P(), nil)), photoz.WarnBadFit, "magnification")
}
