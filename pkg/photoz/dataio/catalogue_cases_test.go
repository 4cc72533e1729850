package dataio

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/parallel"
)

// The files are those of scripts/case_fixtures.py.
func expectTheFourGalaxies(t *testing.T, opts *CatalogueOptions, paths ...string) *BinnedCatalogue {
	t.Helper()
	b, err := BinCatalogues(t.Context(), paths, catalogueEdges, opts)
	if noError(t, err); !slices.Equal(numeric.Flatten(b.Counts), []float64{2, 0, 1, 1}) || b.Warnings != nil {
		t.Errorf("%v: got %v\n%v", paths, b, b.Warnings)
	}
	return b
}

func TestRareFormsOfCatalogues(t *testing.T) {
	paths, err := filepath.Glob("testdata/cases/catalogues/*")
	if err != nil || len(paths) != 9 {
		t.Fatalf("found %v, %v", paths, err)
	}
	for _, path := range paths {
		if b := expectTheFourGalaxies(t, nil, path); strings.Contains(path, "uint32") && b.Weights.At(1, 1) != 1<<31+1 {
			t.Errorf("an unsigned weight is %g", b.Weights.At(1, 1))
		}
	}
	expectTheFourGalaxies(t, &CatalogueOptions{ZPhoto: "1"}, "testdata/cases/name-twice.parquet")
	_, err = BinCatalogue(t.Context(), "testdata/cases/no-truth.fits.gz", catalogueEdges, nil)
	expectBadInput(t, err, "HDU 2: no column has a usual name for true redshifts")
}

func TestCataloguesInParts(t *testing.T) {
	const folder = "testdata/cases/catalogues/parts.parquet"
	first, rest := folder+"/tile=0/part.parquet", tableFile(t, "z_spec z_phot\n1 0.5\n1.25 1\n")
	expectTheFourGalaxies(t, nil, first, rest)
	for want, paths := range map[string][]string{
		"given twice": {folder, first}, "need the same columns": {first, tableFile(t, "z_b z_spec\n1 1\n")}, "holds no files": {t.TempDir()}, "no catalogue": nil,
	} {
		_, err := BinCatalogues(t.Context(), paths, catalogueEdges, nil)
		expectBadInput(t, err, want)
	}
}

func TestRowsAreCutByConditions(t *testing.T) {
	for _, name := range []string{"graded.parquet", "graded.fits.gz", "graded.csv"} {
		path := "testdata/cases/" + name
		for _, where := range [][]string{{"ZWARN=0", "kind==GALAXY", "primary == True"}, {"zwarn<4", "kind != 'STAR'", "5>=1"}} {
			if b := expectTheFourGalaxies(t, &CatalogueOptions{Where: where}, path); b.Dropped["cut"] != 3 {
				t.Errorf("%s: dropped %v", name, b.Dropped)
			}
		}
		b, err := BinCatalogue(t.Context(), path, catalogueEdges, nil)
		if noError(t, err); !strings.Contains(tableWarnings(b.Warnings), `quality-flag: "ZWARN" looks like a quality flag, and no row was cut by it: it is 0 in 6, 4 in 1`) {
			t.Errorf("%s: the warnings are %v", name, b.Warnings)
		}
		for where, want := range map[string]string{
			"ZWARN": "one comparison", "0<ZWARN<3": "one comparison", "ZWRN=0": `did you mean "ZWARN"`, "kind>A": "needs a number", "ZWARN=no": "holds numbers", "kind=1": "kind",
		} {
			_, err := BinCatalogue(t.Context(), path, catalogueEdges, &CatalogueOptions{Where: []string{where}})
			expectBadInput(t, err, want)
		}
	}
}

func TestDoubtfulRowsAreNamed(t *testing.T) {
	type galaxy struct{ photo, truth, flag float64 }
	for name, c := range map[string]struct {
		spoil   func(g *galaxy, bad bool)
		used    int
		warning string
	}{
		"clean":           {func(*galaxy, bool) {}, 500, ""},
		"on a grid":       {func(g *galaxy, _ bool) { g.photo, g.truth = math.Round(20*g.photo)/20, math.Round(20*g.truth)/20 }, 500, ""},
		"all secure":      {func(g *galaxy, bad bool) { g.flag = map[bool]float64{true: 3, false: 4}[bad] }, 500, ""},
		"some not secure": {func(g *galaxy, bad bool) { g.flag = map[bool]float64{true: 1, false: 4}[bad] }, 500, "quality-flag"},
		"flagged by 9.99": {func(g *galaxy, bad bool) { g.truth = map[bool]float64{true: 9.99, false: g.truth}[bad] }, 450, ""},
		"flagged by 0":    {func(g *galaxy, bad bool) { g.truth = map[bool]float64{false: g.truth}[bad] }, 500, `likely-flag: "z_spec" is exactly 0 in about 50 of`},
		"photo-z of 6":    {func(g *galaxy, bad bool) { g.photo = map[bool]float64{true: 6, false: g.photo}[bad] }, 500, `"z_phot!=6"`},
		"copied":          {func(g *galaxy, bad bool) { g.photo = map[bool]float64{true: g.truth, false: g.photo}[bad] }, 500, "copied-redshifts"},
	} {
		rng, text := parallel.Rand(1, 0), "z_phot z_spec z_flag\n"
		for k := range 500 {
			g := galaxy{truth: 0.2 + rng.Float64(), flag: 4}
			g.photo = g.truth + 0.03*rng.NormFloat64()
			c.spoil(&g, k%10 == 0)
			text += fmt.Sprintf("%.4f %.4f %g\n", g.photo, g.truth, g.flag)
		}
		b, err := BinCatalogue(t.Context(), tableFile(t, text), []float64{0, 0.7, 10}, nil)
		if noError(t, err); b.Used != c.used || !strings.Contains(tableWarnings(b.Warnings), c.warning) || len(b.Warnings) != min(len(c.warning), 1) {
			t.Errorf("%s: %d rows, and %v", name, b.Used, b.Warnings)
		}
	}
}
