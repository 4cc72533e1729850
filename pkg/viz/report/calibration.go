package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/nz/model"
	"github.com/photoz-selfcal/photoz/internal/present"
	"github.com/photoz-selfcal/photoz/internal/version"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
	"github.com/photoz-selfcal/photoz/pkg/viz"
)

// Calibration reports a calibration of n(z). With c.Edges it includes the scatter matrix.
func Calibration(c *dataio.Calibration) (*Report, error) {
	if c == nil || c.Result == nil {
		return nil, invalid.Errorf("there is no calibration")
	}
	r := c.Result
	var bins, cuts []string
	subject := filepath.Base(cmp.Or(c.Source.Path, "the data"))
	for _, tracers := range r.Tracers {
		if bins = append(bins, strings.Join(tracers, " = ")); c.Origin != nil && c.Origin.Bins[tracers[0]] != "" {
			cuts = append(cuts, tracers[0]+" has "+c.Origin.Bins[tracers[0]])
		}
	}
	var origin []any
	if cuts != nil {
		subject, origin = filepath.Base(c.Origin.Catalogue), []any{"Measured from " + c.Origin.Catalogue + ", where " + strings.Join(cuts, ", ") + "."}
	}
	input := fmt.Sprintf("%s: %s, and %s (%s)", cmp.Or(c.Source.Path, "the data"), words.Count(len(r.Points), "point"), words.Count(len(bins), "bin"), strings.Join(bins, ", "))
	var caveat string
	if k := slices.IndexFunc(c.FileWarnings, func(w photoz.Warning) bool { return w.Code == present.CountedTwice }); k >= 0 {
		caveat = "Note that " + c.FileWarnings[k].Message
	}
	return &Report{
		paragraphs: []string{r.Verdict(), present.Text(r.Tables()), scatterText(r, c.Edges), caveat, input},
		figures:    calibrationFigures(r, c.Edges),
		opening: func() *viz.Report {
			return viz.NewReport("Redshift calibration of " + subject).Add(origin...).Add(r)
		},
		closing: func(page *viz.Report) {
			if len(r.Nuisances) > 0 {
				page.Heading("Nuisances, which are not measurements").Add("These absorb whatever the model lacks, and many rest on their priors. "+
					"Do not quote them, or take them as priors. Each is averaged over its tracer.", viz.NuisanceTable(r))
			}
			page.Heading("Settings").Add("Those that are not listed had their defaults.", settingsTable(c))
			addProvenance(page, c.Options.Seed, append([]dataio.Source{c.Source}, c.Others...)...)
			page.Add(input + ".")
		},
		fileWarnings: c.FileWarnings,
		next:         r.NextStep(),
		cite: "Cite photoz " + version.String() + ", as its CITATION.cff says. Its docs/calibrate.md describes the method. It builds on the self-calibration of " +
			"Zhang, Pen & Bernstein 2010 (arXiv:0910.4181) and " + paperReference + ", and on the clustering redshifts of Newman 2008 (arXiv:0805.1409).",
	}, nil
}

// settingsTable lists those that the result file has, under the same names.
func settingsTable(c *dataio.Calibration) *viz.Table {
	opts, table := c.Options, viz.NewTable("setting", "value")
	table.Row("shift_prior", fmt.Sprintf("%g(1+z)", cmp.Or(opts.ShiftPrior, model.UsualShiftPrior)))
	for _, k := range opts.Known {
		table.Row("known", fmt.Sprintf("%s = %g ± %g", strings.TrimSuffix(string(k.Nuisance)+" of "+k.Tracers, " of "), k.Mean, k.Sigma))
	}
	opts.ShiftPrior, opts.Known = 0, nil
	for _, group := range []any{opts, c.ReadOptions} {
		var values map[string]json.RawMessage
		if text, err := json.Marshal(group); err != nil || json.Unmarshal(text, &values) != nil {
			continue // the result file cannot be written either, and says why
		}
		for _, key := range slices.Sorted(maps.Keys(values)) {
			if value := string(values[key]); value != "null" && value != `""` && value != "0" {
				table.Row(key, strings.NewReplacer(`},{"`, "; ", `","`, ", ", `,"`, ", ", `":`, " = ", `"`, "").Replace(strings.Trim(value, "[]{}")))
			}
		}
	}
	return table
}

func calibrationFigures(r *nz.Result, edges []float64) []figure {
	return []figure{
		{"distributions", "The redshift distributions", "Each has unit integral. The strip below it shows the same curves less the calibrated one.",
			func() *viz.Figure { return viz.CalibratedCores(r) }},
		{"outliers", "Their tails and outliers", "The same at all redshifts, on a logarithmic scale. Where the line lies above the band, most samples have no galaxies and a few have some.",
			func() *viz.Figure { return viz.Calibrated(r).LogY() }},
		{"clustering_z", "Clustering redshifts", "The points are divided by the unknown smooth factor that was fitted with them. The strips show (data − model)/σ.",
			when(r.ClusteringZ != nil, func() *viz.Figure { return viz.ClusteringRedshifts(r) })},
		{"shifts", "Mean redshifts", "A few outliers, far away, move a mean as much as a shift of the whole bin does.",
			func() *viz.Figure { return viz.MeanShifts(r) }},
		{"correlation", "Correlations between the mean redshifts", "Where they are strong, use the covariance or the samples, not the errors alone.",
			func() *viz.Figure { return viz.MeanCorrelation(r) }},
		{"matrix", "The scatter matrix", "Each column says where the galaxies of one bin truly lie, and lacks those beyond the outer edges.",
			when(edges != nil, func() *viz.Figure { return viz.ScatterBetween(r, edges) })},
		{"slices", "Cross-correlation with the slices", "Each point is the mean over scales of one pair, weighted as if its scales were independent. " +
			"For a tracer of density it follows n(z), times the biases of both tracers, and magnification adds a little far from the bin.",
			when(crossesSlices(r), func() *viz.Figure { return viz.SliceCorrelations(r) })},
		{"residuals", "Data and model", "δ is the density of galaxies, γ their shear and κ the lensing of the CMB. The strips show (data − model)/σ, of which about 95% " +
			"lie within ±2 in a good fit. Points that correlate may lean one way together. Of the pairs with a slice, the worst five are shown.",
			when(len(r.Points) > 0, func() *viz.Figure { return viz.PairFits(r) })},
	}
}

func crossesSlices(r *nz.Result) bool {
	bins := slices.Concat(r.Tracers...)
	return slices.ContainsFunc(r.Points, func(p twopoint.Point) bool {
		a, b := p.Tracers[0], p.Tracers[1]
		return slices.Contains(bins, a) && slices.Contains(r.Slices, b) || slices.Contains(bins, b) && slices.Contains(r.Slices, a)
	})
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
