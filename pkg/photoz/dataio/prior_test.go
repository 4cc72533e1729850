package dataio

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format/matrix"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

var (
	priorFractions = []float64{0.9, 0.2, 0.1, 0.8}
	priorErrors    = []float64{0.01, 0.02, 0.03, 0.04}
)

func wantPrior(t *testing.T, path string, want *photoz.Prior) {
	t.Helper()
	if got, err := ReadPrior(path); err != nil || !slices.Equal(numeric.Flatten(got.P, got.Sigma), numeric.Flatten(want.P, want.Sigma)) {
		t.Errorf("%s: got %v, %v", path, got, err)
	}
}

func priorPaths(t *testing.T, pattern string, texts ...string) (paths []string) {
	t.Helper()
	for path := range tableFixtures(t, "priors/"+pattern) {
		paths = append(paths, path)
	}
	for _, text := range texts {
		paths = append(paths, tableFile(t, text))
	}
	return paths
}

func TestPriorFromFilesOfCounts(t *testing.T) {
	want, err := photoz.PriorFromCounts(mat.NewDense(2, 2, []float64{90, 40, 10, 160}))
	if err != nil {
		t.Fatal(err)
	}
	utf16 := "\xff\xfe" + strings.Join(strings.Split(`{"Counts": [[90, 40], [10, 160]]}`, ""), "\x00") + "\x00"
	for _, path := range priorPaths(t, "counts.*", "```json\n// counts\n[[90, 40], [10, 160]]\n```", utf16, "z_spec,0,1\n0,90,40\n1,10,160\n") {
		wantPrior(t, path, want)
	}
}

func TestPriorFromFilesWithErrors(t *testing.T) {
	want := &photoz.Prior{P: mat.NewDense(2, 2, priorFractions), Sigma: mat.NewDense(2, 2, priorErrors)}
	for _, path := range priorPaths(t, "errors.*", "# P\n0,9;0,2\n0,1;0,8\n\n# errors\n0,01;0,02\n0,03;0,04\n") {
		wantPrior(t, path, want)
	}
	results := NewResults(&Input{}, nil, []*photoz.Result{{Estimate: photoz.Estimate{P: want.P, PSigma: want.Sigma}}})
	for _, name := range []string{"result.json", "result.npz"} {
		path := filepath.Join(t.TempDir(), name)
		if err := WriteResults(path, results); err != nil {
			t.Fatal(err)
		}
		wantPrior(t, path, want)
	}
	want.Sigma = mat.NewDense(2, 2, []float64{0.05, 0.05, 0.05, 0.05})
	wantPrior(t, tableFile(t, `{"P": [[0.9, 0.2], [0.1, 0.8]], "sigma": 0.05}`), want)

	want.P, want.Sigma = mat.NewDense(2, 2, []float64{0.9, 0, 0.1, 0}), mat.NewDense(2, 2, []float64{1, math.Inf(1), 2, math.Inf(1)})
	wantPrior(t, tableFile(t, `{"P": [[0.9, NaN], [0.1, null]], "P_sigma": [[1, Infinity], [2, null]]}`), want)
}

func TestPriorFromBinnedCatalogue(t *testing.T) {
	for _, weight := range []string{"none", "weight"} {
		binned, err := BinCatalogue(t.Context(), "testdata/catalogs/astropy.csv", catalogueEdges, &CatalogueOptions{Weight: weight})
		if err != nil {
			t.Fatal(err)
		}
		var line strings.Builder
		want, err := binned.Prior()
		if err != nil || binned.WriteJSON(&line) != nil || !mat.EqualApprox(want.P, binned.P, 1e-15) {
			t.Fatalf("weight %s: got %v, %v", weight, want, err)
		}
		wantPrior(t, tableFile(t, line.String()), want)
	}
}

var priorFaults = map[string]string{
	"0.9 0.2\n0.1 0.8\n":                               "fractions without errors",
	"90.5 20\n9.5 80\n":                                "fractions without errors",
	`{"P": [[1, 0], [0, 1]], "P_sigma": null}`:         "fractions without errors",
	`{"P": [[1, 0], [0, 1]], "P_sgma": 0.1}`:           `"P_sgma": did you mean "P_sigma"?`,
	`{"Q": [[1, 0], [0, 1]]}`:                          `no key "P" or "counts"; the keys are: "Q"`,
	`{"P": [[0.9, 0.1], [0.2, 0.8]], "sigma": 0.1}`:    "transpose it",
	"z_phot,0,1\n0,90,10\n1,40,160\n":                  "transpose it",
	`{"P": [[1, 0], [0, 1]], "sigma": 0}`:              "the error of P[0][0] is 0",
	`{"P": [[90, 0], [10, 1]], "sigma": 1}`:            "P[0][0] is 90",
	`{"P": [[1, 0], [0]]}`:                             "rows of one length",
	"{\"P\": [[1, 0],\n[0, 1],]}":                      "line 2 is not valid JSON",
	`{"P": [[1, 0], [0`:                                "cut short",
	`{"format": 2, "counts": [[9, 1], [1, 9]]}`:        "update photoz",
	"{\"counts\": [[9, 1], [1, 9]]}\n{\"counts\": []}": "several data sets",
	"9 -1\n1 9\n":                                      "cannot be negative",
	"9 1\n1 9\n8 2\n2 8\n":                             "has shape (4, 2), but must be n×n",
	"zp zs\n" + strings.Repeat("0.1 0.2\n", 9):         "use dataio.BinCatalogue",
}

func TestPriorFaults(t *testing.T) {
	for text, cause := range priorFaults {
		path := tableFile(t, text)
		_, err := ReadPrior(path)
		wantTableFault(t, err, path, cause)
	}
	for _, path := range priorPaths(t, "fractions.*") {
		_, err := ReadPrior(path)
		wantTableFault(t, err, path, "np.savez('prior.npz', P=P, P_sigma=sigma)")
	}
}

func TestReadScatter(t *testing.T) {
	for _, path := range priorPaths(t, "*", "0.891 0.202\n0.099 0.808\n", `{"P_true": [[0.9, 0.2], [0.1, 0.8]]}`) {
		p, err := ReadScatter(path)
		// One fixture is in single precision.
		if err != nil || !mat.EqualApprox(p, mat.NewDense(2, 2, priorFractions), 1e-7) || photoz.CheckScatter(p) != nil {
			t.Errorf("%s: got %v, %v", path, p, err)
		}
	}
	for text, cause := range map[string]string{
		"0.9 0.1\n0.2 0.8\n":  "transpose it",
		"0.9 0.2\n0.3 0.8\n":  "column 0 sums to 1.2",
		"1.1 0.2\n-0.1 0.8\n": "cannot be negative",
		"9 0\n1 0\n":          "column 1 is empty",
	} {
		path := tableFile(t, text)
		_, err := ReadScatter(path)
		wantTableFault(t, err, path, cause)
	}
}

func FuzzPrior(f *testing.F) {
	f.Add("z,0-1,1-2\n1-2,1,9\n0-1,9,1\n")
	f.Add("z,2,1\n1,1,9\n2,9,1\n")
	for text := range priorFaults {
		f.Add(text)
	}
	for _, data := range tableFixtures(f, "priors/*") {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data string) {
		content, _ := fuzzContent([]byte(data))
		file, err := matrix.Read(content)
		if err != nil {
			return
		}
		if prior, err := file.Prior(); err == nil && fmt.Sprint(prior.P.Dims()) != fmt.Sprint(prior.Sigma.Dims()) {
			t.Errorf("the prior is %v", prior)
		}
		if p, err := file.Scatter(); err == nil && photoz.CheckScatter(p) != nil {
			t.Errorf("not a scatter matrix: %v", p)
		}
	})
}
