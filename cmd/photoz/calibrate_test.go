package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

const smallSky = " --edges 0.4,0.7,1 --bands 4 --photoz-bias 0.015 --reference-z-max 1.3"

type calibrationAnswer struct {
	Format     int
	Bins       []string
	Z          []float64
	NZ         [][]float64
	ZMean      []float64     `json:"z_mean"`
	Sigma      []float64     `json:"z_mean_sigma"`
	Cov        [][]float64   `json:"z_mean_cov"`
	Truth      []float64     `json:"z_mean_true"`
	Width      []float64     `json:"z_width"`
	WidthSigma []float64     `json:"z_width_sigma"`
	Core       []float64     `json:"z_core_width"`
	CoreSigma  []float64     `json:"z_core_width_sigma"`
	Samples    [][][]float64 `json:"nz_samples"`
	Scatter    [][]float64
	Chi2       float64
	DOF        int
	PValue     float64 `json:"p_value"`
	Converged  bool
	Warnings   []struct{ Code string }
	References []struct{ Area float64 }
	Nuisances  []nz.Fitted
	Stability  []nz.Refit
}

func calibrationOf(t *testing.T, line string) (a calibrationAnswer) {
	t.Helper()
	stdout, _ := succeed(t, line, "--json")
	if err := json.Unmarshal([]byte(stdout), &a); err != nil || strings.Count(stdout, "\n") != 1 {
		t.Fatalf("photoz %s: %v", line, err)
	}
	return a
}

func TestSimulateThenCalibrate(t *testing.T) {
	inFolder(t, nil)
	succeed(t, "simulate --out sky.sacc"+smallSky)
	a := calibrationOf(t, "calibrate sky.sacc --reference spec_* --samples 5 --edges 0,0.7,4")
	if a.Format != 1 || !slices.Equal(a.Bins, []string{"lens_0", "lens_1"}) || !a.Converged || a.Warnings == nil || len(a.Warnings) > 0 ||
		len(a.Samples) != 5 || len(a.NZ[1]) != len(a.Z) || a.DOF < 300 || a.Chi2 == 0 || a.PValue < 1e-3 {
		t.Fatalf("got %v, χ² %g for %d, and %v", a.Bins, a.Chi2, a.DOF, a.Warnings)
	}
	for j, truth := range a.Truth {
		// The start is off by 0.02, and three σ are under 0.006.
		if math.Abs(a.ZMean[j]-truth) > min(3*a.Sigma[j], 0.006) || math.Abs(a.Cov[j][j]/(a.Sigma[j]*a.Sigma[j])-1) > 1e-12 ||
			!(a.WidthSigma[j] < a.Width[j]/5) || math.Abs(a.Scatter[0][j]+a.Scatter[1][j]-1) > 1e-12 {
			t.Errorf("bin %d: %g ± %g, truly %g", j, a.ZMean[j], a.Sigma[j], truth)
		}
	}
	stdout, stderr := succeed(t, "calibrate sky.sacc")
	if !strings.HasPrefix(stdout, "Limited by the prior") || strings.Contains(stdout, "warning") || !strings.Contains(stderr, `warning unnamed-slices`) {
		t.Errorf("without naming the slices:\n%s\n%s", stdout, stderr)
	}
	if stdout, stderr = succeed(t, "solve sky.sacc --lenses lens_0,lens_1 --out r"); !strings.Contains(stdout, "photoz calibrate") || !strings.Contains(stderr, "warning square-matrix") {
		t.Errorf("solve says:\n%s\n%s", stdout, stderr)
	}

	// The files of solve must not outlast it.
	succeed(t, "calibrate sky.sacc --reference spec_* --out r")
	want := "correlation.pdf correlation.png distributions.pdf distributions.png nz.sacc outliers.pdf outliers.png report.html " +
		"residuals.pdf residuals.png result.json result.npz shifts.pdf shifts.png slices.pdf slices.png"
	if got := strings.Join(listing(t, "r"), " "); got != want || !strings.Contains(contentOf(t, "r/report.html"), "</h1>\n<div><p><b>Calibrated") {
		t.Errorf("the folder holds %s", got)
	}
	saved, err := dataio.ReadCalibration("r/result.npz")
	if err != nil || !slices.Equal(saved.Result.Mean.Value, a.ZMean) {
		t.Fatalf("the saved result differs: %v", err)
	}
	if r := saved.Result; r.Slices[0] != "spec_0" || math.Abs(r.SliceZ[0]-0.125) > 1e-3 { // it runs from 0.1 to 0.15
		t.Errorf("the saved slices are %v at %v", r.Slices, r.SliceZ)
	}
	if !regexp.MustCompile(`(?s)not measurements.*<td[^>]*>nz.sacc<.*The next step.*What to cite`).MatchString(contentOf(t, "r/report.html")) {
		t.Error("the report does not end with its files, the next step and what to cite")
	}
	tracers, err := dataio.ReadTwoPoint("r/nz.sacc", nil)
	if err != nil || !slices.Equal(tracers.Data.Tracer("source_1").NZ, saved.Result.ShearNZ.RawRowView(1)) || tracers.Data.Tracer("source_1").Quantity != "galaxy_shear" {
		t.Errorf("the saved tracers differ: %v", err)
	}
}

func TestAFileWithNoCovarianceAndOddNames(t *testing.T) {
	inFolder(t, nil)
	succeed(t, "simulate --out sky.sacc --reference-area 0"+smallSky)
	want := calibrationOf(t, "calibrate sky.sacc --out given --figures none")
	in, err := dataio.ReadTwoPoint("sky.sacc", nil)
	if err != nil {
		t.Fatal(err)
	}
	const odd = "<script>$x^2$[1]"
	data := in.Data
	data.Covariance, data.Tracer("lens_0").Name = nil, odd
	for k := range data.Points {
		for side, name := range data.Points[k].Tracers {
			data.Points[k].Tracers[side] = strings.Replace(name, "lens_0", odd, 1)
		}
	}
	if err := dataio.WriteTwoPoint("bare.sacc", data); err != nil {
		t.Fatal(err)
	}
	if code, _, stderr := execute(t, "calibrate", "bare.sacc"); code != exitBadInput || !strings.Contains(stderr, "--f-sky") {
		t.Errorf("exit %d: %s", code, stderr)
	}
	// These are the densities of the two bins, to three digits.
	got := calibrationOf(t, "calibrate bare.sacc --f-sky 0.5 --density 21.3 --density source_0=18.7 --density "+odd+"=18.7 --shear-rms 0.2 --out r")
	for j, mean := range want.ZMean {
		// The chains leave 0.06σ in each, and a covariance from the fit differs a little from the truth's.
		if math.Abs(got.ZMean[j]-mean) > 0.3*want.Sigma[j] {
			t.Errorf("bin %d: %g, and with the covariance %g", j, got.ZMean[j], mean)
		}
	}
	built, err := dataio.ReadCalibration("r/result.npz")
	given, otherErr := dataio.ReadCalibration("given/result.npz")
	if err != nil || otherErr != nil {
		t.Fatal(err, otherErr)
	}
	// The last of the four bands is left out: its errors are built a fifth too large.
	sigmas := func(r *nz.Result) (all []float64) {
		last := slices.MaxFunc(r.Points, func(a, b twopoint.Point) int { return cmp.Compare(a.Scale, b.Scale) })
		for k, p := range r.Points {
			if p.Scale < last.Scale {
				all = append(all, r.Sigma[k])
			}
		}
		return slices.Sorted(slices.Values(all))
	}
	// The fitted power stands in for the true one.
	if ours, theirs := sigmas(built.Result), sigmas(given.Result); !slices.EqualFunc(ours, theirs, func(a, b float64) bool { return math.Abs(a/b-1) < 0.05 }) {
		t.Errorf("the errors %v were built as %v", theirs, ours)
	}
	if page := contentOf(t, "r/report.html"); strings.Contains(page, "<script>") || !strings.Contains(page, "&lt;script&gt;") {
		t.Error("the report does not show the name as text")
	}
}

func TestTheStabilityTableIsPrintedSavedAndReported(t *testing.T) {
	inFolder(t, nil)
	succeed(t, "simulate --out sky.sacc --reference-area 0"+smallSky)
	a := calibrationOf(t, "calibrate sky.sacc --stability --out r --figures report")
	saved, err := dataio.ReadCalibration("r/result.npz")
	if err != nil || len(a.Stability) != 9 || !reflect.DeepEqual(saved.Result.Stability, a.Stability) {
		t.Fatalf("got %v, and the refits %v", err, a.Stability)
	}
	page := contentOf(t, "r/report.html")
	for _, refit := range a.Stability {
		if !strings.Contains(page, refit.Change) || !strings.Contains(page, fmt.Sprintf("%.1fσ", math.Abs(refit.Move[1]))) {
			t.Errorf("the report lacks %v", refit)
		}
	}
}

func TestContaminantsAreFittedUnlessSwitchedOff(t *testing.T) {
	inFolder(t, nil)
	succeed(t, "simulate --out sky.sacc"+smallSky)
	in, err := dataio.ReadTwoPoint("sky.sacc", nil)
	if err != nil {
		t.Fatal(err)
	}
	response := map[string]float64{"lens_0": 1, "lens_1": -1}
	for k, p := range in.Data.Points {
		if p.Statistic == twopoint.Clustering {
			in.Data.Points[k].Value += response[p.Tracers[0]] * response[p.Tracers[1]] * 3e-8 * 500 / p.Scale
		}
	}
	if err := dataio.WriteTwoPoint("dirty.sacc", in.Data); err != nil {
		t.Fatal(err)
	}
	for line, want := range map[string]bool{"sky.sacc": false, "dirty.sacc": true, "dirty.sacc --contaminants 0": false, "sky.sacc --contaminants 1": true} {
		a := calibrationOf(t, "calibrate --reference spec_* "+line)
		if got := slices.ContainsFunc(a.Nuisances, func(n nz.Fitted) bool { return n.Nuisance == nz.Contamination }); got != want {
			t.Errorf("%s fits a contaminant: %t", line, got)
		}
	}
}

func TestPhysicalForecast(t *testing.T) {
	a := calibrationOf(t, "forecast --physical --area 4000 --reference-area 4000"+smallSky)
	if len(a.References) != 5 || a.References[4].Area != 4000 || slices.Max(a.Sigma) > 0.005 || slices.Min(a.Sigma) <= 0 {
		t.Errorf("got %v for the areas %v", a.Sigma, a.References)
	}
}

func TestBadCalibrationsExit2AndWriteNothing(t *testing.T) {
	inFolder(t, nil)
	succeed(t, "simulate --out sky.sacc"+smallSky)
	succeed(t, "simulate --out m.npz")
	for line, want := range map[string]string{
		"calibrate m.npz --out r":                       `add the keys "z"`,
		"calibrate sky.sacc --out r --reference desi*":  `no tracer matches "desi*"`,
		"calibrate sky.sacc --shift-prior 0":            "must be positive",
		"calibrate sky.sacc --known bias":               "write it as",
		"calibrate sky.sacc --known bais=1,0.1":         `no nuisance "bais"`,
		"calibrate sky.sacc --without shear":            `no probe "shear"`,
		"calibrate sky.sacc --edges 1,0":                "which rise",
		"calibrate sky.sacc --omega-m 7":                "OmegaM is 7",
		"calibrate sky.sacc --contaminants -1":          "cannot be negative",
		"calibrate sky.sacc --known outliers=3,1":       "not per cent",
		"calibrate sky.sacc --density 3":                "would go unused",
		"simulate --out x.npz --reference-area 100":     "is for a physical sky",
		"simulate --out x.sacc --realisations 2":        "one realisation",
		"simulate --out x.sacc --reference-area 400000": "within the survey",
		"forecast --shift-prior 0.01":                   "needs --physical",
		"forecast --physical --smooth 0.1":              "is for the paper's model",
	} {
		if code, stdout, stderr := execute(t, strings.Fields(line)...); code != exitBadInput || stdout != "" || !strings.Contains(stderr, want) {
			t.Errorf("photoz %s: exit %d, %s", line, code, stderr)
		}
	}
	if got := listing(t, "."); len(got) != 2 {
		t.Errorf("the folder holds %v", got)
	}
}

func TestCalibrateWithDirectEstimates(t *testing.T) {
	inFolder(t, map[string]string{"a=b.txt": "z_phot z_spec\n0.5 0.52\n0.6 0.55\n0.8 0.83\n", "cz.txt": "z nz err\n0.7 2 1\n0.85 3 1\n1 2 1\n"})
	succeed(t, "simulate --out sky.sacc --reference-area 0"+smallSky)
	stdout, _ := succeed(t, "calibrate sky.sacc --spec-z a=b.txt --edges 0.4,0.7,1 --clustering-z lens_1=cz.txt --out r --figures report")
	saved, err := dataio.ReadCalibration("r/result.json")
	if got := strings.Join(listing(t, "r"), " "); err != nil || got != "nz.sacc report.html result.json result.npz" || len(saved.Others) != 2 ||
		!strings.Contains(stdout, "clustering-z ") || !strings.Contains(stdout, "is representative") || !strings.Contains(contentOf(t, "r/report.html"), "<img") {
		t.Errorf("got %v, the files %s, and\n%s", err, got, stdout)
	}
	// The calibrated file has the data, so it can be the next start.
	if again := calibrationOf(t, "calibrate r/nz.sacc"); again.DOF < 10 {
		t.Errorf("it has %d degrees of freedom", again.DOF)
	}
	for line, want := range map[string]string{
		"--spec-z a=b.txt": "--spec-z has 1 bin", "--clustering-z cz.txt": "--clustering-z has 1 estimate", "--where w>1": "catalogue of --spec-z",
		"--nz cz.txt": "--nz cz.txt: it has 1 n(z) for 4 tracers", "--spec-z a=b.txt --z-photo 1": "--z-photo needs the edges",
	} {
		if code, _, stderr := execute(t, strings.Fields("calibrate sky.sacc "+line)...); code != exitBadInput || !strings.Contains(stderr, want) {
			t.Errorf("%s: got %d and %s", line, code, stderr)
		}
	}
}

func TestTheTerminalTheReportAndJSONSayTheSame(t *testing.T) {
	inFolder(t, map[string]string{"cz.txt": "z nz err\n0.7 2 1\n0.85 3 1\n1 2 1\n"})
	succeed(t, "simulate --out sky.sacc --reference-area 0"+smallSky)
	in, err := dataio.ReadTwoPoint("sky.sacc", nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, block := range in.Data.Covariance {
		block.Matrix.ScaleSym(0.01, block.Matrix)
	}
	if err := dataio.WriteTwoPoint("tight.sacc", in.Data); err != nil {
		t.Fatal(err)
	}
	stdout, stderr := succeed(t, "calibrate tight.sacc --out r --figures report --shift-prior 0.013 --z-max 3 --known blends=0.02,0.005 --samples 10 --clustering-z lens_1=cz.txt")
	saved, err := dataio.ReadCalibration("r/result.json")
	if err != nil || saved.Result.Widening == 1 {
		t.Fatalf("got %v, and\n%s", err, stdout)
	}
	r, page := saved.Result, contentOf(t, "r/report.html")
	if text := contentOf(t, "r/result.json"); !strings.Contains(text, string(r.Status())) || !strings.Contains(text, r.Verdict()) || !strings.HasPrefix(stdout, r.Verdict()) {
		t.Errorf("the saved result is %s: %s", r.Status(), r.Verdict())
	}
	own := []string{fmt.Sprintf("%.1f", r.Chi2)}
	for _, p := range r.Probes {
		own = append(own, fmt.Sprintf("%.1f", p.Chi2))
	}
	quoted := regexp.MustCompile(`χ² = ([\d.]+)`).FindAllStringSubmatch(stdout+stderr+page, -1)
	if len(quoted) < 6 || slices.ContainsFunc(quoted, func(match []string) bool { return !slices.Contains(own, match[1]) }) {
		t.Errorf("the fit has χ² of %v, but these are quoted: %v", own, quoted)
	}
	for _, want := range []string{"0.013(1+z)", "z_max", "blends = 0.02 ± 0.005", "no stretches", "<h2>Clustering redshifts", "that of the shear", r.NextStep()[:40]} {
		if !strings.Contains(page, want) {
			t.Errorf("the report lacks %q", want)
		}
	}
}
