package diagnose

import "github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"

// Fit is a finished calibration, as the checks read it.
type Fit struct {
	Given
	Bins []Bin
	// Model is the fit to each point, and Sigma its error.
	Points       []twopoint.Point
	Model, Sigma []float64
	// Whole is the χ² of all the data. Measured counts the unknowns that they fix.
	Whole    Chi2
	Probes   []Chi2
	Measured float64
	// Widening multiplied the errors of the spectra, for the misfit in Worst.
	Widening float64
	Worst    Chi2
	// Causes explain that misfit, or noise that the fit has taken up.
	Causes []Cause
	// These lie farthest from their priors, of the unknowns of n(z) and of the others.
	Shape, Nuisance Farthest
	// Settled says that the last two passes agreed.
	Settled bool
}

// Farthest is the one Among so many unknowns that lies the most standard deviations from its prior.
type Farthest struct {
	Label  string
	Sigmas float64
	Among  int
}

// Given says what the user gave, so that advice asks only for what is missing, and possible.
type Given struct {
	ShiftPrior float64
	// Estimates are direct ones of n(z).
	Slices, SlicesLeftOut, Estimates bool
	// The covariance is the model's own, or from samples of a stated number, or neither.
	OwnCovariance, SampledCovariance bool
	// Catalogues says that photoz measure made the spectra, and Doubted that it found a fault in their catalogues.
	Catalogues, Doubted bool
}

// Bin is one calibrated sample of galaxies.
type Bin struct {
	Name                                           string
	PriorShare, WidthPriorShare, OutlierPriorShare float64
	// A bin with an ensemble has no start, and no prior of ours.
	OutliersStated, HasEnsemble bool
	// Shift is that of its median in ln(1+z), and the next two are its prior.
	Shift, ShiftMean, ShiftSigma float64
	// StartWidth is the rms width of the start's core in ln(1+z), and StartHasCliffs says that it is like a histogram.
	StartWidth     float64
	StartHasCliffs bool
	// These are of the mean redshift: see [infer.Linear].
	ChainsApart, SigmaNoise float64
}

// Check runs those that need nothing but the finished fit.
func (f *Fit) Check() (findings []*Finding) {
	for _, check := range []func() *Finding{f.noise, f.misfit, f.tooGood, f.leaningMeans, f.leaningWidths, f.unseenOutliers, f.tension, f.sharpStarts, f.unsettled} {
		if found := check(); found != nil {
			findings = append(findings, found)
		}
	}
	return findings
}

// binsWhere returns their names.
func (f *Fit) binsWhere(is func(b Bin) bool) (names []string) {
	for _, b := range f.Bins {
		if is(b) {
			names = append(names, b.Name)
		}
	}
	return names
}

func (f *Fit) inRealSpace() bool { return len(f.Points) > 0 && f.Points[0].RealSpace }
