package model

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// curve is a function, cell by cell, that is linear in some unknowns.
type curve struct {
	base  []float64
	modes []mode
}

// mode is what one unit of an unknown adds to a curve.
type mode struct {
	unknown int
	row     []float64
}

// allModes is nil for a curve that is nil.
func (c *curve) allModes() []mode {
	if c == nil {
		return nil
	}
	return c.modes
}

func (c *curve) add(unknown int, scale float64, shape []float64) {
	c.modes = append(c.modes, mode{unknown, scaled(scale, shape)})
}

func (c *curve) at(x []float64) []float64 {
	values := slices.Clone(c.base)
	for _, t := range c.modes {
		if x[t.unknown] != 0 {
			floats.AddScaled(values, x[t.unknown], t.row)
		}
	}
	return values
}

// gradient returns that of the curve's sum with these weights, by so many unknowns.
func (c *curve) gradient(weights []float64, unknowns int) []float64 {
	gradient := make([]float64, unknowns)
	for _, t := range c.modes {
		gradient[t.unknown] += floats.Dot(t.row, weights)
	}
	return gradient
}

// centredOn returns a copy of c whose average with these weights is always mean.
func (c *curve) centredOn(weights []float64, mean float64) *curve {
	out := c.clone()
	floats.AddConst(mean-floats.Dot(weights, out.base), out.base)
	for _, t := range out.modes {
		floats.AddConst(-floats.Dot(weights, t.row), t.row)
	}
	return out
}

func (c *curve) clone() *curve {
	out := &curve{base: slices.Clone(c.base)}
	for _, t := range c.modes {
		out.add(t.unknown, 1, t.row)
	}
	return out
}

func scaled(by float64, values []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(values)), by, values)
}
