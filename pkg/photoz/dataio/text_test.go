package dataio

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

func tableFile(tb testing.TB, text string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "table")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

func tableFixtures(tb testing.TB, pattern string) map[string]string {
	tb.Helper()
	paths, err := filepath.Glob(filepath.Join("testdata", pattern))
	if err != nil || len(paths) == 0 {
		tb.Fatalf("no fixture matches %s: %v", pattern, err)
	}
	contents := map[string]string{}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			tb.Fatal(err)
		}
		contents[path] = string(data)
	}
	return contents
}

func wantTableFault(t *testing.T, err error, path, cause string) {
	t.Helper()
	if !errors.Is(err, photoz.ErrInput) || !strings.Contains(err.Error(), cause) || !strings.HasPrefix(err.Error(), path) {
		t.Errorf("got %v; want an input error about %s with %q", err, path, cause)
	}
}

func tableWarnings(warnings []photoz.Warning) string {
	var lines []string
	for _, w := range warnings {
		lines = append(lines, w.Code+": "+w.Message)
	}
	return strings.Join(lines, "\n")
}

func TestTextFixtures(t *testing.T) {
	for path := range tableFixtures(t, "text/*") {
		in, err := ReadSpectra(path, nil)
		if err != nil {
			t.Fatal(err)
		}
		s := in.Sets[0]
		if !slices.Equal(s.Ell, []float64{150, 250}) || s.Bins() != 3 || s.RealSpace || s.Shear != nil || in.Warnings != nil {
			t.Fatalf("%s: got %+v with %v", path, s, in.Warnings)
		}
		for k := range 2 * 3 * 3 {
			l, i, j := k/9, k/3%3, k%3
			digits := float64(l+1) + float64(min(i, j))/10 + float64(max(i, j))/100
			// The tolerance is for the rounding of the sum above.
			if math.Abs(s.GG[l].At(i, j)*1e7-digits) > 1e-14 || math.Abs(s.GGSigma[l].At(i, j)*1e9-digits) > 1e-14 {
				t.Errorf("%s: band %d, pair (%d, %d) is %g ± %g", path, l, i, j, s.GG[l].At(i, j), s.GGSigma[l].At(i, j))
			}
		}
	}
}

func TestTextHSC(t *testing.T) {
	in, err := ReadSpectra(testkit.Shared(t, "hsc/nicola2020_cls.txt"), nil)
	if err != nil {
		t.Fatal(err)
	}
	if got := tableWarnings(in.Warnings); !strings.HasPrefix(got, "bands-dropped: left out 2 of 11 bands") {
		t.Errorf("the warnings are %q", got)
	}
	fit, err := photoz.Solve(t.Context(), in.Sets[0], nil)
	if err != nil {
		t.Fatal(err)
	}
	// The reference, from an independent NumPy fit, has three decimals.
	if math.Abs(fit.Chi2-50.214) > 1e-3 || fit.DOF != 42 {
		t.Errorf("χ² is %.4f for %d degrees of freedom; want 50.214 for 42", fit.Chi2, fit.DOF)
	}
}

func TestTextIgnoresOrderTriangleAndFirstBin(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, bands, first := rapid.IntRange(2, 12).Draw(t, "bins"), rapid.IntRange(1, 3).Draw(t, "bands"), rapid.IntRange(0, 1).Draw(t, "first")
		want := numeric.NewStack(bands, n)
		var rows []string
		for l, m := range want {
			for i := range n {
				for j := i; j < n; j++ {
					value := float64(10000*l+100*i+j) - 50.5
					m.Set(i, j, value)
					m.Set(j, i, value)
					both := []string{fmt.Sprint(i+first, j+first, 90+10*l, value), fmt.Sprint(j+first, i+first, 90+10*l, value)}
					rows = append(rows, rapid.SampledFrom([][]string{both, both[:1], both[1:]}).Draw(t, "triangle")...)
				}
			}
		}
		text := "i j ell cl\n" + strings.Join(rapid.Permutation(rows).Draw(t, "order"), "\n")
		in, err := parseSpectra(&format.File{Data: []byte(text), Kind: format.Text}, &ReadOptions{})
		if err != nil || !slices.Equal(numeric.Flatten(in.Sets[0].GG...), numeric.Flatten(want...)) || in.Sets[0].GGSigma != nil {
			t.Fatalf("%s\ngot %+v, %v", text, in, err)
		}
	})
}

const (
	textBody      = "0 0 10 4 0.5\n0 1 10 -1 0.25\n1 1 10 3 2\n"
	textTable     = "i j ell cl err\n" + textBody
	restOfBand    = "0 1 20 1 1\n1 1 20 1 1\n"
	textWithTypes = "type i j ell cl err\ngg 0 0 10 4 0.5\ngg 0 1 10 -1 0.25\ngg 1 1 10 3 2\n"
	textShearRows = "Gg 0 0 10 5 1\nGg 0 1 10 6 2\nGg 1 0 10 7 3\n"
)

func TestTextLayouts(t *testing.T) {
	pair := func(values ...float64) []*mat.Dense { return numeric.Stack(values, 2) }
	withShear := func(s *photoz.Spectra) { s.Shear, s.ShearSigma = pair(5, 6, 7, 8), pair(1, 2, 3, 4) }
	for name, c := range map[string]struct {
		text, warning string
		differs       func(*photoz.Spectra)
	}{
		"other names":   {text: "BIN1 Bin2 ℓ C_ℓ σ\n" + textBody},
		"in brackets":   {text: "# bin_i bin_j ell_eff C(ell) sigma_Cl [sr]\n" + textBody},
		"paper's names": {text: "iz1 iz2 l_mid C_ij sigma_ij\n" + textBody},
		"jackknife":     {text: "i j ell_c data err_jk\n" + textBody},
		"title case":    {text: "I J Ell Cl_Gg Cl_Gg_Err\n" + textBody},
		"spreadsheet":   {text: "\ufeffSpectra;;;;\r\n\r\ni;j;l;cl;dcl\r\n1;1;10;4;5,0D-01\r\n2;1;10;-1;0,25\r\n2;2;10;3;2\r\n;;;;\r\n"},
		"S/N beside":    {text: "i j ell cl err cl/err\n0 0 10 4 0.5 8\n0 1 10 -1 0.25 -4\n1 1 10 3 2 1.5\n", warning: `ignored: these columns were ignored: "cl/err"`},
		"one factor":    {text: "i j ell cl [1e-9/sr] err [1e-9/sr]\n" + textBody},
		"variance":      {text: "i j ell cl var\n0 0 10 4 0.25\n0 1 10 -1 0.0625\n1 1 10 3 4\n"},
		"edges":         {text: "i j l_min l_max cl err\n0 0 5 15 4 0.5\n0 1 5 15 -1 0.25\n1 1 5 15 3 2\n"},
		"own scales":    {text: "i j band ell cl err\n0 0 1 10 4 0.5\n0 1 1 10.1 -1 0.25\n1 1 1 9.9 3 2\n"},
		"labels":        {text: "tracer_1 tracer_2 ell value error\nlens_0 lens_0 10 4 0.5\nlens_1 lens_0 10 -1 0.25\nlens_1 lens_1 10 3 2\n"},
		"rounded copy":  {text: textTable + "1 0 10 -1.000001 0.25\n"},
		"angles":        {text: "i j theta w w_err\n" + textBody, differs: func(s *photoz.Spectra) { s.RealSpace = true }},
		"no scales":     {text: "i j band cl err\n" + textBody, differs: func(s *photoz.Spectra) { s.Ell = nil }},
		"no errors":     {text: "i j ell cl noise\n" + textBody, warning: `ignored: these columns were ignored: "noise"`, differs: func(s *photoz.Spectra) { s.GGSigma = nil }},
		"partial band":  {text: textTable + "0 0 20 1 1\n1 1 20 1 1\n", warning: "bands-dropped: left out 1 of 2 bands, which lack some pairs (ell from 20 to 20); the fullest of them lacks: \"0 × 1\""},
		"totals":        {text: textTable + "Total 2 30 6 2.75\n", warning: "ignored: rows of totals were ignored, the first on line 5"},
		"shear rows":    {text: textWithTypes + textShearRows + "Gg 1 1 10 8 4\n", differs: withShear},
		"shear columns": {
			text: "i,j,ell,C_gg,C_Gg,err_gg,err_Gg\n0,0,10,4,5,0.5,1\n0,1,10,-1,6,0.25,2\n1,0,10,,7,,3\n1,1,10,3,8,2,4\n", differs: withShear,
		},
		"lens first": {
			text: "lens source ell gg gg_sigma shear shear_sigma\n0 0 10 4 0.5 5 1\n1 0 10 -1 0.25 6 2\n0 1 10 -1 0.25 7 3\n1 1 10 3 2 8 4\n", differs: withShear,
		},
		"partial shear": {text: textWithTypes + textShearRows, warning: `the band at ell = 10 lacks: "1 × 1"`},
		"other sources": {text: textWithTypes + "shear src0 0 10 1 1\n", warning: "source bins for 2 lens bins, so they are different samples"},
		"more sources":  {text: textWithTypes + textShearRows + "Gg 1 1 10 8 4\nGg 2 0 10 1 1\n", warning: "source bins for 2 lens bins, so they are different samples"},
		"other types":   {text: textWithTypes + "ee 0 0 10 1 1\n", warning: `these were ignored: 1 point of "ee"`},
	} {
		in, err := ReadSpectra(tableFile(t, c.text), nil)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		want := &photoz.Spectra{GG: pair(4, -1, -1, 3), GGSigma: pair(0.5, 0.25, 0.25, 2), Ell: []float64{10}, BinNames: in.BinNames}
		if c.differs != nil {
			c.differs(want)
		}
		if !reflect.DeepEqual(in.Sets[0], want) {
			t.Errorf("%s: got %+v, want %+v", name, in.Sets[0], want)
		}
		if got := tableWarnings(in.Warnings); !strings.Contains(got, c.warning) || c.warning == "" && got != "" {
			t.Errorf("%s: the warnings are %q, want %q", name, got, c.warning)
		}
	}
}

func TestTextScaleCutsComeBeforeChecks(t *testing.T) {
	path := tableFile(t, textTable+"0 0 20 nan 0\n")
	if in, err := ReadSpectra(path, &ReadOptions{ScaleMax: 15}); err != nil || in.Sets[0].Bands() != 1 || in.Warnings != nil {
		t.Errorf("got %+v, %v", in, err)
	}
	_, err := ReadSpectra(path, &ReadOptions{ScaleMax: 5})
	wantTableFault(t, err, path, "scales run from 10 to 20")
}

var textFaults = map[string]string{
	"has no header":                                 textBody,
	"no column gives the two redshift bins":         "i k ell cl err\n" + textBody,
	`(by "thetta", did you mean "theta"?)`:          "i j thetta cl err\n" + textBody,
	"no column gives the spectrum":                  "i j ell y err\n" + textBody,
	`unknown column "eror": did you mean "err"?`:    "i j ell cl eror\n" + textBody,
	`columns 4 and 5 are named "cl" and "CL"`:       "i j ell cl CL\n" + textBody,
	`line 5, column "cl": "NaN" is not a finite`:    textTable + "0 0 20 NaN 1\n" + restOfBand,
	`line 5, column "err": "0" is not positive`:     textTable + "0 0 20 1 0\n" + restOfBand,
	`line 5, column "err": "-1" is not positive`:    textTable + "0 0 20 1 -1\n" + restOfBand,
	`column "i": "0.5" is not the number of a`:      textTable + "0.5 0 10 1 1\n",
	`"1000000" is beyond the limit of 100`:          textTable + "1000000 0 10 1 1\n",
	"has the value 0 here, but -1 on line 3":        textTable + "0 1 10 0 0.25\n",
	"has the error 9 here, but 0.5 on line 2":       textTable + "0 0 10 4 9\n",
	"rows for bin 3 but none for bin 2":             textTable + "3 3 10 4 9\n",
	`"src0" is not named like the bin "1"`:          textTable + "src0 0 10 4 9\n",
	"auto-spectra only":                             "i j ell cl\n0 0 10 1\n1 1 10 2\n",
	`lacks: "0 × 0", "1 × 1"`:                       "i j ell cl\n0 1 10 1\n",
	`add a column "band"`:                           "i j ell cl\n0 0 10 1\n0 1 10.1 1\n1 1 10.2 2\n",
	"at the scale 10 on line 2, but at 20 on line":  "i j band ell cl\n0 0 0 10 1\n0 1 0 20 1\n1 1 0 10 2\n",
	`"gs" does not tell which bin is the source`:    textWithTypes + "gs 0 1 10 1 1\n",
	`no row has the type "gg"; the types are: "ee"`: "type i j ell cl\nee 0 0 10 1\n",
	"is below the lower edge":                       "i j ell_lo ell_hi cl\n0 0 20 10 1\n",
}

func TestTextFaults(t *testing.T) {
	for cause, text := range textFaults {
		path := tableFile(t, text)
		_, err := ReadSpectra(path, nil)
		wantTableFault(t, err, path, cause)
	}
}

func TestTextErrorsInAnotherUnitAreRefused(t *testing.T) {
	for _, names := range []string{
		"cl err/cl", "C(l) C(l)/sigma", "cl err (%)", "cl err%", "cl sigma [relative]",
		"cl [1e-6] err [1e-9]", "cl err (×10^-9)", "cl [10⁻⁶] err [10⁻⁹]",
	} {
		path := tableFile(t, "i j ell "+names+"\n"+textBody)
		_, err := ReadSpectra(path, nil)
		wantTableFault(t, err, path, "in the unit of the spectrum")
	}
}

func FuzzTextSpectra(f *testing.F) {
	f.Add(textWithTypes + textShearRows + "Gg 1 1 10 8 4\n")
	for _, text := range textFaults {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		in, err := parseSpectra(&format.File{Data: []byte(text), Kind: format.Text}, &ReadOptions{})
		if err == nil && in.Sets[0].Validate() != nil {
			t.Errorf("invalid spectra passed: %+v", in.Sets[0])
		}
	})
}
