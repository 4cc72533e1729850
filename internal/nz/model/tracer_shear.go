package model

import "math"

// shear is the shapes of a photometric bin: 1 + m times their lensing, and their intrinsic alignment.
type shear struct {
	*Model
	alignment curve
	byPlace   placePriors
	blends    *neighbours
	// unitAlignment is −0.0139·Ωm/D(z), of the non-linear alignment model.
	unitAlignment []float64
}

func (m *Model) newShear() *shear {
	s := &shear{Model: m, alignment: curve{base: m.Grid.constant(0)}, blends: m.newBlends()}
	s.unitAlignment = m.Grid.each(func(x float64) float64 { return m.Template.Alignment(math.Expm1(x)) })
	m.quadratic(&s.alignment, alignmentLevel, alignmentTrend, alignmentCurvature)
	s.byPlace = m.newPlacePriors(placeAlignment, placeAlignment.Value/3, placeAlignment.Value, placeAlignment.Value, placeAlignment.Value)
	return s
}

func (s *shear) fill(f *field) {
	f.species, f.template = matter, s.unitAlignment
	f.local = s.addNuisance(f, nuisance{name: "alignment", curve: &s.alignment, fixable: true}, f.bin.core, binAlignment)
	freedom := s.freedom("alignment", f, binAlignment)
	s.freePlaces(f.local, f.bin, s.byPlace, freedom)
	// Only the red galaxies align, and they have an n(z) of their own.
	s.freeRipples(f.local, f.bin, alignmentRipples, freedom)
	f.lensed = s.addNuisance(f, nuisance{name: "shear-bias", offset: 1, curve: &curve{base: s.Grid.constant(1)}}, f.bin.core, shearBias)
	if f.bin.holdsBlends && f.bin.lnBias.modes == nil { // no counts could tell the blends apart
		return
	}
	f.blends = s.blends.of(f)
	f.bin.blends = f.blends
}

// spinFactor turns a spectrum with one convergence into that with one shear.
func spinFactor(ell float64) float64 {
	return math.Sqrt(max(0, (ell+2)*(ell+1)*ell*(ell-1))) / ((ell + 0.5) * (ell + 0.5))
}
