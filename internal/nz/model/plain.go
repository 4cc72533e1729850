package model

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/linalg"
)

// Parameter is an unknown that a usual cosmology fit has too. One unit of it changes that fit's parameter by Unit.
type Parameter struct {
	// Name is that of a nuisance, or else h, omega-b, sigma8, n-s or alignment-trend. The bias counts by its logarithm.
	Name, Tracer string
	Unknown      int
	Unit         float64
}

// Parameters lists those of a plain model. All bins share the alignment and its trend in ln(1+z).
func (m *Model) Parameters() []Parameter {
	ways := m.directions()
	var all []Parameter
	for k, name := range []string{"omega-m", "", "h", "omega-b", "sigma8", "n-s"} {
		if name != "" {
			all = append(all, Parameter{name, "", k, ways[k].prior.Value})
		}
	}
	aligned := false
	for _, f := range m.fields {
		for _, n := range f.nuisances {
			switch own := n.curve.modes[len(n.curve.modes)-1]; n.name {
			case "bias", "magnification", "shear-bias":
				all = append(all, Parameter{n.name, f.Tracer, own.unknown, own.row[0]})
			case "alignment":
				if !aligned {
					all = append(all, Parameter{n.name, "", n.curve.modes[0].unknown, alignmentLevel.Value}, Parameter{"alignment-trend", "", n.curve.modes[1].unknown, alignmentTrend.Value})
				}
				aligned = true
			}
		}
	}
	return all
}

// Responses returns, for each field, how each point (a row) changes with the share of each cell (a column).
func (m *Model) Responses(x []float64) []*mat.Dense {
	s, lenses, cells := m.newState(m.at(x, false)), m.geometry.at(x), len(m.Grid.X)
	responses, lensing := make([]*mat.Dense, len(m.fields)), make([][]float64, len(m.fields))
	for f, k := range s.kernels {
		responses[f], lensing[f] = mat.NewDense(len(m.points), cells, nil), make([]float64, cells*cells)
		byCell := make([]float64, 0, cells*cells)
		for cell, strength := range k.lensed {
			one := m.Grid.constant(0)
			one[cell] = strength * k.unblended
			byCell = append(byCell, lenses.kernel(one)...)
		}
		linalg.Transpose(lensing[f], byCell, cells, cells)
	}
	for number, plan := range m.plans {
		s.enter(number, plan.fields)
		for _, f := range plan.fields {
			k := s.kernels[f]
			for _, pair := range plan.pairs[f] {
				row, factor := responses[f].RawRowView(pair.point), s.factor(pair.point)
				floats.AddScaled(row, factor, product(product(s.byScale[f], k.local), s.seen[k.species][pair.partner]))
				linalg.AddRows(row, factor, s.seen[matter][pair.partner], 1, lensing[f], cells, cells)
			}
		}
	}
	return responses
}

// AlignmentPivot is the redshift at which the trend of the alignment passes through 0.
var AlignmentPivot = math.Expm1(pivotX)
