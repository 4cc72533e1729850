package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/nz/infer"
)

// outlierUnit is the share of a bin that one unit of an outlier's amplitude holds.
const outlierUnit = 0.01

// outlierOdds holds the factors by which the sky at hand sets how common outliers are, in all bins.
type outlierOdds struct {
	all, wings, near, far, large, nearTails, farTails, floors *infer.Factor
}

func (m *Model) newOutlierOdds() outlierOdds {
	factor := func(p *Prior) *infer.Factor { return &infer.Factor{Sigma: p.Value} }
	return outlierOdds{
		all: factor(oddsOfAll), wings: factor(oddsOfKinds), near: factor(oddsOfKinds), far: factor(oddsOfKinds), large: factor(oddsOfKinds),
		nearTails: factor(oddsOfTails), farTails: factor(oddsOfTails), floors: factor(oddsOfFloors),
	}
}

func slab(odds, width float64, factors ...*infer.Factor) infer.Slab {
	return infer.Slab{Odds: odds, Width: width, Factors: factors}
}

func (m *Model) amplitude(slabs ...infer.Slab) int {
	return m.Unknowns.Add(infer.Unknown{Slabs: slabs})
}

func (m *Model) addOutliers(b *Bin, odds *outlierOdds) {
	m.addWings(b, odds)
	m.addTails(b, odds)
	m.addIslands(b, odds)
	m.addFloor(b, odds)
}

// addFloor adds galaxies whose photo-z says nothing, and which so lie wherever the survey's do.
func (m *Model) addFloor(b *Bin, o *outlierOdds) {
	floor := m.population.shares(m.Grid, 0)
	b.addPart(m.amplitude(slab(floorOdds.Value, floorSize.Value, o.floors)), false, func(shape []float64, _ warp, _ []float64) float64 {
		copy(shape, floor)
		return outlierUnit
	})
}

// addWings adds the core, moved and blurred by as much, and leaning towards where the galaxies are.
func (m *Model) addWings(b *Bin, o *outlierOdds) {
	lean := b.grid.each(func(x float64) float64 { return math.Sqrt(abundance(x, m.population.outlierDepth)) })
	for _, reach := range wingReaches {
		// Wings are seldom much wider than their bin.
		size := wingSize.Value * min(1, wingOfNarrow.Value*math.Pow(b.Width/math.Abs(reach), 3))
		unknown := m.amplitude(slab(wingOdds.Value, size*wingSmall.Value, o.wings), slab(wingOdds.Value, size, o.wings))
		b.addPart(unknown, false, func(shape []float64, w warp, _ []float64) float64 {
			w[ownShift] += reach
			b.warped(shape, b.core, w, reach)
			floats.Mul(shape, lean)
			return outlierUnit / max(floats.Sum(shape), tiny)
		})
	}
}

// side is 0 below the core, and 1 above it.
func (b *Bin) side(x float64) int {
	if x > b.mean {
		return 1
	}
	return 0
}

// addTails cuts the start's tails into overlapping pieces. Each is likely there, with an error of its own size.
func (m *Model) addTails(b *Bin, o *outlierOdds) {
	// A piece with less of the bin than this could not move a mean by 0.0003.
	const leastShare = 1e-4
	g, spacing := b.grid, tailSpacing.Value
	for side, sign := range []float64{-1, 1} {
		for number := range int(math.Log1p(g.Reach)/spacing) + 1 {
			piece := g.each(func(x float64) float64 {
				if b.side(x) != side {
					return 0
				}
				beyondCore := max(0, sign*(x-b.mean)-2.5*b.Width)
				return max(0, 1-math.Abs(beyondCore/spacing-float64(number)))
			})
			floats.Mul(piece, b.tails)
			share := floats.Sum(piece)
			if share < leastShare {
				continue
			}
			normalise(piece)
			// A half Gaussian of this width has the start's share as its mean.
			width, far := share/outlierUnit*math.Sqrt(math.Pi/2), number > 0
			prior := slab(nearTailOdds.Value, width, o.nearTails)
			if far {
				prior = slab(farTailOdds.Value*m.population.saturatedAbundance(floats.Dot(piece, g.X)), width, o.farTails)
			}
			b.addPart(m.amplitude(prior), far, func(shape []float64, w warp, _ []float64) float64 {
				if far {
					w[ownShift] += w[islandShift+side]
				}
				b.warped(shape, piece, w, 0)
				return outlierUnit
			})
		}
	}
}

// addIslands adds Gaussians in ln(1+z), of a few widths, everywhere.
func (m *Model) addIslands(b *Bin, o *outlierOdds) {
	g := b.grid
	for _, row := range islandRows {
		row.To = min(m.population.end, math.Log1p(depthOfLimit.Value*m.population.outlierDepth), max(row.To, b.mean+0.3))
		for _, centre := range row.centres() {
			// Islands are likelier near the core, and where the Balmer and Lyman breaks get confused.
			near := bump(centre, b.mean, b.Width+nearReach.Value)
			breaks := breakNear.at(centre)*(1-beyondBreak.at(b.mean)) + breakBin.at(b.mean)*breakFar.at(centre)
			odds, place := row.Spacing*islandOdds.Value*(1+islandsNearCore.Value*near+islandsAtBreaks.Value*breaks), o.far
			if near > 0.3 {
				place = o.near
			}
			// They are seldom large where there are few galaxies to misplace.
			size := m.population.saturatedAbundance(centre)
			slabs := []infer.Slab{slab(odds, islandSmall.Value*size, o.all, place), slab(odds*largeOdds.Value, islandLarge.Value*size, o.all, place, o.large)}
			if size < 0.5 {
				slabs = append(slabs, slab(odds*islandRare.Value, islandRareSize.Value, o.all))
			}
			side := b.side(centre)
			b.addPart(m.amplitude(slabs...), true, func(shape []float64, w warp, _ []float64) float64 {
				g.addGaussian(shape, centre+w.shift()+w[islandShift+side], row.Width*math.Exp(w[islandWidth+side]), 1)
				return outlierUnit / g.thinOut(shape, 0.1)
			})
		}
	}
}
