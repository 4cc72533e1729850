package infer

import (
	"math"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/parallel"
)

// Each chain has a random stream of its own, so their number must not follow the cores.
const chainCount = 2

// Streams is the number of the seed's random streams that a fit uses.
const Streams = chainCount

// Fit is a posterior on its way. Its descent gives the amplitudes Gaussian
// priors, which follow the draws; the chains give them their real ones.
type Fit struct {
	Descent
	unknowns Unknowns
	priors   gaussians
	// smooth are the unknowns with Gaussian priors, and sparse the amplitudes.
	smooth, sparse []int
	chains         []*chain
	workers        int
}

// NewFit starts with every unknown at zero.
func NewFit(unknowns Unknowns, evidence []Evidence, seed uint64, workers int, crew linalg.Crew) *Fit {
	f := &Fit{Descent: Descent{Crew: crew, LeastDamping: 0.3}, workers: workers}
	f.Terms = append(evidence, &f.priors)
	f.Extend(unknowns)
	var slabs [][]Slab
	for _, i := range f.sparse {
		slabs = append(slabs, unknowns[i].Slabs)
	}
	for number := range chainCount {
		f.chains = append(f.chains, newChain(slabs, parallel.Rand(seed, number)))
	}
	return f
}

// Extend takes on the unknowns that have been added since. Those must be smooth.
func (f *Fit) Extend(unknowns Unknowns) {
	// Until there are draws, an amplitude's variance is so many times its prior's.
	const loosely = 3
	for i := len(f.unknowns); i < len(unknowns); i++ {
		precision := 1.0
		if slabs := unknowns[i].Slabs; slabs == nil {
			f.smooth = append(f.smooth, i)
		} else {
			_, variance := priorMoments(slabs)
			f.sparse, precision = append(f.sparse, i), 1/(loosely*variance)
		}
		f.X, f.priors.centre, f.priors.precision = append(f.X, 0), append(f.priors.centre, 0), append(f.priors.precision, precision)
	}
	f.unknowns = unknowns
}

// Follow ties the amplitudes to their draws in a posterior, for the next descent.
// With learn, it also takes the widths of the families' priors from it.
// The amplitudes' centres go this share of the way: less than 1 ends a swing between two answers.
func (f *Fit) Follow(p *Posterior, learn bool, share float64) {
	const leastVariance = 1e-6
	mean := p.Mean()
	variances := p.spread()
	if learn {
		f.learnWidths(mean, variances)
	}
	for _, i := range f.sparse {
		f.priors.centre[i] += share * (mean[i] - f.priors.centre[i])
		f.priors.precision[i] = 1 / (share*(variances[i]+leastVariance) + (1-share)/f.priors.precision[i])
	}
}

// learnWidths moves the width of each family's prior to where the evidence
// peaks (MacKay 1992, Neural Computation 4, 415): width² = Σx² / Σ(1 − variance/width²).
func (f *Fit) learnWidths(mean, variances []float64) {
	// The first guess counts as this many measured unknowns.
	const guessWeight = 1.0
	// Beyond this many times the first guess, a prior would hide faults of the data.
	const widest = 4.0
	measured, squares := map[string]float64{}, map[string]float64{}
	for _, i := range f.smooth {
		family := f.unknowns[i].Family
		measured[family] += max(0, 1-f.priors.precision[i]*variances[i])
		squares[family] += mean[i] * mean[i]
	}
	for _, i := range f.smooth {
		if family := f.unknowns[i].Family; family != "" {
			f.priors.precision[i] = max((guessWeight+measured[family])/(guessWeight+squares[family]), 1/(widest*widest))
		}
	}
}

// Fixed counts the unknowns that the data fix at X, under the descent's Gaussian priors.
func (f *Fit) Fixed() (count float64) {
	factor, n := linalg.Cholesky{Crew: f.Crew}, len(f.X)
	factor.Factor(f.Matrix, n)
	inverse := factor.Inverse()
	for i, precision := range f.priors.precision {
		count += 1 - precision*inverse[i*n+i]
	}
	return count
}

// Farthest returns the smooth unknown that lies farthest from its prior's centre, among some, and counts those.
func (f *Fit) Farthest(among func(unknown int) bool) (label string, sigmas float64, count int) {
	for _, i := range f.smooth {
		if !among(i) {
			continue
		}
		count++
		if away := math.Abs(f.X[i]) * math.Sqrt(f.priors.precision[i]); away > sigmas {
			label, sigmas = f.unknowns[i].Label, away
		}
	}
	return label, sigmas, count
}
