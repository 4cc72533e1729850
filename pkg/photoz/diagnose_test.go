package photoz_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

func wantWarning(t *testing.T, e *photoz.Estimate, code string, words ...string) {
	t.Helper()
	for _, w := range e.Warnings {
		if w.Code == code && !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(w.Message, word) }) {
			return
		}
	}
	t.Errorf("want the warning %s with %q in\n%v", code, words, e)
}

// withNoise gives the spectra the paper's shot noise in its first band.
func withNoise(data *photoz.Spectra, seed uint64) *photoz.Spectra {
	sigma, rng := paper.Survey().Expected().GGSigma[0], rand.New(rand.NewPCG(seed, 0))
	noisy := &photoz.Spectra{}
	for _, band := range data.GG {
		gg := mat.DenseCopyOf(band)
		for i := range 5 {
			for j := i; j < 5; j++ {
				gg.Set(i, j, gg.At(i, j)+sigma.At(i, j)*rng.NormFloat64())
				gg.Set(j, i, gg.At(i, j))
			}
		}
		noisy.GG, noisy.GGSigma = append(noisy.GG, gg), append(noisy.GGSigma, sigma)
	}
	return noisy
}

func TestBandsOfOneShapeAreWeak(t *testing.T) {
	band := paper.Survey().Expected().GG[0]
	alike := func(bands int) *photoz.Spectra { return &photoz.Spectra{GG: slices.Repeat([]*mat.Dense{band}, bands)} }
	exactWithErrors := withNoise(alike(6), 0)
	exactWithErrors.GG = alike(6).GG
	cases := []*photoz.Spectra{alike(6), exactWithErrors}
	for seed := range uint64(4) {
		for _, bands := range []int{1, 2, 6, 60} {
			cases = append(cases, withNoise(alike(bands), seed))
		}
		cases = append(cases, withErrors(withNoise(alike(6), seed), photoz.ErrorsNone))
	}
	for _, data := range cases {
		if fit := solve(t, data, &photoz.Options{Restarts: 3}); !fit.Warned(photoz.WarnWeaklyConstrained) {
			t.Errorf("%d bands:\n%v", data.Bands(), fit)
		}
	}
}

func TestOneBandWithShearIsWeak(t *testing.T) {
	mock := paperWith(func(d *survey.Design) { d.Bands = survey.BandEdges{20, 1000} })
	wantWarning(t, &solve(t, mock.Observe(1), nil).Estimate, photoz.WarnWeaklyConstrained)
}

func TestDensitiesPerSquareArcminuteGetAHint(t *testing.T) {
	data := paperWithCosmicVariance().Observe(1)
	data.NBar = []float64{8, 8, 8, 8, 8}
	wantWarning(t, &solve(t, data, &photoz.Options{Restarts: 1}).Estimate, photoz.WarnWeaklyConstrained, "per steradian")
}

func TestABinOfPureNoiseIsWeak(t *testing.T) {
	for seed := range uint64(10) {
		data := paper.Survey().Expected()
		for _, gg := range data.GG {
			gg.SetRow(2, make([]float64, 5))
			gg.SetCol(2, make([]float64, 5))
		}
		fit, err := photoz.Solve(t.Context(), withNoise(data, seed), nil)
		if err != nil {
			wantInputError(t, err, "bin 2 looks empty")
			continue
		}
		wantWarning(t, &fit.Estimate, photoz.WarnWeaklyConstrained)
	}
}

func TestBadFitNamesTheWorstPairAndBand(t *testing.T) {
	data := paper.Survey().Observe(1)
	data.Shear[4].Set(1, 3, 30*data.ShearSigma[4].At(1, 3))
	wantWarning(t, &solve(t, data, nil).Estimate, photoz.WarnBadFit, "pairs are shear[1][3]", "bands are 4 (ℓ", "magnification")
}

func TestShotNoiseLeftInIsABadFit(t *testing.T) {
	mock := paper.Survey()
	data := withShotNoise(mock.Observe(1), mock.NBar(), 1)
	wantWarning(t, &solve(t, data, nil).Estimate, photoz.WarnBadFit, "shot noise left in")
}

func TestShearOfTheWrongSignOrOrderWarns(t *testing.T) {
	data := paper.Survey().Observe(1)
	scaleAll(-1, data.Shear)
	wantWarning(t, &solve(t, data, nil).Estimate, photoz.WarnBadFit, "Galaxy-shear is negative")

	data = paper.Survey().Observe(1)
	for l, shear := range data.Shear {
		data.Shear[l] = mat.DenseCopyOf(shear.T())
	}
	wantWarning(t, &solve(t, data, nil).Estimate, photoz.WarnRowOrder, "transpose")
}

func TestShotNoiseErrorsAreRecognised(t *testing.T) {
	data := paper.Survey().Observe(1)
	data.ShotNoiseOnly = false
	wantWarning(t, &solve(t, data, nil).Estimate, photoz.WarnNoCosmicVariance)

	sky := paperWithCosmicVariance().Observe(1)
	asSigmas := &photoz.Spectra{GG: sky.GG, GGSigma: solve(t, sky, nil).Model.GGSigma}
	for _, data := range []*photoz.Spectra{sky, asSigmas} {
		if fit := solve(t, data, nil); fit.Warned(photoz.WarnNoCosmicVariance) {
			t.Errorf("errors %q include cosmic variance, but: %v", fit.ErrorModel, fit.Warnings)
		}
	}
}

func TestShearWithoutItsCovarianceIsUnused(t *testing.T) {
	data := paperWithCosmicVariance().Observe(1)
	data.ShearShear = nil
	fit := solve(t, data, nil)
	wantWarning(t, &fit.Estimate, photoz.WarnShearUnused, "shear_shear")
	sameAnswer(t, fit, solve(t, data, &photoz.Options{NoShear: true}))
}

func TestScatterWiderThanTheBinsHasRivals(t *testing.T) {
	mock := paperWith(func(d *survey.Design) {
		d.Bins, d.Scatter, d.CosmicVariance = survey.EqualWidthBins(7, 0.5, 1.2), survey.PhotoZ{Sigma: 0.07}, true
	})
	fit := solve(t, mock.Observe(1), &photoz.Options{NoShear: true})
	wantWarning(t, &fit.Estimate, photoz.WarnMultipleMinima, "P[")
	wantWarning(t, &fit.Estimate, photoz.WarnWeaklyConstrained, "P[")
	if fit.Restarts <= 3 {
		t.Errorf("the search gave up after %d starts", fit.Restarts)
	}
}
