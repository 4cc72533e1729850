package model

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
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
