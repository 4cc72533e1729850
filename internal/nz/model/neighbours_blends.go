package model

import "gonum.org/v1/gonum/floats"

// newBlends is for shear. A blended galaxy's shape responds to its neighbour's shear too, so a share b of a bin's
// shear is that of the whole survey (MacCrann et al. 2022, arXiv:2012.08567). It responds to (1 − b)·N + b·survey.
func (m *Model) newBlends() *neighbours {
	n := m.newNeighbours("blends", blendsOdds, blendsCommon, blendsTrend, blendsOwn, m.population.shares(m.Grid, 0))
	n.mayBe(blendsDepth, m.population.shares(m.Grid, blendsDepth.Value))
	return n
}

// blended returns the shares to which the shear responds, and 1 − b.
func blended(shares []float64, blends *curve, x []float64) (sheared []float64, own float64) {
	if blends == nil {
		return shares, 1
	}
	sheared = blends.at(x)
	own = 1 - floats.Sum(sheared)
	floats.AddScaled(sheared, own, shares)
	return sheared, own
}

// byBlends returns how those shares change with one of the curve's modes.
func byBlends(shares []float64, t mode) []float64 {
	return floats.AddScaledTo(make([]float64, len(shares)), t.row, -floats.Sum(t.row), shares)
}

// IsBlended reports whether the bin has a shear whose n(z) may differ from that of its counts.
func (b *Bin) IsBlended() bool { return b.blends != nil }

// Sheared turns the bin's shares at x into those to which its shear responds. With a negative b, some are negative.
func (b *Bin) Sheared(shares, x []float64) []float64 {
	sheared, _ := blended(shares, b.blends, x)
	return sheared
}

// ShearedGradient is [Bin.Gradient] for those, at x.
func (b *Bin) ShearedGradient(weights, x []float64) []float64 {
	shares := b.Shares(x)
	_, own := blended(shares, b.blends, x)
	gradient := scaled(own, b.Gradient(weights, len(x)))
	for _, t := range b.blends.allModes() {
		gradient[t.unknown] += floats.Dot(byBlends(shares, t), weights)
	}
	return gradient
}
