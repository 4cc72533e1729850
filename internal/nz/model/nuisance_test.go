package model

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

func TestAStatedZeroFixesANuisanceEverywhere(t *testing.T) {
	m := modelOf(t, twoBins(), template, map[string]Known{"alignment": {}, "magnification": {}, "wrong-redshifts": {}})
	x := somewhere(m)
	for _, f := range m.fields {
		fixed := map[bool]*curve{true: f.local, false: f.lensed}[f.Shear]
		if largest := floats.Norm(fixed.at(x), math.Inf(1)); largest > 1e-12 { // rounding
			t.Errorf("%v: it reaches %g", f.Field, largest)
		}
		if f.species == spectroscopic && !slices.Equal(f.shares.at(x), m.Grid.Shares(m.table(f.Tracer))) {
			t.Errorf("%v has wrong redshifts", f.Field)
		}
	}
}

func TestHaloesCanBeSwitchedOff(t *testing.T) {
	// Without haloes, galaxies and matter correlate fully, whatever the unknowns.
	for sigma, stochastic := range map[float64]bool{0: false, 1: true} {
		m := modelOf(t, twoBins(), template, map[string]Known{"haloes": {Sigma: sigma}})
		s := m.newState(m.at(somewhere(m), false))
		s.enter(2, m.everyField())
		cell := quantile(m.Galaxies[0].core, 0.5)
		r := s.power[photometric][matter][cell] / math.Sqrt(s.power[photometric][photometric][cell]*s.power[matter][matter][cell])
		if (math.Abs(r-1) > 1e-9) != stochastic { // rounding
			t.Errorf("with haloes of %g, galaxies and matter correlate by %g", sigma, r)
		}
	}
}

// A bias that depends on scale is one factor for each field, so it leaves all three species fully correlated.
func TestOnlyStochasticHaloesDecorrelate(t *testing.T) {
	m := modelOf(t, twoBins(), template, nil)
	x := somewhere(m)
	for i, u := range m.Unknowns {
		if strings.HasPrefix(u.Family, string(ofHaloes)) && !strings.Contains(u.Family, "bias of the") {
			x[i] = 0
		}
	}
	s := m.newState(m.at(x, false))
	s.enter(2, m.everyField())
	cell := quantile(m.fields[m.place(twopoint.Field{Tracer: "slice 0"})].shares.base, 0.5)
	for p := range speciesCount {
		for q := range p {
			cross, own := s.power[p][q][cell], s.power[p][p][cell]
			if r := cross / math.Sqrt(own*s.power[q][q][cell]); math.Abs(r-1) > 1e-9 || cross == own { // rounding
				t.Errorf("the species %d and %d correlate by %g, with the powers %g and %g", p, q, r, cross, own)
			}
		}
	}
}

func TestWrongRedshiftsLeaveTheirSlice(t *testing.T) {
	const share = 0.1
	slice := twopoint.Field{Tracer: "slice 0"}
	beyond := func(known Known, wrong float64) float64 {
		m := modelOf(t, twoBins(), template, map[string]Known{"wrong-redshifts": known})
		c, x := m.fields[m.place(slice)].shares, make([]float64, len(m.Unknowns))
		if wrong != 0 {
			x[c.modes[0].unknown] = wrong
		}
		return floats.Dot(c.at(x), m.Grid.each(func(x float64) float64 { return 1 - bump(x, 0.354, 0.03) })) // the slice lies at 0.354 ± 0.01
	}
	// A tenth of the wrong ones land near the slice all the same, and its own edges count a little.
	for _, got := range []float64{beyond(Known{Mean: share}, 0), beyond(Known{Sigma: share}, 1)} {
		if moved := got - beyond(Known{}, 0); moved < 0.8*share || moved > share {
			t.Errorf("%.3f of the slice has left it", moved)
		}
	}
}
