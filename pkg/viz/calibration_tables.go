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
	for _, t := range r.Tables() {
		out.WriteString(presentedTable(t).html())
		if t.Note != "" {
			out.WriteString("<p><small>" + mathtext.HTML(t.Note) + "</small></p>\n")
		}
	}
	return out.String()
}

func presentedTable(from nz.Table) *Table {
	t := NewTable(from.Header...).Title(from.Title)
	for _, cells := range from.Rows {
		row := make([]any, len(cells))
		for k, cell := range cells {
			row[k] = strings.ReplaceAll(cell, "± ", "±\u00a0") // a narrow cell then breaks before the sign
		}
		t.Row(row...)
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
	for _, kind := range []nz.Nuisance{nz.Blends, nz.Crowding, nz.Contamination} {
		if slices.ContainsFunc(r.Nuisances, func(n nz.Fitted) bool { return n.Nuisance == kind }) {
			kinds, t = append(kinds, kind), NewTable(append(t.header, string(kind))...)
		}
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
