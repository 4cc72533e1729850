package model

import (
	"math"
)

// density is the clustering of a photometric bin: b(z, k)·N, and its magnification.
type density struct {
	*Model
	lnBias, magnification curve
	slopes                []slope
	byPlace               placePriors
	// placeSlopes has the dependence on scale in each of a bin's places.
	placeSlopes []slope
	crowding    *neighbours
}

// usualBias is ln(1/D): samples with a flux limit cluster about equally at all redshifts.
func (m *Model) usualBias() []float64 {
	today := m.Template.Growth(0)
	return m.Grid.each(func(x float64) float64 { return math.Log(today / m.Template.Growth(math.Expm1(x))) })
}

// quadratic lets a curve change by a level, a trend and a curvature.
func (m *Model) quadratic(c *curve, level, trend, curvature *Prior) {
	fromPivot := m.Grid.each(func(x float64) float64 { return x - pivotX })
	m.free(c, level, m.Grid.constant(1))
	m.free(c, trend, fromPivot)
	m.free(c, curvature, product(fromPivot, fromPivot))
}

func (m *Model) newDensity() *density {
	d := &density{Model: m, lnBias: curve{base: m.usualBias()}, magnification: curve{base: m.Grid.constant(0)}, crowding: m.newCrowding()}
	if m.Plain {
		d.lnBias.base = m.Grid.constant(math.Log(m.Template.Growth(0) / m.Template.Growth(m.MeanRedshift)))
	}
	m.quadratic(&d.lnBias, biasLevel, biasTrend, biasCurvature)
	m.freeBumps(&d.lnBias, biasBumps, m.Grid.X)
	d.slopes = []slope{m.newSlope(biasPowerLaw, powerLaw), m.newSlope(biasOneHalo, oneHalo)}
	m.quadratic(&d.magnification, magnificationLevel, magnificationTrend, magnificationCurvature)
	d.byPlace = m.newPlacePriors(wingBias, sideBias.Value, wingBias.Value, farBias.Value, farBias.Value)
	for range placeCount {
		d.placeSlopes = append(d.placeSlopes, m.newSlope(placeHaloes, oneHalo))
	}
	return d
}

func (d *density) fill(f *field) {
	b := f.bin
	f.species = photometric
	f.local = d.addNuisance(f, nuisance{name: "bias", isLog: true, curve: &d.lnBias}, b.core, binBias)
	f.lensed = d.addNuisance(f, nuisance{name: "magnification", curve: &d.magnification, fixable: true}, b.core, binMagnification)
	f.crowding = d.crowding.of(f)
	f.slopes = append([]slope{d.newSlope(binPowerLaw, powerLaw)}, d.slopes...)
	size := d.haloSize()
	d.freePlaces(&b.lnBias, b, d.byPlace, 1)
	if !d.Plain {
		b.lnBias.base = scaled(wingsUsual.Value, b.places()[wings])
	}
	// Our own ripples are of the galaxies that cluster. An ensemble's n(z) has none to lend them.
	if b.HasEnsemble() && !d.Plain {
		ripples := &curve{base: d.Grid.constant(0)}
		d.freeRipples(ripples, b, biasRipples, 1)
		f.local.modes = append(f.local.modes, ripples.centredOn(b.core, 0).modes...)
	}
	for _, t := range b.lnBias.modes {
		b.shares.modes = append(b.shares.modes, mode{unknown: t.unknown})
	}
	for k, place := range b.places() {
		f.slopes = append(f.slopes, d.placeSlopes[k].times(scaled(size*d.byPlace.sigmas[k], place)))
	}
	for number := range haloScales {
		f.slopes = append(f.slopes, d.newSlope(binOwnHaloes, firstHalo+number).times(d.Grid.constant(size)))
	}
}
