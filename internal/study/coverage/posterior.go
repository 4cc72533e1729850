package main

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/fit"
	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// posterior is the bootstrap's rival: errors from a Markov chain on the profile
// likelihood of P, with a flat prior inside its bounds.
type posterior struct{ samples, thin int }

func (o posterior) solve(ctx context.Context, data *photoz.Spectra, seed uint64) (*photoz.Result, error) {
	r, err := photoz.Solve(ctx, data, &photoz.Options{Seed: seed, Workers: 1})
	if err != nil {
		return nil, err
	}
	c := &chain{n: data.Bins(), centre: r.P.RawMatrix().Data, cov: r.PCov, solver: solverAt(data, r.Model), rng: parallel.Rand(seed, -1)}
	if !c.begin() {
		return nil, errors.New("the Fisher covariance is singular")
	}
	const burnIn = 30
	draws := mat.NewDense(o.samples, c.n*c.n+c.n, nil)
	for i := -burnIn; i < o.samples; i++ {
		for range o.thin {
			c.step()
		}
		z, err := photoz.MeanRedshifts(mat.NewDense(c.n, c.n, c.p), data.ZMean)
		if err != nil {
			return nil, err
		}
		draws.SetRow(max(i, 0), slices.Concat(c.p, z))
	}
	summarise(r, draws)
	return r, nil
}

// summarise sets the errors of r as the bootstrap does, from rows of P and ⟨z⟩.
func summarise(r *photoz.Result, draws *mat.Dense) {
	n, best := len(r.ZMean), slices.Concat(r.P.RawMatrix().Data, r.ZMean)
	each := func(statistic func(sorted []float64, best float64) float64) (*mat.Dense, []float64) {
		values := make([]float64, len(best))
		for at := range values {
			values[at] = statistic(slices.Sorted(slices.Values(mat.Col(nil, at, draws))), best[at])
		}
		return mat.NewDense(n, n, values[:n*n]), values[n*n:]
	}
	quantile := func(share float64) (*mat.Dense, []float64) {
		return each(func(sorted []float64, _ float64) float64 { return stat.Quantile(share, stat.Empirical, sorted, nil) })
	}
	r.PSigma, r.ZMeanSigma = each(func(sorted []float64, best float64) float64 { return math.Sqrt(stat.MomentAbout(2, sorted, best, nil)) })
	r.Interval68, r.Interval95 = &photoz.Interval{}, &photoz.Interval{}
	for share, interval := range map[float64]*photoz.Interval{0.68: r.Interval68, 0.95: r.Interval95} {
		interval.PLow, interval.ZMeanLow = quantile((1 - share) / 2)
		interval.PHigh, interval.ZMeanHigh = quantile((1 + share) / 2)
	}
}

func solverAt(data, model *photoz.Spectra) *fit.Solver {
	values := func(stack []*mat.Dense) (bands [][]float64) {
		for _, m := range stack {
			bands = append(bands, mat.DenseCopyOf(m).RawMatrix().Data)
		}
		return bands
	}
	bands := func(s *photoz.Spectra) fit.Bands {
		return fit.Bands{N: s.Bins(), GG: values(s.GG), Shear: values(s.Shear)}
	}
	sky := fit.NewSky(data.Modes, data.NBar, data.ShearRMS, values(data.ShearShear))
	return fit.NewSolver(&fit.Problem{Data: bands(data), Noise: []fit.Noise{sky.Gaussian(bands(data), bands(model))}})
}

// chain proposes by exact Hamiltonian motion in the Fisher Gaussian, bouncing
// off the bounds (Pakman & Paninski 2014), and accepts by the true χ².
type chain struct {
	n         int
	centre, p []float64
	cov       *mat.Dense
	// root factors the covariance of all rows of P but the last.
	root   linalg.Cholesky
	excess float64
	solver *fit.Solver
	rng    *rand.Rand
}

func (c *chain) begin() bool {
	free := c.n * (c.n - 1)
	if !c.root.Factor(mat.DenseCopyOf(c.cov.Slice(0, free, 0, free)).RawMatrix().Data, free) {
		return false
	}
	c.p = slices.Clone(c.centre)
	floats.AddConst(1e-5, c.p)
	fit.Normalise(c.p, c.n)
	c.excess = c.excessAt(c.p)
	return true
}

// excessAt is χ² less that of the Gaussian.
func (c *chain) excessAt(p []float64) float64 {
	offset := floats.SubTo(make([]float64, len(p)), p, c.centre)[:c.n*(c.n-1)]
	c.root.Whiten(offset, 1)
	return c.solver.Cost(p) - floats.Dot(offset, offset)
}

func (c *chain) step() {
	const longestFlight = 0.3 // of a period of 2π
	free, velocity := c.n*(c.n-1), make([]float64, len(c.p))
	for i := range free {
		velocity[i] = c.rng.NormFloat64()
	}
	c.root.Colour(velocity[:free], 1)
	for i := range free {
		velocity[free+i%c.n] -= velocity[i]
	}
	p := slices.Clone(c.p)
	c.fly(p, velocity, longestFlight*c.rng.Float64())
	fit.Normalise(p, c.n)
	if excess := c.excessAt(p); 2*c.rng.ExpFloat64() > excess-c.excess {
		c.p, c.excess = p, excess
	}
}

func (c *chain) fly(p, velocity []float64, left float64) {
	for left > 0 {
		wall, time := -1, left
		for i, v := range velocity {
			offset := p[i] - c.centre[i]
			if amplitude := math.Hypot(offset, v); amplitude > c.centre[i] {
				if t := max(math.Atan2(v, offset)+math.Acos(-c.centre[i]/amplitude), 0); t < time && (t > 1e-12 || v < 0) {
					wall, time = i, t
				}
			}
		}
		sin, cos := math.Sincos(time)
		for i, v := range velocity {
			offset := p[i] - c.centre[i]
			p[i], velocity[i] = c.centre[i]+offset*cos+v*sin, v*cos-offset*sin
		}
		if left -= time; wall >= 0 {
			floats.AddScaled(velocity, -2*velocity[wall]/c.cov.At(wall, wall), c.cov.RawRowView(wall))
		}
	}
}
