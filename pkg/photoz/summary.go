package photoz

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/words"
)

// summaryWidth is the width of a terminal that a summary fits.
const summaryWidth = 100

// String returns the matrix, the mean redshifts and the warnings, for a terminal.
func (e *Estimate) String() string {
	var b strings.Builder
	if e.P == nil {
		return "no estimate"
	}
	e.writeMatrix(&b)
	if e.ZMean != nil {
		b.WriteString("\nTrue mean redshift of each photo-z bin\n")
		for j, z := range e.ZMean {
			if e.ZMeanSigma == nil {
				fmt.Fprintf(&b, "%s  %.4f\n", e.rowLabel(j), z)
			} else {
				digits := decimalsFor(e.ZMeanSigma)
				fmt.Fprintf(&b, "%s  %.*f ± %.*f\n", e.rowLabel(j), digits, z, digits, e.ZMeanSigma[j])
			}
		}
		b.WriteString(words.Wrap(words.SquareMatrixCaveat, summaryWidth, ' ') + "\n")
	}
	for _, w := range e.Warnings {
		fmt.Fprintf(&b, "\n%s\n", words.Wrap(w.String(), summaryWidth, ' '))
	}
	return strings.TrimRight(b.String(), "\n")
}

// String returns the code and the message.
func (w Warning) String() string { return fmt.Sprintf("warning %s: %s", w.Code, w.Message) }

// String returns how the fit went, followed by its [Estimate].
func (r *Result) String() string {
	if r.Model == nil && r.Chi2 == 0 && r.Restarts == 0 {
		return words.Unscored + "\n\n" + r.Estimate.String()
	}
	var b strings.Builder
	spectra := "clustering"
	if r.ShearFitted {
		spectra += " and galaxy-shear"
	}
	fmt.Fprintf(&b, "Method %s, on %s; errors of the spectra: %s\n", cmp.Or(r.Method, "of your own"), spectra, r.ErrorModel)
	if r.Restarts > 0 {
		fmt.Fprintf(&b, "Best of %s: %s after %s\n", words.Count(r.Restarts, "start"), r.Stop, words.Count(r.Iterations, "iteration"))
	}
	if !math.IsNaN(r.Chi2) {
		fmt.Fprintf(&b, "χ² = %.3f for %d degrees of freedom", r.Chi2, r.DOF)
		if r.DOF > 0 && !math.IsNaN(r.PValue) {
			fmt.Fprintf(&b, " (p = %.2g, allowing for bounds and priors)", r.PValue)
		}
		b.WriteString("; ")
	}
	fmt.Fprintf(&b, "J = %.6g\n", r.Objective)
	if r.Smooth > 0 {
		fmt.Fprintf(&b, "Smoothing scale: %.3g\n", r.Smooth)
	}
	if len(r.Samples) > 0 {
		fmt.Fprintf(&b, "Errors of P from %d resamples\n", len(r.Samples))
	} else if r.PSigma != nil && r.Restarts == 0 {
		b.WriteString("Errors of P: " + words.ScoredErrors + "\n")
	} else if r.PSigma != nil {
		b.WriteString("Errors of P from the Fisher matrix: too wide where entries are near 0, which resampling mends\n")
	}
	return b.String() + "\n" + r.Estimate.String()
}

func (e *Estimate) writeMatrix(b *strings.Builder) {
	b.WriteString("P: rows are true bins, columns photo-z bins" + map[bool]string{true: ", counted from 0"}[e.BinNames == nil] + "\n")
	if e.PSigma == nil {
		e.writeGrid(b, func(i, j int) string { return fmt.Sprintf("%.4f", e.P.At(i, j)) })
		return
	}
	digits := decimalsFor(numeric.Flatten(e.PSigma))
	e.writeGrid(b, func(i, j int) string {
		return fmt.Sprintf("%.*f ± %.*f", digits, e.P.At(i, j), digits, e.PSigma.At(i, j))
	})
}

// writeGrid writes a square table, a few columns at a time if it is too wide.
func (e *Estimate) writeGrid(b *strings.Builder, cell func(i, j int) string) {
	n, _ := e.P.Dims()
	margin := e.labelWidth()
	width := max(len([]rune(cell(0, 0))), margin) + 2
	columns := max((summaryWidth-margin)/width, 1)
	for from := 0; from < n; from += columns {
		b.WriteString(strings.Repeat(" ", margin))
		for j := from; j < min(from+columns, n); j++ {
			fmt.Fprintf(b, "%*s", width, words.Bin(e.BinNames, j))
		}
		for i := range n {
			b.WriteString("\n" + e.rowLabel(i))
			for j := from; j < min(from+columns, n); j++ {
				fmt.Fprintf(b, "%*s", width, cell(i, j))
			}
		}
		b.WriteString("\n")
	}
}

func (e *Estimate) labelWidth() int {
	width := 4
	for _, name := range e.BinNames {
		width = max(width, len([]rune(name)))
	}
	return width
}

func (e *Estimate) rowLabel(i int) string {
	return fmt.Sprintf("%*s", e.labelWidth(), words.Bin(e.BinNames, i))
}

// decimalsFor shows the first digit of the smallest error, within 4 to 5 places.
func decimalsFor(sigma []float64) int {
	for _, s := range sigma {
		if s < 1e-4 {
			return 5
		}
	}
	return 4
}
