package viz

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot/vg"

	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// pairFit is one spectrum of a calibration, times its scale, which flattens it.
type pairFit struct {
	statistic                 twopoint.Statistic
	tracers                   [2]string
	scale, data, model, sigma []float64
}

func pairFits(r *nz.Result) (pairs []*pairFit) {
	type key struct {
		statistic twopoint.Statistic
		tracers   [2]string
	}
	order := make([]int, len(r.Points))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(r.Points[a].Scale, r.Points[b].Scale) })
	found := map[key]*pairFit{}
	for _, k := range order {
		point := r.Points[k]
		p := found[key{point.Statistic, point.Tracers}]
		if p == nil {
			p = &pairFit{statistic: point.Statistic, tracers: point.Tracers}
			found[key{point.Statistic, point.Tracers}], pairs = p, append(pairs, p)
		}
		p.add(point.Scale, point.Scale*point.Value, point.Scale*r.Model[k], point.Scale*r.Sigma[k])
	}
	return pairs
}

func (p *pairFit) add(scale, data, model, sigma float64) {
	p.scale, p.data, p.model, p.sigma = append(p.scale, scale), append(p.data, data), append(p.model, model), append(p.sigma, sigma)
}

func (p *pairFit) residuals() (residuals []float64) {
	for k, value := range p.data {
		residuals = append(residuals, (value-p.model[k])/p.sigma[k])
	}
	return residuals
}

func (p *pairFit) chi2() (chi2 float64) {
	for _, residual := range p.residuals() {
		chi2 += residual * residual
	}
	return chi2
}

// misfit is χ² in Gaussian σ (Wilson and Hilferty), so that pairs of unequal length compare.
func (p *pairFit) misfit() float64 {
	variance := 2 / (9 * float64(len(p.data)))
	return (math.Cbrt(p.chi2()/float64(len(p.data))) - 1 + variance) / math.Sqrt(variance)
}

// mean weights the points by their inverse variance.
func (p *pairFit) mean() (data, model, sigma float64) {
	total := 0.0
	for k, s := range p.sigma {
		data, model, total = data+p.data[k]/(s*s), model+p.model[k]/(s*s), total+1/(s*s)
	}
	return data / total, model / total, 1 / math.Sqrt(total)
}

// slice returns the spectroscopic slice of the pair, if it has one, and the other tracer.
func (p *pairFit) slice(r *nz.Result) (slice int, other string) {
	if slice = slices.Index(r.Slices, p.tracers[1]); slice >= 0 {
		return slice, p.tracers[0]
	}
	return slices.Index(r.Slices, p.tracers[0]), p.tracers[1]
}

// name says which field each tracer gives, as one name can stand for both its density and its shear.
func (p *pairFit) name(realSpace bool) string {
	symbol := map[twopoint.Statistic]string{
		twopoint.Clustering: `\delta\delta`, twopoint.GalaxyShear: `\gamma\delta`, twopoint.ShearShear: `\gamma\gamma`,
		twopoint.ShearMinus: `\xi_-`, twopoint.CMBDensity: `\kappa\delta`, twopoint.CMBShear: `\kappa\gamma`,
	}[p.statistic]
	if realSpace && p.statistic == twopoint.ShearShear {
		symbol = `\xi_+`
	}
	return TeX(symbol) + ": " + p.tracers[0] + " × " + p.tracers[1]
}

// scaleNames returns those of a calibration's scale, and of its data times that.
func scaleNames(r *nz.Result) (scale, quantity string) {
	if r.Points[0].RealSpace {
		return TeX(`$\theta$ in arcminutes`), TeX(`\theta\,\xi(\theta)`)
	}
	return TeX(`\ell`), TeX(`\ell\,C_\ell`)
}

// stacked lays out so many cells to a row, and names the axes at the edges alone. A cell has a panel from each list, one above another.
func stacked(across int, lists ...[]*Figure) *Figure {
	cells, depth := len(lists[0]), len(lists)
	across = min(across, cells)
	panels := make([]*Figure, depth*across*((cells+across-1)/across))
	var xLabel string
	var yLabels []string
	for level, list := range lists {
		xLabel, yLabels = list[0].x.label, append(yLabels, list[0].y.label)
		for k, f := range list {
			if f.x.bare = level < depth-1; f.x.bare || k+across < cells {
				f.x.label = ""
			}
			if k%across > 0 {
				f.y.label = ""
			}
			panels[(k/across*depth+level)*across+k%across] = f
		}
	}
	grid := Grid(across, panels...)
	grid.inOneColumn = func() (column []*Figure) {
		for k := range cells {
			for level, list := range lists {
				own := *list[k]
				own.y.label, own.y.bare, column = yLabels[level], false, append(column, &own)
			}
			column[len(column)-1].x.label = xLabel
		}
		return column
	}
	return grid
}

// fitPanels returns a frame for data and a strip for their residuals.
func fitPanels(x axisSpec, quantity string, frame vg.Point, residuals ...float64) (fit, strip *Figure) {
	fit = &Figure{small: true, x: x, y: axisSpec{label: quantity}, frame: frame}
	strip = &Figure{small: true, x: x, y: axisSpec{label: TeX(`\Delta/\sigma`)}, frame: vg.Point{X: frame.X, Y: 32}}
	reach := max(3.5, 1.2*largest(residuals))
	return fit.HLine("", 0, Dotted), strip.HLine("", 0, Red, Solid).HLine("", 2, Dotted).HLine("", -2, Dotted).YRange(-reach, reach)
}

// PairFits shows the data and the model of each pair of tracers over their residuals, from the worst fit
// to the best. Of the many pairs with a slice it shows the worst five: [SliceCorrelations] has them all.
func PairFits(r *nz.Result) *Figure {
	if noCalibration(r) || len(r.Points) == 0 {
		return new(Figure).fail("PairFits needs a calibration with its data points")
	}
	const across, mostWithSlices, most = 5, 5, 120
	pairs := pairFits(r)
	slices.SortStableFunc(pairs, func(a, b *pairFit) int { return cmp.Compare(b.misfit(), a.misfit()) })
	scale, quantity := scaleNames(r)
	var fits, strips []*Figure
	withSlices := 0
	for _, p := range pairs {
		if slice, _ := p.slice(r); slice >= 0 {
			if withSlices++; withSlices > mostWithSlices {
				continue
			}
		}
		fit, strip := fitPanels(axisSpec{label: scale, log: true}, quantity, vg.Point{X: 125, Y: 62}, p.residuals()...)
		fits = append(fits, fit.Title(p.name(r.Points[0].RealSpace)).Line("", p.scale, p.model, Red).ErrorBars("", p.scale, p.data, p.sigma, Black))
		strips = append(strips, strip.Points("", p.scale, p.residuals(), Black))
	}
	shown := min(len(fits), most)
	title := "Data (points) and model (line) of each pair, with the worst fit first"
	if shown < len(fits) {
		title = fmt.Sprintf("Data (points) and model (line) of the %d pairs that fit worst", shown)
	}
	grid := stacked(across, fits[:shown], strips[:shown]).Title(title)
	grid.inOneColumn = nil // they are too many
	return grid
}

// SliceCorrelations shows the cross-correlation of each tracer with the spectroscopic slices against their
// redshift, averaged over scales. For a tracer of density it follows n(z), times the biases.
func SliceCorrelations(r *nz.Result) *Figure {
	if noCalibration(r) || len(r.Points) == 0 || len(r.Slices) == 0 {
		return new(Figure).fail("SliceCorrelations needs a calibration that used spectroscopic slices")
	}
	pairs := pairFits(r)
	_, quantity := scaleNames(r)
	var fits, strips []*Figure
	for _, statistic := range []twopoint.Statistic{twopoint.Clustering, twopoint.GalaxyShear} {
		for _, tracer := range slices.Concat(r.Tracers...) {
			all, catalogues := againstRedshift(r, pairs, statistic, tracer)
			if len(all.data) == 0 {
				continue
			}
			fit, strip := fitPanels(axisSpec{label: TeX("redshift $z$ of the slice")}, "mean "+quantity, vg.Point{X: 215, Y: 100}, all.residuals()...)
			for _, own := range catalogues {
				fit.Line("", own.scale, own.model, Red)
			}
			fits = append(fits, fit.Title(tracer+map[bool]string{true: " (shear)"}[statistic == twopoint.GalaxyShear]).ErrorBars("", all.scale, all.data, all.sigma, Black))
			strips = append(strips, strip.Points("", all.scale, all.residuals(), Black))
		}
	}
	if fits == nil {
		return new(Figure).fail("SliceCorrelations: no slice was correlated with a bin")
	}
	return stacked(3, fits, strips).Title("Cross-correlation with the spectroscopic slices: data (points) and model (line)")
}

// ClusteringRedshifts shows those that a calibration was given, and its fit to them, over their residuals.
func ClusteringRedshifts(r *nz.Result) *Figure {
	if noCalibration(r) || len(r.ClusteringZ) == 0 {
		return new(Figure).fail("ClusteringRedshifts needs a calibration that used some")
	}
	var fits, strips []*Figure
	for _, c := range r.ClusteringZ {
		p := pairFit{scale: c.Z, data: c.NZ, model: c.Model, sigma: c.Sigma}
		fit, strip := fitPanels(axisSpec{label: TeX("true redshift $z$")}, TeX("n(z)"), vg.Point{X: 215, Y: 100}, p.residuals()...)
		fits = append(fits, fit.Title(c.Bin).Line("", c.Z, c.Model, Red).ErrorBars("", c.Z, c.NZ, c.Sigma, Black))
		strips = append(strips, strip.Points("", c.Z, p.residuals(), Black))
	}
	return stacked(binsAcross(len(fits)), fits, strips).Title("Clustering redshifts (points) and the calibrated n(z) (line)")
}

// againstRedshift averages a tracer's pairs with the slices, and also groups them by their names without the numbers.
func againstRedshift(r *nz.Result, pairs []*pairFit, statistic twopoint.Statistic, tracer string) (all *pairFit, catalogues []*pairFit) {
	bySlice := make([]*pairFit, len(r.Slices))
	for _, p := range pairs {
		if slice, other := p.slice(r); slice >= 0 && other == tracer && p.statistic == statistic {
			bySlice[slice] = p
		}
	}
	all = new(pairFit)
	var names []string
	for slice, p := range bySlice {
		if p == nil {
			continue
		}
		name := strings.TrimRight(r.Slices[slice], "0123456789.-_ ")
		if !slices.Contains(names, name) {
			names, catalogues = append(names, name), append(catalogues, new(pairFit))
		}
		data, model, sigma := p.mean()
		all.add(r.SliceZ[slice], data, model, sigma)
		catalogues[slices.Index(names, name)].add(r.SliceZ[slice], data, model, sigma)
	}
	return all, catalogues
}
