package nz

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/nz/diagnose"
	"github.com/photoz-selfcal/photoz/internal/nz/model"
)

// EnsembleFit compares a survey's own ensemble with the answer.
type EnsembleFit struct {
	// EffectiveSize is how many of equal weight the Realisations are worth, under [Result.EnsembleWeights]. Without weights both are 0.
	Realisations  int           `json:"realisations"`
	EffectiveSize float64       `json:"effective_size"`
	Bins          []EnsembleBin `json:"bins"`
}

// EnsembleBin does so for the mean redshift of one bin. Its fields are:
//
//	Bin, Of            its name, and whether all the rest is of its "counts" or its "shear"
//	Mean, Sigma        the ensemble's
//	Posterior, Gain    the calibrated mean, and Sigma over its error
//	Tension            how far the data move the mean, over how far they would if the truth were a member
//	OwnMean, OwnSigma  the answer with our own priors, if the ensemble was in doubt, or else 0
type EnsembleBin = diagnose.EnsembleBin

func (f *fit) describeEnsemble(r *Result) {
	own := f.model.Ensemble
	if own.Count == 0 {
		return
	}
	e := &diagnose.Ensemble{Places: own.Places, Mean: mat.NewVecDense(own.Count, f.posterior.Mean()[own.First:][:own.Count]), Cov: f.posterior.Covariance(own.Span)}
	var slopes []float64
	for j, b := range f.model.Galaxies {
		if !b.HasEnsemble() {
			continue
		}
		bin := EnsembleBin{Bin: r.Bins[j], Of: ofCounts}
		if f.selection.realised[j].OfShear {
			bin.Of = ofShear
		}
		bin.Mean, bin.Sigma = f.selection.realised[j].MeanRedshift()
		var sigma float64
		bin.Posterior, sigma = r.meanOf(bin)
		bin.Gain = bin.Sigma / sigma
		e.Bins, slopes = append(e.Bins, bin), append(slopes, b.RealisedGradient(f.model.Grid.Z, make([]float64, len(f.X)))[own.First:][:own.Count]...)
	}
	e.Slopes = mat.NewDense(len(e.Bins), own.Count, slopes)
	f.ensemble, r.Ensemble = e, &EnsembleFit{Bins: e.Bins}
	if !f.selection.drawn {
		r.EnsembleWeights = weights(e)
		r.Ensemble.Realisations, r.Ensemble.EffectiveSize = len(r.EnsembleWeights), model.EffectiveSize(r.EnsembleWeights)
	}
}

// meanOf returns the mean redshift that stands for the ensemble's, and its error.
func (r *Result) meanOf(b EnsembleBin) (mean, sigma float64) {
	j, means := slices.Index(r.Bins, b.Bin), r.Mean
	if b.Of == ofShear {
		means = r.ShearMean
	}
	return means.Value[j], means.Sigma[j]
}

// weights returns the likelihood of each realisation, which is the posterior over the prior.
func weights(e *diagnose.Ensemble) []float64 {
	var factor mat.Cholesky
	var away, whitened mat.Dense
	factor.Factorize(e.Cov)
	away.Apply(func(k, _ int, x float64) float64 { return x - e.Mean.AtVec(k) }, e.Places.T())
	_ = whitened.Solve(factor.RawU().T(), &away) // a prior keeps it regular
	all := make([]float64, e.Places.RawMatrix().Rows)
	for k := range all {
		place, off := e.Places.RowView(k), whitened.ColView(k)
		all[k] = (mat.Dot(place, place) - mat.Dot(off, off)) / 2
	}
	total := floats.LogSumExp(all)
	for k := range all {
		all[k] = math.Exp(all[k] - total)
	}
	return all
}

// checkEnsemble calibrates once more with our own priors, if the ensemble is in doubt.
func (f *fit) checkEnsemble(ctx context.Context, r *Result) error {
	e := f.ensemble
	if e == nil {
		return nil
	}
	disagrees := e.Compare()
	if !disagrees && !e.Misfits(r.Widening, 1) {
		return nil
	}
	f.stages += checkStages
	defer f.advance(checkStages)
	opts := f.opts.forRefit()
	opts.Ensemble, opts.EnsembleOf = nil, ""
	own, err := Calibrate(ctx, f.selection.given, opts)
	if err != nil && !errors.Is(err, invalid.Err) {
		return err
	}
	for k := 0; own != nil && k < len(e.Bins); k++ {
		e.Bins[k].OwnMean, e.Bins[k].OwnSigma = own.meanOf(e.Bins[k])
	}
	if disagrees || own != nil && e.Misfits(r.Widening, own.Widening) {
		f.selection.findings = slices.Insert(f.selection.findings, 0, e.Tension())
		r.setFindings(f.selection.findings)
	}
	return nil
}
