package nz

import (
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nz/diagnose"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Result is the answer of [Calibrate]: the posterior. Each value is an average over
// its typical draws, and each error the rms of all its draws about that value.
// Results that an earlier version saved lack what it did not give.
type Result struct {
	// Bins names each bin after its first tracer: the lenses from low redshift
	// to high, and then the sources that are other galaxies. Tracers lists all
	// the tracers of each.
	Bins    []string
	Tracers [][]string

	// NZ has a row for each bin, with its density at the evenly spaced redshifts
	// Z: never negative, and of unit integral. NZLow and NZHigh hold 68% between
	// them, and Start is the starting estimate.
	Z                        []float64
	NZ, NZLow, NZHigh, Start *mat.Dense
	// Samples holds draws of NZ that are joint over the bins.
	Samples []*mat.Dense

	// Mean is the mean redshift and Width the rms width. CoreWidth is half the
	// range of the central 68%. Outliers is the share of galaxies more than
	// 0.15(1+z) outside the central 90% of the starting estimate.
	Mean, Width, CoreWidth, Outliers Summary
	// All those are of the galaxies that are counted. The shear of a bin responds to its galaxies' blended neighbours too, and
	// so to ShearNZ, with the mean ShearMean. Use these for the tracers in Sources. In a bin with none, they are those of the counts.
	Sources      []string
	ShearNZ      *mat.Dense
	ShearSamples []*mat.Dense
	ShearMean    Summary
	// CrossCov is the covariance of Mean, in the rows, with ShearMean.
	CrossCov *mat.Dense
	// InlierMean is the mean redshift of the other galaxies, and OutlierError
	// the error of Mean less that: the part of Mean's error that the outliers bring.
	InlierMean   Summary
	OutlierError []float64
	// StartMean is the mean redshift of each starting estimate.
	StartMean []float64
	// PriorShare is the part of a shift of all the starting estimates that each
	// mean redshift would follow: 0 if the data decide it, and 1 if the prior does.
	PriorShare []float64
	// WidthPriorShare is the same for CoreWidth, and a stretch of the starting estimates.
	// OutlierPriorShare is the part of the prior's variance of Outliers that the data leave.
	WidthPriorShare, OutlierPriorShare []float64
	// True and TrueMean are the n(z) and the mean redshifts of a simulation, or nil.
	True     *mat.Dense
	TrueMean []float64
	// Nuisances holds what was fitted beside n(z).
	Nuisances []Fitted

	// DOF is the number of points less the unknowns that they fix.
	Chi2   float64
	DOF    int
	PValue float64
	Probes []ProbeFit
	// Widening multiplied the errors of the spectra, to cover a misfit. It is 1 for
	// a good fit. Chi2 and Sigma are without it, and all the errors above with it.
	Widening float64
	// Points holds the data that were used, without their windows. Model is
	// the fit to each, and Sigma its standard error.
	Points       []twopoint.Point
	Model, Sigma []float64
	// Slices names the spectroscopic slices, from low redshift to high, and SliceZ holds their mean redshifts.
	Slices []string
	SliceZ []float64

	// ClusteringZ has the estimates of [Options.ClusteringZ], with the fit to each.
	ClusteringZ []EstimateFit

	// Ensemble compares the answer with [Options.Ensemble], or is nil. EnsembleWeights has the posterior weight
	// of each realisation, and sums to 1. It is nil if any bin was given a covariance of shifts.
	Ensemble        *EnsembleFit
	EnsembleWeights []float64
	// Reserved is what [Options.Reserve] keeps for a cosmology fit, or nil.
	Reserved *Reserved

	// Stability holds the refits of [Options.Stability], or is nil.
	Stability []Refit

	Converged bool
	// Warnings has the code and the message of each of the Findings, which come from the fit.
	Warnings []photoz.Warning
	Findings []Finding
}

// Summary is one number for each bin, with their errors and their covariance.
type Summary struct {
	Value, Sigma []float64
	Cov          *mat.SymDense
}

// Fitted is the value of a nuisance, averaged over a tracer if it has one.
type Fitted struct {
	Nuisance Nuisance `json:"nuisance"`
	Tracer   string   `json:"tracer,omitempty"`
	Value    float64  `json:"value"`
	Sigma    float64  `json:"sigma"`
}

// EstimateFit is a direct estimate of a bin's n(z) at the redshifts Z, and the Model of it. Both are divided by the unknown factor that was fitted.
type EstimateFit struct {
	Bin   string    `json:"bin"`
	Z     []float64 `json:"z"`
	NZ    []float64 `json:"nz"`
	Sigma []float64 `json:"sigma"`
	Model []float64 `json:"model"`
}

// ProbeFit is the χ² of one probe's points under their own covariance. As the
// probes correlate, these do not add up to the whole.
type ProbeFit struct {
	Probe  Probe   `json:"probe"`
	Points int     `json:"points"`
	Chi2   float64 `json:"chi2"`
}

// Warned reports whether there is a warning with this code.
func (r *Result) Warned(code string) bool {
	return diagnose.Has(r.Warnings, code)
}

// Scatter returns P and its errors, where P[i][j] is the share of bin j between
// edges[i] and edges[i+1]. A column lacks the galaxies beyond the outer edges.
func (r *Result) Scatter(edges []float64) (p, sigma *mat.Dense, err error) {
	if len(edges) < 2 || !numeric.Increasing(edges) {
		return nil, nil, invalid.Errorf("the edges %v must be at least two, finite and rising", edges)
	}
	p, sigma = mat.NewDense(len(edges)-1, len(r.Bins), nil), mat.NewDense(len(edges)-1, len(r.Bins), nil)
	draws := make([]float64, len(r.Samples))
	for j := range r.Bins {
		for i, low := range edges[:len(edges)-1] {
			for k, sample := range r.Samples {
				draws[k] = density{r.Z, sample.RawRowView(j)}.between(low, edges[i+1])
			}
			p.Set(i, j, density{r.Z, r.NZ.RawRowView(j)}.between(low, edges[i+1]))
			sigma.Set(i, j, stat.StdDev(draws, nil))
		}
	}
	return p, sigma, nil
}
