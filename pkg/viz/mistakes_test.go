package viz

import (
	"bytes"
	"encoding/xml"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // the command line can still choose another
	m.Run()
}

func checkSVG(content []byte) error {
	if bytes.Contains(content, []byte("NaN,")) || bytes.Contains(content, []byte("Inf,")) {
		return errors.New("a coordinate is not finite")
	}
	for decoder := xml.NewDecoder(bytes.NewReader(content)); ; {
		if _, err := decoder.Token(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

var oddNumber = rapid.SampledFrom([]float64{
	0, 1, -1, 0.5, 1 + 1e-15, 3e-11, 5e-324, 1e-300, 1e300, -1e300, math.MaxFloat64, math.NaN(), math.Inf(1), math.Inf(-1),
})

func oddFigure(t *rapid.T) *Figure {
	n := rapid.IntRange(0, 4).Draw(t, "n")
	column := func() []float64 { return rapid.SliceOfN(oddNumber, n, n).Draw(t, "column") }
	number := func() float64 { return oddNumber.Draw(t, "number") }
	grid := func() mat.Matrix { return mat.NewDense(2, 2, rapid.SliceOfN(oddNumber, 4, 4).Draw(t, "matrix")) }
	const name = `a_b^$c$ <&">`
	f := rapid.SampledFrom([]func() *Figure{
		func() *Figure { return Chart(name, name) },
		func() *Figure { return Chart(name, name).Title(name) },
		func() *Figure { return Matrix(grid()).Errors(grid()) },
		func() *Figure { return Density(column(), column()) },
	}).Draw(t, "kind")()
	ordered := func(set func(low, high float64) *Figure) {
		if a, b := number(), number(); !(a > b) {
			set(a, b)
		}
	}
	for _, change := range rapid.SliceOfN(rapid.SampledFrom([]func(){
		func() { f.Line(name, column(), column(), Dashed, Square) },
		func() { f.ErrorBars("e", column(), column(), column()) },
		func() { f.Band("b", column(), column(), column()) },
		func() { f.Steps("s", append(column(), number()), column()) },
		func() { f.Histogram("h", column(), 0) },
		func() { f.Bars("bars", column()).XTicks(name, "") },
		func() { f.Func("f", math.Log, number(), number()) },
		func() { f.HLine("", number()).VLine("", number()).Text(number(), number(), name) },
		func() { f.LogX() }, func() { f.LogY() }, func() { f.LogColor(true) }, func() { f.Size(1, 1) },
		func() { ordered(f.XRange) }, func() { ordered(f.YRange) }, func() { ordered(f.ColorRange) },
	}), 0, 5).Draw(t, "changes") {
		change()
	}
	return f
}

func TestOddNumbersDrawInEveryFormat(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := oddFigure(t).DPI(30)
		svg, svgErr := f.SVG()
		_, pngErr := f.PNG()
		_, pdfErr := f.PDF()
		if err := errors.Join(svgErr, pngErr, pdfErr, checkSVG(svg)); err != nil {
			t.Fatal(err)
		}
	})
}

func TestRangeWithinRoundingIsWidened(t *testing.T) {
	for _, log := range []bool{false, true} {
		if s := (axisSpec{log: log}).scale(extent{1, 1 + 1e-15}, 0); s.low > 0.95 || s.high < 1.05 {
			t.Errorf("got %v, on which ticks would never end", s)
		}
	}
}

func TestMistakesAreErrors(t *testing.T) {
	var noMatrix *mat.Dense
	one, two := []float64{1}, []float64{1, 2}
	for want, f := range map[string]*Figure{
		`Line "a": the slices differ in length: 1 and 2`: Chart("", "").Line("a", one, two),
		`ErrorBars "b"`:         Panels(Chart("", ""), Chart("", "").ErrorBars("b", two, two, one)),
		"2 values need 3 edges": Chart("", "").Steps("", two, two),
		"lower end comes first": Panels(Chart("", "")).YRange(2, 1),
		"nil or empty":          Matrix(noMatrix),
		"shape of the matrix":   Matrix(banded(2)).Errors(banded(3)),
		"do not bound":          Matrix(banded(3)).Edges(two),
		"in inches":             Chart("", "").Size(800, 600),
		"at least 1 column":     Grid(0),
		"function is nil":       Chart("", "").Func("", nil, 0, 1),
		"figure is nil":         nil,
		"1 bands need 2 edges":  BandPowers(nil, nil, one, one, one),
		"one shape":             EntryBias(banded(2), nil),
		"the matrix is nil":     Recovery(banded(2), nil, nil),
		"their fit":             DataModel(nil, nil),
		"modelled it":           ShearModel(&photoz.Spectra{}, &photoz.Result{}),
		"bins and bands":        DataModel(&photoz.Spectra{}, &photoz.Result{Model: &photoz.Spectra{}}),
		"has residuals":         Residuals(&photoz.Result{}),
		"no covariance":         Correlation(noMatrix),
		"n²×n²":                 Correlation(banded(3)),
		"needs a fit":           Distributions(&photoz.Result{}, nil, nil),
	} {
		path := filepath.Join(t.TempDir(), "figure.pdf")
		if err := f.Save(path); !errors.Is(err, photoz.ErrInput) || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want an error about %q", err, want)
		}
		if _, err := os.Stat(path); err == nil {
			t.Errorf("%q: a file was written", want)
		}
	}
}
