package model

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/nztable"
)

// gaussians gives both bins so many realisations, which shift together, widen, and have an island of outliers.
func gaussians(count int, ofShear bool) func(*Setup) {
	return func(s *Setup) {
		z, random := floats.Span(make([]float64, 301), 0, 3), rand.New(rand.NewPCG(3, 4))
		s.Realised = []*Realisations{{nztable.Realisations{Z: z}, ofShear}, {nztable.Realisations{Z: z}, ofShear}}
		for range count {
			common := random.NormFloat64()
			for j, r := range s.Realised {
				centre, width, island := 0.5+0.4*float64(j)+0.015*(common+random.NormFloat64()), 0.08+0.004*random.NormFloat64(), 0.01*random.Float64()
				row := make([]float64, len(z))
				for k := range z {
					row[k] = bump(z[k], centre, width) + island*bump(z[k], 2, 0.1)
				}
				r.NZ = append(r.NZ, row)
			}
		}
	}
}

func TestJacobianWithAnEnsemble(t *testing.T) {
	for _, ofShear := range []bool{false, true} {
		expectJacobian(t, modelOf(t, twoBins(), template, nil, gaussians(60, ofShear)))
	}
}

func TestEachRealisationIsAPointOfTheEnsemble(t *testing.T) {
	for _, ofShear := range []bool{false, true} {
		m := modelOf(t, twoBins(), template, nil, gaussians(100, ofShear))
		x := somewhere(m)
		for row := range 100 {
			copy(x[m.Ensemble.First:], m.Ensemble.Places.RawRowView(row))
			for j, b := range m.Galaxies {
				got := b.at(x)
				if ofShear {
					got = b.Sheared(got, x)
				}
				// Shifting there and back blurs a core that is five cells wide by this much. The realisations differ by 0.2.
				if miss := floats.Distance(got, m.Grid.Shares(m.Realised[j].Row(row)), 1); miss > 5e-3 {
					t.Fatalf("of the shear %t: realisation %d of bin %d is off by %.2g", ofShear, row, j, miss)
				}
			}
		}
	}
}

// A model that is linear in n(z) would go far below 0 on one side.
func TestAFarShiftOfAnEnsembleKeepsItsShape(t *testing.T) {
	m := modelOf(t, twoBins(), template, nil, gaussians(400, false))
	x := make([]float64, len(m.Unknowns))
	x[m.Ensemble.First] = 4
	shares := m.Galaxies[0].at(x)
	mean, sigma := m.Realised[0].MeanRedshift()
	// The islands have a tenth of the variance of the mean, and a shift in ln(1+z) is not quite one in z.
	if moved := (floats.Dot(shares, m.Grid.Z) - mean) / sigma; math.Abs(moved-4) > 0.4 || floats.Min(shares) < -0.01*floats.Max(shares) {
		t.Errorf("it moved by %.2fσ, and its least share is %.2g", moved, floats.Min(shares))
	}
}

func TestResponsesAgreeWithDifferences(t *testing.T) {
	m := modelOf(t, twoBins(), template, map[string]Known{"haloes": {}, "blends": {}, "crowding": {}}, gaussians(1, false), func(s *Setup) { s.Plain = true })
	x := somewhere(m)
	responses := m.Responses(x)
	for j, b := range m.Galaxies {
		for _, cell := range []int{30, 55, 80, 140} {
			want := difference(func(shares []float64) []float64 {
				b.realised.shape.base, shares = shares, b.realised.shape.base
				defer func() { b.realised.shape.base = shares }()
				return m.Predict(x, false)
			}, slices.Clone(b.realised.shape.base), cell)
			got := make([]float64, len(want))
			for f, field := range m.fields {
				if field.bin == b {
					floats.Add(got, mat.Col(nil, cell, responses[f]))
				}
			}
			// The points are quadratic in the shares, so only rounding is left.
			if miss := floats.Distance(got, want, 2) / floats.Norm(want, 2); !(miss < 1e-7) {
				t.Errorf("bin %d, cell %d: off by %.2g", j, cell, miss)
			}
		}
	}
}

func TestWithAnEnsembleTheBiasHasRipplesThatKeepItsLevel(t *testing.T) {
	own, given := modelOf(t, twoBins(), template, nil).fields[0], modelOf(t, twoBins(), template, nil, gaussians(60, false)).fields[0]
	ripples := given.local.modes[len(own.local.modes):]
	if len(ripples) < 3 || slices.ContainsFunc(ripples, func(m mode) bool { return math.Abs(floats.Dot(m.row, given.bin.core)) > 1e-12 }) {
		t.Errorf("there are %d ripples, or one moves the mean bias", len(ripples))
	}
}
