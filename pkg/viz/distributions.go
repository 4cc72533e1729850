package viz

import (
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot/vg"

	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// Distributions shows where the galaxies of each photo-z bin truly lie: a panel
// for each column of P, with its 68% and 95% intervals if the fit has samples,
// or else ±1σ. With the bins' edges the panels show the density n(z), and with
// nil the fraction in each true bin. The true P is marked unless it is nil. The
// scale is logarithmic if the fit is precise enough to show outliers.
func Distributions(fit *photoz.Result, edges []float64, trueP mat.Matrix) *Figure {
	if fit == nil || missing(fit.P) {
		return new(Figure).fail("Distributions needs a fit")
	}
	n, columns := fit.P.Dims()
	switch {
	case n != columns || !missing(trueP) && !sameShape(trueP, fit.P):
		return new(Figure).fail("Distributions: the fitted and the true P must be square and of one size")
	case len(edges) > 0 && len(edges) != n+1:
		return new(Figure).fail("Distributions: %d bins need %d edges, not %d", n, n+1, len(edges))
	}
	d := distributions{edges: edges, x: axisSpec{label: TeX("true redshift $z$")}, y: TeX("n(z)")}
	if len(edges) == 0 {
		d = distributions{edges: between(0.5, float64(n)+0.5, n, false), x: cellAxis(axisSpec{label: "true bin", names: numbered(fit.BinNames, 1)}, n), y: "fraction"}
	}
	if d.names = fit.BinNames; d.names == nil {
		d.names = words.Ranges(edges)
	}
	intervals, caption := intervalsOf(fit)
	if !missing(trueP) {
		caption += "; crosses mark the truth"
	}
	across := min(5, n, max(3, int(math.Ceil(math.Sqrt(float64(n))))))
	if n == 4 {
		across = 2
	}
	panels := make([]*Figure, n)
	for j := range panels {
		panels[j] = d.panel(j, fit.P, intervals, trueP)
		if j%across > 0 {
			panels[j].y.label, panels[j].y.bare = "", true
		}
		if j+across < n {
			panels[j].x.label = ""
		}
	}
	return d.scaled(Grid(across, panels...), fit).Title("True redshifts" + caption)
}

// scaled gives the panels one y axis: logarithmic, to show the outliers, unless
// the errors are so large that their bands would fill it.
func (d distributions) scaled(f *Figure, fit *photoz.Result) *Figure {
	const blurred = 0.02 // the mean error of P
	n, peak := len(d.edges)-1, 0.0
	for j := range n {
		peak = max(peak, largest(d.density(fit.P, j)))
	}
	if !missing(fit.PSigma) && mat.Sum(fit.PSigma) > blurred*float64(n*n) {
		return f.YRange(0, 1.25*peak)
	}
	return f.LogY().YRange(1e-4*peak, 2*peak)
}

type distributions struct {
	edges []float64
	names []string
	x     axisSpec
	y     string
}

func (d distributions) density(p mat.Matrix, j int) []float64 {
	column := mat.Col(nil, j, p)
	for i := range column {
		column[i] /= d.edges[i+1] - d.edges[i]
	}
	return column
}

func (d distributions) panel(j int, p mat.Matrix, intervals []*photoz.Interval, trueP mat.Matrix) *Figure {
	n := len(d.edges) - 1
	f := &Figure{small: true, x: d.x, y: axisSpec{label: d.y}, frame: vg.Point{X: 140, Y: 95}}
	f.Title(TeX("photo-$z$ bin ")+words.Bin(d.names, j)).XRange(d.edges[0], d.edges[n])
	for _, interval := range intervals {
		f.Band("", stepEdges(d.edges, n), twice(d.density(interval.PLow, j)), twice(d.density(interval.PHigh, j)), Blue)
	}
	levels := d.density(p, j)
	for i := range levels {
		levels[i] = max(levels[i], 1e-30) // an empty bin steps down off the panel
	}
	f.Steps("", d.edges, levels, Blue)
	if !missing(trueP) {
		centres := make([]float64, n)
		for i := range centres {
			centres[i] = (d.edges[i] + d.edges[i+1]) / 2
		}
		f.Points("", centres, d.density(trueP, j), Black, Cross)
	}
	return f
}

// intervalsOf returns the bands to shade, and words that say what they are.
func intervalsOf(fit *photoz.Result) ([]*photoz.Interval, string) {
	fits := func(m *mat.Dense) bool { return !missing(m) && sameShape(m, fit.P) }
	whole := func(in *photoz.Interval) bool { return in != nil && fits(in.PLow) && fits(in.PHigh) }
	switch {
	case whole(fit.Interval68) && whole(fit.Interval95):
		return []*photoz.Interval{fit.Interval95, fit.Interval68}, ", with 68% and 95% intervals shaded"
	case fits(fit.PSigma):
		band := &photoz.Interval{PLow: new(mat.Dense), PHigh: new(mat.Dense)}
		band.PLow.Sub(fit.P, fit.PSigma)
		band.PHigh.Add(fit.P, fit.PSigma)
		return []*photoz.Interval{band}, TeX(`, with $\pm1\sigma$ shaded`)
	}
	return nil, ""
}
