package texttable

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/photoz-selfcal/photoz/internal/invalid"
)

func TestMatrixSetsLabelsAside(t *testing.T) {
	for name, text := range map[string]string{
		"bare":            "90 5\n10 95\n",
		"savetxt":         "# counts\n9.0e+01,5.0e+00\n1.0e+01,9.5e+01\n",
		"title":           "Table 1\n\n90 5\n10 95\n",
		"decimal commas":  "90,0;5,0\n10,0;95,0\n",
		"spaces, commas":  "90,0 5,0\n10,0 95,0\n",
		"names":           "low,high\n90,5\n10,95\n",
		"names and rows":  "true,photo 1,photo 2\nbin 1,90,5\nbin 2,10,95\n",
		"remarks":         "a,b,note\n90,5,checked\n10,95,\n",
		"reversed":        "high,low,true\n5,90,low\n95,10,high\n",
		"pandas":          ",0,1\n0,90,5\n1,10,95\n",
		"pandas no index": "0,1\n90,5\n10,95\n",
		"pandas no names": "0,90,5\n1,10,95\n",
		"centres":         ",0.25,0.75\n0.25,90,5\n0.75,10,95\n",
		"crosstab":        "true,1,2\n1,90,5\n2,10,95\n",
		"margins":         "true,0,1,All\n0,90,5,95\n1,10,95,105\nAll,100,100,200\n",
		"totals":          ",a,b,Total\nx,90,5,95\ny,10,95,105\nTotal,100,100,200\n",
	} {
		if m, err := ReadMatrix(strings.NewReader(text), 100); err != nil || fmt.Sprint(m.Rows) != "[[90 5] [10 95]]" {
			t.Errorf("%s: got %v, %v", name, m, err)
		}
	}
}

func TestMatrixFaults(t *testing.T) {
	for text, want := range map[string]string{
		"1.429\t20\n35\t705\n":      `"1.429" could have a decimal mark`,
		"1 2\n3 nan\n":              `line 2, column 2: "nan" is not a finite number`,
		",2,3\n4,5,6\n7,8,9\n":      `line 1, column 1: "" is not a finite number`,
		"1 2\n3 4 5\n6 7 8\n":       "line 1: there are 2 fields",
		"1.429;20\n35;705\n":        `"1.429" could have a decimal mark or a thousands separator`,
		strings.Repeat("1 2\n", 99): "more than the limit of 100 numbers",
	} {
		if m, err := ReadMatrix(strings.NewReader(text), 100); !errors.Is(err, invalid.Err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, %v; want an input error with %q", text, m, err, want)
		}
	}
}

// With no header to help, the separator must be told from the numbers alone.
func TestSquareMatrixSurvivesAnySeparator(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(2, 5).Draw(t, "n")
		want := rapid.SliceOfN(rapid.SliceOfN(rapid.Float64Range(-1e4, 1e4), n, n), n, n).Draw(t, "rows")
		sep := rapid.SampledFrom([]string{",", ", ", ";", "\t", " ", "   ", "|"}).Draw(t, "separator")
		end := rapid.SampledFrom([]string{"\n", "\r\n", "\r"}).Draw(t, "line end")
		respell := strings.NewReplacer("e", rapid.SampledFrom([]string{"e", "E", "D"}).Draw(t, "exponent"))
		if sep[0] != ',' && rapid.Bool().Draw(t, "decimal comma") {
			respell = strings.NewReplacer(".", ",")
		}
		var text strings.Builder
		for _, row := range want {
			fields := make([]string, n)
			for j, x := range row {
				fields[j] = respell.Replace(strconv.FormatFloat(x, 'e', 16, 64))
			}
			text.WriteString(strings.Join(fields, sep) + end)
		}
		if m, err := ReadMatrix(strings.NewReader(text.String()), 100); err != nil || fmt.Sprint(m.Rows) != fmt.Sprint(want) {
			t.Fatalf("%q: got %v, %v", text.String(), m, err)
		}
	})
}
