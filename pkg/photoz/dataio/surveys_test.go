package dataio

import (
	"bytes"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// The values are those of scripts/case_fixtures.py.
func TestSurveyFormatsGiveTheSameSpectra(t *testing.T) {
	for name, warnings := range map[string][]string{
		"cosmosis-harmonic": {WarnIgnored, WarnSquareMatrix}, "cosmosis-real": {WarnIgnored, WarnSquareMatrix}, "heracles": {WarnIgnored},
	} {
		in := inputOf(t, "testdata/cases/"+name+".fits.gz", nil)
		expectCodes(t, in.Warnings, warnings...)
		s := in.Sets[0]
		expectStack(t, s.GG, patterned(2, 3, 1))
		if !slices.Equal(numeric.Flatten(s.Shear[1]), []float64{2000, 2001, 2002, 2010, 2011, 2012, 2020, 2021, 2022}) ||
			!slices.Equal(s.Ell, []float64{150, 300}) || s.RealSpace != (name == "cosmosis-real") {
			t.Errorf("%s: got the shear %v at %v", name, numeric.Flatten(s.Shear...), s.Ell)
		}
		if name == "heracles" {
			continue
		}
		if s.GGSigma[1].At(2, 1) != math.Sqrt(212) || s.ShearSigma[0].At(2, 1) != math.Sqrt(1021) || !slices.Equal(s.ZMean, []float64{0.5, 1, 1.5}) || in.BinNames[0] != "lens_1" {
			t.Errorf("%s: got %+v for %v", name, s, in.BinNames)
		}
	}
}

func TestCosmoSISCanBeCalibrated(t *testing.T) {
	d := twoPointOf(t, "testdata/cases/cosmosis-harmonic.fits.gz", nil).Data
	noError(t, d.Validate())
	k := slices.IndexFunc(d.Points, func(p twopoint.Point) bool { return p.Value == 2021 })
	if p := d.Points[k]; p.Statistic != twopoint.GalaxyShear || p.Tracers != [2]string{"source_3", "lens_2"} || p.Window.Modes != 400*400-200*200 ||
		denseCovariance(d).At(k, k) != 2021 || len(d.Points) != 42 || len(d.Tracer("source_3").NZ) != 8 {
		t.Errorf("got %+v among %d points", p, len(d.Points))
	}
	_, err := ReadTwoPoint("testdata/cases/heracles.fits.gz", nil)
	expectBadInput(t, err, `no starting n(z): give one for each of "bin_1", "bin_2", "bin_3" with ReadOptions.NZ`, "ReadOptions.Cov", "ReadOptions.SkyFraction")

	d = twoPointOf(t, "testdata/cases/cosmosis-real.fits.gz", nil).Data
	if p := d.Points[len(d.Points)-1]; p.Statistic != twopoint.ShearShear || !p.RealSpace || math.Abs(p.Angles[0]-200)+math.Abs(p.Angles[1]-400) > 1e-9 {
		t.Errorf("got %+v", p)
	}
	// SACC keeps the angles too.
	path := filepath.Join(t.TempDir(), "real.sacc")
	noError(t, WriteTwoPoint(path, d))
	for _, p := range twoPointOf(t, path, nil).Data.Points {
		if !slices.Contains(d.Points, p) {
			t.Errorf("%+v came back", p)
		}
	}
}

func TestCOVMATNeedsNoMark(t *testing.T) {
	const path = "testdata/cases/cosmosis-real.fits.gz"
	unmarked := bytes.Replace(unpackedBytes(t, path), []byte("COVDATA ="), []byte("COMMENT  "), 1)
	got, want := twoPointOf(t, scratchFile(t, unmarked), nil), twoPointOf(t, path, nil)
	expectCodes(t, got.Warnings)
	if bytes.Contains(unmarked, []byte("COVDATA")) || !reflect.DeepEqual(got.Data, want.Data) {
		t.Errorf("the covariance has %d blocks, want %d", len(got.Data.Covariance), len(want.Data.Covariance))
	}

	unordered := twoPointOf(t, scratchFile(t, bytes.Replace(unmarked, []byte("NAME_0  ="), []byte("COMMENT  "), 1)), nil)
	expectCodes(t, unordered.Warnings, WarnIgnored)
	if unordered.Data.Covariance != nil {
		t.Error("the order of the covariance was guessed")
	}
}

func TestANewKernelIsSpeltAsTheTablesSpellIt(t *testing.T) {
	file := bytes.ReplaceAll(unpackedBytes(t, cosmosisReal), []byte("NZDATA  ="), []byte("COMMENT  "))
	file = bytes.ReplaceAll(file, []byte("EXTNAME = 'nz_"), []byte("EXTNAME = 'no_"))
	file = bytes.ReplaceAll(file, []byte("'nz_lens"), []byte("'NZ_LENS"))
	m := twoPointOf(t, scratchFile(t, file), &TwoPointOptions{NZ: []TracerFile{{"lens_*", scratchFile(t, []byte("0 1 1 1\n1 2 3 4\n2 0 0 0\n"))}}})
	saved, err := ReadCalibration("testdata/results/calibration1.npz")
	noError(t, err)
	saved.Result.Tracers = [][]string{{"lens_1"}, {"lens_2"}}
	files, err := m.CalibratedFiles(saved.Result)
	noError(t, err)
	path := filepath.Join(t.TempDir(), "nz.fits")
	noError(t, files["nz.fits"](path))
	if !bytes.Contains(unpackedBytes(t, path), []byte("EXTNAME = 'NZ_LENS '")) {
		t.Error("there is no kernel NZ_LENS")
	}
}

func TestDamagedSurveyFiles(t *testing.T) {
	for _, c := range []struct{ file, old, new, want string }{
		{"cosmosis-real", "'deg     '", "'furlong '", `are in "furlong"`},
		{"cosmosis-real", "NAME_1  = 'ggl ", "NAME_1  = 'ss  ", "does not fit the tables"},
		{"cosmosis-real", "'BIN2    '", "'BIN9    '", "the column BIN2 is missing"},
		{"heracles", "'(0,)    '", "'(1,0)   '", "mixing matrix"},
		{"heracles", "'POS-SHE-1-1'", "'SHE-SHE-1-1'", "a row has 2 numbers"},
	} {
		expectRefused(t, bytes.ReplaceAll(unpackedBytes(t, "testdata/cases/"+c.file+".fits.gz"), []byte(c.old), []byte(c.new)), nil, c.want)
	}
}
