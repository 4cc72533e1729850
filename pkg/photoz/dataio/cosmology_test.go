package dataio

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/format/fits"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// knownDraws is a calibration of lens_1 and lens_2 whose samples are Gaussians. A sample that
// lies higher is wider too, and each has ripples, so that it takes many components to describe them.
func knownDraws(t *testing.T) *nz.Result {
	saved, err := ReadCalibration("testdata/results/calibration1.npz")
	noError(t, err)
	fit, random := *saved.Result, rand.New(rand.NewPCG(1, 2))
	draw := func(size float64) *mat.Dense {
		sample, common := mat.NewDense(2, len(fit.Z), nil), random.NormFloat64()
		for j, centre := range []float64{0.6, 0.9} {
			own := size * (common + float64(j)*random.NormFloat64())
			ripples := []float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}
			for k, z := range fit.Z {
				u := (z - centre - 0.01*own) / (0.1 + 0.002*own)
				sample.Set(j, k, math.Exp(-u*u/2+0.05*size*(ripples[0]*math.Cos(4*u)+ripples[1]*math.Sin(4*u)+ripples[2]*math.Cos(7*u))))
			}
			floats.Scale(1/floats.Sum(sample.RawRowView(j))/fit.Z[1], sample.RawRowView(j))
		}
		return sample
	}
	fit.Tracers, fit.NZ, fit.Samples = [][]string{{"lens_1"}, {"lens_2"}}, draw(0), nil
	for range 400 {
		fit.Samples = append(fit.Samples, draw(1))
	}
	fit.Mean.Cov = mat.NewSymDense(2, []float64{1e-4, 1e-4, 1e-4, 2e-4})
	return &fit
}

func calibratedFile(t *testing.T, input, name string, fit *nz.Result) string {
	files, err := twoPointOf(t, input, &TwoPointOptions{Triangle: "mean"}).CalibratedFiles(fit)
	noError(t, err)
	path := filepath.Join(t.TempDir(), name)
	noError(t, files[name](path))
	return path
}

// uncertaintyOf returns the matrix L of one, whose parameters are their mean plus L times unit Gaussians.
func uncertaintyOf(t *testing.T, path, name string) *mat.Dense {
	var values []float64
	rows, r := 0, fits.NewReader(bytes.NewReader(unpackedBytes(t, path)))
	noError(t, r.Each(func(hdu *fits.HDU) error {
		if hdu.Header["SACCNAME"] != name {
			return nil
		}
		table, err := r.Table()
		for ; err == nil && table.Next(); rows++ {
			values = table.AppendFloats(values, 1)
		}
		return err
	}))
	return mat.NewDense(rows, len(values)/rows, values)
}

func TestPriorsMeanWhatTheirReadersTakeThemFor(t *testing.T) {
	fit := knownDraws(t)
	path := calibratedFile(t, cosmosisHarmonic, "nz.sacc", fit)
	var shifts, both, shapes mat.SymDense
	shifts.SymOuterK(1, uncertaintyOf(t, path, "photoz_shift"))
	if !mat.EqualApprox(&shifts, fit.Mean.Cov, 1e-9) { // the writer adds a part in 10⁶
		t.Errorf("L·Lᵀ of the shifts is %v", mat.Formatted(&shifts))
	}

	// In sacc, w above 1 narrows. The width grows by 2% where the mean rises by 0.01, and 400 draws give that to 15%.
	both.SymOuterK(1, uncertaintyOf(t, path, "photoz_shift_stretch"))
	if got := both.At(0, 1); math.Abs(got/(-0.01*0.02)-1) > 0.2 {
		t.Errorf("the covariance of δ and w is %g", got)
	}

	shapes.SymOuterK(1, uncertaintyOf(t, path, "photoz_components"))
	variance := 0.0
	for column := range 2 * len(fit.Z) {
		variance += stat.Variance(converted(fit.Samples, func(s *mat.Dense) float64 { return s.RawMatrix().Data[column] }), nil)
	}
	// They keep 99% of the shapes and the means together, of which the means take the smaller loss.
	if kept := mat.Trace(&shapes) / variance; kept < 0.975 || kept > 1+1e-9 {
		t.Errorf("the components keep %.3f of the variance", kept)
	}

	priors, err := os.ReadFile(calibratedFile(t, cosmosisHarmonic, "nz_priors.ini", fit))
	if want := fmt.Sprintf("bias_2 = gaussian 0.0 %.6e", math.Sqrt(2e-4)); err != nil || !strings.Contains(string(priors), want) {
		t.Errorf("got %s, want %s", priors, want)
	}
}

// CosmoSIS's load_nz_sacc needs bins that count from 0 on one grid, and its sacc 1.0 needs the covariance as an image.
func TestCosmoSISCanLoadTheCalibratedSACC(t *testing.T) {
	fit := knownDraws(t)
	before := twoPointOf(t, cosmosisHarmonic, nil).Data.Tracer("lens_3")
	data := twoPointOf(t, calibratedFile(t, cosmosisHarmonic, "nz.sacc", fit), nil).Data
	if data.Tracer("lens_3") != nil || !slices.Equal(data.Tracer("lens_1").NZ, fit.NZ.RawRowView(1)) || !slices.Equal(data.Tracer("lens_2").Z, fit.Z) {
		t.Fatalf("the tracers are %v", converted(data.Tracers, func(t twopoint.Tracer) string { return t.Name }))
	}
	after := data.Tracer("lens_2")
	// Its pieces are a sixteenth of the step of 0.01, and their centres err by far less than that.
	if got, want := (&nztable.Table{Z: after.Z, NZ: after.NZ}).Mean(), (&nztable.Table{Z: before.Z, NZ: before.NZ}).Mean(); math.Abs(got-want) > 1e-5 {
		t.Errorf("the bin that was not calibrated moved from %g to %g", want, got)
	}

	if bytes.Contains(unpackedBytes(t, calibratedFile(t, cosmosisReal, "nz.sacc", fit)), []byte("window_ind")) {
		t.Error("points without windows have columns for them, which sacc_like trips over")
	}

	const input = "testdata/sacc/2.4-block.fits.gz"
	original := twoPointOf(t, input, nil).Data
	fit.Tracers = [][]string{{original.Tracers[0].Name}, {original.Tracers[1].Name}}
	path := calibratedFile(t, input, "nz.sacc", fit)
	units, err := fits.Units(unpackedBytes(t, path))
	noError(t, err)
	isImage := func(u fits.Unit) bool { return u.Header["SACCTYPE"] == "cov" && u.Header["EXTNAME"] == "covariance" }
	if units[0].Header["NMETA"] == "" || !slices.ContainsFunc(units, isImage) || !mat.Equal(denseCovariance(twoPointOf(t, path, nil).Data), denseCovariance(original)) {
		t.Error("the covariance is not in the layout of sacc 1.0, or has changed")
	}
}

func TestSourcesAreExportedWithTheDistributionOfTheirShear(t *testing.T) {
	fit := knownDraws(t)
	fit.Tracers, fit.Sources = [][]string{{"lens_1", "source_1"}, {"lens_2"}}, []string{"source_1"}
	swapped := func(m *mat.Dense) *mat.Dense {
		return mat.NewDense(2, len(fit.Z), slices.Concat(m.RawRowView(1), m.RawRowView(0)))
	}
	fit.ShearNZ, fit.ShearSamples, fit.CrossCov = swapped(fit.NZ), converted(fit.Samples, swapped), mat.NewDense(2, 2, []float64{5e-5, 1, 7e-5, 1})
	fit.ShearMean = nz.Summary{Value: fit.Mean.Value, Sigma: fit.Mean.Sigma, Cov: mat.NewSymDense(2, []float64{3e-4, 1, 1, 1})}
	path := calibratedFile(t, cosmosisHarmonic, "nz.sacc", fit)
	data := twoPointOf(t, path, nil).Data
	lens, source := data.Tracer("lens_0"), data.Tracer("source_0")
	if !slices.Equal(lens.NZ, fit.NZ.RawRowView(0)) || !slices.Equal(source.NZ, fit.ShearNZ.RawRowView(0)) {
		t.Error("the lens lacks its counts, or the source its shear")
	}
	if lens.Galaxies == "" || lens.Galaxies != source.Galaxies || lens.Galaxies == data.Tracer("lens_1").Galaxies {
		t.Errorf("the lens is of the galaxies %q, and its source of %q", lens.Galaxies, source.Galaxies)
	}
	var shifts mat.SymDense
	shifts.SymOuterK(1, uncertaintyOf(t, path, "photoz_shift"))
	if want := mat.NewSymDense(3, []float64{1e-4, 5e-5, 1e-4, 5e-5, 3e-4, 7e-5, 1e-4, 7e-5, 2e-4}); !mat.EqualApprox(&shifts, want, 1e-9) { // the writer adds a part in 10⁶
		t.Errorf("L·Lᵀ of the shifts is %v", mat.Formatted(&shifts))
	}
	priors, err := os.ReadFile(calibratedFile(t, cosmosisHarmonic, "nz_priors.ini", fit))
	if want := fmt.Sprintf("[nz_source_errors]\nbias_1 = gaussian 0.0 %.6e", math.Sqrt(3e-4)); err != nil || !strings.Contains(string(priors), want) {
		t.Errorf("got %s, want %s", priors, want)
	}
}

func TestRenamedTracersAreSavedWithTheirNames(t *testing.T) {
	fit, path := knownDraws(t), filepath.Join(t.TempDir(), "result.npz")
	noError(t, WriteCalibration(path, NewCalibration(twoPointOf(t, cosmosisHarmonic, nil), nil, fit)))
	saved, err := ReadCalibration(path)
	noError(t, err)
	written := twoPointOf(t, calibratedFile(t, cosmosisHarmonic, "nz.sacc", fit), nil).Data.Tracer(saved.SACCNames["lens_2"])
	if !slices.Equal(written.NZ, fit.NZ.RawRowView(1)) || !strings.Contains(fmt.Sprint(saved.FileWarnings), `"lens_2" is "lens_1"`) {
		t.Errorf("got %v, with %v", saved.SACCNames, saved.FileWarnings)
	}
}

// The release saved each refit's verdict, but no status.
func TestAReleasedTableOfStabilityGetsItsStatuses(t *testing.T) {
	refits := `"stability": [{"verdict": "Calibrated: a"}, {"verdict": "Limited by the prior: b"}, {"verdict": "Do not use this yet: c"}, {"verdict": "Not possible: d"}], "converged"`
	path := filepath.Join(t.TempDir(), "result.json")
	noError(t, os.WriteFile(path, bytes.Replace(unpackedBytes(t, "testdata/results/calibration1.json.gz"), []byte(`"converged"`), []byte(refits), 1), 0o600))
	saved, err := ReadCalibration(path)
	noError(t, err)
	if got := converted(saved.Result.Stability, func(r nz.Refit) nz.Status { return r.Status }); !slices.Equal(got, []nz.Status{nz.Calibrated, nz.Limited, nz.Unusable, ""}) {
		t.Errorf("got %q", got)
	}
}
