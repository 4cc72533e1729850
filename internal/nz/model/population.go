package model

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// population is all the galaxies of the survey, from which the bins draw their outliers and their neighbours.
// They follow z²·exp(−z/depth), up to the survey's limit.
type population struct {
	// Outliers are taken from a survey of outlierDepth, as the bins may leave out its faintest galaxies.
	depth, outlierDepth float64
	// within is 1 in the cells below that limit, and 0 beyond. end is the limit in ln(1+z).
	within []float64
	end    float64
}

func (m *Model) newPopulation() *population {
	p := &population{depth: max(m.MeanRedshift/3, leastDepth.Value), end: m.Grid.end()}
	p.outlierDepth = max(p.depth, min(depthMargin.Value*p.depth, usualDepth.Value), m.ZMax/depthOfLimit.Value)
	if m.ZMax > 0 {
		p.end = min(p.end, math.Log1p(m.ZMax))
	}
	p.within = m.Grid.each(func(x float64) float64 { return min(max(0.5+(p.end-x)/m.Grid.width, 0), 1) })
	return p
}

// abundance is their number in a unit of ln(1+z), over that at the peak of their n(z).
func abundance(x, depth float64) float64 {
	u := math.Expm1(x) / (2 * depth)
	return u * u * math.Exp(2-2*u) * math.Exp(x) / (1 + 2*depth)
}

// saturatedAbundance is 1 where there are galaxies enough to misplace, and falls with their abundance elsewhere.
func (p *population) saturatedAbundance(x float64) float64 {
	return math.Tanh(islandSaturation.Value * abundance(x, p.outlierDepth))
}

// shares returns their share of each cell, were the survey deeper by this much in the logarithm.
func (p *population) shares(g *Grid, deeper float64) []float64 {
	shares := product(g.each(func(x float64) float64 { return abundance(x, p.depth*math.Exp(deeper)) }), p.within)
	normalise(shares)
	return shares
}

// lastCell is the farthest that has galaxies.
func (p *population) lastCell() int {
	return max(floats.Count(func(w float64) bool { return w > 0 }, p.within)-1, 0)
}
