package report

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/viz"
)

// Calibration reports a calibration of n(z). With c.Edges it includes the scatter matrix.
func Calibration(c *dataio.Calibration) (*Report, error) {
	if c == nil || c.Result == nil {
		return nil, invalid.Errorf("there is no calibration")
	}
	r, quiet := c.Result, *c.Result
	var bins []string
	for _, tracers := range r.Tracers {
		bins = append(bins, strings.Join(tracers, " = "))
	}
	input := fmt.Sprintf("%s: %s, and %s (%s)", cmp.Or(c.Source.Path, "the data"), words.Count(len(r.Points), "point"), words.Count(len(bins), "bin"), strings.Join(bins, ", "))
	quiet.Warnings = nil
	_, numbers, _ := strings.Cut(quiet.String(), "\n\n") // the verdict needs the warnings
	return &Report{
		paragraphs: []string{r.Verdict(), numbers, scatterText(r, c.Edges), input},
		figures:    calibrationFigures(r, c.Edges),
		opening: func() *viz.Report {
			return viz.NewReport("Redshift calibration of "+filepath.Base(cmp.Or(c.Source.Path, "the data"))).Add(r,
				"The core width is half the range of the central 68%. Outliers lie more than 0.15(1+z) outside the central 90% of the starting estimate. "+
					"The prior's share is how much of a shift of all the starting estimates the mean would follow, and likewise for a stretch and the core width. "+
					"For the outliers it is how much of the prior's variance is left.")
		},
		closing: func(page *viz.Report) {
			page.Heading("Nuisances").Add("Each is averaged over its tracer.", viz.NuisanceTable(r))
			addProvenance(page, c.Options.Seed, append([]dataio.Source{c.Source}, c.Others...)...)
			page.Add(input + ".")
		},
	}, nil
}

func calibrationFigures(r *nz.Result, edges []float64) []figure {
	return []figure{
		{"distributions", "The redshift distributions", "Each has unit integral.", func() *viz.Figure { return viz.Calibrated(r) }},
		{"outliers", "Their tails and outliers", "The same on a logarithmic scale. Where the line lies above the band, most samples have no galaxies and a few have some.",
			func() *viz.Figure { return viz.Calibrated(r).LogY() }},
		{"shifts", "Mean redshifts", "A few outliers, far away, move a mean as much as a shift of the whole bin does.",
			func() *viz.Figure { return viz.MeanShifts(r) }},
		{"correlation", "Correlations between the mean redshifts", "Where they are strong, use the covariance or the samples, not the errors alone.",
			func() *viz.Figure { return viz.MeanCorrelation(r) }},
		{"matrix", "The scatter matrix", "Each column says where the galaxies of one bin truly lie, and lacks those beyond the outer edges.",
			when(edges != nil, func() *viz.Figure { return viz.ScatterBetween(r, edges) })},
		{"residuals", "Residuals", "In a good fit about 95% lie within ±2. The points of one band correlate, and so may lean one way together.",
			func() *viz.Figure { return viz.ProbeResiduals(r) }},
	}
}

// scatterText is "" without edges.
func scatterText(r *nz.Result, edges []float64) string {
	p, sigma, err := r.Scatter(edges)
	if err != nil {
		return ""
	}
	table := viz.NewTable(append([]string{"true redshift"}, r.Bins...)...).Title("Share of each bin")
	for i, low := range edges[:len(edges)-1] {
		row := []any{fmt.Sprintf("%g to %g", low, edges[i+1])}
		for j := range r.Bins {
			row = append(row, fmt.Sprintf("%.4f ± %.4f", p.At(i, j), sigma.At(i, j)))
		}
		table.Row(row...)
	}
	return table.String()
}
