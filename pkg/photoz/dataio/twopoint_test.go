package dataio

import (
	"bytes"
	"fmt"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

var smallSky = sync.OnceValue(func() *survey.Sky {
	d := paper.Design()
	d.Bins, d.Bands, d.Scatter = survey.Edges{0.4, 0.7, 1}, survey.LogBands(3, 100, 1000), survey.PhotoZ{Sigma: 0.03}
	sky, err := d.Sky(survey.Physics{Slices: survey.DESILike(0.2), SliceSkyFraction: 0.1})
	if err != nil {
		panic(err)
	}
	return sky
})

func twoPointOf(t testing.TB, path string, opts *TwoPointOptions) *Measurements {
	t.Helper()
	m, err := ReadTwoPoint(path, opts)
	noError(t, err)
	return m
}

func denseCovariance(d *twopoint.Data) *mat.SymDense {
	all := mat.NewSymDense(len(d.Points), nil)
	for _, block := range d.Covariance {
		for i, a := range block.Points {
			for j, b := range block.Points {
				all.SetSym(a, b, block.Matrix.At(i, j))
			}
		}
	}
	return all
}

func TestSACCSurvivesWritingAndReading(t *testing.T) {
	want, path := smallSky().Observe(1), filepath.Join(t.TempDir(), "sky.sacc")
	noError(t, WriteTwoPoint(path, want))
	got := twoPointOf(t, path, nil).Data
	// CosmoSIS takes the points to run by type and pair, and each window to have unit sum.
	var places []int
	for k, p := range got.Points {
		places = append(places, slices.IndexFunc(want.Points, func(q twopoint.Point) bool { q.Window = p.Window; return p == q }))
		own := want.Points[places[k]].Window
		weights := floats.ScaleTo(make([]float64, len(own.Weight)), 1/floats.Sum(own.Weight), own.Weight)
		if !slices.Equal(p.Window.Ell, own.Ell) || !floats.EqualApprox(p.Window.Weight, weights, 1e-15) || p.Tracers != got.Points[k-k%3].Tracers ||
			k > 0 && p.Statistic != got.Points[k-1].Statistic && slices.ContainsFunc(got.Points[:k], func(q twopoint.Point) bool { return q.Statistic == p.Statistic }) {
			t.Fatalf("point %d is %+v", k, p)
		}
	}
	var covariance mat.SymDense
	covariance.SubsetSym(denseCovariance(want), places)
	for k, tracer := range want.Tracers {
		tracer.Density, tracer.ShearRMS, tracer.SkyFraction = 0, 0, 0
		if !reflect.DeepEqual(got.Tracers[k], tracer) {
			t.Errorf("tracer %s differs", tracer.Name)
		}
	}
	if !mat.Equal(denseCovariance(got), &covariance) || len(got.Covariance) != 3 {
		t.Errorf("the covariance differs, in %d blocks", len(got.Covariance))
	}

	testkit.NeedPython(t, "sacc")
	const show = `import sys, sacc
s = sacc.Sacc.load_fits(sys.argv[1])
k = s.indices("galaxy_shearDensity_cl_e", ("source_1", "spec_0"))
w = s.get_bandpower_windows(k)
print("%d %.9e %.9e %.4f" % (k[1], s.mean[k[1]], s.covariance.dense[k[1], k[1] - 3], w.values @ w.weight[:, 1] / w.weight[:, 1].sum()))`
	k := slices.IndexFunc(got.Points, func(p twopoint.Point) bool { return p.Tracers == [2]string{"source_1", "spec_0"} && p.Scale > 250 })
	own := want.Points[places[k]]
	ours := fmt.Sprintf("%d %.9e %.9e %.4f\n", k, own.Value, covariance.At(k, k-3), own.Scale)
	if theirs := testkit.Run(t, "", nil, "python3", "-W", "ignore", "-c", show, path); theirs != ours {
		t.Errorf("sacc reads %s, want %s", theirs, ours)
	}
}

func TestEveryKindOfWindowThatSaccWrites(t *testing.T) {
	testkit.NeedPython(t, "sacc")
	const write = `import sys, numpy as np, sacc
s = sacc.Sacc()
s.add_tracer("NZ", "a", np.arange(3.0), np.ones(3))
bands = sacc.BandpowerWindow(np.array([10, 20, 40]), np.array([[1.0, 0], [3, 1], [0, 1]]))
for tags in [
    {"window": bands, "window_ind": 1}, {"window": bands, "window_ind": 0}, {"window": sacc.TopHatWindow(10, 20)},
    {"window": sacc.LogTopHatWindow(1, 3)}, {"window": sacc.Window([10, 20, 50], [1, 1, 1])},
]:
    s.add_data_point("galaxy_density_cl", ("a", "a"), 1.0, ell=5.0, **tags)
s.add_data_point("galaxy_shear_cl_ee", ("a", "a"), 1.0, ell=5.0)
s.add_data_point("cmb_temperature_cl", ("a", "a"), 2.0, ell=5.0)
s.save_fits(sys.argv[1])`
	path := filepath.Join(t.TempDir(), "windows.sacc")
	testkit.Run(t, "", nil, "python3", "-c", write, path)
	points := twoPointOf(t, path, nil).Data.Points
	for k, want := range []float64{30, 17.5, 14.5, 2 / 1.5, (10*10 + 20*20 + 50*30) / 60.0} {
		if w := points[k].Window; w == nil || math.Abs(floats.Dot(w.Ell, w.Weight)/floats.Sum(w.Weight)-want) > 1e-12 {
			t.Errorf("window %d is %v, want its mean at %g", k, w, want)
		}
	}
	if points[5].Statistic != twopoint.ShearShear || points[5].Window != nil || points[6].Statistic != "cmb_temperature_cl" || points[6].Value != 2 {
		t.Errorf("the last points are %+v", points[5:])
	}
}

// skyArrays has the small sky's two bins as a spectra file, with a full covariance.
func skyArrays(t *testing.T) (map[string]*npy.Array, *twopoint.Data) {
	data := smallSky().Observe(1).Select(func(p twopoint.Point) bool { return !strings.HasPrefix(p.Tracers[1], "spec") })
	in, err := SpectraOf(data, nil)
	noError(t, err)
	arrays, err := spectraFile(in.Sets)
	noError(t, err)
	z := data.Tracers[0].Z
	arrays["z"], arrays["nz"] = npy.Floats(z, len(z)), npy.Floats(slices.Concat(data.Tracers[0].NZ, data.Tracers[1].NZ), 2, len(z))
	arrays["ell_edges"] = npy.Floats([]float64{100, 216, 464, 1001}, 4)
	return arrays, data.Select(func(p twopoint.Point) bool { return p.Statistic != twopoint.ShearShear })
}

func TestAnArchiveGivesThePointsOfItsSky(t *testing.T) {
	arrays, want := skyArrays(t)
	path := scratchFile(t, npzBytes(t, arrays))
	got := twoPointOf(t, path, nil).Data
	var order []int
	for _, p := range got.Points {
		order = append(order, slices.IndexFunc(want.Points, func(q twopoint.Point) bool {
			return q.Value == p.Value && q.Statistic == p.Statistic && reflect.DeepEqual(q.Window, p.Window) &&
				q.Tracers[0][len(q.Tracers[0])-1] == p.Tracers[0][4] && q.Tracers[1][len(q.Tracers[1])-1] == p.Tracers[1][4]
		}))
	}
	if len(order) != len(want.Points) || slices.Contains(order, -1) {
		t.Fatalf("the points are at %v", order)
	}
	var reordered mat.SymDense
	if reordered.SubsetSym(denseCovariance(want), order); !mat.Equal(&reordered, denseCovariance(got)) || len(got.Covariance) != 3 {
		t.Errorf("the covariance differs, in %d blocks", len(got.Covariance))
	}
	expectCodes(t, inputOf(t, path, nil).Warnings, WarnSquareMatrix)
}

func TestEachErrorModelOfAnArchive(t *testing.T) {
	count := func(n int, shape ...int) *npy.Array {
		return npy.Floats(floats.Span(make([]float64, n), 1, float64(n)), shape...)
	}
	sigmas := npy.Floats(slices.Repeat([]float64{1, 2, 2, 3}, 3), 3, 2, 2)
	pair := []float64{4, 1, 0, 1, 5, 2, 0, 2, 6}
	for name, c := range map[string]struct {
		arrays  map[string]*npy.Array
		points  int
		entries map[[2]int]float64
		warning []string
	}{
		"sigmas":          {map[string]*npy.Array{"gg_sigma": sigmas, "shear_sigma": count(12, 3, 2, 2)}, 21, map[[2]int]float64{{2, 2}: 9, {12, 12}: 49, {0, 1}: 0}, nil},
		"clustering only": {map[string]*npy.Array{"gg_sigma": sigmas}, 9, map[[2]int]float64{{4, 4}: 4}, []string{WarnIgnored}},
		"pairs": {
			map[string]*npy.Array{"gg_cov": npy.Floats(slices.Repeat(pair, 4), 2, 2, 3, 3), "shear_sigma": sigmas}, 21,
			map[[2]int]float64{{8, 15}: 2, {15, 15}: 6, {6, 6}: 9, {0, 1}: 0}, nil,
		},
		"gaussian": {map[string]*npy.Array{"modes": count(3, 3), "nbar": count(2, 2), "shear_shear": sigmas, "shear_rms": npy.Scalar(npy.Float, 1)}, 30, nil, nil},
	} {
		arrays, _ := skyArrays(t)
		delete(arrays, "cov")
		for key, a := range c.arrays {
			arrays[key] = a
		}
		m := twoPointOf(t, scratchFile(t, npzBytes(t, arrays)), nil)
		expectCodes(t, m.Warnings, c.warning...)
		if c.entries == nil {
			// With no signal, the variance of bin 1 in band 2 is 2/(modes·nbar²).
			var err error
			m.Data.Covariance, err = m.Data.GaussianCovariance(func(int, twopoint.Field, twopoint.Field) float64 { return 0 })
			noError(t, err)
			c.entries = map[[2]int]float64{{16, 16}: 2.0 / 3 / 4}
		}
		noError(t, m.Data.Validate())
		for at, want := range c.entries {
			if got := denseCovariance(m.Data).At(at[0], at[1]); len(m.Data.Points) != c.points || got != want {
				t.Errorf("%s: %d points, and %g at %v", name, len(m.Data.Points), got, at)
			}
		}
	}
}

func TestFilesThatCannotBeCalibrated(t *testing.T) {
	for want, change := range map[string]func(a map[string]*npy.Array, o *TwoPointOptions){
		`add the keys "z"`:  func(a map[string]*npy.Array, _ *TwoPointOptions) { delete(a, "z") },
		`add the key "ell"`: func(a map[string]*npy.Array, _ *TwoPointOptions) { delete(a, "ell") },
		"a row as long":     func(a map[string]*npy.Array, _ *TwoPointOptions) { a["nz"] = a["nz"].Transpose(1, 0) },
		"ell_edges must":    func(a map[string]*npy.Array, _ *TwoPointOptions) { a["ell_edges"].Values[1] = 101 },
		"no data set 1":     func(_ map[string]*npy.Array, o *TwoPointOptions) { o.Set = 1 },
		"would go unused":   func(_ map[string]*npy.Array, o *TwoPointOptions) { o.Density = []TracerValue{{Value: 1}} },
		`given for "lens*"`: func(a map[string]*npy.Array, o *TwoPointOptions) {
			delete(a, "cov")
			o.Density = []TracerValue{{"lens*", 1}}
		},
	} {
		arrays, _ := skyArrays(t)
		var opts TwoPointOptions
		change(arrays, &opts)
		_, err := ReadTwoPoint(scratchFile(t, npzBytes(t, arrays)), &opts)
		expectBadInput(t, err, want)
	}
	_, err := ReadTwoPoint("testdata/text/numpy.txt", nil)
	expectBadInput(t, err, "no starting n(z)")
}

func TestCalibrationsSurviveWritingAndReading(t *testing.T) {
	opts := &nz.Options{Reference: []string{"spec_*"}, Samples: 3, Seed: 1<<64 - 1, Known: []nz.Known{{Nuisance: nz.ShearBias, Sigma: 0.01}}}
	result, err := nz.Calibrate(t.Context(), smallSky().Observe(1), opts)
	noError(t, err)
	result.Widening = 1.5
	result.Stability = []nz.Refit{{Change: "one", Mean: []float64{1, 2}, Sigma: []float64{3, 4}, Move: []float64{5, 6}}, {Change: "two", Verdict: "Not possible"}}
	want := NewCalibration(&Measurements{Source: Source{"a.sacc", "00ff"}, Options: TwoPointOptions{Set: 2}}, opts, result)
	want.Edges = []float64{0, 0.7, 4}
	var wantLine bytes.Buffer
	noError(t, want.WriteLine(&wantLine))
	for _, name := range []string{"c.json", "c.npz"} {
		path := filepath.Join(t.TempDir(), name)
		noError(t, WriteCalibration(path, want))
		got, err := ReadCalibration(path)
		noError(t, err)
		var line bytes.Buffer
		noError(t, got.WriteLine(&line))
		// A SymDense keeps only one triangle, so those are compared as they are written.
		a, b := *got.Result, *want.Result
		a.Mean, a.Width, a.CoreWidth, a.Outliers, a.InlierMean, a.ShearMean = b.Mean, b.Width, b.CoreWidth, b.Outliers, b.InlierMean, b.ShearMean
		if line.String() != wantLine.String() || !reflect.DeepEqual(a, b) || !reflect.DeepEqual(got.Options, want.Options) || got.Source != want.Source || got.ReadOptions.Set != 2 {
			t.Errorf("%s came back changed", name)
		}
		_, err = ReadResults(path)
		expectBadInput(t, err, "not a result file")
	}
	_, err = ReadCalibration("testdata/results/format1.json")
	expectBadInput(t, err, "not a calibration")
	result.Sigma[0] = math.NaN()
	expectBadInput(t, WriteCalibration(filepath.Join(t.TempDir(), "c.json"), &Calibration{Result: result}), "point_sigma holds")
	result.PriorShare = nil
	expectBadInput(t, WriteCalibration(filepath.Join(t.TempDir(), "c.json"), &Calibration{Result: result}), "prior_share")
}

// These two were written by the first release of calibrate, and must never be made again.
func TestTheFirstCalibrationsStillOpen(t *testing.T) {
	const want = "[[lens_0 source_0] [lens_1 source_1]] [0.5694 0.8529] 80.4 2 120 [0 0.7 4] [spec_*]"
	for _, name := range []string{"calibration1.json.gz", "calibration1.npz"} {
		c, err := ReadCalibration("testdata/results/" + name)
		noError(t, err)
		r := c.Result
		if got := fmt.Sprintf("%v %.4f %.1f %d %d %v %v", r.Tracers, r.Mean.Value, r.Chi2, len(r.Samples), len(r.Points), c.Edges, c.Options.Reference); got != want {
			t.Errorf("%s holds %s", name, got)
		}
		// What that release did not give stays unknown, also once it is saved again.
		path := filepath.Join(t.TempDir(), strings.TrimSuffix(name, ".gz"))
		noError(t, WriteCalibration(path, c))
		c, err = ReadCalibration(path)
		noError(t, err)
		if c.Result.InlierMean.Value != nil || c.Result.Widening != 1 || c.Result.String() != r.String() {
			t.Errorf("%s came back as\n%v", name, c.Result)
		}
	}
}

// FuzzTwoPointFile checks that no file panics on its way to a fit.
func FuzzTwoPointFile(f *testing.F) {
	path := filepath.Join(f.TempDir(), "sky.sacc")
	data := smallSky().Observe(1).Select(func(p twopoint.Point) bool { return p.Scale < 200 && p.Tracers[0] == "source_0" })
	for k := range data.Tracers {
		data.Tracers[k] = twopoint.Tracer{Name: data.Tracers[k].Name, Z: []float64{0, 1}, NZ: []float64{1, 1}}
	}
	noError(f, WriteTwoPoint(path, data))
	f.Add(unpackedBytes(f, path))
	f.Add(unpackedBytes(f, "testdata/results/calibration1.npz"))
	f.Fuzz(func(t *testing.T, content []byte) {
		file, ok := fuzzContent(content)
		if !ok {
			return
		}
		if m, err := parseTwoPoint(file, &TwoPointOptions{}); err == nil {
			noError(t, m.Data.CheckBlocks())
			_ = m.Data.Select(func(p twopoint.Point) bool { return p.Value > 0 }).Validate()
		}
		if c, err := ReadCalibration(scratchFile(t, content)); err == nil && c.Result.String() == "" {
			t.Error("the summary is empty")
		}
	})
}
