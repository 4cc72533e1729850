package diagnose

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// EnsembleBin compares one bin's ensemble with the answer. Package nz explains it.
type EnsembleBin struct {
	Bin       string  `json:"bin"`
	Of        string  `json:"of"`
	Mean      float64 `json:"z_mean"`
	Sigma     float64 `json:"z_mean_sigma"`
	Posterior float64 `json:"z_mean_calibrated"`
	Gain      float64 `json:"gain"`
	Tension   float64 `json:"tension"`
	OwnMean   float64 `json:"z_mean_own_priors,omitempty"`
	OwnSigma  float64 `json:"z_mean_own_priors_sigma,omitempty"`
}

// Ensemble is a survey's own prior, in coordinates that are independent and of unit variance under it.
type Ensemble struct {
	// Places has a row for each realisation. Mean and Cov are the posterior's.
	Places *mat.Dense
	Mean   *mat.VecDense
	Cov    *mat.SymDense
	// Slopes has a row for each bin, with the gradient of its mean redshift.
	Slopes *mat.Dense
	Bins   []EnsembleBin
}

// measured is I − Cov: the covariance that the posterior's mean has, if the truth is a member.
func (e *Ensemble) measured() *mat.Dense {
	var m mat.Dense
	m.Apply(func(i, j int, v float64) float64 {
		if i == j {
			return 1 - v
		}
		return -v
	}, e.Cov)
	return &m
}

// Compare gives each bin its tension, and reports whether the ensemble is in doubt.
func (e *Ensemble) Compare() bool {
	var moves mat.VecDense
	var usual, byPlace mat.Dense
	measured := e.measured()
	moves.MulVec(e.Slopes, e.Mean)
	usual.Product(e.Slopes, measured, e.Slopes.T())
	byPlace.Product(e.Places, measured, e.Slopes.T())
	common := mat.NewVecDense(len(e.Bins), nil)
	for j := range e.Bins {
		b := &e.Bins[j]
		usual.Set(j, j, max(0, usual.At(j, j))+ensembleSlack*b.Sigma*b.Sigma)
		b.Tension = moves.AtVec(j) / math.Sqrt(usual.At(j, j))
		common.SetVec(j, 1+b.Mean)
	}
	return e.meansDisagree(&moves, common, &usual, &byPlace) || e.shapesDisagree(measured)
}

// meansDisagree looks for a shift of one bin, and for one of all. The realisations themselves show how long their tails are.
func (e *Ensemble) meansDisagree(moves, common *mat.VecDense, usual, byPlace *mat.Dense) bool {
	var inverse mat.Dense
	_ = inverse.Inverse(usual) // the slack keeps it regular
	worst := func(moves mat.Vector) float64 {
		var pulls mat.VecDense
		pulls.MulVec(&inverse, moves)
		most := math.Abs(mat.Dot(common, &pulls)) / math.Sqrt(mat.Inner(common, &inverse, common))
		for j := range e.Bins {
			most = max(most, math.Abs(pulls.AtVec(j))/math.Sqrt(inverse.At(j, j)))
		}
		return most
	}
	members := make([]float64, byPlace.RawMatrix().Rows)
	for k := range members {
		members[k] = worst(byPlace.RowView(k))
	}
	slices.Sort(members)
	gaussian := distuv.UnitNormal.Quantile(1 - ensembleAlarms/2/float64(len(e.Bins)+1))
	return worst(moves) > max(gaussian, stat.Quantile(1-ensembleAlarms, stat.Empirical, members, nil))
}

// shapesDisagree compares the length of the posterior's mean with what each realisation would give it, were that the truth.
func (e *Ensemble) shapesDisagree(measured *mat.Dense) bool {
	var byPlace, noise mat.Dense
	byPlace.Mul(e.Places, measured)
	noise.MulElem(e.Cov, measured)
	most := 0.0
	for k := range byPlace.RawMatrix().Rows {
		most = max(most, floats.Dot(byPlace.RawRowView(k), byPlace.RawRowView(k)))
	}
	return mat.Dot(e.Mean, e.Mean) > shapePull*(most+mat.Sum(&noise)+1)
}

// Misfits reports whether the data needed so much wider errors with the ensemble, than without it, that it is at fault.
func (*Ensemble) Misfits(widening, without float64) bool { return widening > shapeWidening*without }

// Tension is the finding, once the bins have the answer with our own priors, where there is one.
func (e *Ensemble) Tension() *Finding {
	var names, details []string
	most := 0.0
	for _, b := range e.Bins {
		sigmas, detail := b.Tension, fmt.Sprintf("%.60q has %.4f ± %.4f, and the data move it by %+.4f", b.Bin, b.Mean, b.Sigma, b.Posterior-b.Mean)
		if b.OwnSigma > 0 {
			// Far from its centre an ensemble has no shapes to follow the data with, so the other fit may show more.
			if own := (b.OwnMean - b.Mean) / math.Hypot(b.Sigma, b.OwnSigma); math.Abs(own) > math.Abs(sigmas) {
				sigmas = own
			}
			detail += fmt.Sprintf(", or to %.4f ± %.4f with our own priors", b.OwnMean, b.OwnSigma)
		}
		if most = max(most, math.Abs(sigmas)); math.Abs(sigmas) > namedSigmas {
			names, details = append(names, b.Bin), append(details, fmt.Sprintf("%s (%.1fσ)", detail, math.Abs(sigmas)))
		}
	}
	found := Found(EnsembleTension, "the ensemble's mean redshifts disagree with the data: %s", strings.Join(details, "; "))
	if names == nil {
		found = Found(EnsembleTension, "no mean redshift of the ensemble is over %.1fσ off, but its shapes, or its correlations between bins, disagree with the data", most)
	}
	return found.Of(names...).with("sigmas", most).
		Advise("The ensemble is off or too narrow, or the data have a fault. Check what %s says it is of, and then widen it, or calibrate without %s", Option("ensemble_of"), Option("ensemble"))
}
