package infer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/parallel"
)

// Linear is a weighted sum of the unknowns, split by how it varies: with the
// smooth unknowns at fixed amplitudes, and from one draw of those to the next.
type Linear struct{ whitened, byDraw []float64 }

// Linear returns the sum with these weights.
func (p *Posterior) Linear(weights []float64) Linear {
	smooth := len(p.step)
	l := Linear{whitened: numeric.Pick(weights, p.smooth), byDraw: make([]float64, len(p.draws))}
	p.factor.Whiten(l.whitened, 1)
	slopes := numeric.Pick(weights, p.fit.sparse)
	for k := range slopes {
		slopes[k] -= floats.Dot(l.whitened, p.links[k*smooth:][:smooth])
	}
	for d, draw := range p.draws {
		for place, k := range draw.active {
			l.byDraw[d] += slopes[k] * float64(draw.amplitudes[place])
		}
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

// SigmaNoise returns the relative error that the draws leave in Sigma, from the scatter between batches of them.
func (l Linear) SigmaNoise() float64 {
	const batches = 10 * chainCount
	mean, variances := stat.Mean(l.byDraw, nil), make([]float64, batches)
	for b := range variances {
		variances[b] = stat.MomentAbout(2, l.byDraw[b*len(l.byDraw)/batches:(b+1)*len(l.byDraw)/batches], mean, nil)
	}
	return stat.StdDev(variances, nil) / math.Sqrt(batches) / (2 * l.Covariance(l))
}

// PriorSigmas returns the width of each unknown's prior, at the first guess of its width or odds.
func (f *Fit) PriorSigmas() []float64 {
	sigmas := slices.Repeat([]float64{1}, len(f.X))
	for _, i := range f.sparse {
		_, variance := priorMoments(f.unknowns[i].Slabs)
		sigmas[i] = math.Sqrt(variance)
	}
	return sigmas
}

// PriorVariance returns the variance that the amplitudes' priors alone give a weighted sum, at the first guess of their odds.
func (f *Fit) PriorVariance(weights []float64) (variance float64) {
	for _, i := range f.sparse {
		_, own := priorMoments(f.unknowns[i].Slabs)
		variance += weights[i] * weights[i] * own
	}
	return variance
}

// Covariance returns that of a run of unknowns.
func (p *Posterior) Covariance(span Span) *mat.SymDense {
	each, cov := make([]Linear, span.Count), mat.NewSymDense(span.Count, nil)
	parallel.Each(span.Count, p.fit.workers, func(k int) {
		weights := make([]float64, len(p.about))
		weights[span.First+k] = 1
		each[k] = p.Linear(weights)
	})
	parallel.Each(span.Count, p.fit.workers, func(k int) {
		for l := range k + 1 {
			cov.SetSym(k, l, each[k].Covariance(each[l]))
		}
	})
	return cov
}
