package diagnose

import "math"

// FalseAlarms is the share of sound runs that may be refused, by all the checks together.
const FalseAlarms = 0.01

const (
	// Each check that can refuse sound data by chance has an equal part of that: the misfit, the noise, the
	// shifts, the shapes, the nuisances, the clustering redshifts, and the two tests of a spectroscopic sample.
	checkAlarms = FalseAlarms / 8
	// The model is not exact, which makes a χ² that picks out its worst part so many times too high. That is
	// worse for the Gaussian covariance of real galaxies, which lacks the scatter that a few clusters bring.
	modelSlack, catalogueSlack = 1.5, 3
)

const (
	// To test an ensemble is a purpose of the run, so that check has false alarms of its own, beside those.
	ensembleAlarms = 0.01
	// The model is not exact, which may move a mean by this share of the ensemble's variance.
	ensembleSlack = 0.05
	// The shapes disagree if the data pull this many times as hard as any realisation would make them, or
	// if their errors must be widened so many times more than with our own priors.
	shapePull, shapeWidening = 1.5, 1.3
	// A bin is named if it lies so many σ away.
	namedSigmas = 2.5
)

// isRare reports whether the worst of so many tries, with this chance each, is beyond what sound data give.
func isRare(chance float64, tries int) bool { return tries > 0 && chance*float64(tries) < checkAlarms }

// chanceOf returns that of a Gaussian lying so many σ from its centre.
func chanceOf(sigmas float64) float64 { return math.Erfc(sigmas / math.Sqrt2) }

const (
	// Chance explains two σ of χ². Half a σ more keeps 99% of good fits as they are.
	excessByChance, excessSignificant = 2, 2.5
	// MostWidening is the factor on the data's errors beyond which the model has plainly missed something large.
	MostWidening = 2.5
	// A cause is named if it removes this share of the excess of χ².
	mainCause = 0.5
	// χ² is too low under these shares of its degrees of freedom: in all the data, and in one probe.
	tooGoodShare, tooGoodProbeShare = 0.6, 0.4

	// With this share, the data have not even halved the error that the prior alone gives.
	leaningShare = 0.25
	// Outliers are rare, so their prior is narrow. With this share it still outweighs the data.
	unseenShare = 0.5

	// wideBin is an rms width in ln(1+z).
	wideBin = 0.05
	// The chains' means must lie within so many σ of each other, and each error have less than this relative noise.
	chainsApart, sigmaNoise = 1, 0.1
)
