package model

import "math"

// Prior is one number that the model assumes. Unless its meaning says otherwise, it is the width of a Gaussian.
type Prior struct {
	// Subject names what it belongs to, in words that can stand in a warning.
	Subject, Name string
	Value         float64
	Unit, Meaning string
	Origin        string
	// Learnt says that Value is a first guess, which the data move.
	Learnt bool
	// Bumps, if set, gives the prior to the height of each of a row of Gaussians.
	Bumps Bumps
}

// Bumps is a row of overlapping Gaussians, which makes a smooth function.
type Bumps struct{ From, To, Spacing, Width float64 }

func (b Bumps) centres() (centres []float64) {
	for k := range int(math.Floor((b.To-b.From)/b.Spacing+1e-9)) + 1 {
		centres = append(centres, b.From+float64(k)*b.Spacing)
	}
	return centres
}

// gaussian is one of unit height in ln(1+z).
type gaussian struct{ centre, width float64 }

func (g gaussian) at(x float64) float64 { return bump(x, g.centre, g.width) }

// UsualShiftPrior is how far, over 1+z, a starting estimate is taken to be off.
const UsualShiftPrior = 0.02

// Priors is the table below, from which docs/calibration-priors.md is made.
var Priors []*Prior

type subject string

func (s subject) prior(name string, value float64, unit, meaning, origin string) *Prior {
	p := &Prior{Subject: string(s), Name: name, Value: value, Unit: unit, Meaning: meaning, Origin: origin}
	Priors = append(Priors, p)
	return p
}

func (p *Prior) learnt() *Prior {
	p.Learnt = true
	return p
}

func (p *Prior) bumps(from, to, spacing, width float64) *Prior {
	p.Bumps = Bumps{from, to, spacing, width}
	return p
}

const (
	ofCore          subject = "the n(z)"
	ofOutliers      subject = "the outliers"
	ofCosmology     subject = "the cosmology"
	ofPower         subject = "the matter power"
	ofBias          subject = "the bias"
	ofHaloes        subject = "the clustering"
	ofMagnification subject = "the magnification"
	ofShear         subject = "the shear"
	ofBlends        subject = "the blends"
	ofCrowding      subject = "the crowding"
	ofSlices        subject = "the slices' model"
	ofContaminants  subject = "a contaminant"
	ofClusteringZ   subject = "the clustering redshifts"
)

// Where a value comes from. A wide one is far wider than what the data leave of it.
const (
	wide        = "Chosen wide"
	smoothSkies = "Smooth skies"
	roughSkies  = "Rough skies"
	maccrann    = "MacCrann et al. 2022"
	realSkies   = "2dFLenS and SDSS"
	haloSkies   = "Halo catalogues"
)

// Units. x is ln(1+z), and a trend is per unit of x from z = 0.62.
const (
	inX      = "ln(1+z)"
	fraction = "fraction"
	perCent  = "% of the bin"
	factor   = "factor"
	lnPower  = "ln P"
	lnBias   = "ln b"
	ofG      = "5s − 2"
	ofA      = "A"
)

var (
	shiftCommon     = ofCore.prior("common shift", 0.7, "shift prior", "The part of the shift that all bins share", smoothSkies)
	shiftTrend      = ofCore.prior("trend of the shift", 0.5, "shift prior", "The part that changes sign between near and far bins", smoothSkies)
	shiftPivot      = ofCore.prior("pivot of that trend", 0.55, inX, "Where it changes sign", smoothSkies)
	shiftReach      = ofCore.prior("reach of that trend", 0.3, inX, "How far from there it levels off", smoothSkies)
	stretchCommon   = ofCore.prior("common stretch", 0.7, "of the stretch", "The part of the stretch that all bins share", smoothSkies)
	stretchMost     = ofCore.prior("stretch", 0.25, fraction, "How much wider or narrower the core may be", roughSkies)
	widening        = ofCore.prior("widening", 0.015, inX, "The most by which that may change the width of a wide bin", roughSkies)
	tailLevel       = ofCore.prior("tails", 0.04, "of the peak", "What is fainter than this in the start is a tail, and so is what rises again beyond a dip", roughSkies)
	blurUsual       = ofCore.prior("blur", 0.01, inX, "The expected width of the Gaussian that smooths the start", smoothSkies)
	blurOfHistogram = ofCore.prior("blur of a histogram", 0.025, inX, "The same for a start with sharp edges, which lacks the whole scatter of the photo-z", "2dFLenS")
	blurRange       = ofCore.prior("range of the blur", 0.8, "ln", "How far that width may differ", smoothSkies)
	softening       = ofCore.prior("softening", 0.035, inX, "A further blur, which all bins may gain or lose together", smoothSkies)
	rippleHeight    = ofCore.prior("ripples", 0.03, fraction, "Bumps that multiply the core, 0.02 to 0.04 apart", smoothSkies).learnt()
	rippleOfEdges   = ofCore.prior("ripples on edges", 0.25, fraction, "The most that a ripple on a steep edge may have", smoothSkies)
	edgeShift       = ofCore.prior("shift of an edge", 0.003, inX, "How far such ripples may move an edge", smoothSkies)

	oddsOfAll        = ofOutliers.prior("odds of all", 1, factor, "The spread of the factor by which islands are commoner or rarer on the sky at hand", roughSkies)
	oddsOfKinds      = ofOutliers.prior("odds of each kind", 0.7, factor, "That of further factors for near, far and large islands, and of one for wings", roughSkies)
	oddsOfTails      = ofOutliers.prior("odds of the tails", 1.5, factor, "The same for the start's near tails, and for its far ones", roughSkies)
	oddsOfFloors     = ofOutliers.prior("odds of the floors", 1.5, factor, "The same for the floors", roughSkies)
	floorOdds        = ofOutliers.prior("floors", 0.15, "odds", "The odds that a bin has a floor: galaxies from the whole survey, whose photo-z says nothing", haloSkies)
	floorSize        = ofOutliers.prior("size of a floor", 2, perCent, "The size of such a floor", haloSkies)
	nearTailOdds     = ofOutliers.prior("near tails", 4, "odds", "The odds that a tail beside the start's core is real", roughSkies)
	farTailOdds      = ofOutliers.prior("far tails", 0.4, "odds", "The odds that a farther piece of a tail is real", roughSkies)
	tailSpacing      = ofOutliers.prior("pieces of the tails", 0.25, inX, "The distance between those pieces", roughSkies)
	wingOdds         = ofOutliers.prior("odds of wings", 1, "odds", "The odds of a small wing, and of a large one", smoothSkies)
	wingSize         = ofOutliers.prior("wings", 10, perCent, "The size of a large wing", smoothSkies)
	wingSmall        = ofOutliers.prior("small wings", 0.125, factor, "The size of a small wing, over that", smoothSkies)
	wingOfNarrow     = ofOutliers.prior("wings of narrow bins", 1.6, factor, "A wing shrinks by this times the cube of the bin's width over its own, where that is below 1", smoothSkies)
	islandOdds       = ofOutliers.prior("odds of islands", 0.07, "per unit of ln(1+z)", "The odds of an island of each width and size", roughSkies)
	islandsNearCore  = ofOutliers.prior("near the core", 4, factor, "How much likelier an island is near the core", smoothSkies)
	islandsAtBreaks  = ofOutliers.prior("at the breaks", 15, factor, "How much likelier it is between z ≈ 0.3 and z ≈ 2, where the Balmer and Lyman breaks get confused", smoothSkies)
	nearReach        = ofOutliers.prior("reach of the core", 0.1, inX, "How much farther than its own width an island counts as near it", smoothSkies)
	islandSmall      = ofOutliers.prior("small islands", 0.2, perCent, "The size of a small island", smoothSkies)
	islandLarge      = ofOutliers.prior("large islands", 3, perCent, "The size of a large one", smoothSkies)
	largeOdds        = ofOutliers.prior("odds of large islands", 0.5, factor, "How much less likely a large island is than a small one", roughSkies)
	leastDepth       = ofOutliers.prior("depth", 0.03, "z", "The survey's galaxies follow z²·exp(−z/depth), where the depth is a third of the bins' mean redshift, and at least this", wide)
	depthMargin      = ofOutliers.prior("depth of the outliers", 1.7, factor, "Outliers are drawn from a survey that is so many times deeper", realSkies)
	usualDepth       = ofOutliers.prior("a deep survey", 0.25, "z", "That margin ends at this depth", smoothSkies)
	depthOfLimit     = ofOutliers.prior("reach", 16, factor, "Islands lie within this many times the outliers' depth. Where a limit of the survey is stated, that depth is at least the limit over this", wide)
	islandSaturation = ofOutliers.prior("abundance", 3, factor, "Islands shrink, and far tails are less likely, where the survey has this many times fewer galaxies than at its peak", roughSkies)
	islandRare       = ofOutliers.prior("rare islands", 0.01, factor, "The odds that one is large there all the same", smoothSkies)
	islandRareSize   = ofOutliers.prior("their size", 2, perCent, "The size of such an island", smoothSkies)
	islandPlace      = ofOutliers.prior("places", 0.02, inX, "How far the islands on one side of the core may slide", smoothSkies)
	islandSpread     = ofOutliers.prior("widths", 0.25, "ln", "How much they may widen", smoothSkies)

	// Islands are likelier from breakNear in a bin that lies beyond it, and from breakFar in a bin at breakBin.
	breakNear, breakFar, breakBin = gaussian{0.25, 0.15}, gaussian{1.1, 0.2}, gaussian{0.25, 0.14}
	beyondBreak                   = gaussian{0.25, 0.25}

	// Each wing is the core, moved this far in ln(1+z) and blurred by as much.
	wingReaches = []float64{-0.03, 0.03, -0.06, 0.06, -0.12, 0.12}
	islandRows  = []Bumps{{0.04, 0.9, 0.04, 0.025}, {0.07, 1.55, 0.07, 0.05}, {0.1, 1.6, 0.1, 0.1}}

	omegaM   = ofCosmology.prior("Ωm", 0.05, "", "The density of matter", roughSkies)
	darkW    = ofCosmology.prior("w", 0.15, "", "Dark energy, in the distances", wide)
	hubble   = ofCosmology.prior("h", 0.06, "", "The Hubble constant, in the power", wide)
	omegaB   = ofCosmology.prior("Ωb", 0.006, "", "The density of baryons", wide)
	sigma8   = ofCosmology.prior("σ₈", 0.1, "", "The amplitude that halofit is given", wide)
	dilation = ofCosmology.prior("dilation", 0.05, "ln k", "A stretch of the whole power in k", wide)

	powerLevel     = ofPower.prior("level", 0.3, lnPower, "A constant factor, and its trend in redshift", wide)
	powerCurvature = ofPower.prior("curvature", 0.2, lnPower, "Its curvature in redshift, and its trend and curvature in ln k", wide)
	powerTwist     = ofPower.prior("twist", 0.1, lnPower, "A trend in ln k that changes with redshift", wide)
	powerBumps     = ofPower.prior("bumps", 0.03, lnPower, "Bumps in ln k, each with a trend in redshift, and bumps in ln(1+z) that are half as wide", smoothSkies).learnt().bumps(-2.4, 2.4, 0.6, 0.45)

	powerInX = Bumps{0, 1.5, 0.3, 0.22}

	biasLevel     = ofBias.prior("level", 0.7, lnBias, "All bins' bias, about 1/D(z)", wide)
	biasTrend     = ofBias.prior("trend", 0.35, lnBias, "Its trend in redshift", roughSkies)
	biasCurvature = ofBias.prior("curvature", 0.15, lnBias, "Its curvature in redshift", roughSkies)
	biasBumps     = ofBias.prior("bumps", 0.02, lnBias, "Its bumps in ln(1+z)", smoothSkies).bumps(0, 1.6, 0.17, 0.12)
	biasPowerLaw  = ofBias.prior("power of k", 0.05, lnBias, "Its slope in ln k; the slices share another", smoothSkies)
	biasOneHalo   = ofBias.prior("small scales", 0.2, lnBias, "Its rise as k/(k + 1 h/Mpc)", smoothSkies)
	binBias       = ofBias.prior("a bin's level", 0.1, lnBias, "How one bin differs from the others", smoothSkies).learnt()
	binPowerLaw   = ofBias.prior("a bin's power of k", 0.01, lnBias, "How its slope in ln k differs", smoothSkies).learnt()
	wingsUsual    = ofBias.prior("expected in the wings", -0.07, lnBias, "How the wings and outliers are expected to differ from the core, since they are bluer", roughSkies)
	sideBias      = ofBias.prior("sides", 0.035, lnBias, "How the two sides of every bin differ", roughSkies)
	wingBias      = ofBias.prior("wings", 0.075, lnBias, "How the wings of every bin differ from its core", roughSkies)
	farBias       = ofBias.prior("outliers", 0.2, lnBias, "How its outliers on either side differ from its wings", roughSkies)
	placeReach    = ofBias.prior("reach of the places", 0.06, inX, "In a bin that is wider than this, the sides and the wings differ less, in proportion", roughSkies)
	biasRipples   = ofBias.prior("ripples", 0.05, lnBias, "With an ensemble: bumps across each bin, as far apart as its ripples", roughSkies)
	binPlaces     = ofBias.prior("one bin's places", 0.5, factor, "How one bin differs in those three, over their priors", roughSkies)
	sliceExcess   = ofBias.prior("slices", 0.25, lnBias, "How much more biased than 1/D(z) a slice is expected to be", smoothSkies)
	sliceBias     = ofBias.prior("a slice's level", 0.7, lnBias, "How one slice differs from that", wide).learnt()
	slicePowerLaw = ofBias.prior("a slice's power of k", 0.02, lnBias, "How its slope in ln k differs", smoothSkies).learnt()

	binHaloes       = ofHaloes.prior("bias of the bins", 0.12, lnPower, "How their bias changes with scale", roughSkies).learnt().bumps(0, 1.5, 0.25, 0.2)
	binStochastic   = ofHaloes.prior("bins with bins", 0.08, lnPower, "How their clustering differs from what that bias gives", roughSkies).learnt().bumps(0, 1.5, 0.25, 0.2)
	sliceHaloes     = ofHaloes.prior("bias of the slices", 0.12, lnPower, "How their bias changes with scale", roughSkies).learnt().bumps(0, 1.6, 0.11, 0.08)
	sliceStochastic = ofHaloes.prior("slices with themselves", 0.12, lnPower, "How their auto-spectra differ from what that bias gives", roughSkies).learnt().bumps(0, 1.6, 0.11, 0.08)
	crossStochastic = ofHaloes.prior("bins with slices", 0.08, lnPower, "How their cross-spectra differ from what the two biases give", roughSkies).learnt().bumps(0, 1.6, 0.11, 0.08)
	haloesAlike     = ofHaloes.prior("at all redshifts", 1.5, factor, "Each of those five also has a part that is alike at all redshifts, so many times as large", roughSkies)
	haloKnee        = ofHaloes.prior("knee", 0.7, "h/Mpc", "All of them grow as k/(k + this)", roughSkies)
	haloWidth       = ofHaloes.prior("bumps in scale", 0.75, "ln k", "The width of their bumps, which lie at k = 0.12, 0.35, 1 and 3 h/Mpc", roughSkies)
	binOwnHaloes    = ofHaloes.prior("one bin", 0.03, lnBias, "How one bin's bias differs in each of those bumps", roughSkies).learnt()
	sliceOneHalo    = ofHaloes.prior("one slice", 0.05, lnBias, "How one slice's bias differs, as k/(k + 1 h/Mpc)", roughSkies).learnt()
	binAuto         = ofHaloes.prior("one bin with itself", 0.03, lnPower, "How one bin's auto-spectrum differs, as k/(k + 1 h/Mpc)", roughSkies).learnt()
	sliceAuto       = ofHaloes.prior("one slice with itself", 0.1, lnPower, "How one slice's auto-spectrum differs, likewise", roughSkies).learnt()
	placeHaloes     = ofHaloes.prior("places", 1, factor, "How the bias of the sides, wings and outliers changes as k/(k + 1 h/Mpc), over their priors", roughSkies).learnt()

	haloScales = [4]float64{0.12, 0.35, 1, 3}

	magnificationLevel     = ofMagnification.prior("level", 1, ofG, "That of all bins, about 0; the slices share another", wide)
	magnificationTrend     = ofMagnification.prior("trend", 1.5, ofG, "Its trend in redshift", wide)
	magnificationCurvature = ofMagnification.prior("curvature", 0.7, ofG, "Its curvature in redshift", wide)
	binMagnification       = ofMagnification.prior("a bin's level", 0.3, ofG, "How one bin differs from the others", smoothSkies).learnt()
	slicesMagnification    = ofMagnification.prior("bumps of the slices", 0.5, ofG, "Bumps in ln(1+z) that the slices share", smoothSkies).learnt().bumps(0.3, 1.6, 0.17, 0.12)
	sliceMagnification     = ofMagnification.prior("a slice's level", 0.5, ofG, "How one slice differs from those", smoothSkies).learnt()

	alignmentLevel     = ofShear.prior("alignment", 2, ofA, "The intrinsic alignment of all bins, about 0", wide)
	alignmentTrend     = ofShear.prior("trend of the alignment", 3, ofA, "Its trend in redshift", wide)
	alignmentCurvature = ofShear.prior("curvature of the alignment", 2, ofA, "Its curvature in redshift", wide)
	binAlignment       = ofShear.prior("a bin's alignment", 0.2, ofA, "How one bin differs from the others", smoothSkies).learnt()
	placeAlignment     = ofShear.prior("alignment of places", 0.7, ofA, "How the wings of every bin differ from its core, and its outliers from its wings; the sides have a third of it", roughSkies).learnt()
	alignmentRipples   = ofShear.prior("ripples of the alignment", 0.2, ofA, "Bumps across each bin, as far apart as its ripples", roughSkies).learnt()
	cmbAmplitude       = ofShear.prior("amplitude of CMB lensing", 0.02, "ln", "The multiplicative error of each map of the CMB's convergence", "Today's surveys")
	shearBias          = ofShear.prior("shear bias", 0.01, "m", "The multiplicative error of each bin's shear", "Today's surveys")

	blendsOdds   = ofBlends.prior("odds", 4, "odds", "The odds that the shear has any", wide)
	blendsCommon = ofBlends.prior("level", 0.035, fraction, "The share of each bin's shear that is then other galaxies', as the width of a half Gaussian", maccrann)
	blendsTrend  = ofBlends.prior("trend", 0.02, fraction, "Its trend with the bins' ln(1+z)", maccrann)
	blendsOwn    = ofBlends.prior("a bin's level", 0.0075, fraction, "How one bin differs from the others", roughSkies).learnt()
	blendsDepth  = ofBlends.prior("depth", 0.15, "ln", "How much deeper or shallower than the survey those galaxies may be", roughSkies)

	crowdingOdds     = ofCrowding.prior("odds", 4, "odds", "The odds that the counts have any", wide)
	crowdingCommon   = ofCrowding.prior("level", 0.045, fraction, "Each bin's loss for a unit contrast of near galaxies, as the width of a half Gaussian", roughSkies)
	crowdingTrend    = ofCrowding.prior("trend", 0.02, fraction, "Its trend with the bins' ln(1+z)", roughSkies)
	crowdingOwn      = ofCrowding.prior("a bin's level", 0.0075, fraction, "How one bin differs from the others", roughSkies).learnt()
	crowdingBias     = ofCrowding.prior("bias of the near galaxies", 0.25, fraction, "How their bias differs from that of the bins at their redshift", roughSkies)
	crowdingEdge     = ofCrowding.prior("near galaxies", 0.65, "z", "The near galaxies are those of the survey below this redshift", roughSkies)
	crowdingSoftness = ofCrowding.prior("their edge", 0.09, inX, "The width of that edge, as that of an error function", roughSkies)
	crowdingReach    = ofCrowding.prior("their reach", 0.08, inX, "How far the edge may move, either way", roughSkies)

	beyondLimber = ofSlices.prior("beyond Limber", 0.3, lnPower, "A slice's auto-spectrum may leave Limber's by this over 1 + kΔχ, where Δχ is its depth", smoothSkies)

	sliceTrend  = ofSlices.prior("trend of the bias", 0.5, factor, "How fast the bias changes across one slice, over that of 1/D(z)", smoothSkies)
	wrongUsual  = ofSlices.prior("wrong redshifts", 0.005, fraction, "The expected share of a slice that lies at other redshifts", roughSkies)
	wrongShare  = ofSlices.prior("their range", 0.007, fraction, "How far that share may differ, in all slices together", roughSkies)
	wrongOwn    = ofSlices.prior("in one slice", 0.3, factor, "How one slice differs, over that range", roughSkies).learnt()
	wrongPlaces = ofSlices.prior("their places", 0.2, factor, "Bumps in ln(1+z) where they truly lie, over that range", roughSkies).learnt().bumps(0.15, 1.15, 0.2, 0.13)
	wrongDepth  = ofSlices.prior("their depth", 0.5, inX, "They are expected to thin out as a Gaussian of this width", roughSkies)
	wrongLines  = ofSlices.prior("mistaken lines", 0.4, factor, "The share that lies 0.28 higher or lower in ln(1+z), over that range, in bumps of the slice's redshift", roughSkies).learnt().bumps(0.15, 1.35, 0.3, 0.2)

	lineBlur = ofSlices.prior("blur of those", 0.015, inX, "How much wider than the slice they lie", roughSkies)

	// [OIII] lies 0.295 above [OII] in the logarithm of the wavelength, and 0.27 below Hα.
	lineMistakes = []float64{-0.28, 0.28}

	contaminantSlope = ofContaminants.prior("slope", 0.7, "ln C", "How far the slope of its spectrum may leave the one at which it was found", wide)
	contaminantBumps = ofContaminants.prior("bumps", 0.4, "ln C", "Its bumps in ln(ℓ/500)", wide).bumps(-3, 3, 0.5, 0.4)
	responseRange    = ofContaminants.prior("response", 1, "", "The response of each tracer of density, over the largest at which it was found", wide)

	factorLevel     = ofClusteringZ.prior("level", 1, "ln", "The unknown factor between them and n(z)", wide)
	factorTrend     = ofClusteringZ.prior("trend", 1.2, "ln", "Its trend in redshift", smoothSkies)
	factorCurvature = ofClusteringZ.prior("curvature", 0.7, "ln", "Its curvature in redshift", smoothSkies)
	factorBumps     = ofClusteringZ.prior("bumps", 0.03, "ln", "Its bumps in ln(1+z), about the bin's mean", smoothSkies).bumps(-0.5, 1, 0.17, 0.12)
)
