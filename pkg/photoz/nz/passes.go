package nz

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nz/infer"
)

// The data's weight rises by these steps, so that the first ones, taken far
// from the answer, do not chase details.
var approachWeights = []float64{1e-4, 1e-2}

const (
	leastPasses, mostPasses = 2, 12
	// Two passes agree if no mean redshift moves by so many σ, and no σ changes by this share.
	mostMove, mostChange = 0.7, 0.15
	// A descent takes so many steps, or stops once it has less than the tolerance to gain in χ².
	// The chains, which solve the linear model exactly, gain the rest.
	steps, tolerance = 2, 40.0
)

// effort says that the chains draw from least to most rounds, until the
// error of each mean redshift has less than this relative noise.
type effort struct {
	least, most int
	noise       float64
}

// A pass sets where the model is made linear, and so leaves its noise in the answer.
var eachPass, answer = effort{40, 240, 0.045}, effort{150, 1500, 0.025}

// approach comes near the answer, with Gaussian priors on the outliers.
func (f *fit) approach(ctx context.Context) error {
	for _, weight := range approachWeights {
		f.spectraWeight, f.estimatesWeight = weight, weight
		if _, err := f.Run(ctx, 1, tolerance); err != nil {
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
	f.spectraWeight, f.estimatesWeight = 1/f.sampling.inflation(0), 1
	_, err := f.descend(ctx)
	f.advance(1)
	return err
}

// descend adds the contaminants that turn up on the way. With a new one, it has not settled.
func (f *fit) descend(ctx context.Context) (settled bool, err error) {
	settled, err = f.Run(ctx, steps, tolerance)
	for err == nil && f.findContaminant() {
		_, err = f.Run(ctx, 1, tolerance)
		settled = false
	}
	return settled, err
}

// sample takes turns at drawing the outliers, with the model made linear, and
// at moving the point where it is made so to the best fit among those draws,
// until two turns give the same answer. If a misfit is then left, it widens the errors and goes on.
func (f *fit) sample(ctx context.Context) error {
	for pass, settled := 0, false; ; pass++ {
		err := f.draw(ctx)
		if err != nil {
			return err
		}
		f.converged = f.agreesWithLastPass() && settled && pass >= leastPasses
		// A fit that is still on its way has a misfit that is not the data's.
		if f.misfit == nil && (f.converged || settled && pass >= mostPasses/2 || pass == mostPasses-3) {
			if err := f.widen(ctx); err != nil {
				return err
			}
		}
		if f.converged || pass == mostPasses {
			defer f.advance(2)
			return f.drawOn(ctx, answer)
		}
		f.weighSpectra()
		share := 1.0
		if settled && pass > leastPasses {
			share = 0.5
		}
		f.Follow(f.posterior, pass > 0, share) // the first draws are too far from the linear point to learn from
		if err := f.followModel(ctx); err != nil {
			return err
		}
		settled, err = f.descend(ctx)
		if err != nil {
			return err
		}
		if pass >= leastPasses {
			f.stages++
		}
		f.advance(1)
	}
}

// weighSpectra allows for a misfit, and for the noise of a sampled covariance.
func (f *fit) weighSpectra() {
	f.spectraWeight = 1 / (f.widening * f.widening * f.sampling.inflation(f.posterior.Measured()))
}

// drawOn adds to the draws until the errors are steady.
func (f *fit) drawOn(ctx context.Context, e effort) error {
	err := f.posterior.Continue(ctx, max(0, e.least-f.posterior.Rounds()))
	for err == nil && f.posterior.Rounds() < e.most {
		excess, rounds := 0.0, f.posterior.Rounds()
		for j := range f.model.Galaxies {
			excess = max(excess, f.sum(j, f.model.Grid.Z).SigmaNoise()/e.noise)
		}
		if !(excess > 1) {
			break
		}
		needed := int(float64(rounds) * (excess*excess - 1))
		err = f.posterior.Continue(ctx, min(max(needed, e.least/2), rounds, e.most-rounds))
	}
	return err
}

func (f *fit) draw(ctx context.Context) (err error) {
	f.posterior, err = f.Sample(ctx, eachPass.least)
	if errors.Is(err, infer.ErrOverflow) {
		return invalid.Errorf("%w: the band powers are far from any sky of galaxies, or their errors far too small", err)
	}
	if err != nil {
		return err
	}
	return f.drawOn(ctx, eachPass)
}

// agreesWithLastPass compares the mean redshifts and their errors with those at the last call.
func (f *fit) agreesWithLastPass() bool {
	means, sigmas, x := f.lastMeans, f.lastSigmas, f.posterior.Mean()
	f.lastMeans, f.lastSigmas = nil, nil
	agree := means != nil
	for j, b := range f.model.Galaxies {
		mean, linear := floats.Dot(b.Shares(x), f.model.Grid.Z), f.sum(j, f.model.Grid.Z)
		// Rare outliers can leave more noise in σ than the change that is allowed.
		sigma, change := linear.Sigma(), max(mostChange, 3*linear.SigmaNoise())
		f.lastMeans, f.lastSigmas = append(f.lastMeans, mean), append(f.lastSigmas, sigma)
		agree = agree && math.Abs(mean-means[j]) < mostMove*sigma && math.Abs(sigma-sigmas[j]) < change*sigma
	}
	return agree
}

// sum returns the posterior of a bin's shares, summed with these weights.
func (f *fit) sum(bin int, weights []float64) infer.Linear {
	return f.posterior.Linear(f.model.Galaxies[bin].Gradient(weights, len(f.X)))
}
