package model

import "gonum.org/v1/gonum/floats"

// slice is the clustering of spectroscopic galaxies, whose n(z) is known.
type slice struct {
	*Model
	lnBias        []float64
	magnification curve
	slope         slope
}

func (m *Model) newSlice() *slice {
	s := &slice{Model: m, lnBias: m.usualBias(), magnification: curve{base: m.Grid.constant(0)}, slope: m.newSlope(biasPowerLaw, powerLaw)}
	m.free(&s.magnification, magnificationLevel, m.Grid.constant(1))
	m.freeBumps(&s.magnification, slicesMagnification, m.Grid.X)
	return s
}

func (s *slice) fill(f *field) {
	shares := s.Grid.Shares(s.table(f.Tracer))
	f.species, f.shares = spectroscopic, &curve{base: shares}
	// Across one slice, the bias is taken to change half as fast as 1/D.
	usual := (&curve{base: scaled(0.5, s.lnBias)}).centredOn(shares, floats.Dot(shares, s.lnBias)+sliceExcess.Value)
	f.local = s.addNuisance(f, nuisance{name: "bias", isLog: true, curve: usual}, shares, sliceBias)
	f.lensed = s.addNuisance(f, nuisance{name: "magnification", curve: &s.magnification}, shares, sliceMagnification)
	f.slopes = []slope{s.newSlope(slicePowerLaw, powerLaw), s.slope}
}
