package main

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/outfolder"
	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
)

func TestSolveRecoversASimulation(t *testing.T) {
	inFolder(t, nil)
	succeed(t, "simulate --out m.npz --noise-free")
	got := answers(t, "solve m.npz")[0]
	// Without noise the minimum is the truth, to rounding.
	if !mat.EqualApprox(got.P, paper.StandIn(), 1e-9) || !floats.EqualApprox(got.ZMean, paper.Survey().ZTrue(), 1e-9) {
		t.Errorf("P is %v and the redshifts %v", got.P, got.ZMean)
	}
	if alone := answers(t, "solve m.npz --no-shear")[0]; alone.DOF != 40 || got.DOF != 100 {
		t.Errorf("%d degrees of freedom, and %d with shear; want 90 − 30 − 20, and 60 more", alone.DOF, got.DOF)
	}
}

func TestSolveKeepsResultsAndWarningsApart(t *testing.T) {
	inFolder(t, nil)
	succeed(t, "simulate --out m.npz")
	stdout, stderr := succeed(t, "solve m.npz")
	if !strings.Contains(stdout, "m.npz: 5 bins and 6 bands") || !strings.Contains(stdout, "holds the true P") || strings.Contains(stdout, "warning") {
		t.Errorf("standard output:\n%s", stdout)
	}
	if !strings.HasPrefix(stderr, "warning no-cosmic-variance: ") || strings.Count(stderr, "\n") != 1 || strings.Contains(stderr, "\r") {
		t.Errorf("standard error: %q", stderr)
	}
}

func TestSolveJSONHasThePromisedKeys(t *testing.T) {
	inFolder(t, nil)
	succeed(t, "simulate --out m.npz")
	for _, method := range []string{"ml", "nmf", "fixed-point"} {
		stdout, _ := succeed(t, "solve m.npz --json --restarts 1 --max-iterations 50 --method", method)
		var line map[string]any
		if err := json.Unmarshal([]byte(stdout), &line); err != nil || line["method"] != method || line["format"] != 1.0 {
			t.Fatalf("%v: %s", err, stdout)
		}
		for _, key := range strings.Fields("P P_sigma z_mean z_mean_sigma chi2 dof objective converged iterations warnings") {
			if _, ok := line[key]; !ok {
				t.Errorf("%s: no %q", method, key)
			}
		}
	}
}

func TestManyDataSets(t *testing.T) {
	inFolder(t, nil)
	succeed(t, "simulate --out m.npz --realisations 3")
	one, all := answers(t, "solve m.npz --workers 1"), answers(t, "solve m.npz --workers 4")
	if len(all) != 3 || !reflect.DeepEqual(one, all) || all[0].Chi2 == all[1].Chi2 {
		t.Fatalf("got %d lines, or the workers changed them, or the sets are the same", len(all))
	}
	stdout, stderr := succeed(t, "solve m.npz --set 2")
	mean := (all[0].P[3][2] + all[1].P[3][2] + all[2].P[3][2]) / 3
	for _, want := range []string{fmt.Sprintf("%.5f", mean), fmt.Sprintf("%.2f", all[1].Chi2), "Data set 2", fmt.Sprintf("%.3f", all[2].Chi2)} {
		if !strings.Contains(stdout, want) {
			t.Errorf("no %q in\n%s", want, stdout)
		}
	}
	if strings.Count(stderr, "no-cosmic-variance") != 1 || !strings.Contains(stderr, "(data set 0 and 2 others)") {
		t.Errorf("standard error: %q", stderr)
	}
}

func TestSolveOut(t *testing.T) {
	inFolder(t, map[string]string{"counts.txt": "900 50 1\n90 900 99\n10 50 900\n"})
	const name = "a_$b$ & 'c'.npz"
	succeed(t, "simulate --edges 0,0.8,1.4,3 --scatter counts.txt --out", name)
	printed := answers(t, "solve --out new/o --edges 0,0.8,1.4,3 --resamples 10 --smooth 0.2 --prior counts.txt --seed 7", name)[0]
	if got, want := listing(t, "new/o"), slices.Sorted(slices.Values(slices.DeleteFunc(outfolder.FitFiles(), func(name string) bool {
		return strings.HasPrefix(name, "cosmology/") || slices.Contains(append(outfolder.FigureFiles("outliers", "shifts", "slices", "clustering_z"), "nz.fits", "nz_priors.ini", "nz_shift_cov.txt"), name)
	}))); !slices.Equal(got, want) {
		t.Fatalf("wrote %v, want %v", got, want)
	}
	hash := fmt.Sprintf("%x", sha256.Sum256([]byte(contentOf(t, name))))
	for _, file := range outfolder.ResultFiles {
		saved, err := dataio.ReadResults(filepath.Join("new/o", file))
		if err != nil {
			t.Fatal(err)
		}
		o := saved.Options
		if !mat.Equal(saved.Fits[0].P, printed.P) || len(saved.Fits[0].Samples) != 10 || o.Seed != 7 || o.Smooth != 0.2 || o.Prior == nil {
			t.Errorf("%s lacks the printed P, the samples or the settings", file)
		}
		if len(saved.Sources) != 2 || saved.Sources[0].SHA256 != hash || saved.Sources[1].Path != "counts.txt" {
			t.Errorf("%s names the inputs %v", file, saved.Sources)
		}
	}
	report := contentOf(t, "new/o/report.html")
	if strings.Count(report, `src="data:image/png`) != 6 || !strings.Contains(report, hash) || strings.Contains(report, "& 'c'") {
		t.Error("the report lacks a figure or the hash, or holds the name unescaped")
	}
	if !strings.HasPrefix(contentOf(t, "new/o/nz.sacc"), "SIMPLE  =") {
		t.Error("nz.sacc is no FITS file")
	}
}

func TestRerunReplacesOnlyItsOwnFiles(t *testing.T) {
	inFolder(t, map[string]string{"o/notes.txt": "mine", "o/shear.png": "mine"})
	succeed(t, "simulate --out m.npz --bins 2 --realisations 2")
	succeed(t, "solve m.npz --out o --no-shear --edges 0,1.2,4")
	if contentOf(t, "o/shear.png") != "mine" {
		t.Error("a first run removed a file that was not its own")
	}
	first := contentOf(t, "o/result.json")
	if code, _, _ := execute(t, "solve", "m.npz", "--out", "o", "--resamples", "-1"); code != exitBadInput || contentOf(t, "o/result.json") != first {
		t.Error("a failed run changed the result")
	}
	succeed(t, "solve m.npz --out o --method nmf --restarts 1 --max-iterations 20")
	if _, err := os.Stat("o/nz.sacc"); err == nil || contentOf(t, "o/notes.txt") != "mine" || contentOf(t, "o/result.json") == first {
		t.Errorf("after a second run there are %v", listing(t, "o"))
	}
}

func TestInputFlagsReachTheReader(t *testing.T) {
	data := filepath.Join(testkit.Root(t), "pkg", "photoz", "dataio", "testdata")
	t.Chdir(data)
	for line, want := range map[string]string{
		"solve arrays/draws.npy --sigma arrays/sigma.npy":                       "errors of the spectra: sigma",
		"solve arrays/wtheta.npy --cov arrays/wtheta-cov.npy --axes bands-last": "errors of the spectra: gg_cov",
	} {
		if stdout, _ := succeed(t, line); !strings.Contains(stdout, want) {
			t.Errorf("photoz %s: no %q in\n%s", line, want, stdout)
		}
	}
	inFolder(t, nil)
	succeed(t, "simulate --out m.npz --noise-free --bins 2 --band-edges 100,200,300,400,500,600")
	got := answers(t, "solve m.npz --no-shear --scale-min 200 --scale-max 500 --z-mean [1,2]")[0]
	if got.DOF != 3*3-3*2-2 || !floats.EqualApprox(got.ZMean, []float64{1 + got.P[1][0], 1 + got.P[1][1]}, 1e-12) {
		t.Errorf("%d degrees of freedom, and redshifts %v", got.DOF, got.ZMean)
	}
}

func TestSolveOutsideMocks(t *testing.T) {
	type minimum struct{ Chi2 float64 }
	var expected struct {
		ShotNoise struct {
			Clustering minimum
			WithShear  minimum `json:"with_shear"`
		} `json:"shot_noise"`
	}
	t.Chdir(testkit.Mock(t, "."))
	if err := json.Unmarshal([]byte(contentOf(t, "expected.json")), &expected); err != nil {
		t.Fatal(err)
	}
	got := []float64{answers(t, "solve shot_noise.npz --no-shear")[0].Chi2, answers(t, "solve shot_noise.npz")[0].Chi2}
	// The other code's minima are given to five decimals.
	if want := []float64{expected.ShotNoise.Clustering.Chi2, expected.ShotNoise.WithShear.Chi2}; floats.Distance(got, want, 1) > 1e-4 {
		t.Errorf("χ² is %v, want %v", got, want)
	}
	if p := answers(t, "solve noise_free.npz")[0].P; !mat.EqualApprox(p, paper.StandIn(), 1e-10) {
		t.Errorf("without noise P is %v", p)
	}
}

func TestSolveOutsideData(t *testing.T) {
	t.Chdir(testkit.Shared(t, "."))
	if got := answers(t, "solve hsc/nicola2020_cls.txt")[0]; fmt.Sprintf("%.3f", got.Chi2) != "50.214" || got.DOF != 42 || !got.warned(dataio.WarnBandsDropped) {
		t.Errorf("HSC: χ² %v for %d, with %v", got.Chi2, got.DOF, got.Warnings)
	}
	if j := answers(t, "solve fpnmf/five_bins.npy")[0].Objective; j > 2.5441e-10 {
		t.Errorf("FP-NMF's example: J is %g", j)
	}
	const sacc = "solve hsc/summary_statistics_fourier_ivw.sacc"
	out := t.TempDir()
	if got := answers(t, sacc, "--out", out)[0]; !got.warned(photoz.WarnShearUnused) || !got.warned(photoz.WarnBadFit) || !slices.Contains(listing(t, out), outfolder.TracersFile) {
		t.Errorf("SACC: warnings %v, files %v", got.Warnings, listing(t, out))
	}
	if stdout, _ := succeed(t, sacc+" --lenses lens_0,lens_1,lens_2 --space harmonic --scale-max 1000"); !strings.Contains(stdout, "3 bins (lens_0, lens_1, lens_2) and 6 bands") {
		t.Errorf("with tracers chosen and scales cut:\n%s", stdout)
	}
	if code, _, stderr := execute(t, "solve", "sacc/old_format_harmonic.sacc"); code != exitBadInput || !strings.Contains(stderr, "old_format_harmonic.sacc") {
		t.Errorf("a file without cross pairs: exit %d, %s", code, stderr)
	}
}

func TestResultsThatCannotFitInMemoryAreRefusedFirst(t *testing.T) {
	inFolder(t, nil)
	succeed(t, "simulate --out m.npz --bins 10 --realisations 300")
	testkit.LimitMemory(t, 50e6)
	if code, _, stderr := execute(t, "solve", "m.npz", "--out", "o"); code != exitBadInput || !strings.Contains(stderr, "300 data sets would take") || len(listing(t, ".")) != 1 {
		t.Errorf("exit %d, %s, leaving %v", code, stderr, listing(t, "."))
	}
}
