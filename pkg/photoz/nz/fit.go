package nz

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/memory"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nz/infer"
	"github.com/photoz-selfcal/photoz/internal/nz/model"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// fit is one calibration on its way.
type fit struct {
	*infer.Fit
	opts      *Options
	selection *selection
	model     *model.Model
	spectra   *infer.Likelihood
	estimates []estimate
	// weight multiplies every χ². It is below 1 while the fit finds its way.
	weight float64
	// ownCovariance says that the covariance is the model's, and follows it.
	ownCovariance bool

	posterior *infer.Posterior
	// means holds the mean redshifts of the last pass.
	means        []float64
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
	s, err := newSelection(data, opts)
	if err != nil {
		return nil, err
	}
	f := &fit{opts: opts, selection: s, weight: 1, ownCovariance: s.Covariance == nil}
	f.stages = len(weights) + leastPasses + 4 + checkStages*min(len(opts.SpecZ), 1)
	if f.ownCovariance {
		// Only the blocks' points matter yet.
		s.Covariance, err = s.GaussianCovariance(func(int, twopoint.Field, twopoint.Field) float64 { return 0 })
		if err != nil {
			return nil, invalid.Errorf("%w, and %w", ErrNoCovariance, err)
		}
	}
	s.Data = inBlockOrder(s.Data)
	f.model, err = model.New(ctx, s.setup())
	if err != nil {
		return nil, err
	}
	for range opts.Contaminants {
		f.model.AddContaminant()
	}
	if err := cmp.Or(f.addClusteringZ(), f.addSpecZ(), f.checkMemory()); err != nil {
		return nil, err
	}
	f.gatherEvidence(ctx)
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

func (s *selection) setup() model.Setup {
	return model.Setup{
		Data: s.Data, RealSpace: s.realSpace, Bins: s.bins, Slices: s.slices,
		Template: *s.opts.Template, ShiftPrior: s.opts.ShiftPrior, Workers: s.opts.Workers,
		Known: func(nuisance string, tracers ...string) (model.Known, bool) {
			known, stated := s.opts.known(Nuisance(nuisance), tracers...)
			return model.Known{Mean: known.Mean, Sigma: known.Sigma}, stated
		},
	}
}

func (f *fit) gatherEvidence(ctx context.Context) {
	crew := linalg.NewCrew(ctx, f.opts.Workers)
	f.spectra = &infer.Likelihood{Predictor: f.model, Weight: &f.weight, Workers: f.opts.Workers, Crew: crew}
	for _, p := range f.selection.Points {
		f.spectra.Values = append(f.spectra.Values, p.Value)
	}
	evidence := []infer.Evidence{f.spectra}
	for _, e := range f.estimates {
		e.Weight, evidence = &f.weight, append(evidence, e)
	}
	f.Fit = infer.NewFit(f.model.Unknowns, evidence, f.opts.Seed, f.opts.Workers, crew)
}

// inBlockOrder returns d with the points of each block side by side.
func inBlockOrder(d *twopoint.Data) *twopoint.Data {
	out := &twopoint.Data{Tracers: d.Tracers}
	for _, block := range d.Covariance {
		places := make([]int, len(block.Points))
		for row, k := range block.Points {
			places[row], out.Points = len(out.Points), append(out.Points, d.Points[k])
		}
		out.Covariance = append(out.Covariance, twopoint.Block{Points: places, Matrix: block.Matrix})
	}
	return out
}

// checkMemory comes before all that grows with the square of the unknowns, or of a block of the covariance.
func (f *fit) checkMemory() error {
	m := f.model
	n, inverses, largest := float64(len(m.Unknowns)), 0.0, 0.0
	for _, b := range f.selection.Covariance {
		size := float64(len(b.Points))
		inverses, largest = inverses+size*size, max(largest, size)
	}
	samples := float64(len(m.Bins)*(f.opts.Samples+bandDraws)) * m.Grid.Reach / outputStep
	work := fmt.Sprintf("a calibration of %s from %s", words.Count(len(m.Bins), "bin"), words.Count(len(m.Data.Points), "point"))
	return memory.Check(8*(8*n*n+float64(m.JacobianSize())+inverses+3*largest*(largest+n)+samples), work, "leave out tracers, probes or scales, or keep fewer samples")
}

func (f *fit) advance(stages int) {
	f.done += stages
	if f.opts.Progress != nil {
		f.opts.Progress(f.done, f.stages)
	}
}

func (f *fit) setCovariance(ctx context.Context, blocks []twopoint.Block) error {
	var matrices []*mat.SymDense
	for _, block := range blocks {
		matrices = append(matrices, block.Matrix)
	}
	f.selection.Covariance = blocks
	err := f.spectra.SetCovariance(ctx, matrices)
	if singular, is := errors.AsType[infer.SingularError](err); is {
		return invalid.Errorf("the covariance is not positive definite: the point %v has no variance left once the points before it are known",
			f.selection.Points[singular.Point])
	}
	return err
}

// followModel renews the errors that depend on the prediction.
func (f *fit) followModel(ctx context.Context) error {
	if f.posterior != nil { // until then the model is too rough
		for _, e := range f.estimates {
			e.Follow(f.X)
		}
	}
	if !f.ownCovariance {
		return nil
	}
	blocks, err := f.selection.GaussianCovariance(f.model.Power(f.X))
	if err != nil {
		return err
	}
	return f.setCovariance(ctx, blocks)
}

// approach comes near the answer, with Gaussian priors on the outliers.
func (f *fit) approach(ctx context.Context) error {
	for _, weight := range weights {
		f.weight = weight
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
	for pass := 1; ; pass++ {
		move, err := f.draw(ctx, trialSweeps)
		if err != nil {
			return err
		}
		f.Follow(f.posterior, pass > 1) // the first draws are too far from the linear point to learn from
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
			move, err = f.draw(ctx, finalSweeps)
			f.converged = settled && move < 1
			return err
		}
	}
}

// draw renews the posterior, and returns how far that moves the mean redshifts, in their errors.
func (f *fit) draw(ctx context.Context, sweeps int) (move float64, err error) {
	f.posterior, err = f.Sample(ctx, sweeps)
	if errors.Is(err, infer.ErrOverflow) {
		return 0, invalid.Errorf("%w: the band powers are far from any sky of galaxies, or their errors far too small", err)
	} else if err != nil {
		return 0, err
	}
	before, x := f.means, f.posterior.Mean()
	f.means = nil
	for j, b := range f.model.Galaxies {
		f.means = append(f.means, floats.Dot(b.Shares(x), f.model.Grid.Z))
		if before == nil {
			move = math.Inf(1)
		} else {
			move = max(move, math.Abs(f.means[j]-before[j])/f.sum(j, f.model.Grid.Z).Sigma())
		}
	}
	return move, nil
}

// sum returns the posterior of a bin's shares, summed with these weights.
func (f *fit) sum(bin int, weights []float64) infer.Linear {
	return f.posterior.Linear(f.model.Galaxies[bin].Gradient(weights, len(f.X)))
}
