package model

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/photoz/cosmo"
)

const (
	// nudge is the step of the template's derivatives, in units of their priors.
	nudge = 0.1
	// pivotX is ln(1+z) at z = 0.62, the usual pivot of intrinsic alignment.
	pivotX = 0.4824
)

// direction is a way in which the template may be wrong.
type direction struct {
	prior    Prior
	geometry bool
	move     func(u *universe, by float64)
}

// directions has Ωm first.
func (m *Model) directions() []direction {
	ways := []direction{
		{*omegaM, true, func(u *universe, by float64) { u.OmegaM += by }},
		{*darkW, true, func(u *universe, by float64) { u.onePlusW += by }},
		{*hubble, false, func(u *universe, by float64) { u.H += by }},
		{*omegaB, false, func(u *universe, by float64) { u.OmegaB += by }},
		{*sigma8, false, func(u *universe, by float64) { u.Sigma8 += by }},
		{*dilation, false, func(u *universe, by float64) { u.lnDilation += by }},
	}
	if m.Plain {
		ways[len(ways)-1].move = func(u *universe, by float64) { u.NS += by }
	}
	if known, stated := m.Known("omega-m"); stated {
		ways[0].prior.Value = known.Sigma
	}
	_, freedom := m.powerPrior()
	for k, way := range ways {
		if !way.geometry {
			ways[k].prior.Value *= freedom
		}
	}
	return ways
}

// powerPrior returns the power over the template's, and the factor on all its priors.
func (m *Model) powerPrior() (level, freedom float64) {
	if known, stated := m.Known("power"); stated {
		return known.Mean, known.Sigma / known.Mean / powerLevel.Value
	}
	return 1, 1
}

// eachPowerMode visits how ln P may leave the template at x = ln(1+z) and scale
// u: widely in its trends, and a little in bumps, which may grow with redshift.
func eachPowerMode(x, u float64, visit func(p *Prior, shape float64)) {
	t, v := (x-pivotX)/0.6, u/2.5 // each spans about ±1
	visit(powerLevel, 1)
	visit(powerLevel, t)
	visit(powerCurvature, t*t)
	visit(powerCurvature, v)
	visit(powerCurvature, v*v)
	visit(powerTwist, t*v)
	for _, centre := range powerInX.centres() {
		visit(powerBumps, bump(x, centre, powerInX.Width))
	}
	for _, centre := range powerBumps.Bumps.centres() {
		height := bump(u, centre, powerBumps.Bumps.Width)
		visit(powerBumps, height)
		visit(powerBumps, t*height)
	}
}

// addMatter makes the geometry and the matter of each band, whose unknowns come first.
func (m *Model) addMatter(ctx context.Context) error {
	ways := m.directions()
	universes := slices.Repeat([]universe{{Cosmology: m.Template}}, 1+len(ways))
	for k, way := range ways {
		m.unknown(&way.prior)
		way.move(&universes[1+k], nudge*way.prior.Value)
	}
	eachPowerMode(0, 0, func(p *Prior, _ float64) { m.unknown(p) })
	m.matter = m.Unknowns.Since(0)

	lnEll := m.multipoles()
	sights, tables := make([]*sight, len(universes)), make([][]float64, len(universes))
	err := parallel.For(ctx, len(universes), m.Workers, nil, func(k int) (err error) {
		sights[k] = universes[k].sight(m.Grid)
		tables[k], err = universes[k].matter(m.Grid, sights[k], lnEll)
		return err
	})
	if err != nil {
		return err
	}
	m.sight, m.geometry = sights[0], newGeometry(sights, ways)
	if !m.RealSpace {
		m.each(len(m.bands), func(b int) { m.fillBand(m.bands[b], lnEll, tables) })
		return nil
	}
	for _, l := range lnEll {
		m.singles = append(m.singles, &band{window: single(math.Exp(l) - 0.5), ell: math.Exp(l) - 0.5})
	}
	m.each(len(m.singles), func(b int) { m.fillBand(m.singles[b], lnEll, tables) })
	m.each(len(m.bands), func(b int) { m.sumOfMultipoles(m.bands[b], lnEll) })
	return nil
}

func newGeometry(sights []*sight, ways []direction) *geometry {
	own := sights[0]
	g := &geometry{lnChi: curve{base: log(slices.Clone(own.chi))}, lnStrength: curve{base: log(slices.Clone(own.strength))}}
	for s, chi := range own.chi {
		g.self = append(g.self, own.depth[s]/chi/12)
	}
	for k, way := range ways {
		if way.geometry {
			g.lnChi.add(k, 1/nudge, logRatio(sights[1+k].chi, own.chi))
			g.lnStrength.add(k, 1/nudge, logRatio(sights[1+k].strength, own.strength))
		}
	}
	return g
}

func logRatio(a, b []float64) []float64 { return log(floats.DivTo(make([]float64, len(a)), a, b)) }

// matter returns P/(χ²Δχ), with a row for each multipole.
func (u universe) matter(g *Grid, s *sight, lnEll []float64) ([]float64, error) {
	linear, err := cosmo.EisensteinHu(u.Cosmology)
	if err != nil {
		return nil, err
	}
	power, table := linear.Halofit(), make([]float64, 0, len(lnEll)*len(g.Z))
	for _, l := range lnEll {
		ell := math.Exp(l + u.lnDilation)
		for cell, chi := range s.chi {
			table = append(table, power.At(ell/chi, g.Z[cell])/(chi*chi*s.depth[cell]))
		}
	}
	return table, nil
}

// fillBand averages each template over the window, and adds the smooth freedom.
func (m *Model) fillBand(b *band, lnEll []float64, tables [][]float64) {
	cells, total := len(m.Grid.X), floats.Sum(b.window.Weight)
	signed, unsigned := onMultipoles(b.window, lnEll)
	level, freedom := m.powerPrior()
	b.template = make([]float64, cells)
	linalg.AddRows(b.template, level/total, signed, 1, tables[0], cells, len(lnEll))
	// The negative wings of a mask's window can outweigh it nearby, where the power
	// is steep. So that no ratio meets a zero, those are taken without the signs.
	averages := make([][]float64, len(tables))
	for k, table := range tables {
		averages[k] = make([]float64, cells)
		linalg.AddRows(averages[k], 1, unsigned, 1, table, cells, len(lnEll))
	}
	b.placeScales(m.sight)
	for s, x := range m.Grid.X {
		for _, moved := range averages[1:] {
			b.freedom = append(b.freedom, math.Log(moved[s]/averages[0][s])/nudge)
		}
		eachPowerMode(x, b.scales[powerLaw][s], func(p *Prior, shape float64) { b.freedom = append(b.freedom, freedom*p.Value*shape) })
	}
}
