package nz

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/descent"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/sparse"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Calibrate finds the redshift distribution of each photometric bin from all
// the band powers or correlation functions in data, starting from each tracer's own n(z). opts may be
// nil. Read the result's Warnings: they say when the answer cannot be trusted.
//
// Data with no covariance get the Gaussian one of the fitted model, for which
// each tracer needs its density and its sky fraction.
func Calibrate(ctx context.Context, data *twopoint.Data, opts *Options) (*Result, error) {
	f, err := newFit(ctx, data, opts)
	if err == nil {
		err = f.approach(ctx)
	}
	if err == nil {
		err = f.sample(ctx)
	}
	var r *Result
	if err == nil {
		r, err = f.result(ctx)
	}
	if err == nil {
		err = f.checkSpecZ(ctx, data, r)
	}
	// Work that was stopped leaves garbage, and perhaps an error about that.
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return nil, err
	}
	return r, nil
}

// ErrNoCovariance matches the error for data that have neither a covariance nor all that the Gaussian one needs.
var ErrNoCovariance = errors.New("the data have no covariance")

// priors is the evidence of independent Gaussian priors.
type priors struct{ centre, precision []float64 }

// Linearise is part of [descent.Evidence].
func (p *priors) Linearise(x, matrix []float64) {
	for i, precision := range p.precision {
		matrix[i*len(x)+i] += precision
	}
}

// Misfit is part of [descent.Evidence].
func (p *priors) Misfit(x, downhill []float64) (cost float64) {
	for i, precision := range p.precision {
		away := x[i] - p.centre[i]
		cost += precision * away * away
		downhill[i] -= precision * away
	}
	return cost
}

// fit is one calibration on its way.
type fit struct {
	*spectra
	descent.Descent
	selection *selection
	priors    priors
	// ownCovariance says that the covariance is the model's, and follows it.
	ownCovariance bool

	// smooth are the unknowns with Gaussian priors, and outliers the others.
	smooth, outliers []int
	slabs            [][]sparse.Slab
	posterior        *posterior

	converged    bool
	done, stages int
}

// The data's weight rises by these steps, so that the first ones, taken far
// from the answer, do not chase details.
var weights = []float64{1e-4, 1e-2}

const (
	leastPasses, mostPasses = 3, 8
	stageSteps, mostSteps   = 3, 40
	// A descent has settled once it has less than this to gain in χ².
	roughly, closely = 5, 0.5
	// The last sweeps of each chain leave under 0.1σ of noise in a mean redshift.
	trialSweeps, finalSweeps = 150, 1000
)

func newFit(ctx context.Context, data *twopoint.Data, opts *Options) (*fit, error) {
	opts, err := opts.withDefaults()
	if err != nil {
		return nil, err
	}
	f := &fit{stages: len(weights) + leastPasses + 4 + checkStages*min(len(opts.SpecZ), 1)}
	if f.selection, err = newSelection(data, opts); err != nil {
		return nil, err
	}
	s := f.selection
	if f.ownCovariance = s.Covariance == nil; f.ownCovariance {
		// Only the blocks' points matter yet.
		if s.Covariance, err = s.GaussianCovariance(func(int, twopoint.Field, twopoint.Field) float64 { return 0 }); err != nil {
			return nil, invalid.Errorf("%w, and %w", ErrNoCovariance, err)
		}
	}
	s.Data = inBlockOrder(s.Data)
	m, err := newModel(ctx, s)
	if err != nil {
		return nil, err
	}
	if err := m.checkMemory(s.Covariance); err != nil {
		return nil, err
	}
	f.Crew = linalg.NewCrew(ctx, opts.Workers)
	f.spectra = &spectra{predictor: newPredictor(m), data: s.Data, weight: 1, crew: f.Crew}
	f.X, f.Terms = make([]float64, m.count), []descent.Evidence{f.spectra, &f.priors}
	for _, e := range m.estimates {
		e.weight, f.Terms = &f.weight, append(f.Terms, e)
	}
	f.sortUnknowns()
	f.advance(0)
	if f.ownCovariance {
		err = f.followModel(ctx)
	} else {
		err = f.setCovariance(ctx, s.Covariance)
	}
	if err != nil {
		return nil, err
	}
	return f, f.checkAmplitudes()
}

// checkAmplitudes refuses a statistic with the wrong sign or in other units,
// which would drive the nuisances beyond all sense.
func (f *fit) checkAmplitudes() error {
	// Bias and cosmology explain a factor of ten or so. Correlations between the
	// points widen the error of a ratio, for which the ten σ allow.
	const mostFactor, sigmas = 100, 10
	model, means := f.predict(f.X, false), map[string]float64{}
	for _, field := range f.selection.fields() {
		means[field.Tracer] = f.selection.table(field.Tracer).Mean()
	}
	// Alignment can give galaxy-shear either sign, unless the source is well behind the lens.
	eitherSign := func(p twopoint.Point) bool {
		return p.Statistic == twopoint.GalaxyShear && 1+means[p.Tracers[0]] < 1.1*(1+means[p.Tracers[1]])
	}
	for _, statistic := range []twopoint.Statistic{twopoint.Clustering, twopoint.GalaxyShear, twopoint.ShearShear} {
		var overlap, norm float64
		for _, block := range f.data.Covariance {
			for row, k := range block.Points {
				if p, variance := f.data.Points[k], block.Matrix.At(row, row); p.Statistic.Kind() == statistic && !eitherSign(p) {
					overlap, norm = overlap+p.Value*model[k]/variance, norm+model[k]*model[k]/variance
				}
			}
		}
		if ratio, slack := overlap/norm, sigmas/math.Sqrt(norm); ratio+slack < 1.0/mostFactor || ratio-slack > mostFactor {
			what, unit := "band powers", "C(ℓ) in steradians, without ℓ(ℓ+1)/2π"
			if f.selection.realSpace {
				what, unit = "correlations", "functions of θ in arcminutes, without a factor θ"
			}
			return invalid.Errorf("the %s %s are about %.2g times what the starting estimates predict. "+
				"They must be %s, and galaxy-shear must be positive for a source behind its lens", statistic, what, ratio, unit)
		}
	}
	return nil
}

// sortUnknowns also gives each outlier a Gaussian prior that is ten times as wide in variance as its real one.
func (f *fit) sortUnknowns() {
	f.priors = priors{make([]float64, f.count), slices.Repeat([]float64{1}, f.count)}
	for _, b := range f.bins {
		for k, t := range b.amplitudes() {
			f.outliers, f.slabs = append(f.outliers, t.unknown), append(f.slabs, b.outliers[k])
			odds, moment := 1.0, 0.0
			for _, slab := range b.outliers[k] {
				odds, moment = odds+slab.Odds, moment+slab.Odds*slab.Width*slab.Width
			}
			f.priors.precision[t.unknown] = odds / moment / 10
		}
	}
	for i := range f.count {
		if _, isOutlier := slices.BinarySearch(f.outliers, i); !isOutlier {
			f.smooth = append(f.smooth, i)
		}
	}
}

func (f *fit) advance(stages int) {
	f.done += stages
	if f.opts.Progress != nil {
		f.opts.Progress(f.done, f.stages)
	}
}

func (f *fit) followModel(ctx context.Context) error {
	for _, e := range f.estimates {
		if e.follow != nil && f.posterior != nil { // until then the model is too rough
			e.follow(e.predict(f.X))
		}
	}
	if !f.ownCovariance {
		return nil
	}
	blocks, err := f.data.GaussianCovariance(f.power(f.X))
	if err != nil {
		return err
	}
	return f.setCovariance(ctx, blocks)
}

// approach comes near the answer, with Gaussian priors on the outliers.
func (f *fit) approach(ctx context.Context) error {
	for _, f.weight = range weights {
		if _, err := f.Run(ctx, stageSteps, roughly); err != nil {
			return err
		}
		if !numeric.Finite(f.Cost) {
			return invalid.Errorf("χ² is beyond floating point: check the units of the band powers and of their covariance")
		}
		if err := f.followModel(ctx); err != nil {
			return err
		}
		f.advance(1)
	}
	f.weight = 1
	_, err := f.Run(ctx, mostSteps, roughly)
	f.advance(1)
	return err
}

// sample takes turns at drawing the outliers, with the model made linear, and
// at moving the point where it is made so to the best fit among those draws,
// until two turns give the same answer.
func (f *fit) sample(ctx context.Context) error {
	p := newPosterior(f)
	f.posterior = p
	for pass := 1; ; pass++ {
		if err := p.draw(ctx, trialSweeps); err != nil {
			return err
		}
		move := p.move()
		copy(f.X, p.mean())
		variances, _ := p.spread()
		if pass > 1 { // the first draws are too far from the linear point to learn from
			p.learnPriors(variances)
		}
		for _, i := range f.outliers {
			const leastVariance = 1e-6
			f.priors.centre[i], f.priors.precision[i] = f.X[i], 1/(variances[i]+leastVariance)
		}
		if err := f.followModel(ctx); err != nil {
			return err
		}
		settled, err := f.Run(ctx, mostSteps, closely)
		if err != nil {
			return err
		}
		if pass > leastPasses {
			f.stages++
		}
		f.advance(1)
		if pass == mostPasses || pass >= leastPasses && settled && move < 0.7 {
			defer f.advance(2)
			if err := p.draw(ctx, finalSweeps); err != nil {
				return err
			}
			f.converged = settled && p.move() < 1
			return nil
		}
	}
}

// meanRedshifts is linear in x.
func (m *model) meanRedshifts(x []float64) []float64 {
	means := make([]float64, len(m.bins))
	for j, b := range m.bins {
		for s, share := range b.shares.at(x) {
			means[j] += share * m.grid.z[s]
		}
	}
	return means
}
