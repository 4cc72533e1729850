package diagnose

// How often each check errs on sound data.
const (
	noiseAlarm    = 1e-4
	tooGoodAlarm  = 1e-4
	estimateAlarm = 1e-3
	sampleAlarm   = 2e-4
	// PoorChance is the p-value below which the verdict calls a fit poor.
	PoorChance = 0.01
)

const (
	// Chance explains two σ of χ². Half a σ more keeps 99% of good fits as they are.
	excessByChance, excessSignificant = 2, 2.5
	// MostWidening is the factor on the data's errors beyond which the model has plainly missed something large.
	MostWidening = 2.5
	// leastCrossNoise is the χ² that a constant in one cross-spectrum must gain.
	leastCrossNoise = 36
	// χ² is too low under these shares of its degrees of freedom: in all the data, and in one probe.
	tooGoodShare, tooGoodProbeShare = 0.6, 0.4

	// With this share, the data have not even halved the error that the prior alone gives.
	leaningShare = 0.25
	// Outliers are rare, so their prior is narrow. With this share it still outweighs the data.
	unseenShare = 0.5
	// These are in standard deviations of the prior: for a bin's shift, and for any of some hundred unknowns.
	farShift, farUnknown = 3.5, 4.5

	// wideBin is an rms width in ln(1+z).
	wideBin = 0.05
	// The chains' means must lie within so many σ of each other, and each error have less than this relative noise.
	chainsApart, sigmaNoise = 1, 0.1
)
