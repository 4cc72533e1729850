package viz

import (
	"fmt"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/viz/internal/mathtext"
)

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
	out.WriteString(summaryTable(r).html())
	if r.InlierMean.Value != nil {
		out.WriteString(outlierTable(r).html())
	}
	fit := TeX(`\chi^2`) + fmt.Sprintf(" = %.1f for %d degrees of freedom (", r.Chi2, r.DOF) + TeX("p") + " = " + scientific(fmt.Sprintf("%.2g", r.PValue)) + ")"
	for _, p := range r.Probes {
		fit += fmt.Sprintf("; %s %.1f for %d points", p.Probe, p.Chi2, p.Points)
	}
	fmt.Fprintf(&out, "<p>%s.</p>\n", mathtext.HTML(fit))
	if r.Stability != nil {
		out.WriteString(stabilityTable(r).html())
	}
	return out.String()
}

func withError(s nz.Summary, bin int, scale float64, digits int) string {
	return fmt.Sprintf("%.*f ± %.*f", digits, scale*s.Value[bin], digits, scale*s.Sigma[bin])
}

func wholePerCent(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) }

func summaryTable(r *nz.Result) *Table {
	header := []string{"bin", "start", "mean redshift", "rms width", "core width", "outliers, %", "prior's share"}
	if r.TrueMean != nil {
		header = slices.Insert(header, 3, "truth")
	}
	t := NewTable(header...)
	for j, name := range r.Bins {
		row := []any{
			name, fmt.Sprintf("%.4f", r.StartMean[j]), withError(r.Mean, j, 1, 4), withError(r.Width, j, 1, 3), withError(r.CoreWidth, j, 1, 4),
			withError(r.Outliers, j, 100, 2), wholePerCent(r.PriorShare[j]),
		}
		if r.TrueMean != nil {
			row = slices.Insert(row, 3, any(fmt.Sprintf("%.4f", r.TrueMean[j])))
		}
		t.Row(row...)
	}
	t.alignRight = true
	return t
}

func outlierTable(r *nz.Result) *Table {
	t := NewTable("bin", "mean without outliers", "error from outliers", "prior's share of the core width", "of the outliers")
	for j, name := range r.Bins {
		t.Row(name, withError(r.InlierMean, j, 1, 4), fmt.Sprintf("%.4f", r.OutlierError[j]), wholePerCent(r.WidthPriorShare[j]), wholePerCent(r.OutlierPriorShare[j]))
	}
	t.alignRight = true
	return t
}

func stabilityTable(r *nz.Result) *Table {
	t := NewTable(slices.Concat([]string{"refit"}, r.Bins, []string{"verdict"})...).
		Title("Stability: how far each mean redshift moves, over the larger of its two errors")
	for _, refit := range r.Stability {
		row := append([]any{refit.Change}, make([]any, len(r.Bins))...)
		for j, move := range refit.Move {
			row[1+j] = fmt.Sprintf("%+.1fσ", move)
		}
		headline, _, _ := strings.Cut(refit.Verdict, ":")
		t.Row(append(row, headline)...)
	}
	t.alignRight = true
	return t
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
