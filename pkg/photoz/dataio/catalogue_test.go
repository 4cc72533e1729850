package dataio

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

var catalogueEdges = []float64{0, 0.7, 1.5}

func binCatalogueText(t *testing.T, text string, opts *CatalogueOptions) *BinnedCatalogue {
	t.Helper()
	binned, err := BinCatalogue(t.Context(), tableFile(t, text), catalogueEdges, opts)
	if err != nil {
		t.Fatal(err)
	}
	return binned
}

// The galaxies are listed in scripts/table_fixtures.py, few enough to count by eye.
func TestCatalogueFormatsAgree(t *testing.T) {
	files := tableFixtures(t, "catalogs/*")
	for _, name := range []string{"astropy.csv", "astropy-float32.fits"} {
		var zipped bytes.Buffer
		w := gzip.NewWriter(&zipped)
		for _, data := range tableFixtures(t, "catalogs/"+name) {
			if _, err := io.WriteString(w, data); errors.Join(err, w.Close()) != nil {
				t.Fatal("gzip failed")
			}
		}
		files[name+".gz"] = zipped.String()
	}
	dropped := map[string]int{
		survey.DropPhotoMissing: 3, survey.DropTrueMissing: 2, survey.DropPhotoOutside: 1, survey.DropTrueOutside: 1, survey.DropBadWeight: 2,
	}
	for name, data := range files {
		t.Run(name, func(t *testing.T) {
			b := binCatalogueText(t, data, nil)
			if !slices.Equal(numeric.Flatten(b.Counts, b.Weights, b.P), []float64{2, 2, 1, 3, 4, 6, 4, 4, 0.5, 0.6, 0.5, 0.4}) ||
				b.Used != 8 || !maps.Equal(b.Dropped, dropped) || b.Columns != (CatalogueColumns{"z_phot", "z_spec", "weight"}) || b.Warnings != nil {
				t.Errorf("got %v\n%v", b, b.Warnings)
			}
			// (Σw)²/Σw² is 64/26 and 100/32; the tolerance is for rounding.
			if want := mat.NewDense(2, 2, []float64{32. / 26, 60. / 32, 32. / 26, 40. / 32}); !mat.EqualApprox(b.EffectiveCounts, want, 1e-14) {
				t.Errorf("the effective counts are %v", b.EffectiveCounts)
			}
		})
	}
}

func TestCatalogsOfRealCodes(t *testing.T) {
	for name, want := range map[string]string{
		"bpz.txt":   "{zb zspec } 2979 [1837 943 136 44 19] [1429 705 62 16 2]",
		"eazy.zout": "{z_peak z_spec } 443 [206 71 12 13 141] [191 70 8 3 137]",
	} {
		b, err := BinCatalogue(t.Context(), testkit.Shared(t, "catalogs/"+name), []float64{0, 0.688, 1.023, 1.389, 1.906, 4}, nil)
		if err != nil {
			t.Fatal(err)
		}
		var sums, diagonal []float64
		for j := range 5 {
			sums, diagonal = append(sums, mat.Sum(b.Counts.ColView(j))), append(diagonal, b.Counts.At(j, j))
		}
		if got := fmt.Sprint(b.Columns, b.Used, sums, diagonal); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

func TestCatalogueColumnChoice(t *testing.T) {
	for _, c := range []struct {
		header        string
		opts          CatalogueOptions
		want, warning string
	}{
		{header: "# 1 ID\n# 2 Z_B\n# 3 Z_ML\n# 4 Z_S", want: "{Z_B Z_S }"},
		{header: "# z_spec z_a z_p z_peak", want: "{z_peak z_spec }"},
		{header: "# IDENT 1 Z_MED 2 Z_BEST 3 ZSPEC 4", want: "{Z_BEST ZSPEC }"},
		{header: "redshift photoz W true_z", want: "{photoz true_z W}"},
		{header: "id z zphot weight", opts: CatalogueOptions{Weight: "NONE"}, want: "{zphot z }"},
		{header: "id z zphot weight_fkp", want: "{zphot z }", warning: `ignored: every galaxy was counted once, though there may be weights in "weight_fkp"`},
		{header: "mine z_phot theirs z_spec", opts: CatalogueOptions{ZPhoto: "MINE", Weight: "3"}, want: "{mine z_spec theirs}"},
		{header: "id z Z redshift", opts: CatalogueOptions{ZPhoto: "redshift", ZTrue: "Z"}, want: "{redshift Z }"},
		{opts: CatalogueOptions{ZPhoto: "4", ZTrue: "1"}, want: "{column 4 column 1 }"},
	} {
		b := binCatalogueText(t, c.header+"\n0.1 0.2 0.3 0.4\n1.1 1.2 1.3 1.4\n", &c.opts)
		warnings := tableWarnings(b.Warnings)
		if fmt.Sprint(b.Columns) != c.want || b.Used != 2 || !strings.HasPrefix(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%q: got %v, %d rows and %q; want %s and %q", c.header, b.Columns, b.Used, warnings, c.want, c.warning)
		}
	}
}

func TestCatalogueFaults(t *testing.T) {
	files := tableFixtures(t, "catalogs/*")
	parquet, fits := files["testdata/catalogs/pyarrow.parquet"], files["testdata/catalogs/astropy-float32.fits"]
	for _, c := range []struct {
		text  string
		opts  CatalogueOptions
		cause string
	}{
		{text: "0.1 0.2\n", cause: "the table has no header; give its columns by number"},
		{text: "g r i z zphot\n1 1 1 1 1\n", cause: `for true redshifts; choose one with CatalogueOptions.ZTrue. The columns are: "z", "zphot", "g"`},
		{text: "zphot ZPHOT zspec\n1 1 1\n", cause: "which read alike; rename one, or choose with CatalogueOptions.ZPhoto"},
		{text: "zphot zspec\n1 1\n", opts: CatalogueOptions{ZTrue: "3"}, cause: "CatalogueOptions.ZTrue: there is no column 3"},
		{text: "zphot zspec\n1 1\n", opts: CatalogueOptions{ZTrue: "1", ZPhoto: "zphot"}, cause: "one column is given twice"},
		{text: "zphot zspec\n1 -99\n", cause: "no row can be used (1 z-true-missing)"},
		{text: "zphot,zspec\n1,1\n1,about 1\n", cause: `line 3, column "zspec": "about 1" is not a number`},
		{text: "zphot zspec w\n1 1 1e308\n1 1 1e308\n", cause: "too large to add up"},
		{text: parquet, opts: CatalogueOptions{ZPhoto: "z_phoy"}, cause: `did you mean "z_phot"?`},
		{text: parquet, opts: CatalogueOptions{ZPhoto: "name"}, cause: `column "name" does not hold one number`},
		{text: parquet, opts: CatalogueOptions{ZPhoto: "pdf"}, cause: `column "pdf" does not hold one number`},
		{text: parquet[:len(parquet)-9], cause: "truncated or damaged"},
		{text: fits, opts: CatalogueOptions{ZPhoto: "pdf"}, cause: `HDU 2: column "pdf" does not hold one number`},
		{text: fits[:len(fits)-2600], cause: "truncated"},
		{text: fits[:2880], cause: "has no table"},
	} {
		path := tableFile(t, c.text)
		_, err := BinCatalogue(t.Context(), path, catalogueEdges, &c.opts)
		wantTableFault(t, err, path, c.cause)
	}
	for _, edges := range [][]float64{nil, {1}, {0, 1, 1}, make([]float64, 200)} {
		if _, err := BinCatalogue(t.Context(), tableFile(t, parquet), edges, nil); !errors.Is(err, photoz.ErrInput) {
			t.Errorf("edges %v: got %v", edges, err)
		}
	}
}

func TestCatalogueJSON(t *testing.T) {
	var out strings.Builder
	if err := binCatalogueText(t, "zphot zspec\n0.1 0.1\n0.1 1\n0.1 1\n0.1 1\n1 -99\n", nil).WriteJSON(&out); err != nil {
		t.Fatal(err)
	}
	want := `{"P":[[0.25,null],[0.75,null]],"columns":{"z_photo":"zphot","z_true":"zspec"},"counts":[[1,0],[3,0]],` +
		`"dropped":{"z-true-missing":1},"edges":[0,0.7,1.5],"format":1,"used":4,"warnings":[{"code":"empty-bin",`
	if !strings.HasPrefix(out.String(), want) || strings.Count(out.String(), "\n") != 1 {
		t.Errorf("got %s", out.String())
	}
}

func longCatalogue(tb testing.TB, rows int) string {
	tb.Helper()
	return tableFile(tb, "id,z_phot,z_spec,weight\n"+strings.Repeat("1234567,0.51234,1.01234,1.5\n", rows))
}

func TestCatalogueStreams(t *testing.T) {
	const rows = 200_000
	path := longCatalogue(t, rows)
	var reports []int
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	b, err := BinCatalogue(t.Context(), path, catalogueEdges, &CatalogueOptions{Progress: func(done, total int) { reports = append(reports, 100*done/total) }})
	runtime.ReadMemStats(&after)
	if err != nil || b.Used != rows {
		t.Fatalf("got %v, %v", b, err)
	}
	if len(reports) < 5 || !slices.IsSorted(reports) || reports[len(reports)-1] != 100 {
		t.Errorf("the progress, in per cent, was %v", reports)
	}
	if allocations := after.Mallocs - before.Mallocs; allocations > rows/2 {
		t.Errorf("%d allocations for %d rows: each row should need none", allocations, rows)
	}

	ctx, cancel := context.WithCancel(t.Context())
	calls := 0
	_, err = BinCatalogue(ctx, path, catalogueEdges, &CatalogueOptions{Progress: func(int, int) { calls++; cancel() }})
	if !errors.Is(err, context.Canceled) || errors.Is(err, photoz.ErrInput) || calls != 1 {
		t.Errorf("after cancelling: %v and %d reports", err, calls)
	}
}

func BenchmarkBinCatalogue(b *testing.B) {
	const rows = 1_000_000
	path := longCatalogue(b, rows)
	for b.Loop() {
		if _, err := BinCatalogue(b.Context(), path, catalogueEdges, nil); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*rows), "ns/row")
}

func FuzzCatalogue(f *testing.F) {
	for _, data := range tableFixtures(f, "catalogs/*") {
		f.Add(data, "")
	}
	for _, name := range []string{"graded.parquet", "graded.fits.gz", "graded.csv", "catalogues/mask.parquet", "catalogues/float16.parquet", "catalogues/special-record.fits.gz"} {
		f.Add(string(unpackedBytes(f, "testdata/cases/"+name)), "z_phot>0")
	}
	f.Fuzz(func(t *testing.T, data, where string) {
		b, err := BinCatalogue(t.Context(), tableFile(t, data), catalogueEdges, &CatalogueOptions{Where: strings.Fields(where)})
		switch {
		case err != nil && !errors.Is(err, photoz.ErrInput):
			t.Errorf("not marked as bad input: %v", err)
		case err == nil && (mat.Sum(b.Counts) != float64(b.Used) || b.WriteJSON(io.Discard) != nil):
			t.Errorf("got %v", b)
		}
	})
}
