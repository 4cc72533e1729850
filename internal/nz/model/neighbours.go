package model

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// neighbours are other galaxies that enter a bin's map. What they add to its shares is a number for
// that bin, which is a nuisance, times an n(z) that all bins have in common.
type neighbours struct {
	*Model
	name string
	// level holds that number, as a curve over the redshifts of the bins. usual is its rms.
	level curve
	usual float64
	own   *Prior
	nz    curve
}

// newNeighbours makes the part of the number that all bins share an amplitude, as it is never negative.
func (m *Model) newNeighbours(name string, odds, common, trend, own *Prior, nz []float64) *neighbours {
	n := &neighbours{Model: m, name: name, level: curve{base: m.Grid.constant(0)}, usual: common.Value, own: own, nz: curve{base: nz}}
	n.level.add(m.amplitude(slab(odds.Value, common.Value/outlierUnit)), outlierUnit, m.Grid.constant(1))
	m.free(&n.level, trend, m.Grid.each(func(x float64) float64 { return x - math.Log1p(m.MeanRedshift) }))
	return n
}

// mayBe lets their n(z) move towards another, which is one σ of a prior away.
func (n *neighbours) mayBe(p *Prior, other []float64) {
	n.nz.add(n.unknown(p), 1, floats.SubTo(n.Grid.constant(0), other, n.nz.base))
}

// of returns what they add to a field's shares. The product of the number and the n(z) is made linear at a usual number.
func (n *neighbours) of(f *field) *curve {
	level, usual := n.addNuisance(f, nuisance{name: n.name, curve: &n.level}, f.bin.core, n.own), n.usual
	if known, stated := n.Known(n.name, f.Tracer); stated {
		usual = math.Hypot(known.Mean, known.Sigma)
	}
	if usual == 0 {
		return nil
	}
	c := &curve{base: scaled(floats.Dot(level.base, f.bin.core), n.nz.base)}
	for _, t := range level.modes {
		c.add(t.unknown, floats.Dot(t.row, f.bin.core), n.nz.base)
	}
	for _, t := range n.nz.modes {
		c.add(t.unknown, usual, t.row)
	}
	return c
}
