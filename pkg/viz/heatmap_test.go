package viz

import (
	"image"
	"image/color"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot/vg"

	"github.com/photoz-selfcal/photoz/pkg/viz/internal/mathtext"
)

// banded returns something like a scatter matrix.
func banded(n int) *mat.Dense {
	m := mat.NewDense(n, n, nil)
	m.Apply(func(i, j int, _ float64) float64 { return 0.8765 * math.Pow(0.07, math.Abs(float64(i-j))) }, m)
	return m
}

func TestRowOneIsOnTop(t *testing.T) {
	for _, n := range []int{2, mostLabelled + 1} { // drawn as rectangles, and as an image
		m := mat.NewDense(n, n, nil)
		m.Set(0, n-1, 1)
		f := Matrix(m).Format("")
		img, edge := picture(t, f), 0.5/vg.Length(n)
		topRight, bottomLeft := colorAt(img, inFrame(f, img, 1-edge, 1-edge)), colorAt(img, inFrame(f, img, edge, edge))
		if luminance(topRight) > 0.1 || luminance(bottomLeft) < 0.8 {
			t.Errorf("%d bins: the top right is %v and the bottom left %v", n, topRight, bottomLeft)
		}
	}
}

func TestCellLabelsFitFrom2To40Bins(t *testing.T) {
	for n := 2; n <= 40; n++ {
		h := Matrix(banded(n)).Errors(banded(n)).heat
		cell := h.naturalFrame().Scale(1 / vg.Length(n))
		labels := h.labels(cell)
		if len(labels) != n*n {
			t.Fatalf("%d bins have %d labels", n, len(labels))
		}
		if first := labels[0]; first.Width > cell.X || first.Height() > cell.Y || first.Ascent < 0.7*smallestType {
			t.Errorf("%d bins: a label of %v × %v in a cell of %v", n, first.Width, first.Height(), cell)
		}
	}
}

func TestCellTexts(t *testing.T) {
	for _, c := range []struct {
		values, sigma []float64
		want          []string
	}{
		{[]float64{0.925, 0.0002}, []float64{0.001, 4e-5}, []string{"0.9250 ±0.0010", "0.0002 ±4×10⁻⁵"}},
		{[]float64{1429, 0}, nil, []string{"1429", "0"}},
		{[]float64{-3.68e-11, math.NaN()}, nil, []string{"−3.7×10⁻¹¹", "–"}},
		{[]float64{0.003, -1e-5}, nil, []string{"0.0030", "−1×10⁻⁵"}},
		{[]float64{0.9, -1e-17}, nil, []string{"0.9000", "0.0000"}},
	} {
		f := Matrix(mat.NewDense(1, 2, c.values))
		if c.sigma != nil {
			f.Errors(mat.NewDense(1, 2, c.sigma))
		}
		got := f.heat.texts(f.heat.formats()[0], c.sigma != nil)
		for i := range got {
			got[i] = mathtext.Plain(got[i])
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%v: got %q, want %q", c.values, got, c.want)
		}
	}
}

func TestColourScales(t *testing.T) {
	for _, c := range []struct {
		values []float64
		want   scale
	}{
		{[]float64{0.9, 0.1}, scale{1e-4, 1, true}},
		{[]float64{0.6, 0}, scale{1e-4, 1, true}},
		{[]float64{0.003, 0.001}, scale{0, 0.003, false}},
		{[]float64{0.003, -0.001}, scale{-0.003, 0.003, false}},
	} {
		got := Matrix(mat.NewDense(1, 2, c.values)).heat.colorScale(c.values).scale
		if got.log != c.want.log || math.Abs(got.low-c.want.low) > 1e-15 || math.Abs(got.high-c.want.high) > 1e-15 {
			t.Errorf("%v: got %v, want %v", c.values, got, c.want)
		}
	}
}

func TestLabelsContrastWithEveryColour(t *testing.T) {
	const enough = 4.5 // WCAG 2, level AA
	for _, name := range []string{"YlGnBu", "RdBu"} {
		for k := range 101 {
			background := colorScale{stops: ramp(name, 9)}.at(float64(k) / 100)
			a, b := luminance(background)+0.05, luminance(inkOn(background))+0.05
			if max(a/b, b/a) < enough {
				t.Errorf("%s at %d%%: contrast %.1f", name, k, max(a/b, b/a))
			}
		}
	}
}

// difference is the largest distance between two pictures of one page, blurred
// into blocks so that it ignores how each program smooths edges.
func difference(a, b image.Image) float64 {
	const blocks = 24
	mean := func(img image.Image, column, row int) color.NRGBA {
		size := img.Bounds().Size()
		var red, green, blue, count int
		for y := row * size.Y / blocks; y < (row+1)*size.Y/blocks; y++ {
			for x := column * size.X / blocks; x < (column+1)*size.X/blocks; x++ {
				c := colorAt(img, image.Pt(x, y))
				red, green, blue, count = red+int(c.R), green+int(c.G), blue+int(c.B), count+1
			}
		}
		return color.NRGBA{R: uint8(red / count), G: uint8(green / count), B: uint8(blue / count)}
	}
	worst := 0.0
	for k := range blocks * blocks {
		worst = max(worst, math.Sqrt(squaredDistance(mean(a, k%blocks, k/blocks), mean(b, k%blocks, k/blocks))))
	}
	return worst
}

// Other programs' renderings of our PDF and SVG are held to our own PNG.
func TestFormatsLookAlike(t *testing.T) {
	lopsided := mat.NewDense(50, 50, nil)
	lopsided.Apply(func(i, j int, _ float64) float64 { return float64(3*i + j) }, lopsided)
	f := Panels(
		Chart(TeX(`\langle z\rangle \times 10^{-5}`), "y").Band("band", nil, []float64{0, 1}, []float64{2, 4}),
		Heatmap(lopsided, "", ""),
	).Size(6, 3)
	want := picture(t, f)
	for format, command := range map[string][]string{
		"pdf": {"pdftoppm", "-r", "150", "-png", "-singlefile", "figure.pdf", "figure"},
		"svg": {"rsvg-convert", "-w", "900", "-o", "figure.png", "figure.svg"},
	} {
		t.Run(format, func(t *testing.T) {
			if _, err := exec.LookPath(command[0]); err != nil {
				t.Skipf("needs %s to render %s", command[0], format)
			}
			render := exec.Command(command[0], command[1:]...)
			render.Dir = t.TempDir()
			if err := f.Save(filepath.Join(render.Dir, "figure."+format)); err != nil {
				t.Fatal(err)
			}
			if out, err := render.CombinedOutput(); err != nil {
				t.Fatalf("%v: %s", err, out)
			}
			content, err := os.ReadFile(filepath.Join(render.Dir, "figure.png"))
			// Hairlines snap to pixels differently, which gives about 10; a darkened band gives 40.
			if d := difference(want, decode(t, content, err)); d > 25 {
				t.Errorf("a block differs by %.0f", d)
			}
		})
	}
}
