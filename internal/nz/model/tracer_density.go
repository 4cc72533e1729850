package model

import "math"

// density is the clustering of a photometric bin: b(z, k)·N, and its magnification.
type density struct {
	*Model
	lnBias, magnification curve
	slopes                []slope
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
	d := &density{Model: m, lnBias: curve{base: m.usualBias()}, magnification: curve{base: m.Grid.constant(0)}}
	m.quadratic(&d.lnBias, biasLevel, biasTrend, biasCurvature)
	m.freeBumps(&d.lnBias, biasBumps, m.Grid.X)
	d.slopes = []slope{m.newSlope(biasPowerLaw, powerLaw), m.newSlope(biasOneHalo, oneHalo)}
	m.quadratic(&d.magnification, magnificationLevel, magnificationTrend, magnificationCurvature)
	return d
}

func (d *density) fill(f *field) {
	b, g := f.bin, d.Grid
	f.species = photometric
	f.local = d.addNuisance(f, nuisance{name: "bias", isLog: true, curve: &d.lnBias}, b.core, binBias)
	// Outliers are other kinds of galaxy than the core, and differ on its two sides.
	d.free(f.local, binTilt, g.each(func(x float64) float64 { return math.Tanh((x - b.mean) / 0.4) }))
	for _, side := range []float64{-1, 1} {
		d.free(f.local, binFarBias, g.each(func(x float64) float64 { return 1 - bump(max(0, side*(x-b.mean)-2*b.Width), 0, 0.12) }))
	}
	f.lensed = d.addNuisance(f, nuisance{name: "magnification", curve: &d.magnification}, b.core, binMagnification)
	f.slopes = append([]slope{d.newSlope(binPowerLaw, powerLaw)}, d.slopes...)
}
