package photoz_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
)

func wantInputError(t *testing.T, err error, cause string) {
	t.Helper()
	if !errors.Is(err, photoz.ErrInput) || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want an input error with %q", err, cause)
	}
}

func TestBadSpectraNameTheirFault(t *testing.T) {
	type spectra = photoz.Spectra
	for cause, spoil := range map[string]func(*spectra){
		"no galaxy-galaxy spectra":            func(d *spectra) { d.GG = nil },
		"at least 2":                          func(d *spectra) { d.GG = []*mat.Dense{mat.NewDense(1, 1, nil)} },
		"gg, band 2: entry [1][3] is NaN":     func(d *spectra) { d.GG[2].Set(1, 3, math.NaN()) },
		"shear, band 0: entry [4][0] is +Inf": func(d *spectra) { d.Shear[0].Set(4, 0, math.Inf(1)) },
		"gg, band 1: the matrix is not symm":  func(d *spectra) { d.GG[1].Set(0, 1, 2*d.GG[1].At(0, 1)) },
		"gg, band 3: the matrix is missing":   func(d *spectra) { d.GG[3] = nil },
		"the matrix is 4×4, not 5×5":          func(d *spectra) { d.Shear[1] = mat.NewDense(4, 4, nil) },
		"is 0; it must be positive":           func(d *spectra) { d.GGSigma[0].Set(0, 0, 0) },
		"shear has 5 bands, but gg has 6":     func(d *spectra) { d.Shear = d.Shear[1:] },
		"z_mean has 4 values":                 func(d *spectra) { d.ZMean = d.ZMean[1:] },
		"both modes and nbar":                 func(d *spectra) { *d = spectra{GG: d.GG, Modes: d.Ell} },
		"add gg_sigma":                        func(d *spectra) { d.GGSigma = nil },
		"cov has 3 rows":                      func(d *spectra) { d.Cov = mat.NewDense(3, 3, nil) },
		"gg_cov covers 4 bins":                func(d *spectra) { d.GGCov = pairCov(d, 0)[1:] },
		"gg_cov: the covariance is not positive definite, first at row 1 (gg[0][0] in band 1)": func(d *spectra) { d.GGCov = pairCov(d, 1) },
		"not positive definite, first at row 57 (shear[0][2] in band 1)": func(d *spectra) {
			d.Cov = diagonalCov(d, true)
			d.Cov.Set(3, 57, 1)
			d.Cov.Set(57, 3, 1)
		},
		"bin 2 looks empty": func(d *spectra) {
			for _, gg := range d.GG {
				gg.SetRow(2, make([]float64, 5))
				gg.SetCol(2, make([]float64, 5))
			}
		},
		"use units":        func(d *spectra) { scaleAll(1e200, d.GG) },
		"check their unit": func(d *spectra) { scaleAll(1e-200, d.GGSigma) },
		"at least 3 bands": func(d *spectra) { *d = spectra{GG: d.GG[:1]} },
	} {
		data := paper.Survey().Observe(1)
		spoil(data)
		_, err := photoz.Solve(t.Context(), data, nil)
		wantInputError(t, err, cause)
	}
	_, err := photoz.Solve(t.Context(), nil, nil)
	wantInputError(t, err, "no galaxy-galaxy spectra")
}

func TestBadOptionsNameTheirFault(t *testing.T) {
	p, sigma := paper.StandIn(), paper.StandIn()
	sigma.Scale(1e-3, sigma)
	data := paper.Survey().Observe(1)
	for cause, opts := range map[string]photoz.Options{
		`unknown method "mle"`:  {Method: "mle"},
		"restarts is -1":        {Restarts: -1},
		"the limit is":          {Resamples: 1 << 30},
		"too few":               {Resamples: 1},
		`need the method "ml"`:  {Method: photoz.MethodNMF, Resamples: 100},
		"scale is NaN":          {Smooth: math.NaN()},
		"scale is -1":           {Smooth: -1},
		"not both":              {Smooth: 0.1, AutoSmooth: true},
		"column 0 of P sums":    {Start: p.T()},
		"P has 2 bins":          {Start: mat.NewDiagDense(2, []float64{1, 1})},
		"has no errors":         {Prior: &photoz.Prior{P: p}},
		"error at [0][0] is 0":  {Prior: &photoz.Prior{P: p, Sigma: mat.NewDense(5, 5, nil)}},
		"of the prior sums to":  {Prior: &photoz.Prior{P: mat.DenseCopyOf(p.T()), Sigma: sigma}},
		"for spectra with 5 bi": {Prior: &photoz.Prior{P: mat.NewDense(2, 2, nil)}},
	} {
		_, err := photoz.Solve(t.Context(), data, &opts)
		wantInputError(t, err, cause)
	}
}

func TestBadArgumentsOfTheFormulas(t *testing.T) {
	mock := paper.Survey()
	bare, two := withErrors(mock.Expected(), photoz.ErrorsNone), mat.NewDiagDense(2, []float64{1, 1})
	errorOf := func(_ any, err error) error { return err }
	_, _, noiseErr := photoz.ShotNoise([]float64{100}, []float64{1, -1}, 0)
	for cause, err := range map[string]error{
		"P is missing":          errorOf(photoz.Forward(nil, mock.Truth())),
		"spectra are missing":   errorOf(photoz.Forward(mock.P(), nil)),
		"5 bins, but P has 2":   errorOf(photoz.Forward(two, mock.Truth())),
		"5 redshifts for 2":     errorOf(photoz.MeanRedshifts(two, mock.ZMean())),
		"χ² needs errors":       errorOf(photoz.ChiSquared(bare, mock.P(), mock.Truth())),
		"forecast needs the er": errorOf(photoz.Forecast(bare, mock.P(), nil)),
		"every count is zero":   errorOf(photoz.PriorFromCounts(mat.NewDense(2, 2, nil))),
		"cannot be negative":    errorOf(photoz.PriorFromCounts(mat.NewDiagDense(2, []float64{1, -1}))),
		"nbar[1] is -1":         noiseErr,
	} {
		wantInputError(t, err, cause)
	}
}
