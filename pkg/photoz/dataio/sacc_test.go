package dataio

import (
	"bytes"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// Each fixture has its points shuffled and its pairs either way round; the .npz
// beside it holds what sacc itself reads.
func TestSACCAgreesWithSacc(t *testing.T) {
	paths, err := filepath.Glob("testdata/sacc/*.fits.gz")
	if err != nil || len(paths) != 14 {
		t.Fatalf("found %d fixtures, %v", len(paths), err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			in := inputOf(t, path, nil)
			got, want := in.Sets[0], inputOf(t, strings.TrimSuffix(path, ".fits.gz")+".npz", nil).Sets[0]
			if !slices.Equal(in.BinNames, []string{"lens_1", "lens_2", "lens_10"}) || len(in.Tracers) != 3 {
				t.Errorf("got the bins %v and %d tracers", in.BinNames, len(in.Tracers))
			}
			if strings.Contains(path, "generic") {
				expectCodes(t, in.Warnings, WarnIgnored, WarnBandsDropped, WarnIgnored, WarnSquareMatrix)
			} else {
				expectCodes(t, in.Warnings, WarnBandsDropped, WarnIgnored, WarnSquareMatrix) // shear-shear is named
			}
			if !reflect.DeepEqual(got.GG, want.GG) || !reflect.DeepEqual(got.Shear, want.Shear) {
				t.Errorf("got %v and %v", numeric.Flatten(got.GG...), numeric.Flatten(got.Shear...))
			}
			if (got.Cov == nil) != strings.Contains(path, "diagonal") || !mat.Equal(fullCovariance(got), want.Cov) {
				t.Error("the covariance differs")
			}
			// The real-space fixture moves each θ by up to 3%; the means differ by rounding alone.
			if got.RealSpace != want.RealSpace || !floats.EqualApprox(got.Ell, want.Ell, 0.03) || !floats.EqualApprox(got.ZMean, want.ZMean, 1e-14) {
				t.Errorf("got the scales %v and redshifts %v", got.Ell, got.ZMean)
			}
		})
	}
}

func fullCovariance(s *photoz.Spectra) mat.Matrix {
	if s.Cov != nil {
		return s.Cov
	}
	var sigmas []float64
	for l, m := range s.GGSigma {
		for i := range s.Bins() {
			sigmas = append(sigmas, m.RawRowView(i)[i:]...)
		}
		sigmas = append(sigmas, numeric.Flatten(s.ShearSigma[l])...)
	}
	floats.Mul(sigmas, sigmas)
	return mat.NewDiagDense(len(sigmas), sigmas)
}

func TestSACCChoiceOfTracersAndScales(t *testing.T) {
	const path = "testdata/sacc/2.4-full.fits.gz"
	all := inputOf(t, path, nil).Sets[0]
	in := inputOf(t, path, &ReadOptions{Lenses: []string{"lens_1", "lens_10"}, ScaleMin: 200, ScaleMax: 400})
	expectCodes(t, in.Warnings, WarnIgnored, WarnSquareMatrix) // the incomplete band is cut
	s := in.Sets[0]
	// The whole file has 6 + 9 points in each band, and the selection 3 + 4.
	got := []float64{s.GG[0].At(0, 1), s.Shear[1].At(1, 0), s.Cov.At(1, 7+3+2)}
	want := []float64{all.GG[1].At(0, 2), all.Shear[2].At(2, 0), all.Cov.At(15+2, 30+6+6)}
	if !slices.Equal(got, want) || s.Bands() != 2 {
		t.Errorf("got %v in %d bands, want %v", got, s.Bands(), want)
	}
	reversed := inputOf(t, path, &ReadOptions{Lenses: []string{"lens_2", "lens_1"}, ScaleMax: 400})
	expectCodes(t, reversed.Warnings, WarnIgnored, WarnBinOrder, WarnSquareMatrix)

	data := unpackedBytes(t, path)
	for want, opts := range map[string]ReadOptions{
		`did you mean "lens_1"`:              {Lenses: []string{"lens1", "lens_2"}},
		`names "lens_2" twice`:               {Lenses: []string{"lens_2", "lens_2"}},
		"1 tracers for 3 lens bins":          {Sources: []string{"source_1"}},
		`ReadOptions.Sources names "lens_1"`: {Sources: []string{"lens_1"}},
		"there is no galaxy cluster":         {Space: RealSpace},
		"run from 100 to 800":                {ScaleMin: 900},
		"no band has":                        {ScaleMin: 500},
	} {
		expectRefused(t, data, &opts, want)
	}
}

func TestSACCCutAtAnyBlockIsNoticed(t *testing.T) {
	const block = 2880
	whole := unpackedBytes(t, "testdata/sacc/2.4-block.fits.gz")
	metadata := bytes.LastIndex(whole, []byte("XTENSION")) // the last unit, which holds no data
	for size := block; size < metadata; size += block {
		expectRefused(t, whole[:size], nil)
	}
}

func TestOutsideSACCLayouts(t *testing.T) {
	paths, err := filepath.Glob(testkit.Shared(t, "sacc/v*.fits"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no files: %v", err)
	}
	for _, path := range paths {
		file, err := sacc.Read(unpackedBytes(t, path))
		if err != nil || len(file.Points) != 6 {
			t.Fatalf("%s: %v", path, err)
		}
		for _, block := range file.Covariance {
			for row, k := range block.Points {
				if p, variance := file.Points[k], block.Matrix.At(row, row); variance != p.Value {
					t.Errorf("%s: the point %v is %g, with the variance %g", path, p, p.Value, variance)
				}
			}
		}
	}
	expectRefused(t, unpackedBytes(t, testkit.Shared(t, "sacc/bug_398.sacc.gz")), nil, "auto-spectra only", "lens0 × lens1")
	expectRefused(t, unpackedBytes(t, testkit.Shared(t, "sacc/old_format_harmonic.sacc")), nil, "no clustering cross-spectra")
}

func TestHSCSourcesAreAnotherSample(t *testing.T) {
	in := inputOf(t, testkit.Shared(t, "hsc/summary_statistics_fourier_ivw.sacc"), nil)
	expectCodes(t, in.Warnings, photoz.WarnShearUnused, WarnIgnored, WarnSquareMatrix)
	s := in.Sets[0]
	if rows, _ := s.Cov.Dims(); s.Bins() != 4 || s.Bands() != 9 || s.Shear != nil || rows != 90 {
		t.Fatalf("got %d bins, %d bands and %d rows", s.Bins(), s.Bands(), rows)
	}
	// As sacc 2.4 reads them; the mean differs by rounding alone.
	if s.GG[1].At(0, 1) != 3.9982674948801545e-07 || math.Abs(s.ZMean[3]-1.220026415669678) > 1e-12 {
		t.Errorf("got %v and %v", s.GG[1].At(0, 1), s.ZMean)
	}
}
