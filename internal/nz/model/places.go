package model

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The places of a bin that hold other kinds of galaxy than its core does: one side against the
// other, the wings, and the outliers below and above. Red galaxies have the better photo-z.
const placeCount = 4

const sides, wings = 0, 1

// places returns their shapes, which average to 0 over the core.
func (b *Bin) places() [placeCount][]float64 {
	far := func(side float64) []float64 {
		return b.grid.each(func(x float64) float64 { return 1 - bump(max(0, side*(x-b.mean)-2*b.Width), 0, 0.12) })
	}
	shapes := [...][]float64{
		b.grid.each(func(x float64) float64 { return math.Tanh((x - b.mean) / (1.5 * b.Width)) }),
		b.grid.each(func(x float64) float64 { return -bump(x, b.mean, 1.5*b.Width) }),
		far(-1), far(1),
	}
	// Photo-z errors reach only the edges of a wide bin.
	floats.Scale(min(1, placeReach.Value/b.Width), shapes[sides])
	floats.Scale(min(1, placeReach.Value/b.Width), shapes[wings])
	for _, shape := range shapes {
		floats.AddConst(-floats.Dot(shape, b.core), shape)
	}
	return shapes
}

// placePriors says how something may differ between the places, and holds the unknowns that all bins share.
type placePriors struct {
	prior    *Prior
	sigmas   [placeCount]float64
	unknowns [placeCount]int
}

func (m *Model) newPlacePriors(prior *Prior, sigmas ...float64) placePriors {
	p := placePriors{prior: prior, sigmas: [placeCount]float64(sigmas)}
	for k := range p.unknowns {
		p.unknowns[k] = m.unknown(prior)
	}
	return p
}

// freePlaces lets a curve differ between the places of a bin: as in all bins, and a little more in its own way.
func (m *Model) freePlaces(c *curve, b *Bin, shared placePriors, size float64) {
	for k, place := range b.places() {
		c.add(shared.unknowns[k], size*shared.sigmas[k], place)
		c.add(m.unknown(shared.prior), size*shared.sigmas[k]*binPlaces.Value, place)
	}
}

// freeRipples lets a curve have bumps across a bin.
func (m *Model) freeRipples(c *curve, b *Bin, p *Prior, size float64) {
	row := b.rippleRow(0.02)
	for _, centre := range row.centres() {
		c.add(m.unknown(p), size*p.Value, bumpAt(m.Grid.X, centre, row.Width))
	}
}
