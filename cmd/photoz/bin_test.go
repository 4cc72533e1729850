package main

import (
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

func TestBinCountsByTrueAndPhotoZ(t *testing.T) {
	inFolder(t, map[string]string{"c.csv": "guess,truth,w\n0.5,0.4,3\n0.5,1.5,1\n1.5,1.2,1\n1.5,-99,1\n"})
	const line = "bin c.csv --edges 0,1,2 --z-photo guess --z-true 2 --weight w"
	got := answers(t, line)[0]
	if !mat.Equal(got.P, survey.Values{{0.75, 0}, {0.25, 1}}) || !mat.Equal(got.Counts, survey.Values{{1, 0}, {1, 1}}) ||
		got.Used != 3 || got.Dropped[survey.DropTrueMissing] != 1 {
		t.Errorf("got %+v", got)
	}
	stdout, _ := succeed(t, line+" --json")
	testkit.WriteFiles(t, ".", map[string]string{"p.json": stdout})
	if planned := answers(t, "forecast --scatter p.json --prior p.json")[0]; !mat.Equal(planned.P, got.P) {
		t.Errorf("as a survey's scatter it became %v", planned.P)
	}
}

func TestBinWarnsOnStandardErrorAndDisarmsNames(t *testing.T) {
	inFolder(t, map[string]string{"c\x7f.csv": "z_phot,z_spec\n0.5,0.4\n"})
	stdout, stderr := succeed(t, "bin c\x7f.csv --edges 0,1,2")
	if !strings.Contains(stdout, "Rows used: 1") || strings.Contains(stdout, "warning") || !strings.HasPrefix(stderr, "warning empty-bin: ") {
		t.Errorf("stdout:\n%s\nstderr:\n%s", stdout, stderr)
	}
	if _, _, stderr := execute(t, "bin", "c\x7f.csv", "--edges", "0,1,2", "--z-true", "absent"); !strings.Contains(stderr, "c\uFFFD.csv") {
		t.Errorf("a control character reached the terminal: %q", stderr)
	}
}

func TestBinOutsideCatalogues(t *testing.T) {
	t.Chdir(testkit.Shared(t, "catalogs"))
	for file, want := range map[string][]float64{"bpz.txt": {2979, 1429, 705, 62, 16, 2}, "eazy.zout": {443, 191, 70, 8, 3, 137}} {
		binned := answers(t, "bin --edges 0,0.688,1.023,1.389,1.906,4", file)[0]
		got := []float64{float64(binned.Used)}
		for i, row := range binned.Counts {
			got = append(got, row[i])
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: the rows used and the diagonal are %v, want %v", file, got, want)
		}
	}
}
