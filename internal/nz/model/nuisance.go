package model

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// nuisance is a curve of a field that users can state, and that results report.
type nuisance struct {
	name string
	// The curve holds the logarithm of the value, or else the value plus offset.
	isLog  bool
	offset float64
	// fixable says that stating it also narrows how it changes with redshift, and that an error of 0 fixes it everywhere.
	fixable bool
	curve   *curve
}

// Fitted is a nuisance at some unknowns, averaged over a tracer if it has one.
type Fitted struct {
	Nuisance, Tracer string
	Value            float64
	Gradient         []float64
}

// addNuisance returns a field's copy of a shared curve, with a level of its own.
// What is known replaces both levels, for the average with these weights.
func (m *Model) addNuisance(f *field, n nuisance, weights []float64, level *Prior) *curve {
	known, stated := m.Known(n.name, f.Tracer)
	if stated {
		if n.isLog {
			known = Known{math.Log(known.Mean), known.Sigma / known.Mean}
		}
		n.curve = n.curve.centredOn(weights, known.Mean+n.offset)
		if n.fixable {
			freedom := m.freedom(n.name, f, level)
			for _, t := range n.curve.modes {
				floats.Scale(freedom, t.row)
			}
		}
		level = &Prior{Subject: level.Subject, Value: known.Sigma}
	} else {
		n.curve = n.curve.clone()
	}
	m.free(n.curve, level, m.Grid.constant(1))
	f.nuisances = append(f.nuisances, n)
	return n.curve
}

// freedom is 1, or less where a nuisance is stated more closely than a tracer's own level would be.
func (m *Model) freedom(name string, f *field, level *Prior) float64 {
	if known, stated := m.Known(name, f.Tracer); stated {
		return min(1, known.Sigma/level.Value)
	}
	return 1
}

// Nuisances returns those of the cosmology, of the tracers and of the terms.
func (m *Model) Nuisances(x []float64) []Fitted {
	sigma := m.directions()[0].prior.Value
	all := []Fitted{{"omega-m", "", m.Template.OmegaM + sigma*x[0], make([]float64, len(x))}}
	all[0].Gradient[0] = sigma
	for _, f := range m.fields {
		weights := f.shares.at(x)
		for _, n := range f.nuisances {
			fitted := Fitted{n.name, f.Tracer, floats.Dot(n.curve.at(x), weights) - n.offset, n.curve.gradient(weights, len(x))}
			if n.isLog {
				fitted.Value = math.Exp(fitted.Value)
				floats.Scale(fitted.Value, fitted.Gradient)
			}
			all = append(all, fitted)
		}
	}
	return append(all, m.contamination(x)...)
}
