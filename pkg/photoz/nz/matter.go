package nz

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/photoz/cosmo"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

const (
	// samplesPerFold multipoles in each unit of ln ℓ resolve the baryon oscillations.
	samplesPerFold = 16
	// Smooth functions of scale are of u = ln(k/pivot), which stops at ±scaleReach.
	pivot, scaleReach = 0.3, 3.5
	// nudge is the step of the template's derivatives, in units of their priors.
	nudge = 0.1
)

// direction is a way in which the template may be wrong.
type direction struct {
	sigma    float64
	geometry bool
	move     func(u *universe, by float64)
}

func directions(opts *Options) []direction {
	omegaM := 0.08
	_, freedom := powerPrior(opts)
	if known, stated := opts.known(OmegaM); stated {
		omegaM = known.Sigma
	}
	return []direction{
		{omegaM, true, func(u *universe, by float64) { u.OmegaM += by }},
		{0.15, true, func(u *universe, by float64) { u.onePlusW += by }},
		{0.06 * freedom, false, func(u *universe, by float64) { u.H += by }},
		{0.006 * freedom, false, func(u *universe, by float64) { u.OmegaB += by }},
		{0.1 * freedom, false, func(u *universe, by float64) { u.Sigma8 += by }},
		{0.05 * freedom, false, func(u *universe, by float64) { u.lnDilation += by }},
	}
}

// powerFreedom is the prior on the logarithm of the power's level.
const powerFreedom = 0.3

// powerPrior returns the power over the template's, and the factor on all its priors.
func powerPrior(opts *Options) (level, freedom float64) {
	if known, stated := opts.known(Power); stated {
		return known.Mean, known.Sigma / known.Mean / powerFreedom
	}
	return 1, 1
}

// band is the matter that one window sees: a spectrum is Σ K·K′·m over the cells,
// where m is P(k, z)/(χ²Δχ), averaged over the window.
type band struct {
	window *twopoint.Window
	ell    float64
	// m is template·exp(freedom·unknowns), with a row of freedom for each cell and the first unknowns.
	template, freedom []float64
	// scales holds the functions of k by which a bias may depend on it.
	scales [scaleKinds][]float64
	// weights sums the model's single multipoles, for a band in real space.
	weights []float64
}

const (
	powerLaw = iota
	oneHalo
	scaleKinds
)

func (b *band) matter(x []float64) []float64 {
	m, count := slices.Clone(b.template), len(b.freedom)/len(b.template)
	for s := range m {
		m[s] *= math.Exp(floats.Dot(b.freedom[s*count:(s+1)*count], x[:count]))
	}
	return m
}

// addMatter makes the geometry and the matter of each band, whose unknowns come first.
func (m *model) addMatter(ctx context.Context, realSpace bool) error {
	ways := directions(m.opts)
	universes := slices.Repeat([]universe{{Cosmology: *m.opts.Template}}, 1+len(ways))
	for k, way := range ways {
		way.move(&universes[1+k], nudge*way.sigma)
	}
	lnEll := m.multipoles()
	sights, tables := make([]*sight, len(universes)), make([][]float64, len(universes))
	err := parallel.For(ctx, len(universes), m.opts.Workers, nil, func(k int) (err error) {
		sights[k] = universes[k].sight(m.grid)
		tables[k], err = universes[k].matter(m.grid, sights[k], lnEll)
		return err
	})
	if err != nil {
		return err
	}
	m.sight = sights[0]
	m.geometry = newGeometry(sights, ways)
	filled := m.bands
	if realSpace {
		for _, l := range lnEll {
			m.singles = append(m.singles, &band{window: single(math.Exp(l) - 0.5), ell: math.Exp(l) - 0.5})
		}
		filled = m.singles
	}
	m.each(len(filled), func(b int) { m.fillBand(filled[b], lnEll, tables) })
	for range len(ways) + powerTrends {
		m.next()
	}
	for m.count < len(filled[0].freedom)/len(m.grid.x) {
		m.nextOf("power bumps")
	}
	if m.matter = m.since(0); realSpace {
		m.each(len(m.bands), func(b int) { m.sumOfMultipoles(m.bands[b], lnEll) })
	}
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

// multipoles returns a grid in ln(ℓ+½) that covers every window.
func (m *model) multipoles() []float64 {
	low, high := math.Inf(1), math.Inf(-1)
	for _, b := range m.bands {
		low, high = min(low, math.Log(slices.Min(b.window.Ell)+0.5)), max(high, math.Log(slices.Max(b.window.Ell)+0.5))
	}
	high = max(high, low+0.1)
	return floats.Span(make([]float64, 4+int(samplesPerFold*(high-low))), low, high)
}

// matter returns m with a row for each multipole.
func (u universe) matter(g *grid, s *sight, lnEll []float64) ([]float64, error) {
	linear, err := cosmo.EisensteinHu(u.Cosmology)
	if err != nil {
		return nil, err
	}
	power, table := linear.Halofit(), make([]float64, 0, len(lnEll)*len(g.z))
	for _, l := range lnEll {
		ell := math.Exp(l + u.lnDilation)
		for cell, chi := range s.chi {
			table = append(table, power.At(ell/chi, g.z[cell])/(chi*chi*s.depth[cell]))
		}
	}
	return table, nil
}

// fillBand averages each template over the window, and adds the smooth freedom.
func (m *model) fillBand(b *band, lnEll []float64, tables [][]float64) {
	cells, total := len(m.grid.x), floats.Sum(b.window.Weight)
	signed, unsigned := onMultipoles(b.window, lnEll)
	level, freedom := powerPrior(m.opts)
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
	for s, x := range m.grid.x {
		for _, moved := range averages[1:] {
			b.freedom = append(b.freedom, math.Log(moved[s]/averages[0][s])/nudge)
		}
		for _, smooth := range smoothPower(x, b.scales[powerLaw][s]) {
			b.freedom = append(b.freedom, freedom*smooth)
		}
	}
}

func single(ell float64) *twopoint.Window {
	return &twopoint.Window{Ell: []float64{ell}, Weight: []float64{1}}
}

// onMultipoles moves a window's weights, and their sizes, onto the grid.
func onMultipoles(w *twopoint.Window, lnEll []float64) (signed, unsigned []float64) {
	signed, unsigned = make([]float64, len(lnEll)), make([]float64, len(lnEll))
	for k, ell := range w.Ell {
		first, count, stencil := numeric.Stencil(lnEll, math.Log(ell+0.5))
		floats.AddScaled(signed[first:first+count], w.Weight[k], stencil[:count])
		floats.AddScaled(unsigned[first:first+count], math.Abs(w.Weight[k]), stencil[:count])
	}
	return signed, unsigned
}

func (b *band) placeScales(s *sight) {
	for _, chi := range s.chi {
		k := (b.ell + 0.5) / chi
		u := scaleReach * math.Tanh(math.Log(k/pivot)/scaleReach)
		b.scales[powerLaw], b.scales[oneHalo] = append(b.scales[powerLaw], u), append(b.scales[oneHalo], k/(k+1)-pivot/(pivot+1))
	}
}

// pivotX is ln(1+z) at z = 0.62, the usual pivot of intrinsic alignment.
const pivotX = 0.4824

// powerTrends counts the first terms of smoothPower, which are no bumps.
const powerTrends = 6

// smoothPower returns how ln P may leave the template at x = ln(1+z) and scale
// u: widely in its trends, and a little in bumps, which may grow with redshift.
func smoothPower(x, u float64) []float64 {
	t, v := (x-pivotX)/0.6, u/2.5
	const height = 0.03
	terms := []float64{powerFreedom, 0.3 * t, 0.2 * t * t, 0.2 * v, 0.2 * v * v, 0.1 * t * v}
	for centre := 0.0; centre < 1.6; centre += 0.3 {
		terms = append(terms, height*bump(x, centre, 0.22))
	}
	for centre := -2.4; centre < 2.5; centre += 0.6 {
		terms = append(terms, height*bump(u, centre, 0.45), height*t*bump(u, centre, 0.45))
	}
	return terms
}
