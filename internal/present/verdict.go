package present

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/nz/diagnose"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

var headlines = map[diagnose.Status]string{diagnose.Calibrated: "Calibrated", diagnose.Limited: "Limited by the prior", diagnose.Unusable: "Do not use this"}

// Verdict says in one line whether the answer can be used, and how precise it is.
func (c *Calibration) Verdict() string {
	switch {
	case len(c.Mean.Sigma) == 0:
		return "There is no calibration."
	case c.Status == diagnose.Unusable:
		return headlines[c.Status] + c.fault() + "."
	case c.Status == diagnose.Limited:
		return fmt.Sprintf("%s: %s, and the mean redshifts, with errors of %s, rest on %s.%s", headlines[c.Status], c.fit(), c.errors(), c.prior(), c.shapes())
	case c.restsOnOutliers():
		return fmt.Sprintf("%s: %s, and the mean redshifts have errors of %s, of which some come mostly from the prior on outliers.%s", headlines[c.Status], c.fit(), c.errors(), c.shapes())
	}
	return fmt.Sprintf("%s: %s, and the data fix the mean redshifts to %s.%s", headlines[c.Status], c.fit(), c.errors(), c.shapes())
}

// fault continues "Do not use this". With "yet", another prior or seed may be all that it takes.
func (c *Calibration) fault() string {
	others := "the spectra"
	if !c.HasSpectra {
		others = "the starting estimates"
	}
	code := photoz.WarnNotConverged
	if k := slices.IndexFunc(diagnose.Fatal, c.warned); k >= 0 {
		code = diagnose.Fatal[k]
	}
	return map[string]string{
		diagnose.Footprint:          ": the galaxies do not follow the footprint that they were measured with",
		diagnose.Reference:          ": the redshifts of the reference do not seem to be spectroscopic",
		diagnose.CovInverse:         ": the covariance seems to be an inverse covariance",
		photoz.WarnShotNoise:        ": the spectra seem to hold noise, which must be subtracted exactly once",
		diagnose.SpecZTension:       " yet: the spectroscopic sample disagrees with " + others,
		diagnose.ClusteringZTension: " yet: the clustering redshifts disagree with " + others + c.chi2Of(code),
		diagnose.EnsembleTension:    " yet: the ensemble disagrees with the data",
		photoz.WarnBadFit:           ": the model is far from fitting the data" + c.chi2Of(code) + c.causeOf(code),
		photoz.WarnPriorTension:     " yet: the data pull the answer far outside its prior",
		photoz.WarnNotConverged:     " yet: the fit did not settle",
	}[code]
}

// causeOf ends the sentence about a misfit, where one cause explains it.
func (c *Calibration) causeOf(code string) string {
	return map[string]string{
		diagnose.WrongStarts: ", and the starting estimates seem to be wrong",
		diagnose.SmallErrors: ", whose errors seem to be too small",
		diagnose.OnePoint:    ", mostly for one point",
		diagnose.Map:         ", which seem to hold a contaminant",
	}[diagnose.Named(c.finding(code).Causes).Name]
}

// chi2Of returns, in brackets, the result's own χ² for the probe that a finding blames.
func (c *Calibration) chi2Of(code string) string {
	for _, p := range c.Probes {
		if p.Probe == c.finding(code).Probe {
			return fmt.Sprintf(" (%v)", p)
		}
	}
	return fmt.Sprintf(" (%v)", c.Whole)
}

func (c *Calibration) errors() string {
	var relative []float64
	for _, means := range []Summary{c.Mean, c.ShearMean} {
		for j, sigma := range means.Sigma {
			relative = append(relative, sigma/(1+means.Value[j]))
		}
	}
	text := fmt.Sprintf("%.4f to %.4f (1+z)", slices.Min(relative), slices.Max(relative))
	if c.HasSpecZ {
		text += " if the spectroscopic sample is representative"
	}
	return text
}

// prior names what the means rest on.
func (c *Calibration) prior() string {
	if prior, known := c.finding(diagnose.MostlyPrior).Numbers["shift_prior"]; known {
		return fmt.Sprintf("the shift prior of %g(1+z)", prior)
	}
	if c.Ensemble != nil {
		return "the ensemble"
	}
	return "the shift prior"
}

// restsOnOutliers reports whether outliers that the data hardly see bring over half of the variance of a mean.
func (c *Calibration) restsOnOutliers() bool {
	for j, own := range c.OutlierError {
		if slices.Contains(c.finding(diagnose.OutlierPrior).Tracers, c.Bins[j]) && own > c.Mean.Sigma[j]/math.Sqrt2 {
			return true
		}
	}
	return false
}

// hasData is false where an ensemble is given, and all the data are reserved.
func (c *Calibration) hasData() bool { return c.Ensemble == nil || len(c.Probes) > 0 }

func (c *Calibration) fit() string {
	switch {
	case !c.hasData():
		return "no data were fitted"
	case c.warned(diagnose.Widened):
		return fmt.Sprintf("the errors of the data are widened %.2f times for a misfit%s", c.Widening, c.chi2Of(diagnose.Widened))
	case c.warned(diagnose.TooGood):
		return "the fit is too good for the errors of the data" + c.chi2Of(diagnose.TooGood)
	case c.Whole.Chance() < diagnose.FalseAlarms:
		return fmt.Sprintf("the fit is poor (%v, at a chance of %.1g)", c.Whole, c.Whole.Chance())
	}
	for _, p := range c.Probes {
		if p.Chance()*float64(len(c.Probes)) < diagnose.FalseAlarms {
			return fmt.Sprintf("the fit is poor in one probe (%v)", p)
		}
	}
	return "the fit is good"
}

func (c *Calibration) shapes() string {
	var leaning []string
	if c.warned(diagnose.WidthPrior) {
		leaning = append(leaning, "core widths")
	}
	if c.warned(diagnose.OutlierPrior) {
		leaning = append(leaning, "outlier fractions")
	}
	if leaning == nil {
		return ""
	}
	return " Some " + strings.Join(leaning, " and ") + " rest on the prior."
}

// NextStep says what to do with a result.
func (c *Calibration) NextStep() string {
	if c.Status == diagnose.Unusable {
		return "Mend what the warnings at the top name, and calibrate again. docs/warnings.md explains each."
	}
	first := "Check that no refit in the table of stability moves a mean by much more than its error. "
	switch {
	case c.Status == diagnose.Limited:
		first = "These errors hold only if the starting estimates are as good as " + c.prior() + " says. " +
			"To let the data decide, add spectroscopic slices, clustering redshifts or a spectroscopic sample, and calibrate again. docs/calibrate.md explains each. "
	case c.Stability == nil:
		first = "Run once with the option stability, to see whether the answer holds with other starts, scales and probes. "
	}
	if c.Reserved != nil {
		return first + "The folder cosmology has the reserved data, the calibrated n(z) and their priors, and runs in CosmoSIS as it is. docs/cosmology.md has the steps."
	}
	return first + "For a cosmology fit, calibrate with the option reserve. Without it, the prior on n(z) already holds these spectra, " +
		"and a fit to the same ones would count them twice. docs/cosmology.md has the steps."
}
