package infer

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/parallel"
)

// Posterior is that of the model as a fit has made it linear. The smooth
// unknowns are then Gaussian, and are integrated out while the amplitudes are drawn.
type Posterior struct {
	fit *Fit
	// draws holds the amplitudes, chain after chain.
	draws [][]float64

	// With UᵀU the matrix of the smooth unknowns, amplitudes a move those from
	// about to about + U⁻¹·(step − links·a), where links is transposed.
	about       []float64
	factor      linalg.Cholesky
	step, links []float64
	reduced     quadratic
}

// ErrOverflow says that the normal equations have no solution in floating point.
var ErrOverflow = errors.New("the fit ran beyond floating point")

// Sample draws so many sweeps of each chain, after some to settle.
func (f *Fit) Sample(ctx context.Context, sweeps int) (*Posterior, error) {
	p := &Posterior{fit: f, factor: linalg.Cholesky{Crew: f.Crew}, draws: make([][]float64, chainCount*sweeps)}
	if err := p.integrate(); err != nil {
		return nil, err
	}
	return p, parallel.For(ctx, chainCount, f.workers, nil, func(number int) error {
		const refresh = 10
		chain, settling := f.chains[number], min(sweeps/2, 100)
		for sweep := range settling + sweeps {
			if sweep%refresh == 0 {
				if err := ctx.Err(); err != nil {
					return err
				}
				chain.Aim(&p.reduced)
			}
			chain.Sweep()
			if sweep >= settling {
				p.draws[number*sweeps+sweep-settling] = slices.Clone(chain.Amplitudes)
			}
		}
		return nil
	})
}

// integrate reduces the normal equations to those of the amplitudes.
func (p *Posterior) integrate() error {
	f, q := p.fit, &p.reduced
	n, smooth, count := len(f.X), len(f.smooth), len(f.sparse)
	if !p.factor.FactorPart(f.Matrix, n, f.smooth, 0) {
		return ErrOverflow
	}
	p.about, p.step, q.Gradient = slices.Clone(f.X), numeric.Pick(f.Gradient, f.smooth), numeric.Pick(f.Gradient, f.sparse)
	links := make([]float64, 0, smooth*count)
	for _, i := range f.smooth {
		links = append(links, numeric.Pick(f.Matrix[i*n:], f.sparse)...)
	}
	q.Matrix = make([]float64, 0, count*count)
	for k, i := range f.sparse {
		q.Matrix, q.Slabs = append(q.Matrix, numeric.Pick(f.Matrix[i*n:], f.sparse)...), append(q.Slabs, f.unknowns[i].Slabs)
		// The chains apply the real priors, in place of the descent's Gaussians.
		q.Matrix[k*count+k] -= f.priors.precision[i]
		q.Gradient[k] += f.priors.precision[i] * (f.X[i] - f.priors.centre[i])
	}
	p.factor.Whiten(links, count)
	p.factor.Whiten(p.step, 1)
	view := linalg.Rows(links, count)
	f.Crew.AddGram(linalg.Rows(q.Matrix, count), -1, view, smooth, count)
	linalg.Mirror(q.Matrix, count)
	linalg.AddRows(q.Gradient, -1, p.step, 1, links, count, smooth)

	// So far the amplitudes counted from their present values.
	present := numeric.Pick(f.X, f.sparse)
	p.links = make([]float64, len(links))
	linalg.Transpose(p.links, links, smooth, count)
	linalg.AddRows(q.Gradient, 1, present, 1, q.Matrix, count, count)
	linalg.AddRows(p.step, 1, present, 1, p.links, smooth, count)
	return nil
}

// given returns all the unknowns, with the smooth ones at their best for these amplitudes.
func (p *Posterior) given(amplitudes []float64) []float64 {
	x, step := slices.Clone(p.about), slices.Clone(p.step)
	for k, a := range amplitudes {
		x[p.fit.sparse[k]] = a
		if a != 0 {
			floats.AddScaled(step, -a, p.links[k*len(step):][:len(step)])
		}
	}
	return p.moved(x, step)
}

// moved returns x with U⁻¹·step added to its smooth unknowns, and overwrites step.
func (p *Posterior) moved(x, step []float64) []float64 {
	x = slices.Clone(x)
	p.factor.Backward(step)
	for k, i := range p.fit.smooth {
		x[i] += step[k]
	}
	return x
}

// Mean returns that of every unknown.
func (p *Posterior) Mean() []float64 { return p.given(MeanOf(p.draws)) }

// Pair returns the pair number k of so many: two draws with the same amplitudes, whose Gaussian parts are opposite.
func (p *Posterior) Pair(k, pairs int, random *rand.Rand) [2][]float64 {
	noise := make([]float64, len(p.step))
	for i := range noise {
		noise[i] = random.NormFloat64()
	}
	centre := p.given(p.draws[k*len(p.draws)/pairs])
	x := p.moved(centre, noise)
	for i := range x {
		centre[i] = 2*centre[i] - x[i]
	}
	return [2][]float64{x, centre}
}

// MeanOf returns the mean of some rows.
func MeanOf(rows [][]float64) []float64 {
	mean := make([]float64, len(rows[0]))
	for _, row := range rows {
		floats.AddScaled(mean, 1/float64(len(rows)), row)
	}
	return mean
}

// Thin returns so many of all, evenly spaced.
func Thin[T any](all []T, count int) []T {
	some := make([]T, count)
	for k := range some {
		some[k] = all[k*len(all)/count]
	}
	return some
}

// Linear is a weighted sum of the unknowns, split by how it varies: with the
// smooth unknowns at fixed amplitudes, and from one draw of those to the next.
type Linear struct{ whitened, byDraw []float64 }

// Linear returns the sum with these weights.
func (p *Posterior) Linear(weights []float64) Linear {
	smooth := len(p.step)
	l := Linear{whitened: numeric.Pick(weights, p.fit.smooth)}
	p.factor.Whiten(l.whitened, 1)
	slopes := numeric.Pick(weights, p.fit.sparse)
	for k := range slopes {
		slopes[k] -= floats.Dot(l.whitened, p.links[k*smooth:][:smooth])
	}
	for _, draw := range p.draws {
		l.byDraw = append(l.byDraw, floats.Dot(slopes, draw))
	}
	return l
}

// Covariance returns that of two sums.
func (l Linear) Covariance(other Linear) float64 {
	return floats.Dot(l.whitened, other.whitened) + stat.Covariance(l.byDraw, other.byDraw, nil)
}

// Sigma returns the standard deviation.
func (l Linear) Sigma() float64 { return math.Sqrt(l.Covariance(l)) }

// ChainsApart returns the distance between the chains' means, in standard deviations.
func (l Linear) ChainsApart() float64 {
	half := len(l.byDraw) / chainCount
	return math.Abs(stat.Mean(l.byDraw[:half], nil)-stat.Mean(l.byDraw[half:], nil)) / l.Sigma()
}

// spread returns the variance of each unknown, and the χ² that the spread of
// the amplitudes adds to the cost at the mean.
func (p *Posterior) spread() (variances []float64, added float64) {
	const thinned = 64
	smooth, inverse := p.fit.smooth, p.factor.Inverse()
	variances = make([]float64, len(p.about))
	for k, i := range smooth {
		variances[i] = inverse[k*len(smooth)+k]
	}
	mean := MeanOf(p.draws)
	centre := p.given(mean)
	for _, draw := range Thin(p.draws, thinned) {
		away, pushed := floats.SubTo(make([]float64, len(mean)), draw, mean), make([]float64, len(mean))
		linalg.AddRows(pushed, 1, away, 1, p.reduced.Matrix, len(mean), len(mean))
		added += floats.Dot(away, pushed) / thinned
		x := p.given(draw)
		for _, i := range smooth {
			variances[i] += (x[i] - centre[i]) * (x[i] - centre[i]) / thinned
		}
	}
	for _, draw := range p.draws {
		for k, i := range p.fit.sparse {
			variances[i] += (draw[k] - mean[k]) * (draw[k] - mean[k]) / float64(len(p.draws))
		}
	}
	return variances, added
}

// Measured counts the unknowns that the data fix, as the χ² that the posterior's
// spread adds to that of its mean (Spiegelhalter et al. 2002, JRSS B 64, 583).
func (p *Posterior) Measured() float64 {
	variances, count := p.spread()
	for _, i := range p.fit.smooth {
		count += 1 - p.fit.priors.precision[i]*variances[i]
	}
	return count
}
