package dataio

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// fitWithEverything has a different number in every place.
func fitWithEverything(samples int) *photoz.Result {
	last := 0.0
	numbers := func(count int) (values []float64) {
		for range count {
			last += 1.0 / 3
			values = append(values, last)
		}
		return values
	}
	square := func(n int) *mat.Dense { return mat.NewDense(n, n, numbers(n*n)) }
	stack := func(count int) []*mat.Dense { return numeric.Stack(numbers(count*4), 2) }
	interval := func() *photoz.Interval {
		return &photoz.Interval{PLow: square(2), PHigh: square(2), ZMeanLow: numbers(2), ZMeanHigh: numbers(2)}
	}
	ell, z := numbers(3), numbers(2)
	return &photoz.Result{
		Estimate: photoz.Estimate{
			BinNames: []string{"<lens θ>", "=1+1"},
			P:        square(2), PSigma: square(2), PCov: square(4), ZMean: numbers(2), ZMeanSigma: numbers(2),
			ErrorModel: photoz.ErrorsSigma, ShearFitted: true, Warnings: []photoz.Warning{{Code: "bad-fit", Message: `χ² <b> "x"`}},
		},
		Method: photoz.MethodML, Truth: &photoz.TrueSpectra{GG: mat.NewDense(3, 2, numbers(6)), Shear: stack(3)},
		Model:     &photoz.Spectra{GG: stack(3), Shear: stack(3), GGSigma: stack(3), ShearSigma: stack(3), Ell: ell, RealSpace: true, ZMean: z},
		Residuals: &photoz.Spectra{GG: stack(3), Shear: stack(3), Ell: ell, RealSpace: true, ZMean: z},
		Chi2:      1e-300, DOF: 7, PValue: 0.25, Objective: 3e22, Stop: photoz.StopConverged, Iterations: 5, Restarts: 4, Smooth: 0.05,
		Trace:   slices.Repeat([]photoz.TracePoint{{Iteration: 1, Elapsed: 1234567891 * time.Nanosecond, Objective: 2}}, samples),
		Samples: stack(samples), Interval68: interval(), Interval95: interval(),
	}
}

func bareFit() *photoz.Result {
	return &photoz.Result{Estimate: photoz.Estimate{P: mat.NewDense(2, 2, []float64{1, 0, 0, 1})}, Method: photoz.MethodNMF, Stop: photoz.StopStalled}
}

func resultsWithEverything(fits ...*photoz.Result) *Results {
	p := mat.NewDense(2, 2, []float64{0.9, 0.2, 0.1, 0.8})
	in := &Input{
		BinNames: []string{"<lens θ>", "=1+1"}, Sources: []Source{{"a.npy", "12"}, {"b.npy", "34"}},
		Options: ReadOptions{Sigma: "b.npy", ScaleMax: 300, Lenses: []string{"x", "y"}},
	}
	return NewResults(in, &photoz.Options{
		Method: photoz.MethodML, NoShear: true, Restarts: 3, Start: p, MaxIterations: 9, Seed: 1<<64 - 1, Resamples: 20,
		Prior:  &photoz.Prior{P: p, Sigma: mat.NewDense(2, 2, []float64{0.1, math.Inf(1), 0.2, 0.3})},
		Smooth: 0.1, AutoSmooth: true, Trace: true, Workers: 2, Progress: func(int, int) {},
	}, fits)
}

// A field that is added to Result or Options fails here until it is saved.
func TestRoundTripCoversEveryField(t *testing.T) {
	r := resultsWithEverything(fitWithEverything(2))
	for _, whole := range []any{*r.Fits[0], r.Fits[0].Estimate, r.Options} {
		for f, value := range reflect.ValueOf(whole).Fields() {
			if value.IsZero() != (f.Name == "Workers" || f.Name == "Progress") {
				t.Errorf("%T.%s is %v", whole, f.Name, value)
			}
		}
	}
}

func TestResultsLoadBackWhole(t *testing.T) {
	for _, want := range []*Results{
		resultsWithEverything(fitWithEverything(2)),
		resultsWithEverything(fitWithEverything(2), bareFit(), fitWithEverything(5)),
		NewResults(nil, &photoz.Options{Method: photoz.MethodNMF}, []*photoz.Result{bareFit()}),
	} {
		for _, name := range []string{"r.json", "r.NPZ"} {
			path := filepath.Join(t.TempDir(), name)
			noError(t, WriteResults(path, want))
			got, err := ReadResults(path)
			noError(t, err)
			if !reflect.DeepEqual(got, want) {
				t.Errorf("%s with %d sets: got\n%#v\n%#v", name, len(want.Fits), *got, *got.Fits[0])
			}
		}
	}
}

func TestLinesHaveNullForTheUnknown(t *testing.T) {
	unknown := bareFit()
	unknown.Chi2, unknown.PSigma = math.NaN(), mat.NewDense(2, 2, []float64{1, math.Inf(1), 1e-7, math.NaN()})
	var out bytes.Buffer
	noError(t, resultsWithEverything(fitWithEverything(2), unknown).WriteLines(&out))
	lines := slices.Collect(strings.Lines(out.String()))
	if len(lines) != 2 {
		t.Fatalf("got %q", lines)
	}
	var got map[string]json.RawMessage
	noError(t, json.Unmarshal([]byte(lines[1]), &got))
	for key, want := range map[string]string{
		"format": "1", "set": "1", "method": `"nmf"`, "P": "[[1,0],[0,1]]", "P_sigma": "[[1,null],[1e-07,null]]", "z_mean": "null",
		"z_mean_sigma": "null", "chi2": "null", "dof": "0", "objective": "0", "converged": "false", "iterations": "0", "warnings": "[]",
		"seed": "18446744073709551615", "input_sha256": `"12"`, "P_cov": "",
	} {
		if string(got[key]) != want {
			t.Errorf("%s is %s, want %s", key, got[key], want)
		}
	}
}

func TestInputWarningsJoinEachFit(t *testing.T) {
	in := &Input{Warnings: []photoz.Warning{{Code: WarnBandsDropped}, {Code: photoz.WarnShearUnused}}}
	fits := []*photoz.Result{fitWithEverything(1)}
	expectCodes(t, NewResults(in, nil, fits).Fits[0].Warnings, WarnBandsDropped, photoz.WarnShearUnused, "bad-fit")
	expectCodes(t, NewResults(in, &photoz.Options{NoShear: true}, fits).Fits[0].Warnings, WarnBandsDropped, "bad-fit")
	expectCodes(t, fits[0].Warnings, "bad-fit")
}

func TestBadResultFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "r.json")
	noError(t, WriteResults(path, resultsWithEverything(bareFit())))
	good := string(unpackedBytes(t, path))
	for want, content := range map[string]string{
		"it is in format 2":    strings.NewReplacer(`"format":1`, `"format":2`, `"sets":1`, `"sets":"new"`).Replace(good),
		"truncated or damaged": good[:len(good)/2],
		"not a result file":    string(unpackedBytes(t, "testdata/arrays/wtheta.npz")),
		"not a regular array":  strings.Replace(good, "[[1,0],[0,1]]", "[[1,0],[0]]", 1),
		"with 2 axes":          strings.Replace(good, "[[1,0],[0,1]]", "[1,0]", 1),
		"it has no P":          strings.Replace(good, "[[1,0],[0,1]]", "null", 1),
		"z_mean has shape [3]": strings.Replace(good, `"z_mean":null`, `"z_mean":[1,2,3]`, 1),
		"each of the 2 data":   strings.Replace(good, `"sets":1`, `"sets":2`, 1),
	} {
		bad := scratchFile(t, []byte(content))
		_, err := ReadResults(bad)
		expectBadInput(t, err, bad, want)
	}
	expectRefused(t, unpackedBytes(t, "testdata/results/format1.npz"), nil, "results of photoz, not spectra")
}

func TestWriteResultsRefusesWithoutAFile(t *testing.T) {
	dir, larger := t.TempDir(), bareFit()
	larger.P = mat.NewDense(3, 3, nil)
	expectBadInput(t, WriteResults(filepath.Join(dir, "r.txt"), resultsWithEverything(bareFit())), ".json or .npz")
	expectBadInput(t, WriteResults(filepath.Join(dir, "r.npz"), nil), "no results")
	expectBadInput(t, WriteResults(filepath.Join(dir, "r.npz"), resultsWithEverything(nil)), "no P")
	expectBadInput(t, WriteResults(filepath.Join(dir, "r.npz"), NewResults(nil, nil, []*photoz.Result{bareFit(), larger})), "write JSON")
	if entries, err := os.ReadDir(dir); err != nil || len(entries) > 0 {
		t.Errorf("the folder holds %v, %v", entries, err)
	}
}

// These two files are never rewritten: every later version must open them.
func TestFormat1StillOpens(t *testing.T) {
	fromJSON, err := ReadResults("testdata/results/format1.json")
	noError(t, err)
	fromNpz, err := ReadResults("testdata/results/format1.npz")
	noError(t, err)
	if !reflect.DeepEqual(fromJSON, fromNpz) {
		t.Error("the two files differ")
	}
	fit := fromJSON.Fits[0]
	got := fmt.Sprintf("%s %s seed %d: P %.4f ± %.4f in [%.4f, %.4f], z %.4f, χ² %.3f for %d, %d samples, %d bands, %.8s",
		fit.Method, fit.ErrorModel, fromJSON.Options.Seed, fit.P.At(1, 0), fit.PSigma.At(1, 0), fit.Interval95.PLow.At(1, 0),
		fit.Interval95.PHigh.At(1, 0), fit.ZMean[2], fit.Chi2, fit.DOF, len(fit.Samples), fit.Residuals.Bands(), fromJSON.Sources[0].SHA256)
	const want = "ml sigma seed 7: P 0.0743 ± 0.0003 in [0.0738, 0.0746], z 2.0850, χ² 9.691 for 18, 40 samples, 4 bands, f285df07"
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestResultsAreWrittenSetBySet(t *testing.T) {
	const sets, bins = 200, 10
	fit := &photoz.Result{Estimate: photoz.Estimate{P: mat.NewDense(bins, bins, nil), PCov: mat.NewDense(bins*bins, bins*bins, nil)}}
	results := NewResults(nil, nil, slices.Repeat([]*photoz.Result{fit}, sets))
	// What is live at the end of each collection shows what the writer holds at once.
	defer debug.SetGCPercent(debug.SetGCPercent(1))
	for _, name := range []string{"r.json", "r.npz"} {
		live := func() uint64 {
			sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
			metrics.Read(sample)
			return sample[0].Value.Uint64()
		}
		runtime.GC()
		before, peak, written := live(), uint64(0), make(chan error)
		go func() { written <- WriteResults(filepath.Join(t.TempDir(), name), results) }()
		for writing := true; writing; peak = max(peak, live()) {
			select {
			case err := <-written:
				noError(t, err)
				writing = false
			case <-time.After(time.Millisecond):
			}
		}
		if all := uint64(8 * sets * bins * bins * bins * bins); peak > before+all/2 {
			t.Errorf("%s: writing %d MB took %d MB more", name, all>>20, (peak-before)>>20)
		}
	}
	expectBadInput(t, WriteResults(filepath.Join(t.TempDir(), "r.npz"), NewResults(nil, nil, slices.Repeat([]*photoz.Result{bareFit()}, 100_001))), "at most 100000")
}
