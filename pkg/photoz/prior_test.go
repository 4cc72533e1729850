package photoz_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

func priorOnOneEntry(i, j int, value, sigma float64) *photoz.Prior {
	prior := &photoz.Prior{P: paper.StandIn(), Sigma: mat.NewDense(5, 5, nil)}
	prior.Sigma.Apply(func(_, _ int, _ float64) float64 { return math.Inf(1) }, prior.Sigma)
	prior.P.Set(i, j, value)
	prior.Sigma.Set(i, j, sigma)
	return prior
}

func TestPriorCombinesLikeASecondMeasurement(t *testing.T) {
	mock := paper.Survey()
	plain := solve(t, mock.Expected(), nil)
	value, sigma := plain.P.At(1, 0), plain.PSigma.At(1, 0)
	opts := &photoz.Options{Prior: priorOnOneEntry(1, 0, value+sigma/2, sigma), Resamples: 800}
	fit := solve(t, mock.Expected(), opts)
	// Two equal errors meet half way, with 1/√2 of the error. The model is linear to 1% over a σ.
	wantBetween(t, "shift in σ", (fit.P.At(1, 0)-value)/sigma, 0.245, 0.255)
	wantBetween(t, "forecast error", must(photoz.Forecast(mock.Expected(), mock.P(), opts)).PSigma.At(1, 0)/sigma, 0.7070, 0.7072)
	// 800 samples know an error to 2.5%. Leaving the prior's own noise out would give 0.5.
	wantBetween(t, "resampled error", fit.PSigma.At(1, 0)/sigma, 0.62, 0.76)
	if fit.Warned(photoz.WarnPriorTension) {
		t.Errorf("warnings %v", fit.Warnings)
	}
}

func TestPriorAgainstTheDataWarns(t *testing.T) {
	// The data give 0.06 ± 0.001: one prior is looser than that, and one tighter.
	for value, sigma := range map[float64]float64{0.12: 0.01, 0.065: 1e-5} {
		fit := solve(t, paper.Survey().Expected(), &photoz.Options{Prior: priorOnOneEntry(1, 0, value, sigma)})
		wantWarning(t, &fit.Estimate, photoz.WarnPriorTension, "P[1][0] (0.0600, not")
	}
}

func TestCountsAloneGiveMultinomialErrors(t *testing.T) {
	const galaxies = 1e6
	mock := paperWith(func(d *survey.Design) { d.Density = 1e-4 })
	var counts, want mat.Dense
	counts.Scale(galaxies, mock.P())
	want.Apply(func(_, _ int, p float64) float64 { return math.Sqrt(p * (1 - p) / galaxies) }, mock.P())
	fit := solve(t, mock.Expected(), &photoz.Options{Prior: must(photoz.PriorFromCounts(&counts))})
	// The smallest count is 200, where √(count + 1) is 0.25% too large.
	if relativeDifference(fit.PSigma, &want) > 0.003 || fit.Warned(photoz.WarnWeaklyConstrained) {
		t.Errorf("got\n%v\nwant the errors\n%v", fit, mat.Formatted(&want))
	}
}

func TestCountsLeaveAnEmptyBinFree(t *testing.T) {
	prior := must(photoz.PriorFromCounts(mat.NewDense(2, 2, []float64{3, 0, 1, 0})))
	if prior.P.At(0, 0) != 0.75 || prior.Sigma.At(0, 0) != 0.5 || !math.IsInf(prior.Sigma.At(0, 1), 1) {
		t.Errorf("got %v ± %v", mat.Formatted(prior.P), mat.Formatted(prior.Sigma))
	}
}
