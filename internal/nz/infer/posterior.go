package infer

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/parallel"
)

// Posterior is that of the model as a fit has made it linear. The smooth
// unknowns are then Gaussian, and are integrated out while the amplitudes are drawn.
type Posterior struct {
	fit    *Fit
	smooth []int
	// byChain holds the draws of each chain, and draws all of them, chain after chain.
	byChain   [chainCount][]draw
	draws     []draw
	variances []float64
	measured  float64

	// With UᵀU the matrix of the smooth unknowns, amplitudes a move those from
	// about to about + U⁻¹·(step − links·a), where links is transposed.
	about       []float64
	factor      linalg.Cholesky
	step, links []float64
	reduced     quadratic
}

// draw holds the amplitudes that are not zero.
type draw struct {
	active     []int32
	amplitudes []float32
}

// ErrOverflow says that the normal equations have no solution in floating point.
var ErrOverflow = errors.New("the fit ran beyond floating point")

// Sample lets the chains settle, and then draws so many rounds of each.
func (f *Fit) Sample(ctx context.Context, rounds int) (*Posterior, error) {
	const settling = 20
	p := &Posterior{fit: f, smooth: f.smooth, factor: linalg.Cholesky{Crew: f.Crew}}
	if err := p.integrate(); err != nil {
		return nil, err
	}
	if err := p.Continue(ctx, settling); err != nil {
		return nil, err
	}
	p.byChain = [chainCount][]draw{}
	return p, p.Continue(ctx, rounds)
}

const quickSweeps = 4

// Continue adds so many rounds of each chain. A round is one joint sweep and some quick ones, which each give a draw.
func (p *Posterior) Continue(ctx context.Context, rounds int) error {
	err := parallel.For(ctx, chainCount, p.fit.workers, nil, func(number int) error {
		c := p.fit.chains[number]
		c.quadratic = &p.reduced
		for range rounds {
			if err := ctx.Err(); err != nil {
				return err
			}
			c.jointSweep()
			for range quickSweeps {
				c.quickSweep()
				p.byChain[number] = append(p.byChain[number], newDraw(c.Amplitudes))
			}
		}
		return nil
	})
	p.draws, p.variances, p.measured = slices.Concat(p.byChain[:]...), nil, 0
	return err
}

// Rounds counts those of each chain.
func (p *Posterior) Rounds() int { return len(p.byChain[0]) / quickSweeps }

func newDraw(amplitudes []float64) draw {
	count := floats.Count(func(a float64) bool { return a != 0 }, amplitudes)
	d := draw{make([]int32, 0, count), make([]float32, 0, count)}
	for k, a := range amplitudes {
		if a != 0 {
			d.active, d.amplitudes = append(d.active, int32(k)), append(d.amplitudes, float32(a))
		}
	}
	return d
}

func (p *Posterior) amplitudes(d draw) []float64 {
	amplitudes := make([]float64, len(p.fit.sparse))
	for place, k := range d.active {
		amplitudes[k] = float64(d.amplitudes[place])
	}
	return amplitudes
}

// moment returns the mean of each amplitude's first or second power.
func (p *Posterior) moment(power int) []float64 {
	sums := make([]float64, len(p.fit.sparse))
	for _, d := range p.draws {
		for place, k := range d.active {
			a := float64(d.amplitudes[place])
			if power == 2 {
				a *= a
			}
			sums[k] += a
		}
	}
	floats.Scale(1/float64(len(p.draws)), sums)
	return sums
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
		q.Matrix = append(q.Matrix, numeric.Pick(f.Matrix[i*n:], f.sparse)...)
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
	for k, i := range p.smooth {
		x[i] += step[k]
	}
	return x
}

// Mean returns that of every unknown.
func (p *Posterior) Mean() []float64 { return p.given(p.moment(1)) }

// Pair returns the pair number k of so many: two draws with the same amplitudes, whose Gaussian parts are opposite.
func (p *Posterior) Pair(k, pairs int, random *rand.Rand) [2][]float64 {
	noise := make([]float64, len(p.step))
	for i := range noise {
		noise[i] = random.NormFloat64()
	}
	centre := p.given(p.amplitudes(p.draws[k*len(p.draws)/pairs]))
	x := p.moved(centre, noise)
	for i := range x {
		centre[i] = 2*centre[i] - x[i]
	}
	return [2][]float64{x, centre}
}

// Thin returns so many of all, evenly spaced.
func Thin[T any](all []T, count int) []T {
	some := make([]T, count)
	for k := range some {
		some[k] = all[k*len(all)/count]
	}
	return some
}

// spread returns the variance of each unknown, and sets measured.
func (p *Posterior) spread() []float64 {
	const thinned = 64
	if p.variances != nil {
		return p.variances
	}
	inverse, mean := p.factor.Inverse(), p.moment(1)
	p.variances = make([]float64, len(p.about))
	for k, i := range p.smooth {
		p.variances[i] = inverse[k*len(p.smooth)+k]
	}
	centre := p.given(mean)
	for _, d := range Thin(p.draws, thinned) {
		amplitudes := p.amplitudes(d)
		away, pushed := floats.SubTo(make([]float64, len(mean)), amplitudes, mean), make([]float64, len(mean))
		linalg.AddRows(pushed, 1, away, 1, p.reduced.Matrix, len(mean), len(mean))
		p.measured += floats.Dot(away, pushed) / thinned
		x := p.given(amplitudes)
		for _, i := range p.smooth {
			p.variances[i] += (x[i] - centre[i]) * (x[i] - centre[i]) / thinned
		}
	}
	for _, i := range p.smooth {
		p.measured += 1 - p.fit.priors.precision[i]*p.variances[i]
	}
	for k, square := range p.moment(2) {
		p.variances[p.fit.sparse[k]] = max(0, square-mean[k]*mean[k])
	}
	return p.variances
}

// Measured counts the unknowns that the data fix, as the χ² that the posterior's
// spread adds to that of its mean (Spiegelhalter et al. 2002, JRSS B 64, 583).
func (p *Posterior) Measured() float64 {
	p.spread()
	return p.measured
}
