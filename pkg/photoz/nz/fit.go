package nz

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/memory"
	"github.com/photoz-selfcal/photoz/internal/nz/diagnose"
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
	// The weights multiply χ². They are below 1 while the fit finds its way, and that of the spectra also where they misfit.
	spectraWeight, estimatesWeight float64
	// widening multiplies the errors of the spectra for a misfit.
	widening     float64
	contaminants int
	misfit       *misfit
	worstProbe   string
	causes       []diagnose.Cause
	sampling     sampling
	// ownCovariance says that the covariance is the model's, and follows it.
	ownCovariance bool

	posterior *infer.Posterior
	// ensemble is what its check reads, or nil.
	ensemble *diagnose.Ensemble
	// The last pass gave these mean redshifts, and these errors.
	lastMeans, lastSigmas []float64
	converged             bool
	done, stages          int
}

func newFit(ctx context.Context, data *twopoint.Data, opts *Options) (*fit, error) {
	opts, err := opts.withDefaults()
	if err != nil {
		return nil, err
	}
	s, err := newSelection(data, opts)
	if err != nil {
		return nil, err
	}
	f := &fit{opts: opts, selection: s, spectraWeight: 1, widening: 1, ownCovariance: s.Covariance == nil}
	f.sampling, err = s.correctSampling()
	if err != nil {
		return nil, err
	}
	f.stages = len(approachWeights) + leastPasses + 4 + checkStages*min(len(opts.SpecZ), 1)
	if s.reserved != nil {
		f.stages++
	}
	if opts.Stability {
		f.stages++ // until the refits are counted
	}
	if f.ownCovariance {
		if err := s.layOutCovariance(); err != nil {
			return nil, err
		}
	}
	s.Data = inBlockOrder(s.Data)
	f.model, err = model.New(ctx, s.setup())
	if err != nil {
		return nil, err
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

// layOutCovariance gives the points the blocks of the Gaussian one, without its signal.
func (s *selection) layOutCovariance() (err error) {
	if s.Covariance, err = s.GaussianCovariance(func(int, twopoint.Field, twopoint.Field) float64 { return 0 }); err != nil {
		return invalid.Errorf("%w, and %w", ErrNoCovariance, err)
	}
	return nil
}

func (s *selection) setup() model.Setup {
	return model.Setup{
		Data: s.Data, RealSpace: s.realSpace, Bins: s.bins, Slices: s.slices, Realised: s.realised, CMB: s.cmb,
		Template: *s.opts.Template, ShiftPrior: s.opts.ShiftPrior, MeanRedshift: s.meanRedshift, ZMax: s.opts.ZMax, Workers: s.opts.Workers,
		Known: func(nuisance string, tracers ...string) (model.Known, bool) {
			known, stated := s.opts.known(Nuisance(nuisance), tracers...)
			return model.Known{Mean: known.Mean, Sigma: known.Sigma}, stated
		},
	}
}

func (f *fit) gatherEvidence(ctx context.Context) {
	crew := linalg.NewCrew(ctx, f.opts.Workers)
	f.spectra = &infer.Likelihood{Predictor: f.model, Weight: &f.spectraWeight, Workers: f.opts.Workers, Crew: crew}
	for _, p := range f.selection.Points {
		f.spectra.Values = append(f.spectra.Values, p.Value)
	}
	evidence := []infer.Evidence{f.spectra}
	for _, e := range f.estimates {
		e.Weight, evidence = &f.estimatesWeight, append(evidence, e)
	}
	for j, b := range f.model.Galaxies {
		// A tenth of a galaxy in 10,000 moves no result, and lets the sampler move.
		const leastSigma = 1e-5
		members := f.model.Bins[j]
		if known, stated := f.opts.known(Outliers, members[0].Tracer, members[len(members)-1].Tracer); stated {
			weights := newStatistics(f.model.Grid, newResampler(f.model), b.Start, b.Start).linear[outlierFraction]
			e := f.model.Sum(b, weights, model.Known{Mean: known.Mean, Sigma: max(known.Sigma, leastSigma)})
			e.Weight, evidence = &f.estimatesWeight, append(evidence, e)
		}
	}
	f.Fit = infer.NewFit(f.model.Unknowns, evidence, f.opts.Seed, f.opts.Workers, crew)
}

// inBlockOrder returns d with the points of each block side by side.
func inBlockOrder(d *twopoint.Data) *twopoint.Data {
	out := &twopoint.Data{Tracers: d.Tracers, Coverage: d.Coverage}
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
	samples := float64(len(m.Bins)*4*max(f.opts.Samples, leastPairs)) * m.Grid.Reach / outputStep
	work := fmt.Sprintf("a calibration of %s from %s", words.Count(len(m.Bins), "bin"), words.Count(len(m.Data.Points), "point"))
	return memory.Check(8*(9*n*n+float64(m.JacobianSize())+inverses+3*largest*(largest+n)+samples), work, "leave out tracers, probes or scales, or keep fewer samples")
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
		return invalid.Errorf("the covariance is not positive definite: the point %v has no variance left once the points before it are known. "+
			"A jackknife or sample covariance is like that if it has fewer samples than points; state their number in nz.Options.CovSamples",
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
