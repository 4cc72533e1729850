package nz

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// Verdict says in one line whether the answer can be used, and how precise it is.
func (r *Result) Verdict() string {
	if len(r.Mean.Sigma) == 0 {
		return "There is no calibration."
	}
	relative := make([]float64, len(r.Mean.Sigma))
	for j, sigma := range r.Mean.Sigma {
		relative[j] = sigma / (1 + r.Mean.Value[j])
	}
	errors := fmt.Sprintf("%.4f to %.4f (1+z)", slices.Min(relative), slices.Max(relative))
	if slices.ContainsFunc(r.Probes, func(p ProbeFit) bool { return p.Probe == SpecZProbe }) {
		errors += " if the spectroscopic sample is representative"
	}
	switch {
	case r.Warned(photoz.WarnShotNoise):
		return "Do not use this: the auto-spectra seem to hold noise, which must be subtracted exactly once."
	case r.Warned(WarnSpecZTension):
		return "Do not use this yet: the spectroscopic sample disagrees with the spectra."
	case r.Warned(WarnClusteringZTension):
		return "Do not use this yet: the clustering redshifts disagree with the spectra."
	case r.Warned(photoz.WarnBadFit):
		return fmt.Sprintf("Do not use this: the model is far from fitting the data (χ² = %.0f for %d).", r.Chi2, r.DOF)
	case r.Warned(photoz.WarnPriorTension):
		return "Do not use this yet: the data pull the answer far outside its prior."
	case !r.Converged:
		return "Do not use this yet: the fit did not settle."
	}
	fit := "the fit is good"
	if r.Warned(WarnWidened) {
		fit = fmt.Sprintf("the errors of the data are widened %.2f times for a misfit", r.Widening)
	}
	if r.Warned(WarnMostlyPrior) {
		return "Limited by the prior: " + fit + ", and the mean redshifts, with errors of " + errors + ", rest on the shift prior." + r.shapesVerdict()
	}
	return "Calibrated: " + fit + ", and the data fix the mean redshifts to " + errors + "." + r.shapesVerdict()
}

func (r *Result) shapesVerdict() string {
	var leaning []string
	if r.Warned(WarnWidthPrior) {
		leaning = append(leaning, "core widths")
	}
	if r.Warned(WarnOutlierPrior) {
		leaning = append(leaning, "outlier fractions")
	}
	if leaning == nil {
		return ""
	}
	return " Some " + strings.Join(leaning, " and ") + " rest on the prior."
}

// String returns the verdict, a row for each bin, the fit and the warnings, for a terminal.
func (r *Result) String() string {
	var b strings.Builder
	b.WriteString(r.Verdict() + "\n\n")
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	row := func(cells ...string) { _, _ = fmt.Fprintln(table, strings.Join(cells, "\t")) } // a Builder cannot fail
	row("bin", "start", "mean redshift", "rms width", "core width", "outliers, %", "prior's share")
	for j, name := range r.Bins {
		cell := func(s Summary, scale float64, digits int) string {
			return fmt.Sprintf("%.*f ± %.*f", digits, scale*s.Value[j], digits, scale*s.Sigma[j])
		}
		row(name, fmt.Sprintf("%.4f", r.StartMean[j]), cell(r.Mean, 1, 4), cell(r.Width, 1, 3), cell(r.CoreWidth, 1, 4), cell(r.Outliers, 100, 2), fmt.Sprintf("%.0f%%", 100*r.PriorShare[j]))
	}
	if r.InlierMean.Value != nil {
		row()
		row("bin", "mean without outliers", "error from outliers", "prior's share of the core width", "of the outliers")
		for j, name := range r.Bins {
			row(name, fmt.Sprintf("%.4f ± %.4f", r.InlierMean.Value[j], r.InlierMean.Sigma[j]), fmt.Sprintf("%.4f", r.OutlierError[j]),
				fmt.Sprintf("%.0f%%", 100*r.WidthPriorShare[j]), fmt.Sprintf("%.0f%%", 100*r.OutlierPriorShare[j]))
		}
	}
	if r.Stability != nil {
		row()
		row(append([]string{"move of the mean, in σ"}, r.Bins...)...)
		for _, refit := range r.Stability {
			row(append([]string{refit.Change}, refit.cells()...)...)
		}
	}
	_ = table.Flush()
	fmt.Fprintf(&b, "\nχ² = %.1f for %d degrees of freedom (p = %.2g)\n", r.Chi2, r.DOF, r.PValue)
	for _, p := range r.Probes {
		fmt.Fprintf(&b, "  %-13s %.1f for %d points\n", p.Probe+":", p.Chi2, p.Points)
	}
	if r.TrueMean != nil {
		var start, fit, pull float64
		for j, truth := range r.TrueMean {
			start, fit = math.Hypot(start, (r.StartMean[j]-truth)/(1+truth)), math.Hypot(fit, (r.Mean.Value[j]-truth)/(1+truth))
			pull = math.Hypot(pull, (r.Mean.Value[j]-truth)/r.Mean.Sigma[j])
		}
		root := math.Sqrt(float64(len(r.TrueMean)))
		fmt.Fprintf(&b, "\nThe true n(z) is known. The means are off by %.4f(1+z) rms, or %.1fσ; the start was off by %.4f(1+z).\n", fit/root, pull/root, start/root)
	}
	for _, w := range r.Warnings {
		fmt.Fprintf(&b, "\n%s\n", w)
	}
	return strings.TrimRight(b.String(), "\n")
}
