package survey_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

func throughJSON(t *testing.T, e *survey.Ensemble) {
	t.Helper()
	var back survey.Ensemble
	if err := json.Unmarshal(must(json.Marshal(e)), &back); err != nil || !reflect.DeepEqual(&back, e) {
		t.Errorf("the ensemble does not survive JSON: %v", err)
	}
}

func TestStatisticsOfKnownFits(t *testing.T) {
	mock := must(build(twoBins))
	shifted := func(by float64) *mat.Dense {
		p := mat.NewDense(2, 2, []float64{by, 0, -by, 0})
		p.Add(p, mock.P())
		return p
	}
	var fits []*photoz.Result
	for _, miss := range []float64{-0.01, 0.02, 0.05} {
		fit := &photoz.Result{Chi2: math.NaN()}
		fit.P, fit.PSigma = shifted(miss), mat.NewDense(2, 2, []float64{0.03, 1, 1, 1})
		fit.Interval68 = &photoz.Interval{PLow: shifted(miss - 0.015), PHigh: shifted(miss + 0.015)}
		fits = append(fits, fit)
	}
	fits[1].PSigma.Set(1, 1, math.Inf(1))
	fits[2].Warnings = []photoz.Warning{{Code: "twice"}, {Code: "twice"}}
	e := must(mock.Summarise(fits))
	for _, c := range []struct {
		what string
		got  survey.Values
		want float64
	}{
		{"mean", e.P.Mean, mock.P().At(0, 0) + 0.02}, {"bias", e.P.Bias, 0.02}, {"mean |error|", e.P.AbsError, 0.08 / 3},
		{"rms error", e.P.RMSError, math.Sqrt(0.001)}, {"σ", e.P.Sigma, 0.03}, {"reported σ", e.P.ReportedSigma, 0.03},
		{"coverage", e.P.Coverage, 0.5}, {"coverage of the interval", e.P.Coverage68, 1.0 / 3},
		{"bias of ⟨z⟩", e.ZMean.Bias, 0.02 * (mock.ZMean()[0] - mock.ZMean()[1])},
	} {
		near(t, "the "+c.what, c.got[0][0], c.want, rounding)
	}
	near(t, "the error of the last fit", e.Fits[2].Error, 0.025, rounding)
	if e.P.Reported != 2 || e.Warnings["twice"] != 1 || e.P.Coverage95 != nil || e.ZMean.Coverage != nil || !math.IsNaN(e.ZMean.Coverage.Mean()) {
		t.Errorf("what the fits did not say is not left out: %+v", e)
	}
	throughJSON(t, e)
	throughJSON(t, must(mock.Summarise(fits[:1])))
}

func TestValues(t *testing.T) {
	v := survey.Values{{3, -4}, {0, 0}}
	if got := []float64{v.Mean(), v.MeanAbs(), v.RMS(), v.MaxAbs(), v.T().At(1, 0)}; !reflect.DeepEqual(got, []float64{-0.25, 1.75, 2.5, 4, -4}) {
		t.Errorf("mean, mean size, rms, largest size and a transposed entry are %g", got)
	}
}

func TestEnsembleDependsOnTheSeedAlone(t *testing.T) {
	mock, calls := paper.Survey(), 0
	options := &photoz.Options{NoShear: true}
	one := must(mock.Ensemble(t.Context(), survey.Trials{Count: 6, Seed: 3, Options: options, Workers: 1}))
	many := must(mock.Ensemble(t.Context(), survey.Trials{Count: 6, Seed: 3, Options: options, Workers: 4, Progress: func(done, _ int) { calls = done }}))
	if !reflect.DeepEqual(one, many) || calls != 6 || one.Warnings[photoz.WarnNoCosmicVariance] != 6 {
		t.Errorf("the workers changed the ensemble, or it counted %d fits and the warnings %v", calls, one.Warnings)
	}
	again := must(photoz.Solve(t.Context(), mock.Observe(one.Fits[4].Seed), options))
	near(t, "the change in a repeated fit", largestDifference(again.P, one.Fits[4].P), 0, 1e-5) // other starts, same minimum
	throughJSON(t, one)
}

func TestEnsembleStopsOnFailure(t *testing.T) {
	mock, broken := paper.Survey(), errors.New("broken")
	run := func(ctx context.Context, result *photoz.Result, err error) error {
		solve := func(context.Context, *photoz.Spectra, uint64) (*photoz.Result, error) { return result, err }
		return failure(mock.Ensemble(ctx, survey.Trials{Count: 3, Solve: solve}))
	}
	if err := run(t.Context(), nil, broken); !errors.Is(err, broken) {
		t.Errorf("got %v, want the solver's error", err)
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if err := run(cancelled, nil, broken); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the context's error", err)
	}
	refused(t, run(t.Context(), nil, nil), "no result")
	refused(t, run(t.Context(), &photoz.Result{}, nil), "P is missing")
	refused(t, failure(mock.Ensemble(t.Context(), survey.Trials{})), "realisations, not 0")
	refused(t, failure(mock.Summarise(nil)), "no fits")
}
