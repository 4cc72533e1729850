package dataio

import (
	"bytes"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// patterned returns the spectra of scripts/make_binary_fixtures.py, in any size.
func patterned(bands, n int, factor float64) *npy.Array {
	a := npy.Floats(nil, bands, n, n)
	for place := range bands * n * n {
		l, i, j := place/(n*n), place/n%n, place%n
		a.Values = append(a.Values, factor*float64(100*(l+1)+10*min(i, j)+max(i, j)))
	}
	return a
}

func expectStack(t *testing.T, got []*mat.Dense, want *npy.Array) {
	t.Helper()
	if len(got) != want.Shape[0] || !slices.Equal(numeric.Flatten(got...), want.Values) {
		t.Errorf("got %d bands with %v, want %v", len(got), numeric.Flatten(got...), want.Values)
	}
}

func TestArraysAsNumPyWritesThem(t *testing.T) {
	const dir = "testdata/arrays/"
	for _, name := range []string{"draws.npy", "fortran-big-float32.npy.gz", "wtheta.npy", "wtheta.npz"} {
		t.Run(name, func(t *testing.T) { expectStack(t, inputOf(t, dir+name, nil).Sets[0].GG, patterned(4, 3, 1)) })
	}
	draws := inputOf(t, dir+"draws.npy", &ReadOptions{Sigma: dir + "sigma.npy"})
	if len(draws.Sets) != 2 || len(draws.Sources) != 2 || draws.Sources[1].Path != dir+"sigma.npy" {
		t.Fatalf("got %d data sets from %v", len(draws.Sets), draws.Sources)
	}
	expectStack(t, draws.Sets[1].GG, patterned(4, 3, 2))
	expectStack(t, draws.Sets[1].GGSigma, patterned(4, 3, 0.25))

	for name, in := range map[string]*Input{
		"ReadOptions.Cov":   inputOf(t, dir+"wtheta.npy", &ReadOptions{Cov: dir + "wtheta-cov.npy"}),
		"ReadOptions.Sigma": inputOf(t, dir+"wtheta.npy", &ReadOptions{Sigma: dir + "wtheta-cov.npy"}),
		"gg_cov":            inputOf(t, dir+"wtheta.npz", nil),
	} {
		s := in.Sets[0]
		if s.ErrorModel() != photoz.ErrorsPairCov || s.GGCov[1][2].At(0, 3) != 112*412*0.25 || s.RealSpace != (name == "gg_cov") {
			t.Errorf("%s: got %+v", name, s)
		}
	}
}

func TestAxesComeFromSymmetry(t *testing.T) {
	cube := patterned(3, 3, 1)
	last := cube.Transpose(1, 2, 0)
	twice := npy.Floats(slices.Repeat(last.Values, 2), 2, 3, 3, 3)
	for _, a := range []*npy.Array{cube, last, twice} {
		in := inputOf(t, scratchFile(t, npyBytes(t, a)), nil)
		expectStack(t, in.Sets[len(in.Sets)-1].GG, cube)
	}

	either := npy.Floats([]float64{1, 2, 2, 3, 2, 3, 3, 4}, 2, 2, 2)
	expectRefused(t, npyBytes(t, either), nil, "ambiguous", "ReadOptions.Axes to bands-first or bands-last")
	expectStack(t, inputOf(t, scratchFile(t, npyBytes(t, either)), &ReadOptions{Axes: BandsLast}).Sets[0].GG, either)
	expectStack(t, inputOf(t, scratchFile(t, npzBytes(t, map[string]*npy.Array{"gg": either})), nil).Sets[0].GG, either)

	expectRefused(t, npyBytes(t, cube), &ReadOptions{Axes: BandsLast}, "not symmetric")
	expectRefused(t, npyBytes(t, patterned(4, 3, 1)), &ReadOptions{Axes: BandsLast}, "(4, 3, 3)", "does not fit")
	expectRefused(t, unpackedBytes(t, "testdata/arrays/wtheta-cov.npy"), nil, "like a covariance", "ReadOptions.Cov")
}

func TestErrorFileReplacesTheFilesOwnErrors(t *testing.T) {
	gg, sigma := patterned(2, 3, 1), patterned(2, 3, 0.5)
	var text []byte
	for row := range slices.Chunk(sigma.Values, 3) {
		text = fmt.Appendln(text, row[0], row[1], row[2])
	}
	for _, layout := range []*npy.Array{gg, gg.Transpose(1, 2, 0)} {
		path := scratchFile(t, npzBytes(t, map[string]*npy.Array{
			"gg": layout, "modes": npy.Floats([]float64{1, 2}, 2), "nbar": npy.Floats([]float64{1, 2, 3}, 3),
		}))
		s := inputOf(t, path, &ReadOptions{Sigma: scratchFile(t, text)}).Sets[0]
		expectStack(t, s.GGSigma, sigma)
		if s.ErrorModel() != photoz.ErrorsSigma {
			t.Errorf("the error model is %s", s.ErrorModel())
		}
	}
	wrong := scratchFile(t, npyBytes(t, patterned(3, 3, 1)))
	expectRefused(t, npyBytes(t, gg), &ReadOptions{Sigma: wrong}, "ReadOptions.Sigma "+wrong, "(3, 3, 3)", "(2, 3, 3)")
	expectRefused(t, npyBytes(t, gg), &ReadOptions{Cov: wrong + ".absent"}, "ReadOptions.Cov", ".absent")
}

func TestBadArchives(t *testing.T) {
	changed := func(place int, value float64) *npy.Array {
		a := patterned(2, 3, 1)
		a.Values[place] = value
		return a
	}
	good, vector := patterned(2, 3, 1), npy.Floats([]float64{1, 2}, 2)
	type arrays = map[string]*npy.Array
	for want, file := range map[string]arrays{
		"band 1: entry [0][1] is NaN":              {"gg": changed(10, math.NaN())},
		"gg_sigma, band 0: entry [1][1] is 0":      {"gg": good, "gg_sigma": changed(4, 0)},
		"data set 1: gg, band 0":                   {"gg": npy.Floats(slices.Concat(good.Values, changed(0, math.Inf(1)).Values), 2, 2, 3, 3)},
		`"gg_simga": did you mean "gg_sigma"`:      {"gg": good, "gg_simga": good},
		`"sigma": did you mean "gg_sigma"`:         {"gg": good, "sigma": good},
		`"cls": did you mean "gg"`:                 {"cls": good},
		`"zmean": did you mean "z_mean"`:           {"gg": good, "zmean": vector},
		`the keys are: "power"`:                    {"power": good},
		"differ only in letter case":               {"gg": good, "GG": good},
		"gg holds text":                            {"gg": npy.Texts([]string{"a", "b", "c", "d"}, 2, 2)},
		"gg has shape (2,)":                        {"gg": vector},
		"which is empty":                           {"gg": npy.Floats(nil, 0, 3, 3)},
		"z_mean has shape (2,)":                    {"gg": good, "z_mean": vector},
		"shear has shape (3, 3, 3)":                {"gg": good, "shear": patterned(3, 3, 1)},
		"so it must be (2, 2, 3, 3)":               {"gg": npy.Floats(slices.Repeat(good.Values, 2), 2, 2, 3, 3), "shear": good},
		"so it must be (12, 12)":                   {"gg": good, "cov": npy.Floats(make([]float64, 4), 2, 2)},
		"not positive definite":                    {"gg": good, "cov": npy.Floats(make([]float64, 144), 12, 12)},
		"both ell and theta":                       {"gg": good, "ell": vector, "theta": vector},
		"needs both modes and nbar":                {"gg": good, "modes": vector},
		"it is in format 2":                        {"gg": good, "format": npy.Scalar(npy.Int, 2)},
		"101 redshift bins; the limit is 100":      {"gg": patterned(1, 101, 1)},
		"there are 10001 bands; the limit is 1000": {"gg": patterned(10_001, 2, 1)},
	} {
		t.Run(want, func(t *testing.T) { expectRefused(t, npzBytes(t, file), nil, want) })
	}
}

func TestArchivesAsPeopleSaveThem(t *testing.T) {
	gg := patterned(2, 3, 1)
	for _, key := range []string{"GG", "arr_0"} {
		expectStack(t, inputOf(t, scratchFile(t, npzBytes(t, map[string]*npy.Array{key: gg})), nil).Sets[0].GG, gg)
	}
	in := inputOf(t, scratchFile(t, npzBytes(t, map[string]*npy.Array{
		"gg": gg, "model": gg, "ell": npy.Floats([]float64{10, 20}, 1, 2),
		"cov": npy.Floats(slices.Repeat([]float64{2, 1, 1, 2}, 9), 3, 3, 2, 2),
	})), nil)
	expectCodes(t, in.Warnings, WarnIgnored)
	if s := in.Sets[0]; !slices.Equal(s.Ell, []float64{10, 20}) || s.ErrorModel() != photoz.ErrorsPairCov {
		t.Errorf("got %+v", s)
	}
	diagonal := npy.Floats([]float64{1, 0, 0, 2, 3, 0, 0, 1, 2, 0, 0, 2}, 3, 2, 2)
	expectCodes(t, inputOf(t, scratchFile(t, npyBytes(t, diagonal)), nil).Warnings, WarnAutoOnly)
}

func TestLimitsComeBeforeTheData(t *testing.T) {
	small := npyBytes(t, patterned(2, 3, 1))
	for shape, want := range map[string]string{
		"(1, 500, 500), }": "500 redshift bins", "(999999, 99, 99), }": "the limit is 1 GiB", "(200000, 2, 3, 3), }": "200000 data sets",
	} {
		old := fmt.Sprintf("%-*s", len(shape), "(2, 3, 3), }")
		expectRefused(t, bytes.Replace(small, []byte(old), []byte(shape), 1), nil, want)
	}
}

func TestScaleCutsReachEveryErrorModel(t *testing.T) {
	const bands, perBand = 3, 3 + 4
	gg, cov := patterned(bands, 2, 1), mat.NewDense(bands*perBand, bands*perBand, nil)
	cov.Apply(func(a, b int, _ float64) float64 { return float64(1 + a + b) }, cov)
	gg.Values[0] = math.NaN() // in the band that is cut
	path := scratchFile(t, npzBytes(t, map[string]*npy.Array{
		"gg": gg, "shear": patterned(bands, 2, 3), "gg_sigma": patterned(bands, 2, 2), "cov": npy.FromMatrix(cov),
		"gg_cov": npy.Floats(slices.Repeat([]float64{1, 0, 0, 0, 2, 1, 0, 1, 3}, 4), 2, 2, bands, bands),
		"ell":    npy.Floats([]float64{10, 19.9999999999, 30}, bands), "modes": npy.Floats([]float64{1, 2, 3}, bands),
	}))
	s := inputOf(t, path, &ReadOptions{ScaleMin: 20, ZMean: []float64{0.5, 1}}).Sets[0]
	got := []any{s.GG[0].At(0, 1), s.Shear[1].At(1, 1), s.GGSigma[0].At(0, 0), s.Modes, numeric.Flatten(s.GGCov[0][1]), s.Cov.At(0, 13), s.ZMean}
	want := []any{201.0, 933.0, 400.0, []float64{2, 3}, []float64{2, 1, 1, 3}, float64(1 + 7 + 20), []float64{0.5, 1}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	expectRefused(t, unpackedBytes(t, path), &ReadOptions{ScaleMin: 40}, "leave no band", "10 to 30")
	expectRefused(t, npyBytes(t, gg), &ReadOptions{ScaleMax: 40}, "needs the scale of each band")
}

func TestOutsideArrays(t *testing.T) {
	for name, want := range map[string]string{
		"fpnmf/five_bins.npy":   "1×6×5 none 0",
		"fpnmf/twenty_bins.npy": "2×6×20 sigma 0",
	} {
		var opts ReadOptions
		if name == "fpnmf/twenty_bins.npy" {
			opts.Sigma = testkit.Shared(t, "fpnmf/twenty_bins_sigma.npy")
		}
		in := inputOf(t, testkit.Shared(t, name), &opts)
		expectCodes(t, in.Warnings)
		s := in.Sets[0]
		if got := fmt.Sprintf("%d×%d×%d %s %d", len(in.Sets), s.Bands(), s.Bins(), s.ErrorModel(), len(s.Shear)); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

func TestMocksOfAnIndependentCode(t *testing.T) {
	for name, want := range map[string]string{
		"noise_free.npz": "6×5 none 6", "shot_noise.npz": "6×5 sigma 6", "sky.npz": "6×5 gaussian 6", "ten_bins.npz": "12×10 gaussian 12",
	} {
		in := inputOf(t, testkit.Mock(t, name), nil)
		expectCodes(t, in.Warnings)
		if s := in.Sets[0]; fmt.Sprintf("%d×%d %s %d", s.Bands(), s.Bins(), s.ErrorModel(), len(s.Shear)) != want {
			t.Errorf("%s: got %+v, want %s", name, s, want)
		}
	}
}
