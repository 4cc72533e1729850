package viz

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot/vg"

	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
	"github.com/photoz-selfcal/photoz/pkg/viz/internal/mathtext"
)

func noCalibration(r *nz.Result) bool { return r == nil || missing(r.NZ) }

// Calibrated shows each bin's calibrated n(z) with its 68% band, beside its
// starting estimate and any known truth. Call LogY on it to see the outliers.
func Calibrated(r *nz.Result) *Figure {
	if noCalibration(r) {
		return new(Figure).fail("Calibrated needs a calibration")
	}
	const faintest = 1e-4 // of the highest peak
	peak, reach := mat.Max(r.NZHigh), 1.0
	for j := range r.Bins {
		for k, n := range r.NZ.RawRowView(j) {
			if n > 3*faintest*peak {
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
		if j%across > 0 {
			f.y.label, f.y.bare = "", true
		}
		if j+across < len(panels) {
			f.x.label = ""
		}
		panels[j] = f
	}
	title := "Calibrated (blue, with 68% shaded) and starting estimate (dashed)"
	if r.True != nil {
		title = "Calibrated (blue, with 68% shaded), starting estimate (dashed) and truth (black)"
	}
	return Grid(across, panels...).XRange(0, min(1.1*reach, slices.Max(r.Z))).YRange(faintest*peak, 1.15*peak).Title(title)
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
	if r.TrueMean != nil {
		f.Points("true", r.StartMean, scaled(r.TrueMean, 1), Black, Cross)
	}
	return f
}

// ProbeResiduals shows (data − model)/σ of every point of a calibration, with a
// panel for each probe.
func ProbeResiduals(r *nz.Result) *Figure {
	if noCalibration(r) || len(r.Probes) == 0 {
		return new(Figure).fail("ProbeResiduals needs a calibration")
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
	return Heatmap(correlation, "", "").XTicks(r.Bins...).YTicks(r.Bins...).ColorRange(-1, 1).ColorLabel("correlation").Format("%.2f")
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
	return Heatmap(p, "", "true redshift").Errors(sigma).XTicks(r.Bins...).YTicks(words.Ranges(edges)...).LogColor(true).ColorRange(1e-4, 1).Format("%.4f")
}

// NuisanceTable lists what a calibration fitted beside n(z), for the calibrated tracers.
func NuisanceTable(r *nz.Result) *Table {
	kinds := []nz.Nuisance{nz.Bias, nz.Magnification, nz.Alignment, nz.ShearBias}
	t := NewTable("tracer", "bias", TeX("magnification $g$"), TeX("alignment $A$"), TeX("shear bias $m$"))
	if noCalibration(r) {
		return t
	}
	if slices.ContainsFunc(r.Nuisances, func(n nz.Fitted) bool { return n.Nuisance == nz.Contamination }) {
		kinds, t = append(kinds, nz.Contamination), NewTable(append(t.header, "contamination")...)
	}
	for _, name := range slices.Concat(r.Tracers...) {
		row := append([]any{name}, make([]any, len(kinds))...)
		for _, n := range r.Nuisances {
			if k := slices.Index(kinds, n.Nuisance); k >= 0 && n.Tracer == name {
				row[1+k] = fmt.Sprintf("%.3f ± %.3f", n.Value, n.Sigma)
				if n.Sigma < 1e-9 { // held, but for rounding
					row[1+k] = "fixed at " + strings.Replace(fmt.Sprintf("%.3f", n.Value), "-0.000", "0.000", 1)
				}
			}
		}
		t.Row(row...)
	}
	t.alignRight = true
	return t
}

// calibrationHTML puts the verdict and the warnings before the numbers that they cast doubt on.
func calibrationHTML(r *nz.Result) string {
	var out strings.Builder
	fmt.Fprintf(&out, "<p><b>%s</b></p>\n", mathtext.HTML(r.Verdict()))
	for _, w := range r.Warnings {
		out.WriteString(warningHTML(w))
	}
	if noCalibration(r) {
		return out.String()
	}
	header := []string{"bin", "start", "mean redshift", "rms width", "core width", "outliers, %", "prior's share"}
	if r.TrueMean != nil {
		header = slices.Insert(header, 3, "truth")
	}
	t := NewTable(header...)
	for j, name := range r.Bins {
		cell := func(s nz.Summary, scale float64, digits int) string {
			return fmt.Sprintf("%.*f ± %.*f", digits, scale*s.Value[j], digits, scale*s.Sigma[j])
		}
		row := []any{
			name, fmt.Sprintf("%.4f", r.StartMean[j]), cell(r.Mean, 1, 4), cell(r.Width, 1, 3), cell(r.CoreWidth, 1, 4),
			cell(r.Outliers, 100, 2), fmt.Sprintf("%.0f%%", 100*r.PriorShare[j]),
		}
		if r.TrueMean != nil {
			row = slices.Insert(row, 3, any(fmt.Sprintf("%.4f", r.TrueMean[j])))
		}
		t.Row(row...)
	}
	t.alignRight = true
	fit := TeX(`\chi^2`) + fmt.Sprintf(" = %.1f for %d degrees of freedom (", r.Chi2, r.DOF) + TeX("p") + " = " + scientific(fmt.Sprintf("%.2g", r.PValue)) + ")"
	for _, p := range r.Probes {
		fit += fmt.Sprintf("; %s %.1f for %d points", p.Probe, p.Chi2, p.Points)
	}
	return out.String() + t.html() + "<p>" + mathtext.HTML(fit) + ".</p>\n"
}
