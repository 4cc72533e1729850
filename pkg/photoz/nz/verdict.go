package nz

import (
	"slices"

	"github.com/photoz-selfcal/photoz/internal/nz/diagnose"
	"github.com/photoz-selfcal/photoz/internal/present"
)

// Status says whether a calibration can be used. It is a string.
type Status = diagnose.Status

// The statuses.
const (
	Calibrated = diagnose.Calibrated // "calibrated"
	Limited    = diagnose.Limited    // "limited": the mean redshifts are only as good as their prior is true
	Unusable   = diagnose.Unusable   // "unusable": the warnings say why
)

// The codes of the warnings about a calibration. It can also give photoz.WarnBadFit,
// photoz.WarnShotNoise, photoz.WarnAsymmetric, photoz.WarnPriorTension and photoz.WarnNotConverged.
const (
	WarnMostlyPrior        = diagnose.MostlyPrior        // the data do not halve the prior's error of some mean redshifts
	WarnWidthPrior         = diagnose.WidthPrior         // nor that of some core widths
	WarnOutlierPrior       = diagnose.OutlierPrior       // the prior outweighs the data in some outlier fractions
	WarnWidened            = diagnose.Widened            // a misfit remains, and the errors were widened to cover it
	WarnTooGood            = diagnose.TooGood            // χ² is far too low
	WarnCovInverse         = diagnose.CovInverse         // the covariance seems to be an inverse one
	WarnUnnamedSlices      = diagnose.UnnamedSlices      // tracers look like a reference, but were not named as one
	WarnSharpStart         = diagnose.SharpStart         // a wide bin starts from a histogram with sharp edges
	WarnAutoOnly           = diagnose.AutoOnly           // no clustering between bins was measured
	WarnSpecZTension       = diagnose.SpecZTension       // the spectroscopic sample disagrees with the spectra
	WarnClusteringZTension = diagnose.ClusteringZTension // so do the clustering redshifts
	WarnEnsembleTension    = diagnose.EnsembleTension    // and the survey's own ensemble of n(z)
	WarnIgnored            = diagnose.Ignored            // some points cannot be used
	WarnFootprint          = diagnose.Footprint          // the galaxies do not follow the footprint that photoz measure was given
	WarnReference          = diagnose.Reference          // the reference's redshifts are not true ones
)

// Finding is a warning of the fit, as data. Its fields are:
//
//	Code              that of the warning
//	Severity          the best Status that a result with it can have
//	Tracers, Probe    those at fault
//	Numbers           what the check measured, by name
//	Causes            of a misfit, each with its Name and the χ² that it has Removed; the best comes first
//	Statement, Advice the two halves of the warning's message
//	Options           the fields of Options that those name, by their keys in JSON
type Finding = diagnose.Finding

// Table is text in columns: a Title, a Header, Rows, and a Note that explains them.
type Table = present.Table

// Status follows from the codes of the warnings.
func (r *Result) Status() Status { return diagnose.StatusOf(r.Warnings, r.Converged) }

// Verdict says in one line whether the answer can be used, and how precise it is. Programs should ask [Result.Status].
func (r *Result) Verdict() string { return r.presented().Verdict() }

// NextStep says what to do with the result.
func (r *Result) NextStep() string { return r.presented().NextStep() }

// Tables returns the numbers as the terminal and the report show them.
func (r *Result) Tables() []Table { return r.presented().Tables() }

// String returns the verdict, the tables and the warnings, for a terminal.
func (r *Result) String() string { return r.presented().String() }

func (r *Result) presented() *present.Calibration {
	c := &present.Calibration{
		Bins: r.Bins, StartMean: r.StartMean, TrueMean: r.TrueMean,
		Mean: present.Summary(r.Mean), Width: present.Summary(r.Width), CoreWidth: present.Summary(r.CoreWidth),
		Outliers: present.Summary(r.Outliers), InlierMean: present.Summary(r.InlierMean), OutlierError: r.OutlierError,
		PriorShare: r.PriorShare, WidthPriorShare: r.WidthPriorShare, OutlierPriorShare: r.OutlierPriorShare,
		Whole: diagnose.Chi2{Value: r.Chi2, DOF: float64(r.DOF)}, Widening: r.Widening,
		HasSpectra: len(r.Points) > 0 || r.Nuisances != nil,
		HasSpecZ:   slices.ContainsFunc(r.Probes, func(p ProbeFit) bool { return p.Probe == SpecZProbe }),
		Status:     r.Status(), Warnings: r.Warnings, Findings: r.Findings,
	}
	if !slices.Equal(r.ShearMean.Value, r.Mean.Value) {
		c.ShearMean = present.Summary(r.ShearMean)
	}
	if e := r.Ensemble; e != nil {
		c.Ensemble = &present.Ensemble{Realisations: e.Realisations, EffectiveSize: e.EffectiveSize, Bins: e.Bins}
	}
	if kept := r.Reserved; kept != nil {
		c.Reserved = &present.Reserved{
			Points: kept.Points, OwnCovariance: kept.GaussianCovariance, Modes: kept.Sources.Count + kept.Lenses.Count,
			S8Sigma: kept.S8Sigma, S8Cost: kept.S8Cost, S8CostBefore: kept.S8CostBefore,
		}
	}
	for _, p := range r.Probes {
		c.Probes = append(c.Probes, diagnose.Chi2{Probe: string(p.Probe), Value: p.Chi2, DOF: float64(p.Points)})
	}
	for _, refit := range r.Stability {
		c.Stability = append(c.Stability, present.Refit{Change: refit.Change, Move: refit.Move, Status: refit.Status})
	}
	return c
}
