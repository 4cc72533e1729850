package infer

import "slices"

// Predictor is a model of the points.
type Predictor interface {
	// Predict returns the points at x, and takes the Jacobian there too if asked.
	Predict(x []float64, withJacobian bool) []float64
	// Jacobian returns the one last taken. Its groups are in the order of their unknowns.
	Jacobian() []*Group
}

// Span is a run of unknowns.
type Span struct{ First, Count int }

// Holds reports whether the unknown is among them.
func (s Span) Holds(unknown int) bool { return s.First <= unknown && unknown < s.First+s.Count }

// Group is the columns of a Jacobian for a run of unknowns, at the points that they move.
type Group struct {
	Span
	// Points rise, and Values has a row for each.
	Points []int
	Values []float64
}

// Row returns the derivatives of Points[place].
func (g *Group) Row(place int) []float64 { return g.Values[place*g.Count:][:g.Count] }

// Sized returns the buffer with this length, and whatever it held.
func Sized(buffer *[]float64, length int) []float64 {
	*buffer = slices.Grow((*buffer)[:0], length)[:length]
	return *buffer
}
