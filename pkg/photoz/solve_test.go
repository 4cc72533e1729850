package photoz_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

func TestExactDataFromTwoToFortyBins(t *testing.T) {
	for _, n := range []int{2, 3, 10, 40} {
		if n == 40 && testing.Short() {
			continue
		}
		mock := narrowBins(n, 6)
		data := mock.Expected()
		// The closed form is among the first two starts. Rounding in the spectra
		// is magnified as neighbouring bins grow alike.
		fit := solve(t, data, &photoz.Options{NoShear: n == 40, Restarts: 2, MaxIterations: 80 / n})
		if miss := largestDifference(fit.P, mock.P()); miss > 1e-9 {
			t.Errorf("%d bins: P is off by %g", n, miss)
		}
	}
}

func TestOneStartFindsThirtyNoisyBins(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	data := narrowBins(30, 6).Observe(0)
	if fit := solve(t, data, &photoz.Options{NoShear: true, Restarts: 1, MaxIterations: 80}); fit.Warned(photoz.WarnBadFit) || !fit.Converged() {
		t.Errorf("χ² = %g for %d: %s after %d iterations", fit.Chi2, fit.DOF, fit.Stop, fit.Iterations)
	}
}

func TestRowsAreInOrderWhenABinIsMostlyOutliers(t *testing.T) {
	mock := paperWith(func(d *survey.Design) {
		p := paper.StandIn()
		p.SetCol(4, []float64{0.7, 0.02, 0, 0.03, 0.25})
		d.Scatter = survey.Given(p)
	})
	for _, noShear := range []bool{false, true} {
		// Rows in the wrong order would be off by 0.7 or more.
		if fit := solve(t, mock.Observe(1), &photoz.Options{NoShear: noShear}); largestDifference(fit.P, mock.P()) > 0.1 {
			t.Errorf("NoShear %v:\n%v", noShear, fit)
		}
	}
}

func TestShearOverrulesTheDiagonal(t *testing.T) {
	mock := paperWith(func(d *survey.Design) {
		p := paper.StandIn()
		p.SetCol(0, []float64{0.2, 0.05, 0, 0, 0.75})
		p.SetCol(4, []float64{0.7, 0.02, 0, 0.03, 0.25})
		d.Scatter = survey.Given(p)
	})
	for _, model := range []photoz.ErrorModel{photoz.ErrorsSigma, photoz.ErrorsNone} {
		fit := solve(t, withErrors(mock.Observe(1), model), nil)
		if largestDifference(fit.P, mock.P()) > 0.1 || !fit.Warned(photoz.WarnRowOrder) {
			t.Errorf("errors %q:\n%v", model, fit)
		}
	}
}

func TestAnOrderThatTheDiagonalLeavesOpenIsSettledByShearOrWarned(t *testing.T) {
	// The last two rows would have the larger trace if they were swapped.
	p := paper.StandIn()
	p.SetCol(3, []float64{0, 0, 0.1, 0.4, 0.5})
	p.SetCol(4, []float64{0.1, 0, 0, 0.52, 0.38})
	mock := paperWith(func(d *survey.Design) { d.Scatter = survey.Given(p) })
	for _, model := range []photoz.ErrorModel{photoz.ErrorsSigma, photoz.ErrorsNone} {
		data := withErrors(mock.Expected(), model)
		if fit := solve(t, data, nil); largestDifference(fit.P, p) > 1e-6 || fit.Warned(photoz.WarnMultipleMinima) {
			t.Errorf("errors %q, with shear:\n%v", model, fit)
		}
		wantWarning(t, &solve(t, data, &photoz.Options{NoShear: true}).Estimate, photoz.WarnMultipleMinima, "P[3][4]")
	}
	// Here the rows are also nearly in proportion, so the evidence is slight.
	alike := mat.DenseCopyOf(p)
	alike.SetCol(3, []float64{0, 0, 0.25, 0.55, 0.2})
	alike.SetCol(4, []float64{0.03, 0, 0, 0.68, 0.29})
	if fit := solve(t, paperWith(func(d *survey.Design) { d.Scatter = survey.Given(alike) }).Expected(), nil); largestDifference(fit.P, alike) > 1e-6 {
		t.Errorf("rows alike:\n%v", fit)
	}
	faint := paperWith(func(d *survey.Design) { d.Scatter, d.ShearRMS = survey.Given(p), 1e4 })
	wantWarning(t, &solve(t, faint.Observe(1), nil).Estimate, photoz.WarnMultipleMinima)
}

func TestShearWithoutSignalLeavesTheOrderAlone(t *testing.T) {
	mock := paperWith(func(d *survey.Design) { d.ShearRMS = 1e4 })
	for seed := range uint64(20) {
		if fit := solve(t, mock.Observe(seed), nil); largestDifference(fit.P, mock.P()) > 0.1 {
			t.Fatalf("seed %d:\n%v", seed, fit)
		}
	}
}

func TestErrorModelsAgreeOnTheSameErrors(t *testing.T) {
	mock := paper.Survey()
	for _, noShear := range []bool{false, true} {
		opts := &photoz.Options{NoShear: noShear}
		want := solve(t, mock.Observe(1), opts)
		for name, restate := range map[string]func(*photoz.Spectra){
			"full":              func(d *photoz.Spectra) { d.Cov, d.ShearSigma = diagonalCov(d, true), nil },
			"full for gg alone": func(d *photoz.Spectra) { d.Cov = diagonalCov(d, false) },
			"per pair":          func(d *photoz.Spectra) { d.GGCov = pairCov(d, 0) },
		} {
			t.Run(name, func(t *testing.T) {
				data := mock.Observe(1)
				restate(data)
				scaleAll(10, data.GGSigma) // the covariance comes first
				sameAnswer(t, solve(t, data, opts), want)
			})
		}
	}
}

func TestResultIsConsistentWithThePublicFormulas(t *testing.T) {
	const rounding = 1e-9
	data := paper.Survey().Observe(2)
	fit := solve(t, data, &photoz.Options{Trace: true})
	chi2, logNorm := 0.0, 0.0
	add := func(measured, model, sigma, residual *mat.Dense, i, j int) {
		pull := (measured.At(i, j) - model.At(i, j)) / sigma.At(i, j)
		chi2, logNorm = chi2+pull*pull, logNorm+math.Log(sigma.At(i, j)*math.Sqrt(2*math.Pi))
		if math.Abs(residual.At(i, j)-pull) > rounding {
			t.Fatalf("residual %g, want %g", residual.At(i, j), pull)
		}
	}
	model := must(photoz.Forward(fit.P, fit.Truth))
	for l := range data.GG {
		for at := range 25 {
			add(data.Shear[l], model.Shear[l], data.ShearSigma[l], fit.Residuals.Shear[l], at/5, at%5)
			if at/5 <= at%5 {
				add(data.GG[l], model.GG[l], data.GGSigma[l], fit.Residuals.GG[l], at/5, at%5)
			}
		}
	}
	for name, pair := range map[string][2]float64{
		"Chi2":          {fit.Chi2, chi2},
		"ChiSquared":    {must(photoz.ChiSquared(data, fit.P, fit.Truth)), chi2},
		"LogLikelihood": {must(photoz.LogLikelihood(data, fit.P, fit.Truth)), -chi2/2 - logNorm},
		"Objective":     {must(photoz.Objective(data, fit.P, fit.Truth)), fit.Objective},
		"last trace":    {fit.Trace[len(fit.Trace)-1].Objective, fit.Objective},
		"trace length":  {float64(len(fit.Trace)), float64(fit.Iterations + 1)},
		"DOF":           {float64(fit.DOF), 6*(15+25) - 6*(5+15) - 20},
	} {
		if !scalar.EqualWithinRel(pair[0], pair[1], rounding) {
			t.Errorf("%s = %g, want %g", name, pair[0], pair[1])
		}
	}
}

func TestMissingErrorsAreTakenFromTheResiduals(t *testing.T) {
	mock := paper.Survey()
	known := solve(t, mock.Observe(3), &photoz.Options{NoShear: true})
	fit := solve(t, withErrors(mock.Observe(3), photoz.ErrorsNone), nil)
	var want mat.Dense
	want.Scale(math.Sqrt(known.Chi2/float64(known.DOF)), known.PSigma)
	// The paper's bands are equally noisy to about 1%.
	if relativeDifference(fit.PSigma, &want) > 0.02 || !math.IsNaN(fit.Chi2) || fit.ShearFitted ||
		!fit.Warned(photoz.WarnNoErrors) || !fit.Warned(photoz.WarnShearUnused) {
		t.Errorf("got\n%v\nwant errors like\n%v", fit, known)
	}
}

func TestStartsAndLimitsAreHonoured(t *testing.T) {
	mock := paper.Survey()
	data, last := mock.Observe(1), 0
	calls := 0
	if fit := solve(t, data, &photoz.Options{Restarts: 9, Progress: func(done, _ int) { last, calls = done, calls+1 }}); fit.Restarts != 9 || last != 9 || calls < 9 {
		t.Errorf("%d starts, with progress up to %d", fit.Restarts, last)
	}
	fit := solve(t, data, &photoz.Options{Start: mock.P(), MaxIterations: 1})
	if fit.Restarts != 1 || fit.Iterations != 1 || fit.Converged() || !fit.Warned(photoz.WarnNotConverged) || largestDifference(fit.P, mock.P()) > 0.02 {
		t.Errorf("one step from the truth:\n%v", fit)
	}
}

func TestSolveStopsWhenCancelled(t *testing.T) {
	for _, stopAt := range []int{3, 50} { // among the starts, and among the samples
		ctx, cancel := context.WithCancel(t.Context())
		_, err := photoz.Solve(ctx, paper.Survey().Observe(1), &photoz.Options{Resamples: 100, Progress: func(done, _ int) {
			if done == stopAt {
				cancel()
			}
		}})
		if cancel(); !errors.Is(err, context.Canceled) {
			t.Errorf("cancelled at %d: got %v", stopAt, err)
		}
	}
}

func TestSolveAllIsSolveOnEach(t *testing.T) {
	mock := paper.Survey()
	sets := []*photoz.Spectra{mock.Observe(1), mock.Observe(2), mock.Observe(3)}
	for i, fit := range must(photoz.SolveAll(t.Context(), sets, nil)) {
		if !mat.Equal(fit.P, solve(t, sets[i], nil).P) {
			t.Errorf("set %d differs", i)
		}
	}
	sets[2].GG[0].Set(0, 0, math.NaN())
	if _, err := photoz.SolveAll(t.Context(), sets, nil); !errors.Is(err, photoz.ErrInput) || !strings.Contains(err.Error(), "data set 2") {
		t.Errorf("got %v", err)
	}
}

func TestPairwiseIsExactForTwoBinsAndSecondOrderBeyond(t *testing.T) {
	two := narrowBins(2, 6)
	if miss := largestDifference(must(photoz.Pairwise(t.Context(), two.Expected())), two.P()); miss > 1e-10 {
		t.Errorf("two bins: off by %g", miss)
	}
	missAt := func(share float64) float64 {
		mock := paperWith(func(d *survey.Design) {
			p := paper.StandIn()
			p.Scale(share, p)
			for i := range 5 {
				p.Set(i, i, p.At(i, i)+1-share)
			}
			d.Scatter = survey.Given(p)
		})
		return largestDifference(must(photoz.Pairwise(t.Context(), mock.Expected())), mock.P())
	}
	// The third order is a few per cent of the second at this little scatter.
	if ratio := missAt(0.1) / missAt(0.05); math.Abs(ratio-4) > 0.3 {
		t.Errorf("twice the scatter gives %g times the bias, want 4", ratio)
	}
}
