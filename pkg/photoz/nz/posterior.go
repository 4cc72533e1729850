package nz

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/internal/sparse"
)

// Each chain has a random stream of its own, so their number must not follow the cores.
const chainCount = 2

// posterior samples the model as the fit has made it linear. The smooth
// unknowns are then Gaussian, and are integrated out while the outliers are drawn.
type posterior struct {
	*fit
	chains []*sparse.Chain
	// draws holds the outliers' amplitudes, chain after chain.
	draws [][]float64
	// means holds the mean redshifts of the draws before.
	means []float64

	// With UᵀU the matrix of the smooth unknowns, amplitudes a move those from
	// about to about + U⁻¹·(pull − links·a), where links is transposed.
	about       []float64
	factor      linalg.Cholesky
	pull, links []float64
	problem     sparse.Problem
}

func newPosterior(f *fit) *posterior {
	p := &posterior{fit: f, factor: linalg.Cholesky{Crew: f.Crew}}
	for number := range chainCount {
		p.chains = append(p.chains, sparse.NewChain(len(f.outliers), parallel.Rand(f.opts.Seed, number)))
	}
	return p
}

// integrate reduces the normal equations to those of the outliers.
func (p *posterior) integrate() error {
	n, smooth, count := len(p.X), len(p.smooth), len(p.outliers)
	if !p.factor.FactorPart(p.Matrix, n, p.smooth, 0) {
		return invalid.Errorf("the fit ran beyond floating point: the band powers are far from any sky of galaxies, or their errors far too small")
	}
	p.about, p.pull = slices.Clone(p.X), numeric.Pick(p.Downhill, p.smooth)
	p.problem = sparse.Problem{Pull: numeric.Pick(p.Downhill, p.outliers), Slabs: p.slabs}
	var links []float64
	for _, i := range p.smooth {
		links = append(links, numeric.Pick(p.Matrix[i*n:], p.outliers)...)
	}
	for _, i := range p.outliers {
		p.problem.Matrix = append(p.problem.Matrix, numeric.Pick(p.Matrix[i*n:], p.outliers)...)
	}
	// The chains apply the outliers' real priors, in place of the descent's Gaussians.
	for k, i := range p.outliers {
		p.problem.Matrix[k*count+k] -= p.priors.precision[i]
		p.problem.Pull[k] += p.priors.precision[i] * (p.X[i] - p.priors.centre[i])
	}
	p.factor.Whiten(links, count)
	p.factor.Whiten(p.pull, 1)
	view := linalg.Rows(links, count)
	p.Crew.AddProduct(linalg.Rows(p.problem.Matrix, count), -1, view.T(), view, count, smooth, count)
	linalg.AddRows(p.problem.Pull, -1, p.pull, 1, links, count, smooth)

	// So far the amplitudes counted from their present values.
	present := numeric.Pick(p.X, p.outliers)
	p.links = make([]float64, len(links))
	linalg.Transpose(p.links, links, smooth, count)
	linalg.AddRows(p.problem.Pull, 1, present, 1, p.problem.Matrix, count, count)
	linalg.AddRows(p.pull, 1, present, 1, p.links, smooth, count)
	return nil
}

// draw replaces the draws by so many sweeps of each chain, after some to settle.
func (p *posterior) draw(ctx context.Context, sweeps int) error {
	if err := p.integrate(); err != nil {
		return err
	}
	p.draws = make([][]float64, chainCount*sweeps)
	return parallel.For(ctx, chainCount, p.opts.Workers, nil, func(number int) error {
		const refresh = 10
		chain, settling := p.chains[number], min(sweeps/2, 100)
		for sweep := range settling + sweeps {
			if sweep%refresh == 0 {
				if err := ctx.Err(); err != nil {
					return err
				}
				chain.Aim(&p.problem)
			}
			if chain.Sweep(); sweep >= settling {
				p.draws[number*sweeps+sweep-settling] = slices.Clone(chain.Amplitudes)
			}
		}
		return nil
	})
}

// given returns all the unknowns, with the smooth ones at their best for these amplitudes.
func (p *posterior) given(amplitudes []float64) []float64 {
	x, step := slices.Clone(p.about), slices.Clone(p.pull)
	for k, a := range amplitudes {
		if x[p.outliers[k]] = a; a != 0 {
			floats.AddScaled(step, -a, p.links[k*len(step):][:len(step)])
		}
	}
	return p.moved(x, step)
}

// moved returns x with U⁻¹·step added to its smooth unknowns, and overwrites step.
func (p *posterior) moved(x, step []float64) []float64 {
	x = slices.Clone(x)
	p.factor.Backward(step)
	for k, i := range p.smooth {
		x[i] += step[k]
	}
	return x
}

func (p *posterior) mean() []float64 { return p.given(meanOf(p.draws)) }

func meanOf(rows [][]float64) []float64 {
	mean := make([]float64, len(rows[0]))
	for _, row := range rows {
		floats.AddScaled(mean, 1/float64(len(rows)), row)
	}
	return mean
}

// linear is a weighted sum of the unknowns, split by how it varies: with the
// smooth unknowns at fixed outliers, and from one draw of the outliers to the next.
type linear struct{ whitened, byDraw []float64 }

func (p *posterior) linear(weights []float64) linear {
	l := linear{whitened: numeric.Pick(weights, p.smooth)}
	p.factor.Whiten(l.whitened, 1)
	slopes := numeric.Pick(weights, p.outliers)
	for k := range slopes {
		slopes[k] -= floats.Dot(l.whitened, p.links[k*len(p.smooth):][:len(p.smooth)])
	}
	for _, draw := range p.draws {
		l.byDraw = append(l.byDraw, floats.Dot(slopes, draw))
	}
	return l
}

func (l linear) covariance(other linear) float64 {
	return floats.Dot(l.whitened, other.whitened) + stat.Covariance(l.byDraw, other.byDraw, nil)
}

// average returns the linear form of a curve's average with these weights.
func (p *posterior) average(c *curve, weights []float64) linear {
	slopes := make([]float64, len(p.X))
	for _, t := range c.terms {
		slopes[t.unknown] += floats.Dot(t.row, weights)
	}
	return p.linear(slopes)
}

// move returns how far the mean redshifts are from those at the last call, in their errors.
func (p *posterior) move() (largest float64) {
	before := p.means
	if p.means = p.meanRedshifts(p.mean()); before == nil {
		return math.Inf(1)
	}
	for j, mean := range p.means {
		l := p.average(&p.bins[j].shares, p.grid.z)
		largest = max(largest, math.Abs(mean-before[j])/math.Sqrt(l.covariance(l)))
	}
	return largest
}

// spread returns the variance of each unknown, and the χ² that the spread of
// the outliers adds to the cost at the mean.
func (p *posterior) spread() (variances []float64, added float64) {
	const thinned = 64
	variances = make([]float64, len(p.X))
	inverse := p.factor.Inverse()
	for k, i := range p.smooth {
		variances[i] = inverse[k*len(p.smooth)+k]
	}
	mean := meanOf(p.draws)
	centre := p.given(mean)
	for _, draw := range thin(p.draws, thinned) {
		away, pushed := floats.SubTo(make([]float64, len(mean)), draw, mean), make([]float64, len(mean))
		linalg.AddRows(pushed, 1, away, 1, p.problem.Matrix, len(mean), len(mean))
		added += floats.Dot(away, pushed) / thinned
		x := p.given(draw)
		for _, i := range p.smooth {
			variances[i] += (x[i] - centre[i]) * (x[i] - centre[i]) / thinned
		}
	}
	for _, draw := range p.draws {
		for k, i := range p.outliers {
			variances[i] += (draw[k] - mean[k]) * (draw[k] - mean[k]) / float64(len(p.draws))
		}
	}
	return variances, added
}

// freedom counts the unknowns that the data fix, as the χ² that the posterior's
// spread adds to that of its mean (Spiegelhalter et al. 2002, JRSS B 64, 583).
func (p *posterior) freedom() float64 {
	variances, count := p.spread()
	for _, i := range p.smooth {
		count += 1 - p.priors.precision[i]*variances[i]
	}
	return count
}

// learnPriors moves the width of each family's prior to where the evidence
// peaks (MacKay 1992, Neural Computation 4, 415).
func (p *posterior) learnPriors(variances []float64) {
	// The usual width counts as this many measured unknowns.
	const habit = 1.0
	// Beyond this many times the usual width, a prior would hide faults of the data.
	const widest = 4.0
	for name, members := range p.families {
		if name == alone {
			continue
		}
		measured, squares := habit, habit
		for _, i := range members {
			measured, squares = measured+max(0, 1-p.priors.precision[i]*variances[i]), squares+p.X[i]*p.X[i]
		}
		for _, i := range members {
			p.priors.precision[i] = max(measured/squares, 1/(widest*widest))
		}
	}
}
