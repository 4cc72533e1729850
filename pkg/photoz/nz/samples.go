package nz

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// sampling describes a covariance that was estimated from n samples, in blocks of up to p points. n is 0 for an exact one.
type sampling struct{ n, p, points float64 }

// leastSamples keeps the errors' own noise, and their growth, within what the corrections cover.
func leastSamples(points int) int { return points + max(20, points/10) }

// correctSampling scales each block so that its inverse is unbiased (Hartlap, Simon & Schneider 2007).
func (s *selection) correctSampling() (sampling, error) {
	if s.reserved != nil && s.direct { // all that was sampled is reserved
		return sampling{}, nil
	}
	own := sampling{n: float64(s.opts.CovSamples), points: float64(len(s.Points))}
	if own.n == 0 {
		return own, nil
	}
	if s.Covariance == nil {
		return own, invalid.Errorf("nz.Options.CovSamples is given, but the data have no covariance")
	}
	blocks := make([]twopoint.Block, len(s.Covariance))
	for k, b := range s.Covariance {
		size := len(b.Points)
		if s.opts.CovSamples < leastSamples(size) {
			return own, invalid.Errorf("a covariance of %d points needs at least %d samples, but has %d, so its inverse is noise or does not exist. "+
				"Use more jackknife regions or simulations; or fewer points, with wider bins or cuts; or photoz measure, which needs no covariance",
				size, leastSamples(size), s.opts.CovSamples)
		}
		blocks[k], own.p = twopoint.Block{Points: b.Points, Matrix: new(mat.SymDense)}, max(own.p, float64(size))
		blocks[k].Matrix.ScaleSym((own.n-1)/(own.n-float64(size)-2), b.Matrix)
	}
	s.Covariance = blocks
	return own, nil
}

// inflation multiplies that covariance, for the scatter that its noise adds to an answer with so
// many measured unknowns. It is Percival et al. 2022's factor, less Hartlap's.
func (s sampling) inflation(measured float64) float64 {
	if s.n == 0 {
		return 1
	}
	spare, unknowns := s.n-s.p, measured*s.p/s.points
	return (1 + (s.p-unknowns)*(spare-2)/((spare-1)*(spare-4))) * (spare - 2) / (spare + unknowns - 1)
}

// exact returns the χ² that is as far from its mean as this one is. Under a sampled
// covariance, χ² follows Hotelling's distribution, whose mean and width differ.
func (s sampling) exact(chi2, dof float64) float64 {
	if s.n == 0 {
		return chi2
	}
	own := min(dof, dof*s.p/s.points)
	if dof < s.points && dof < s.p/2 { // one probe's points
		own = dof
	}
	mean := dof * (s.n - s.p - 2) / (s.n - own - 2)
	return max(0, dof+dof*(chi2/mean-1)/math.Sqrt((s.n-2)/(s.n-own-4)))
}
