package viz

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot/vg"

	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

func noCalibration(r *nz.Result) bool { return r == nil || missing(r.NZ) }

// Calibrated shows each bin's calibrated n(z) at all redshifts, with its 68% band, beside its
// starting estimate and any known truth. Call LogY on it to see the outliers.
func Calibrated(r *nz.Result) *Figure {
	if noCalibration(r) {
		return new(Figure).fail("Calibrated needs a calibration")
	}
	const faintest = 1e-4 // of the highest peak
	peak, reach := mat.Max(r.NZHigh), 1.0
	for j := range r.Bins {
		for k, n := range r.NZ.RawRowView(j) {
			if n > 3*faintest*peak || isBlended(r, j) && r.ShearNZ.At(j, k) > 3*faintest*peak {
				reach = max(reach, r.Z[k])
			}
		}
	}
	across := min(len(r.Bins), 3+len(r.Bins)/10)
	panels := make([]*Figure, len(r.Bins))
	for j, name := range r.Bins {
		f := &Figure{small: true, x: axisSpec{label: TeX("true redshift $z$")}, y: axisSpec{label: TeX("n(z)")}, frame: vg.Point{X: 170, Y: 115}}
		f.Title(name).Band("", r.Z, r.NZLow.RawRowView(j), r.NZHigh.RawRowView(j), Blue).
			Line("", r.Z, r.Start.RawRowView(j), Orange, Dashed).Line("", r.Z, r.NZ.RawRowView(j), Blue)
		if r.True != nil {
			f.Line("", r.Z, r.True.RawRowView(j), Black, Thin)
		}
		if isBlended(r, j) {
			f.Line("", r.Z, r.ShearNZ.RawRowView(j), Green, Thin)
		}
		f.y.bare, panels[j] = j%across > 0, f
	}
	return stacked(across, panels).XRange(0, min(1.1*reach, slices.Max(r.Z))).YRange(faintest*peak, 1.15*peak).Title(distributionKey(r, "black"))
}

// isBlended reports whether the n(z) of a bin's shear differs from that of its counts.
func isBlended(r *nz.Result, bin int) bool {
	return r.ShearNZ != nil && !slices.Equal(r.ShearNZ.RawRowView(bin), r.NZ.RawRowView(bin))
}

func distributionKey(r *nz.Result, truth string) string {
	key := "Calibrated n(z) (blue, with 68% shaded)"
	if r.ShearNZ != nil && !mat.Equal(r.ShearNZ, r.NZ) {
		key += ", that of the shear (green)"
	}
	if r.True == nil {
		return key + " and start (dashed)"
	}
	return key + ", start (dashed) and truth (" + truth + ")"
}

func binsAcross(bins int) int {
	if bins == 4 {
		return 2
	}
	return 3 + bins/10
}

// CalibratedCores is [Calibrated] with each panel spanning its own bin. A strip below it
// shows the same curves less the calibrated one.
func CalibratedCores(r *nz.Result) *Figure {
	if noCalibration(r) {
		return new(Figure).fail("CalibratedCores needs a calibration")
	}
	var cores, strips []*Figure
	for j, name := range r.Bins {
		from, to := coreOf(r.NZ.RawRowView(j), r.Start.RawRowView(j))
		z, own := r.Z[from:to], func(m *mat.Dense) []float64 { return m.RawRowView(j)[from:to] }
		difference := func(m *mat.Dense) []float64 { return floats.SubTo(make([]float64, len(z)), own(m), own(r.NZ)) }
		x := axisSpec{label: TeX("true redshift $z$")}
		core := &Figure{small: true, x: x, y: axisSpec{label: TeX("n(z)")}, frame: vg.Point{X: 190, Y: 115}}
		strip := &Figure{small: true, x: x, y: axisSpec{label: "difference"}, frame: vg.Point{X: 190, Y: 55}}
		core.Title(name).Band("", z, own(r.NZLow), own(r.NZHigh), Blue).Line("", z, own(r.Start), Orange, Dashed).Line("", z, own(r.NZ), Blue)
		strip.Band("", z, difference(r.NZLow), difference(r.NZHigh), Blue).HLine("", 0, Blue, Solid).Line("", z, difference(r.Start), Orange, Dashed)
		if isBlended(r, j) {
			core.Line("", z, own(r.ShearNZ), Green, Thin)
			strip.Line("", z, difference(r.ShearNZ), Green, Thin)
		}
		if r.True != nil { // the strip then zooms in on the band, and the start may leave it
			core.Line("", z, own(r.True), Black, Thin, Dotted)
			reach := max(3*largest(difference(r.NZHigh)), 1.2*largest(difference(r.True)))
			strip.Line("", z, difference(r.True), Black, Thin, Dotted).YRange(-reach, reach)
		}
		cores, strips = append(cores, core.YRange(0, math.NaN())), append(strips, strip)
	}
	return stacked(binsAcross(len(r.Bins)), cores, strips).Title(distributionKey(r, "dotted"))
}

// coreOf returns the range of cells that holds the central 90% of each curve, widened by half each way.
func coreOf(curves ...[]float64) (from, to int) {
	from = len(curves[0])
	for _, curve := range curves {
		below := floats.CumSum(make([]float64, len(curve)), curve)
		total := below[len(below)-1]
		from, to = min(from, sort.SearchFloat64s(below, 0.05*total)), max(to, sort.SearchFloat64s(below, 0.95*total)+1)
	}
	margin := (to-from)/2 + 1
	return max(0, from-margin), min(len(curves[0]), to+margin)
}

// MeanShifts shows how far a calibration moved each bin's mean redshift.
func MeanShifts(r *nz.Result) *Figure {
	if noCalibration(r) {
		return new(Figure).fail("MeanShifts needs a calibration")
	}
	scaled := func(values []float64, fromStart float64) (out []float64) {
		for j, start := range r.StartMean {
			out = append(out, (values[j]-fromStart*start)/(1+start))
		}
		return out
	}
	f := Chart(TeX(`$\langle z\rangle$ of the starting estimate`), TeX(`shift of $\langle z\rangle/(1+z)$`)).HLine("", 0).
		ErrorBars("calibrated", r.StartMean, scaled(r.Mean.Value, 1), scaled(r.Mean.Sigma, 0))
	if r.ShearMean.Value != nil && !slices.Equal(r.ShearMean.Value, r.Mean.Value) {
		// They stand a little to the right, so that both error bars show.
		beside := slices.Clone(r.StartMean)
		floats.AddConst(0.015*slices.Max(beside), beside)
		f.ErrorBars("of the shear", beside, scaled(r.ShearMean.Value, 1), scaled(r.ShearMean.Sigma, 0), Green)
	}
	if r.TrueMean != nil {
		f.Points("true", r.StartMean, scaled(r.TrueMean, 1), Black, Cross)
	}
	return f.Title("Shift of each mean from its starting estimate")
}

// ProbeResiduals shows (data − model)/σ of every point of a calibration, with a
// panel for each probe.
func ProbeResiduals(r *nz.Result) *Figure {
	if noCalibration(r) || len(r.Points) == 0 {
		return new(Figure).fail("ProbeResiduals needs a calibration with its data points")
	}
	names, reach := slices.Concat(r.Tracers...), 4.0
	var panels []*Figure
	for _, probe := range r.Probes {
		var ell, pulls []float64
		for k, p := range r.Points {
			if probeOf(p, names) == probe.Probe {
				// The points fan out across their band, so that they do not hide each other.
				_, spread := math.Modf(float64(k) * math.Phi)
				ell, pulls = append(ell, p.Scale*(0.92+0.16*spread)), append(pulls, (p.Value-r.Model[k])/r.Sigma[k])
			}
		}
		if ell == nil { // a direct measurement of n(z)
			continue
		}
		reach = max(reach, 1.05*largest(pulls))
		f := Chart(TeX(map[bool]string{false: `\ell`, true: `$\theta$ in arcminutes`}[r.Points[0].RealSpace]), TeX(`(data − model)/$\sigma$`)).LogX().Points("", ell, pulls, Blue).HLine("", 0).HLine("", 2, Dotted).HLine("", -2, Dotted)
		f.frame = vg.Point{X: 230, Y: 140}
		panels = append(panels, f.Title(string(probe.Probe)+": "+TeX(`\chi^2`)+fmt.Sprintf(" = %.0f for %d points", probe.Chi2, probe.Points)))
	}
	return Grid(2, panels...).YRange(-reach, reach)
}

func probeOf(p twopoint.Point, calibrated []string) nz.Probe {
	if p.Statistic == twopoint.CMBDensity || p.Statistic == twopoint.CMBShear {
		return nz.CMBLensing
	}
	if slices.Contains(calibrated, p.Tracers[0]) && slices.Contains(calibrated, p.Tracers[1]) {
		return nz.Probe(p.Statistic.Kind())
	}
	return nz.Reference
}

// MeanCorrelation shows how the errors of the bins' mean redshifts go together.
func MeanCorrelation(r *nz.Result) *Figure {
	if noCalibration(r) {
		return new(Figure).fail("MeanCorrelation needs a calibration")
	}
	correlation := mat.DenseCopyOf(r.Mean.Cov)
	correlation.Apply(func(i, j int, v float64) float64 { return v / (r.Mean.Sigma[i] * r.Mean.Sigma[j]) }, correlation)
	return Heatmap(correlation, "", "").XTicks(r.Bins...).YTicks(r.Bins...).ColorRange(-1, 1).ColorLabel("correlation").Format("%.2f").
		Title("Correlations of the mean redshifts")
}

// ScatterBetween shows [nz.Result.Scatter] for these edges of true redshift.
func ScatterBetween(r *nz.Result, edges []float64) *Figure {
	if noCalibration(r) {
		return new(Figure).fail("ScatterBetween needs a calibration")
	}
	p, sigma, err := r.Scatter(edges)
	if err != nil {
		return new(Figure).fail("ScatterBetween: %v", err)
	}
	return Heatmap(p, "", "true redshift").Errors(sigma).XTicks(r.Bins...).YTicks(words.Ranges(edges)...).LogColor(true).ColorRange(1e-4, 1).Format("%.4f").
		Title("Share of each bin in each range of true redshift")
}
