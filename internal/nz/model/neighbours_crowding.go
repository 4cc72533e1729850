package model

import "math"

// newCrowding is for density. Galaxies are lost beside near ones, so a bin's contrast loses c times theirs.
// That looks like a negative n(z) at low redshift, but lenses nothing.
func (m *Model) newCrowding() *neighbours {
	lost := func(edge float64) []float64 {
		near := product(m.population.shares(m.Grid, 0), m.Grid.each(func(x float64) float64 { return math.Erfc((x - edge) / crowdingSoftness.Value) }))
		normalise(near)
		return scaled(-1, near)
	}
	edge := math.Log1p(crowdingEdge.Value)
	n := m.newNeighbours("crowding", crowdingOdds, crowdingCommon, crowdingTrend, crowdingOwn, lost(edge))
	n.mayBe(crowdingReach, lost(edge+crowdingReach.Value))
	n.mayBe(crowdingReach, lost(edge-crowdingReach.Value))
	n.mayBe(crowdingBias, scaled(1+crowdingBias.Value, lost(edge)))
	return n
}
