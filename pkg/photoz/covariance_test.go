package photoz_test

import (
	"context"
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/square/cells"
	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

// The search ignores the links between bands here, and the answer must not.
func TestALargeDenseCovarianceIsMinimisedExactly(t *testing.T) {
	data := observeWith(shotNoiseMock(5, 26, true), everywhere)
	fit := solve(t, data, nil)
	order := cells.Order(5, 26, true)
	residuals := mat.NewVecDense(len(order), nil)
	for row, c := range order {
		if residuals.SetVec(row, data.GG[c.Band].At(c.I, c.J)-fit.Model.GG[c.Band].At(c.I, c.J)); c.Shear {
			residuals.SetVec(row, data.Shear[c.Band].At(c.I, c.J)-fit.Model.Shear[c.Band].At(c.I, c.J))
		}
	}
	var factor mat.Cholesky
	var weighted mat.VecDense
	if !factor.Factorize(mat.NewSymDense(len(order), data.Cov.RawMatrix().Data)) || factor.SolveVecTo(&weighted, residuals) != nil {
		t.Fatal("the covariance is singular")
	}
	if want := mat.Dot(residuals, &weighted); !scalar.EqualWithinRel(fit.Chi2, want, 1e-9) || fit.PValue < 0.001 || len(fit.Warnings) > 0 {
		t.Errorf("gonum gives χ² = %g for\n%v", want, fit)
	}
	// At a minimum, a step in P with the true spectra fixed raises χ² alike both ways.
	var rises [2]float64
	for k, sign := range []float64{1, -1} {
		p, step := mat.DenseCopyOf(fit.P), sign*fit.PSigma.At(1, 2)
		p.Set(1, 2, p.At(1, 2)+step)
		p.Set(2, 2, p.At(2, 2)-step)
		rises[k] = must(photoz.ChiSquared(data, p, fit.Truth)) - fit.Chi2
	}
	if offset := (rises[0] - rises[1]) / (rises[0] + rises[1]) / 2; math.Abs(offset) > 0.002 { // the cubic term gives up to 0.001
		t.Errorf("P[1][2] is %.3fσ from the minimum", offset)
	}
}

// Knox's formula, at the fitted spectra and not at the data, which few modes leave far apart.
func TestTheGaussianCovarianceIsThatOfTheModel(t *testing.T) {
	data := paperWith(func(d *survey.Design) { d.CosmicVariance, d.SkyFraction = true, 0.001 }).Observe(1)
	fit := solve(t, data, &photoz.Options{NoShear: true})
	for _, c := range cells.Order(5, 6, false) {
		total := func(i, j int) float64 {
			return fit.Model.GG[c.Band].At(i, j) + map[bool]float64{true: 1 / data.NBar[i]}[i == j]
		}
		want := math.Sqrt((total(c.I, c.I)*total(c.J, c.J) + total(c.I, c.J)*total(c.I, c.J)) / data.Modes[c.Band])
		// The rounds end when P moves by under 1e-4; the data's spectra would be off by a tenth.
		if got := fit.Model.GGSigma[c.Band].At(c.I, c.J); !scalar.EqualWithinRel(got, want, 3e-4) {
			t.Fatalf("%v has the error %g, want %g", c, got, want)
		}
	}
}

func TestThePValueHasItsClosedForm(t *testing.T) {
	seen, sky := map[bool]bool{}, paperWithCosmicVariance()
	for seed := range uint64(12) {
		fit := solve(t, sky.Observe(seed), nil)
		held := 0
		for _, x := range numeric.Flatten(fit.P) {
			if x == 0 {
				held++
			}
		}
		if (fit.DOF+held)%2 == 0 {
			seen[held > 0] = true
			wantBetween(t, "p over its closed form", fit.PValue/testkit.EvenChiSquaredTail(fit.Chi2, fit.DOF+held), 1-1e-9, 1+1e-9)
		}
	}
	if !seen[true] {
		t.Error("no fit had an entry on its bound")
	}
	// A tight prior on two entries takes two parameters away, and its own cost does not count.
	mock := paperWith(func(d *survey.Design) { d.Scatter = survey.Given(wellMixed()) })
	prior := priorOnOneEntry(1, 0, mock.P().At(1, 0), 1e-7)
	prior.P.Set(3, 2, mock.P().At(3, 2))
	prior.Sigma.Set(3, 2, 1e-7)
	fit := solve(t, mock.Observe(1), &photoz.Options{Prior: prior})
	wantBetween(t, "p with a prior", fit.PValue/testkit.EvenChiSquaredTail(fit.Chi2, fit.DOF+2), 1-1e-4, 1+1e-4)
}

// wellMixed has no entry near its bound.
func wellMixed() *mat.Dense {
	p := mat.NewDense(5, 5, nil)
	p.Apply(func(i, j int, x float64) float64 { return 0.9*x + 0.02 }, paper.StandIn())
	return p
}

func TestWhatCannotFitInMemoryIsRefusedFirst(t *testing.T) {
	ones := slices.Repeat([]*mat.Dense{mat.NewDense(64, 64, slices.Repeat([]float64{1}, 64*64))}, 20)
	large, small := &photoz.Spectra{GG: ones, GGSigma: ones, Shear: ones, ShearSigma: ones}, narrowBins(10, 6).Observe(1)
	testkit.LimitMemory(t, 200e6)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	opts := &photoz.Options{Progress: func(int, int) { cancel() }}
	_, err := photoz.Solve(ctx, large, opts)
	wantInputError(t, err, "64 bins in 20 bands would take")
	_, err = photoz.SolveAll(ctx, slices.Repeat([]*photoz.Spectra{small}, 1500), opts)
	wantInputError(t, err, "1500 data sets would take")
	opts.Resamples = 100_000
	_, err = photoz.Solve(ctx, small, opts)
	wantInputError(t, err, "fewer workers or resamples")
	solve(t, small, nil)
}

func TestCutsKeepTheErrorsInStep(t *testing.T) {
	mock := paper.Survey()
	full := withCovariance(mock.Observe(1), withinBands)
	cut := must(full.Within(full.Ell[1], full.Ell[4]))
	part := mock.Observe(1)
	part = &photoz.Spectra{GG: part.GG[1:5], Shear: part.Shear[1:5], GGSigma: part.GGSigma[1:5], ShearSigma: part.ShearSigma[1:5], Ell: part.Ell[1:5]}
	if !reflect.DeepEqual(cut, withCovariance(part, withinBands)) || full.Bands() != 6 {
		t.Error("the cut differs from the bands taken one by one, or changed its spectra")
	}
	if part.Shear = nil; !reflect.DeepEqual(cut.WithoutShear(), withCovariance(part, withinBands)) {
		t.Error("the covariance without shear differs")
	}
	for cause, low := range map[string]float64{"leave no band": 5000, "must be finite": math.NaN()} {
		_, err := full.Within(low, 0)
		wantInputError(t, err, cause)
	}
	_, err := (&photoz.Spectra{GG: full.GG, Ell: full.Ell[1:]}).Within(1, 0)
	wantInputError(t, err, "ell has 5 values")
}

func TestErrorsThatAreNotUsedAreNotChecked(t *testing.T) {
	mock := paper.Survey()
	want, data := solve(t, mock.Observe(1), nil), mock.Observe(1)
	data.Cov = diagonalCov(data, true)
	scaleAll(0, data.GGSigma, data.ShearSigma)
	sameAnswer(t, solve(t, data, nil), want)
	scaleAll(math.NaN(), data.Shear)
	sameAnswer(t, solve(t, data, &photoz.Options{NoShear: true}), solve(t, mock.Observe(1), &photoz.Options{NoShear: true}))
}
