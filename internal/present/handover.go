package present

import (
	"fmt"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/nz/diagnose"
	"github.com/photoz-selfcal/photoz/internal/words"
)

// CountedTwice is the code of a caveat that most sound runs have. It is printed with the result, and never raised as a warning.
const CountedTwice = "counted-twice"

// Ensemble is nz.EnsembleFit.
type Ensemble struct {
	Realisations  int
	EffectiveSize float64
	Bins          []diagnose.EnsembleBin
}

func (e *Ensemble) tables() []Table {
	var names, ofShear []string
	var gains, tensions []float64
	var prior, posterior, own Summary
	for _, b := range e.Bins {
		names, gains, tensions = append(names, b.Bin), append(gains, b.Gain), append(tensions, b.Tension)
		prior.add(b.Mean, b.Sigma)
		if posterior.add(b.Posterior, b.Sigma/b.Gain); b.OwnSigma > 0 {
			own.add(b.OwnMean, b.OwnSigma)
		}
		if b.Of == "shear" {
			ofShear = append(ofShear, b.Bin)
		}
	}
	title := "The ensemble is a covariance of shifts"
	note := "The gain is the ensemble's error over the calibrated one. The tension is how far the data move the mean, over how far they usually would."
	if e.Realisations > 0 {
		title = fmt.Sprintf("The ensemble has %s, whose weights are worth %.1f", words.Count(e.Realisations, "realisation"), e.EffectiveSize)
		note += " Where the weights are worth few realisations, use the samples of n(z) instead."
	}
	switch len(ofShear) {
	case 0:
		title += ". It is taken to be of the counts."
	case len(names):
		title += ". It is taken to be of the shear."
	default:
		title += ". It is taken to be of the shear in " + strings.Join(ofShear, ", ") + ", and else of the counts."
	}
	tables := []Table{byBin(names, note, withErrors("ensemble's mean", "%.4f", prior, 1), withErrors("calibrated", "%.4f", posterior, 1),
		plain("gain", "%.1f", gains, 1), plain("tension", "%+.1fσ", tensions, 1))}
	if tables[0].Title = title; len(own.Value) == len(names) {
		tables = append(tables, byBin(names, "The same data were fitted once more, from the file's starting estimates and without the ensemble.",
			withErrors("ensemble's mean", "%.4f", prior, 1), withErrors("with our own priors", "%.4f", own, 1)))
	}
	return tables
}

func (s *Summary) add(value, sigma float64) {
	s.Value, s.Sigma = append(s.Value, value), append(s.Sigma, sigma)
}

// Reserved is the part of nz.Reserved that is put into words.
type Reserved struct {
	Points, Modes                 int
	OwnCovariance                 bool
	S8Sigma, S8Cost, S8CostBefore float64
}

func (r *Reserved) table() Table {
	row := func(name string, value float64) []string { return []string{name, fmt.Sprintf("%.4f", value)} }
	return Table{
		Title:  fmt.Sprintf("A cosmology fit to the %s, with %s of n(z)", words.Count(r.Points, "reserved point"), words.Count(r.Modes, "mode")),
		Header: []string{"error of S₈", "σ"},
		Rows:   [][]string{row("were n(z) known", r.S8Sigma), row("from n(z), calibrated", r.S8Cost), row("from n(z), before", r.S8CostBefore)},
		Note: "The first row adds in quadrature to either of the others. This is a Fisher forecast for ΛCDM with halofit, linear bias and the usual " +
			"alignment, and with no baryons. " + CovarianceLacks(r.OwnCovariance),
	}
}

// CovarianceLacks says what that of the reserved data leaves out.
func CovarianceLacks(own bool) string {
	const shared = "their correlation with the data that calibrated n(z), which are of the same sky."
	if own {
		return "The covariance of the reserved data is the Gaussian one. It leaves out the super-sample and the other non-Gaussian terms, " +
			"the correlation that a mask brings between bands, and " + shared
	}
	return "The covariance of the reserved data is the input's. It leaves out " + shared
}
