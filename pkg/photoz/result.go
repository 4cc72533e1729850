package photoz

import (
	"time"

	"gonum.org/v1/gonum/mat"
)

// Estimate is a scatter matrix with its errors. What is not known is nil.
type Estimate struct {
	// P[i][j] is the fraction of photo-z bin j that lies in true bin i.
	P *mat.Dense
	// PSigma holds the standard errors of P, and PCov their n²×n² covariance,
	// with P[i][j] at index i·n + j.
	PSigma, PCov *mat.Dense
	// ZMean is the true mean redshift of each photo-z bin.
	ZMean, ZMeanSigma []float64

	ErrorModel ErrorModel
	// ShearFitted says that galaxy-shear is part of the likelihood.
	ShearFitted bool
	Warnings    []Warning
	// BinNames are those of the spectra.
	BinNames []string
}

// Result is the answer of [Solve] or [Score]. An unknown number is NaN.
type Result struct {
	Estimate
	Method Method

	// Truth holds the spectra of the true bins, and Model what they and P
	// predict for the data. Model.GGSigma and Model.ShearSigma are the standard
	// errors of the data under the error model.
	Truth *TrueSpectra
	Model *Spectra
	// Residuals holds (data − model)/σ in GG and, if it was fitted, Shear.
	Residuals *Spectra

	// Chi2 measures the spectra alone, without any prior. PValue is the chance
	// of a larger one; to the DOF degrees of freedom it adds one for each
	// parameter that a bound or a prior holds.
	Chi2   float64
	DOF    int
	PValue float64
	// Objective is the paper's unweighted J.
	Objective float64

	// Stop and Iterations describe the best of the Restarts starting points.
	Stop       Stop
	Iterations int
	Restarts   int
	Trace      []TracePoint

	// Smooth is the smoothing scale that was used, or 0.
	Smooth float64

	// Samples holds Options.Resamples draws of P. They then give the errors of
	// the Estimate, and the intervals.
	Samples                []*mat.Dense
	Interval68, Interval95 *Interval
}

// Converged reports whether the solver met its tolerance. It does not say that
// the data fix the answer: see Warnings.
func (r *Result) Converged() bool { return r.Stop == StopConverged }

// Interval bounds each entry of P and each true mean redshift.
type Interval struct {
	PLow, PHigh         *mat.Dense
	ZMeanLow, ZMeanHigh []float64
}

// Stop is the reason why a solver stopped.
type Stop string

// The reasons to stop.
const (
	StopConverged      Stop = "converged"
	StopIterationLimit Stop = "iteration-limit"
	StopStalled        Stop = "stalled" // further steps no longer lower the objective
)

// TracePoint is one moment in the history of a start.
type TracePoint struct {
	Iteration int
	Elapsed   time.Duration
	// Objective is the paper's J.
	Objective float64
}

// Warning is a reason to doubt an answer. Programs match the Code; the Message
// says in plain words what to try, and counts bins and bands from 0.
type Warning struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// The codes of the warnings about a fit.
const (
	WarnBadFit            = "bad-fit"
	WarnWeaklyConstrained = "weakly-constrained"
	WarnMultipleMinima    = "multiple-minima"
	WarnNoCosmicVariance  = "no-cosmic-variance"
	WarnShearUnused       = "shear-unused"
	WarnNoErrors          = "no-errors"
	WarnNotConverged      = "not-converged"
	WarnRowOrder          = "row-order"
	WarnPriorTension      = "prior-tension"
	WarnShotNoise         = "shot-noise"
	WarnAsymmetric        = "asymmetric"
)

// Warned reports whether there is a warning with this code.
func (e *Estimate) Warned(code string) bool {
	for _, w := range e.Warnings {
		if w.Code == code {
			return true
		}
	}
	return false
}
