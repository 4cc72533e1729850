package nz

import (
	"cmp"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nz/model"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/cosmo"
)

// Options steers [Calibrate]. The zero value, like nil, asks for the defaults.
// Tracers are named in full, or by patterns such as "spec_*".
type Options struct {
	// Reference names the spectroscopic slices, whose n(z) is known, beside any that the data mark.
	Reference []string `json:"reference,omitempty"`
	// Tracers names those to calibrate. Nil takes all the others, but for thin slices.
	Tracers []string `json:"tracers,omitempty"`

	// Without lists the probes to leave out.
	Without []Probe `json:"without,omitempty"`
	// Reserve lists those that are left out too, and kept for a cosmology fit: see [Result.Reserved].
	Reserve []Probe `json:"reserve,omitempty"`
	// ScaleMin and ScaleMax keep the points whose ℓ, or θ in arcminutes, lies
	// between them, and KMax, in h/Mpc, those whose nearer density tracer is seen at a lower k. 0 cuts nothing.
	ScaleMin float64 `json:"scale_min,omitempty"`
	ScaleMax float64 `json:"scale_max,omitempty"`
	KMax     float64 `json:"k_max,omitempty"`

	// Space chooses among data that have both: "harmonic", the default, or "real".
	Space string `json:"space,omitempty"`

	// CovSamples is the number of jackknife regions or simulations behind the covariance, whose noise
	// is then allowed for. It must be well above the number of points. 0 takes the covariance as exact.
	CovSamples int `json:"cov_samples,omitempty"`

	// ClusteringZ and SpecZ add measurements of n(z) itself, which must be independent of the data.
	// With either, the data need no points: each of their tracers is then a bin.
	ClusteringZ []ClusteringZ `json:"-"`
	SpecZ       []SpecZ       `json:"-"`

	// Ensemble makes a survey's own estimates the prior on the n(z) of some bins, in place of our shapes: see [Result.Ensemble].
	// EnsembleOf says whether they are of the "counts", or of the "shear" and so hold the blends. By default a
	// source's are of its shear, and all others of the counts.
	Ensemble   []Ensemble `json:"-"`
	EnsembleOf string     `json:"ensemble_of,omitempty"`

	// ShiftPrior says that a starting estimate may be off by this much times
	// (1+z); 0 means 0.02. Half of that variance is common to all the bins.
	ShiftPrior float64 `json:"shift_prior,omitempty"`
	// ZMax says that no galaxy of the bins lies beyond this redshift. 0 leaves the survey's depth to the starting estimates.
	ZMax float64 `json:"z_max,omitempty"`
	// Known replaces the priors of nuisances. Of two that apply, the later counts.
	Known []Known `json:"known,omitempty"`
	// Contaminants fits so many unknown maps, at most 3, such as dust or depth, that add to the density
	// of every tracer. 0 fits as many as the data ask for, and [NoContaminants] fits none.
	Contaminants int `json:"contaminants,omitempty"`
	// Template is the cosmology from which the fit of distances and power starts; nil means [Template].
	Template *cosmo.Cosmology `json:"template,omitempty"`

	// Stability also refits with other starts, with cuts in scale and without each probe: see [Result.Stability].
	Stability bool `json:"stability,omitempty"`

	// Samples is the number of joint draws of n(z) to keep; 0 means 200.
	Samples int `json:"samples,omitempty"`
	// Seed fixes every random choice.
	Seed uint64 `json:"seed"`
	// Workers limits the cores used; 0 uses all. It never changes the answer.
	Workers int `json:"-"`
	// Progress, if set, is told of each finished stage, one call at a time.
	Progress func(done, total int) `json:"-"`

	// isRefit spares the forecast for the reserved data.
	isRefit bool
}

// NoContaminants, as [Options.Contaminants], takes the maps to be clean.
const NoContaminants = -1

// Probe is a kind of point.
type Probe string

// The probes. A point with a reference slice counts under Reference alone in
// [Result.Probes], but [Options.Without] takes GalaxyShear to include it.
const (
	Clustering  Probe = "clustering"
	GalaxyShear Probe = "galaxy-shear"
	ShearShear  Probe = "shear-shear"
	Reference   Probe = "reference"
	CMBLensing  Probe = "cmb-lensing"
)

// The probes of [Options.ClusteringZ] and [Options.SpecZ], in [Result.Probes].
const (
	ClusteringZProbe Probe = "clustering-z"
	SpecZProbe       Probe = "spec-z"
)

var (
	probes     = []Probe{Clustering, GalaxyShear, ShearShear, Reference, CMBLensing}
	ofGalaxies = probes[:3]
)

// Known is a Gaussian prior on a nuisance. A Sigma of 0 fixes it.
type Known struct {
	Nuisance Nuisance `json:"nuisance"`
	// Tracers is a name or a pattern; "" means every tracer that has this nuisance.
	Tracers string  `json:"tracers,omitempty"`
	Mean    float64 `json:"mean"`
	Sigma   float64 `json:"sigma"`
}

// Nuisance is something that is fitted beside n(z).
type Nuisance string

// The nuisances. Those of a tracer are taken at its mean redshift, or averaged over it.
const (
	Bias          Nuisance = "bias"          // linear galaxy bias
	Magnification Nuisance = "magnification" // g = 5s − 2
	Alignment     Nuisance = "alignment"     // the amplitude A of the non-linear alignment model
	ShearBias     Nuisance = "shear-bias"    // m, where the measured shear is (1+m) times the true one
	Shift         Nuisance = "shift"         // the true redshifts less the starting estimate's, over 1+z
	OmegaM        Nuisance = "omega-m"       // the density of matter
	Power         Nuisance = "power"         // the matter power over the template's, at any k and z

	Stretch        Nuisance = "stretch"         // the true width of a bin's core over the starting estimate's
	Outliers       Nuisance = "outliers"        // the share of a bin that [Result.Outliers] counts
	WrongRedshifts Nuisance = "wrong-redshifts" // the share of a reference slice that lies at other redshifts
	Haloes         Nuisance = "haloes"          // non-linear and stochastic bias, in units of its usual priors; its Mean must be 0

	Blends   Nuisance = "blends"   // the share of a bin's shear that is other galaxies'
	Crowding Nuisance = "crowding" // the loss of a bin's galaxies for a unit contrast of near ones
)

// Contamination is the share of a tracer's auto-spectrum that [Options.Contaminants] take, averaged over the bands. It cannot be stated.
const Contamination Nuisance = "contamination"

var nuisances = []Nuisance{Bias, Magnification, Alignment, ShearBias, Shift, OmegaM, Power, Stretch, Outliers, WrongRedshifts, Haloes, Blends, Crowding}

// Template returns the cosmology from which a fit starts by default.
func Template() cosmo.Cosmology {
	return cosmo.Cosmology{OmegaM: 0.3, OmegaB: 0.048, H: 0.69, NS: 0.965, Sigma8: 0.81}
}

const maxSamples, maxContaminants = 10_000, 3

// withDefaults checks a copy of the options, and fills in what they leave open.
func (o *Options) withDefaults() (*Options, error) {
	own := *cmp.Or(o, &Options{})
	own.ShiftPrior, own.Samples = cmp.Or(own.ShiftPrior, model.UsualShiftPrior), cmp.Or(own.Samples, 200)
	template := *cmp.Or(own.Template, new(Template()))
	if known, stated := own.known(OmegaM); stated {
		template.OmegaM = known.Mean
	}
	own.Template = &template
	switch {
	case !(0 < own.ShiftPrior && own.ShiftPrior <= 0.2):
		return nil, invalid.Errorf("the shift prior is %g; it must be above 0 and at most 0.2", own.ShiftPrior)
	case !numeric.Finite(own.ZMax) || own.ZMax < 0:
		return nil, invalid.Errorf("nz.Options.ZMax is %g; it must be a positive redshift", own.ZMax)
	case !slices.Contains([]string{"", "harmonic", "real"}, own.Space):
		return nil, invalid.Errorf("the space is %q; it must be harmonic or real", own.Space)
	case !slices.Contains([]string{"", ofCounts, ofShear}, own.EnsembleOf):
		return nil, invalid.Errorf("nz.Options.EnsembleOf is %q; it must be counts or shear", own.EnsembleOf)
	case own.EnsembleOf != "" && len(own.Ensemble) == 0:
		return nil, invalid.Errorf("nz.Options.EnsembleOf is given, but nz.Options.Ensemble is not")
	case own.Contaminants < NoContaminants || own.Contaminants > maxContaminants:
		return nil, invalid.Errorf("the number of contaminants is %d; it must be from 0 to %d", own.Contaminants, maxContaminants)
	case own.CovSamples < 0:
		return nil, invalid.Errorf("the number of the covariance's samples is %d; it cannot be negative", own.CovSamples)
	case own.Workers < 0:
		return nil, invalid.Errorf("the number of workers is %d; it cannot be negative", own.Workers)
	case own.Samples < 2 || own.Samples > maxSamples:
		return nil, invalid.Errorf("the number of samples is %d; it must be from 2 to %d", own.Samples, maxSamples)
	case !numeric.Finite(own.KMax) || own.KMax < 0:
		return nil, invalid.Errorf("the cut in k must be finite and not negative")
	}
	for _, probe := range own.Without {
		if !slices.Contains(probes, probe) {
			return nil, invalid.Errorf("there is no probe %q; they are %q", probe, probes)
		}
	}
	for _, probe := range own.Reserve {
		if !slices.Contains(ofGalaxies, probe) || slices.Contains(own.Without, probe) {
			return nil, invalid.Errorf("nz.Options.Reserve has %q; it takes those of %q that are not left out", probe, ofGalaxies)
		}
	}
	for _, known := range own.Known {
		if err := known.check(); err != nil {
			return nil, err
		}
	}
	return &own, cmp.Or(numeric.CheckCuts(own.ScaleMin, own.ScaleMax), template.Validate())
}

func (k Known) check() error {
	switch {
	case !slices.Contains(nuisances, k.Nuisance):
		return invalid.Errorf("there is no nuisance %q; they are %q", k.Nuisance, nuisances)
	case !numeric.Finite(k.Mean, k.Sigma) || k.Sigma < 0:
		return invalid.Errorf("%s is given as %g ± %g; both must be finite, and the error not negative", k.Nuisance, k.Mean, k.Sigma)
	case (k.Nuisance == Bias || k.Nuisance == Power) && k.Mean <= 0:
		return invalid.Errorf("%s is given as %g; it must be positive", k.Nuisance, k.Mean)
	case k.Nuisance == Shift && max(k.Mean, -k.Mean, k.Sigma) > 0.2:
		return invalid.Errorf("the shift is given as %g ± %g; both must be within 0.2", k.Mean, k.Sigma)
	case k.Nuisance == Stretch && (k.Mean < 0.25 || k.Mean > 4 || k.Sigma > k.Mean):
		return invalid.Errorf("the stretch is given as %g ± %g; it is a ratio of widths, from 0.25 to 4, and must exceed its error", k.Mean, k.Sigma)
	case slices.Contains([]Nuisance{Outliers, WrongRedshifts, Blends, Crowding}, k.Nuisance) && (k.Mean < 0 || max(k.Mean, k.Sigma) > 0.5):
		return invalid.Errorf("%s is given as %g ± %g; both are fractions, from 0 to 0.5, and not per cent", k.Nuisance, k.Mean, k.Sigma)
	case k.Nuisance == Haloes && (k.Mean != 0 || k.Sigma > 10):
		return invalid.Errorf("haloes is given as %g ± %g; the mean must be 0, and the error at most 10: 0 switches them off, and 1 is usual", k.Mean, k.Sigma)
	case (k.Nuisance == OmegaM || k.Nuisance == Power || k.Nuisance == Haloes) && k.Tracers != "":
		return invalid.Errorf("%s belongs to no tracer, but is given for %q", k.Nuisance, k.Tracers)
	}
	return nil
}

// known returns what is stated of a nuisance, for a tracer with any of these names.
func (o *Options) known(nuisance Nuisance, names ...string) (Known, bool) {
	for _, k := range slices.Backward(o.Known) {
		if k.Nuisance == nuisance && (k.Tracers == "" || slices.ContainsFunc(names, func(name string) bool { return words.Named(name, k.Tracers) })) {
			return k, true
		}
	}
	return Known{}, false
}
