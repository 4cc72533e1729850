package model

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// slice is the clustering of spectroscopic galaxies, whose n(z) is known but for a few wrong redshifts.
type slice struct {
	*Model
	lnBias        []float64
	magnification curve
	slope         slope
	// places are where wrong redshifts may truly lie, and anywhere is their mean.
	places   []mode
	anywhere []float64
	// wrong is the unknown of their common share. ghosts has one for each line and each bump in the slices' redshift.
	wrong  int
	ghosts []int
}

func (m *Model) newSlice() *slice {
	s := &slice{Model: m, lnBias: m.usualBias(), magnification: curve{base: m.Grid.constant(0)}, anywhere: m.Grid.constant(0)}
	if len(m.Slices) == 0 {
		return s
	}
	s.slope, s.wrong = m.newSlope(biasPowerLaw, powerLaw), m.unknown(wrongShare)
	m.free(&s.magnification, magnificationLevel, m.Grid.constant(1))
	m.freeBumps(&s.magnification, slicesMagnification, m.Grid.X)
	for _, centre := range wrongPlaces.Bumps.centres() {
		place := s.blob(centre, wrongPlaces.Bumps.Width)
		s.places = append(s.places, mode{m.unknown(wrongPlaces), place})
		floats.AddScaled(s.anywhere, bump(centre, 0, wrongDepth.Value), place)
	}
	normalise(s.anywhere)
	for range len(lineMistakes) * len(wrongLines.Bumps.centres()) {
		s.ghosts = append(s.ghosts, m.unknown(wrongLines))
	}
	return s
}

// blob returns the shares of a Gaussian in ln(1+z), which thins out towards z = 0.
func (s *slice) blob(centre, width float64) []float64 {
	shares := bumpAt(s.Grid.X, max(centre, 0), width)
	return scaled(1/s.Grid.thinOut(shares, 0.1), shares)
}

func (s *slice) fill(f *field) {
	shares := s.Grid.Shares(s.table(f.Tracer))
	f.species, f.shares = spectroscopic, s.withWrongRedshifts(f.Tracer, shares)
	usual := (&curve{base: scaled(sliceTrend.Value, s.lnBias)}).centredOn(shares, floats.Dot(shares, s.lnBias)+sliceExcess.Value)
	f.local = s.addNuisance(f, nuisance{name: "bias", isLog: true, curve: usual}, shares, sliceBias)
	f.lensed = s.addNuisance(f, nuisance{name: "magnification", curve: &s.magnification, fixable: true}, shares, sliceMagnification)
	f.slopes = []slope{s.newSlope(slicePowerLaw, powerLaw), s.slope}
	if size := s.haloSize(); size > 0 {
		f.slopes = append(f.slopes, s.newSlope(sliceOneHalo, oneHalo).times(s.Grid.constant(size)))
	}
}

// withWrongRedshifts moves a share of the galaxies elsewhere. What is stated of that share scales all its freedom.
func (s *slice) withWrongRedshifts(tracer string, shares []float64) *curve {
	known, stated := s.Known("wrong-redshifts", tracer)
	if !stated {
		known = Known{wrongUsual.Value, wrongShare.Value}
	}
	moved := func(to []float64) []float64 { return floats.SubTo(make([]float64, len(to)), to, shares) }
	c := &curve{base: floats.AddScaledTo(make([]float64, len(shares)), shares, known.Mean, moved(s.anywhere))}
	if known.Sigma == 0 {
		return c
	}
	c.add(s.wrong, known.Sigma, moved(s.anywhere))
	c.add(s.unknown(wrongOwn), known.Sigma*wrongOwn.Value, moved(s.anywhere))
	for _, place := range s.places {
		c.add(place.unknown, known.Sigma*wrongPlaces.Value, moved(place.row))
	}
	x, width := LogMoments(s.table(tracer))
	for number, unknown := range s.ghosts {
		line, centre := lineMistakes[number%len(lineMistakes)], wrongLines.Bumps.centres()[number/len(lineMistakes)]
		if near := bump(x, centre, wrongLines.Bumps.Width); near > 0.02 && x+line > 0 && x+line < math.Log1p(s.Grid.Reach) {
			c.add(unknown, known.Sigma*wrongLines.Value*near, moved(s.blob(x+line, math.Hypot(width, lineBlur.Value))))
		}
	}
	return c
}
