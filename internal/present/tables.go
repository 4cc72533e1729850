package present

import (
	"fmt"
	"math"
	"strings"
	"text/tabwriter"
)

// Table is text in columns. Note explains them, for a page.
type Table struct {
	Title  string
	Header []string
	Rows   [][]string
	Note   string
}

// String aligns it for a terminal, without its note.
func (t Table) String() string {
	var b strings.Builder
	if t.Title != "" {
		b.WriteString(t.Title + "\n")
	}
	aligned := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	for _, row := range append([][]string{t.Header}, t.Rows...) {
		_, _ = fmt.Fprintln(aligned, strings.Join(row, "\t")) // a Builder cannot fail
	}
	_ = aligned.Flush()
	return strings.TrimRight(b.String(), "\n")
}

// column has a cell for each bin, or none in a result that lacks it.
type column struct {
	heading string
	cells   []string
}

func plain(heading, format string, values []float64, scale float64) column {
	c := column{heading: heading}
	for _, value := range values {
		c.cells = append(c.cells, fmt.Sprintf(format, scale*value))
	}
	return c
}

func perCent(heading string, shares []float64) column { return plain(heading, "%.0f%%", shares, 100) }

func withErrors(heading, format string, s Summary, scale float64) column {
	c := plain(heading, format, s.Value, scale)
	for j, sigma := range plain("", format, s.Sigma, scale).cells {
		c.cells[j] += " ± " + sigma
	}
	return c
}

func byBin(bins []string, note string, columns ...column) Table {
	t := Table{Rows: make([][]string, len(bins)), Note: note}
	for _, own := range append([]column{{"bin", bins}}, columns...) {
		if own.cells != nil {
			t.Header = append(t.Header, own.heading)
		}
		for j, cell := range own.cells {
			t.Rows[j] = append(t.Rows[j], cell)
		}
	}
	return t
}

// Tables returns the numbers of each bin, in tables that are narrow enough for a phone, and then those of the fit.
func (c *Calibration) Tables() []Table {
	means := "The prior's share is how much of a shift of all the starting estimates the mean would follow."
	if c.ShearMean.Value != nil {
		means = "The mean redshift is that of the galaxies that are counted. Their shear also responds to blended neighbours, and so has a mean of its own, which lensing needs. " + means
	}
	tables := []Table{
		byBin(c.Bins, means, withErrors("mean redshift", "%.4f", c.Mean, 1), withErrors("of the shear", "%.4f", c.ShearMean, 1), plain("start", "%.4f", c.StartMean, 1),
			plain("truth", "%.4f", c.TrueMean, 1), perCent("prior's share", c.PriorShare)),
		byBin(c.Bins, "The core width is half the range of the central 68%. The prior's share is how much of a stretch of the starting estimates it would follow.",
			withErrors("rms width", "%.3f", c.Width, 1), withErrors("core width", "%.4f", c.CoreWidth, 1), perCent("prior's share", c.WidthPriorShare)),
		byBin(c.Bins, "Outliers lie more than 0.15(1+z) outside the central 90% of the starting estimate. The prior's share is how much of the prior's variance of their fraction is left.",
			withErrors("outliers, %", "%.2f", c.Outliers, 100), perCent("prior's share", c.OutlierPriorShare),
			withErrors("mean without them", "%.4f", c.InlierMean, 1), plain("error from them", "%.4f", c.OutlierError, 1)),
	}
	if c.hasData() {
		tables = append(tables, c.fitTable())
	}
	tables[0].Title = c.againstTruth()
	if c.Ensemble != nil {
		tables = append(tables, c.Ensemble.tables()...)
	}
	if c.Reserved != nil {
		tables = append(tables, c.Reserved.table())
	}
	if c.Stability != nil {
		tables = append(tables, c.stabilityTable())
	}
	return tables
}

func (c *Calibration) fitTable() Table {
	t := Table{
		Title:  fmt.Sprintf("%v (p = %.2g)", c.Whole, c.Whole.Chance()),
		Header: []string{"probe", "χ²", "points"}, Note: "The probes correlate, so their χ² do not add up to the whole.",
	}
	for _, p := range c.Probes {
		t.Rows = append(t.Rows, []string{p.Probe, fmt.Sprintf("%.1f", p.Value), fmt.Sprint(p.DOF)})
	}
	return t
}

func (c *Calibration) stabilityTable() Table {
	t := Table{Title: "Stability: how far each mean redshift moves, over the larger of its two errors", Header: append(append([]string{"refit"}, c.Bins...), "verdict")}
	for _, refit := range c.Stability {
		moves := make([]string, len(c.Bins))
		copy(moves, plain("", "%+.1fσ", refit.Move, 1).cells)
		verdict := strings.ToLower(headlines[refit.Status])
		if refit.Move == nil {
			verdict = "not possible"
		}
		t.Rows = append(t.Rows, append(append([]string{refit.Change}, moves...), verdict))
	}
	return t
}

// String returns the verdict, the tables and the warnings, for a terminal.
func (c *Calibration) String() string {
	paragraphs := []string{c.Verdict(), Text(c.Tables())}
	for _, w := range c.Warnings {
		paragraphs = append(paragraphs, w.String())
	}
	return strings.Join(paragraphs, "\n\n")
}

// Text returns tables as paragraphs.
func Text(tables []Table) string {
	var paragraphs []string
	for _, t := range tables {
		paragraphs = append(paragraphs, t.String())
	}
	return strings.Join(paragraphs, "\n\n")
}

// againstTruth is "" but for a simulation.
func (c *Calibration) againstTruth() string {
	if c.TrueMean == nil {
		return ""
	}
	var start, fit, pull float64
	for j, truth := range c.TrueMean {
		start, fit = math.Hypot(start, (c.StartMean[j]-truth)/(1+truth)), math.Hypot(fit, (c.Mean.Value[j]-truth)/(1+truth))
		pull = math.Hypot(pull, (c.Mean.Value[j]-truth)/c.Mean.Sigma[j])
	}
	root := math.Sqrt(float64(len(c.TrueMean)))
	return fmt.Sprintf("The true n(z) is known. The means are off by %.4f(1+z) rms, or %.1fσ; the start was off by %.4f(1+z).", fit/root, pull/root, start/root)
}
