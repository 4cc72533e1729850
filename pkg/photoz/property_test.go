package photoz_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

// settled is, in units of each entry's error, how far apart two descents to one
// minimum may stop. Most agree to rounding, as they take the same steps.
const settled = 2e-3

// forRandomProblems runs check on seeded surveys of 2 to 7 bins, under each error
// model in turn. observe returns a new copy of the same data each time.
func forRandomProblems(t *testing.T, check func(t *testing.T, observe func() *photoz.Spectra, rng *rand.Rand)) {
	for _, model := range []photoz.ErrorModel{photoz.ErrorsNone, photoz.ErrorsSigma, photoz.ErrorsGaussian, photoz.ErrorsPairCov, photoz.ErrorsFullCov} {
		t.Run(string(model), func(t *testing.T) {
			for seed := range uint64(6) {
				rng := rand.New(rand.NewPCG(seed, 1))
				mock := paperWith(func(d *survey.Design) {
					d.Bins, d.Bands = survey.EqualNumberBins(2+int(seed), 0, 4), survey.LogBands(4+rng.IntN(4), 50, 3000)
					d.Scatter = survey.PhotoZ{Sigma: 0.02 + 0.03*rng.Float64(), Islands: []survey.Island{{TrueMax: 0.5, Fraction: 0.05, Photo: 3, Width: 0.2}}}
					d.CosmicVariance = model == photoz.ErrorsGaussian
				})
				check(t, func() *photoz.Spectra { return withErrors(mock.Observe(seed), model) }, rng)
			}
		})
	}
}

func withErrors(data *photoz.Spectra, model photoz.ErrorModel) *photoz.Spectra {
	switch model {
	case photoz.ErrorsNone:
		data.GGSigma, data.ShearSigma = nil, nil
	case photoz.ErrorsPairCov:
		data.GGCov = pairCov(data, 0.2)
	case photoz.ErrorsFullCov:
		data.Cov = diagonalCov(data, true)
	}
	return data
}

func sameAnswer(t *testing.T, got, want *photoz.Result) {
	t.Helper()
	var pull mat.Dense
	pull.Sub(got.P, want.P)
	pull.DivElem(&pull, want.PSigma)
	if worst := max(mat.Max(&pull), -mat.Min(&pull)); !(worst < settled) || relativeDifference(got.PSigma, want.PSigma) > settled ||
		math.Abs(got.Chi2-want.Chi2) > settled {
		t.Errorf("P moved by %gσ:\n%v\nwant\n%v", worst, got, want)
	}
}

func TestAnswerObeysItsConstraints(t *testing.T) {
	forRandomProblems(t, func(t *testing.T, observe func() *photoz.Spectra, _ *rand.Rand) {
		data := observe()
		fit := solve(t, data, nil)
		if !reflect.DeepEqual(data, observe()) {
			t.Error("Solve changed its data")
		}
		n := data.Bins()
		for j := range n {
			column := mat.Col(nil, j, fit.P)
			if math.Abs(floats.Sum(column)-1) > 1e-14 || slices.Min(column) < 0 {
				t.Errorf("column %d is %v", j, column)
			}
			// A column's sum cannot vary, so neither can it covary with anything.
			for at := range n * n {
				sum := 0.0
				for i := range n {
					sum += fit.PCov.At(at, i*n+j)
				}
				if math.Abs(sum) > 1e-12*mat.Max(fit.PCov) {
					t.Fatalf("entry %d covaries by %g with the sum of column %d", at, sum, j)
				}
			}
		}
		if mat.Min(fit.Truth.GG) < 0 || fit.ErrorModel != data.ErrorModel() || !fit.Converged() {
			t.Errorf("true power down to %g; model %q; %s", mat.Min(fit.Truth.GG), fit.ErrorModel, fit.Stop)
		}
		for _, lensing := range fit.Truth.Shear {
			if lensing.At(0, n-1) != 0 {
				t.Error("the nearest sources are lensed by the farthest galaxies")
			}
		}
	})
}

func TestAnswerDoesNotDependOnUnits(t *testing.T) {
	forRandomProblems(t, func(t *testing.T, observe func() *photoz.Spectra, _ *rand.Rand) {
		want := solve(t, observe(), nil)
		for _, factor := range []float64{1e-12, 1e12} {
			data := observe()
			scaleAll(factor, data.GG, data.Shear, data.ShearShear, data.GGSigma, data.ShearSigma)
			floats.Scale(1/factor, data.NBar)
			sameAnswer(t, solve(t, withErrors(data, want.ErrorModel), nil), want)
		}
	})
}

func TestAnswerDoesNotDependOnTheScaleOfABand(t *testing.T) {
	forRandomProblems(t, func(t *testing.T, observe func() *photoz.Spectra, rng *rand.Rand) {
		data := observe()
		if data.GGSigma == nil {
			return // there are no errors that could be scaled with the band
		}
		want := solve(t, data, nil)
		for l := range data.GG {
			scaleAll(math.Pow(10, 8*rng.Float64()-4), data.GG[l:l+1], data.GGSigma[l:l+1], data.Shear[l:l+1], data.ShearSigma[l:l+1])
		}
		sameAnswer(t, solve(t, withErrors(data, want.ErrorModel), nil), want)
	})
}

func TestAnswerDoesNotDependOnTheOrderOfTheBands(t *testing.T) {
	forRandomProblems(t, func(t *testing.T, observe func() *photoz.Spectra, rng *rand.Rand) {
		data := observe()
		want := solve(t, data, nil)
		rng.Shuffle(data.Bands(), func(a, b int) {
			for _, stack := range [][]*mat.Dense{data.GG, data.Shear, data.ShearShear, data.GGSigma, data.ShearSigma} {
				if stack != nil {
					stack[a], stack[b] = stack[b], stack[a]
				}
			}
			if data.Modes != nil {
				data.Modes[a], data.Modes[b] = data.Modes[b], data.Modes[a]
			}
		})
		sameAnswer(t, solve(t, withErrors(data, want.ErrorModel), nil), want)
	})
}

func TestAnswerDoesNotDependOnTheWorkers(t *testing.T) {
	forRandomProblems(t, func(t *testing.T, observe func() *photoz.Spectra, _ *rand.Rand) {
		data := observe()
		if data.Bins() > 4 {
			return
		}
		one := solve(t, data, &photoz.Options{Restarts: 7, Resamples: 10, Seed: 3, Workers: 1})
		many := solve(t, data, &photoz.Options{Restarts: 7, Resamples: 10, Seed: 3, Workers: 5})
		if !mat.Equal(one.P, many.P) || !reflect.DeepEqual(one.Samples, many.Samples) {
			t.Errorf("one worker:\n%v\nfive:\n%v", one, many)
		}
	})
}
