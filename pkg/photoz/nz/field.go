package nz

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// field is a map on the sky. With N its galaxies' share of each cell, its kernel is
//
//	K = local·N·exp(Σ slope·f(k)) + (the lensing kernel of lensed·N)
//
// For density, local is the bias and lensed the magnification. For shear they
// are the intrinsic alignment and 1 + m.
type field struct {
	twopoint.Field
	// bin numbers the galaxies among the bins of the model, and is −1 for a slice.
	bin                   int
	shares, local, lensed *curve
	// For density, local holds a logarithm. For shear it multiplies template.
	template []float64
	slopes   []slope
	// own are the unknowns of these galaxies alone, and shared the others that the kernel has.
	own    span
	shared []int
}

// slope lets the bias depend on one of a band's functions of k.
type slope struct {
	unknown, kind int
	sigma         float64
}

// commons holds the unknowns that fields and bins share, and what else they have in common.
type commons struct {
	lnBias, magnification, alignment, sliceMagnification curve
	slopes                                               []slope
	shift, shiftTrend, softness                          int
	sliceSlope                                           slope
	depth                                                float64
	unitAlignment                                        []float64
}

func (m *model) newCommons() *commons {
	g, template := m.grid, m.opts.Template
	c, today := &commons{shift: m.next(), shiftTrend: m.next(), softness: m.next()}, template.Growth(0)
	for _, z := range g.z {
		// Samples with a flux limit cluster about equally at all redshifts.
		c.lnBias.base = append(c.lnBias.base, math.Log(today/template.Growth(z)))
		c.unitAlignment = append(c.unitAlignment, template.Alignment(z))
	}
	one, trend := m.constant(1), g.each(func(x float64) float64 { return x - pivotX })

	// Each number below is the width of a prior; docs/calibrate.md lists them.
	c.lnBias.add(m.next(), 0.7, one)
	c.lnBias.add(m.next(), 0.5, trend)
	c.lnBias.add(m.next(), 0.25, product(trend, trend))
	for centre := 0.0; centre < 1.6; centre += 0.17 {
		c.lnBias.add(m.next(), 0.02, bumpAt(g.x, centre, 0.12))
	}
	c.slopes = []slope{{m.next(), powerLaw, 0.05}, {m.next(), oneHalo, 0.2}}
	c.sliceSlope = slope{m.next(), powerLaw, 0.05}

	c.magnification.base = m.constant(0)
	c.magnification.add(m.next(), 1, one)
	c.magnification.add(m.next(), 1.5, trend)
	c.magnification.add(m.next(), 0.7, product(trend, trend))
	c.sliceMagnification.base = m.constant(0)
	c.sliceMagnification.add(m.next(), 1, one)
	for centre := 0.3; centre < 1.6; centre += 0.17 {
		c.sliceMagnification.add(m.nextOf("magnification bumps"), 0.5, bumpAt(g.x, centre, 0.12))
	}
	c.alignment.base = m.constant(0)
	c.alignment.add(m.next(), 2, one)
	c.alignment.add(m.next(), 3, trend)
	c.alignment.add(m.next(), 2, product(trend, trend))
	return c
}

func (m *model) constant(value float64) []float64 {
	return m.grid.each(func(float64) float64 { return value })
}

// nuisance returns a field's copy of a shared curve, with a level of its own
// that scatters by sigma. What is known replaces both levels.
func (m *model) nuisance(kind Nuisance, f *field, shared *curve, weights []float64, sigma float64) *curve {
	own, kin := shared.clone(), family(kind)
	if f.bin < 0 {
		kin += " of slices"
	}
	if known, stated := m.opts.known(kind, f.Tracer); stated {
		switch sigma = known.Sigma; kind {
		case Bias:
			known.Mean, sigma = math.Log(known.Mean), sigma/known.Mean
		case ShearBias:
			known.Mean++
		}
		own, kin = shared.centredOn(weights, known.Mean), alone
	}
	own.add(m.nextOf(kin), sigma, m.constant(1))
	return own
}

func (m *model) newDensity(f *field, b *bin, c *commons) {
	f.local = m.nuisance(Bias, f, &c.lnBias, b.start, 0.1)
	// Outliers are other kinds of galaxy than the core, and differ on its two sides.
	f.local.add(m.next(), 0.035, m.grid.each(func(x float64) float64 { return math.Tanh((x - b.mean) / 0.4) }))
	for _, side := range []float64{-1, 1} {
		f.local.add(m.next(), 0.1, m.grid.each(func(x float64) float64 {
			return 1 - bump(max(0, side*(x-b.mean)-2*b.width), 0, 0.12)
		}))
	}
	f.lensed = m.nuisance(Magnification, f, &c.magnification, b.start, 0.3)
	f.slopes = append([]slope{{m.nextOf("bias slopes"), powerLaw, 0.01}}, c.slopes...)
}

func (m *model) newShear(f *field, b *bin, c *commons) {
	f.template = c.unitAlignment
	f.local = m.nuisance(Alignment, f, &c.alignment, b.start, 0.2)
	// Shear counts as calibrated, unless its error is stated.
	f.lensed = m.nuisance(ShearBias, f, &curve{base: m.constant(1)}, b.start, 0)
}

func (m *model) newSlice(f *field, c *commons) {
	shares := f.shares.base
	level := &curve{base: floats.ScaleTo(make([]float64, len(shares)), 0.5, c.lnBias.base)}
	f.local = m.nuisance(Bias, f, level.centredOn(shares, floats.Dot(shares, c.lnBias.base)+0.25), shares, 0.7)
	f.lensed = m.nuisance(Magnification, f, &c.sliceMagnification, shares, 0.5)
	f.slopes = []slope{{m.nextOf("bias slopes of slices"), powerLaw, 0.02}, c.sliceSlope}
}

// kernel is a field at one point of the fit.
type kernel struct {
	*field
	n, local, lensed, lensing []float64
	// byLocal and byLensing have a row for each cell, and a column for each of
	// the field's unknowns, its own first: the derivatives of local·N and of lensing.
	byLocal, byLensing []float64
}

func (f *field) at(x, shares []float64, l *lenses) *kernel {
	k := &kernel{field: f, n: shares, local: f.local.at(x), lensed: f.lensed.at(x)}
	if f.template == nil {
		exp(k.local)
	} else {
		floats.Mul(k.local, f.template)
	}
	k.lensing = l.kernel(product(k.lensed, k.n))
	return k
}

// inBand writes K, and returns its factor for the bias's dependence on scale, or nil.
func (k *kernel) inBand(out, x []float64, b *band) (byScale []float64) {
	if k.slopes != nil {
		byScale = make([]float64, len(out))
	}
	for s, n := range k.n {
		if out[s] = k.lensing[s]; n == 0 && k.bin < 0 {
			continue
		}
		factor := 1.0
		if byScale != nil {
			ln := 0.0
			for _, t := range k.slopes {
				ln += t.sigma * x[t.unknown] * b.scales[t.kind][s]
			}
			factor = math.Exp(ln)
			byScale[s] = factor
		}
		out[s] += factor * k.local[s] * n
	}
	return byScale
}

func (f *field) columns() int { return f.own.count + len(f.shared) }

// column returns the place of an unknown among the field's, which it adds if it is new.
func (f *field) column(unknown int) int {
	if f.own.holds(unknown) {
		return unknown - f.own.first
	}
	for k, shared := range f.shared {
		if shared == unknown {
			return f.own.count + k
		}
	}
	f.shared = append(f.shared, unknown)
	return f.columns() - 1
}

// findColumns must follow the last of the field's own unknowns.
func (f *field) findColumns(own span, g *geometry) {
	f.own = own
	for _, c := range []*curve{f.shares, f.local, f.lensed, &g.lnChi} {
		for _, t := range c.terms {
			f.column(t.unknown)
		}
	}
	for _, t := range f.slopes {
		f.column(t.unknown)
	}
}

// differentiate fills the derivatives that do not depend on the band.
func (k *kernel) differentiate(l *lenses, store []float64) {
	size := len(k.n) * k.columns()
	clear(store)
	k.byLocal, k.byLensing = store[:size], store[size:]
	put := func(into []float64, unknown int, values []float64) {
		at, step := k.column(unknown), k.columns()
		for s, v := range values {
			into[at+s*step] += v
		}
	}
	for _, t := range k.shares.terms {
		put(k.byLocal, t.unknown, product(k.local, t.row))
		put(k.byLensing, t.unknown, l.kernel(product(k.lensed, t.row)))
	}
	response := k.template
	if response == nil {
		response = k.local
	}
	for _, t := range k.field.local.terms {
		put(k.byLocal, t.unknown, product(product(response, k.n), t.row))
	}
	for _, t := range k.field.lensed.terms {
		put(k.byLensing, t.unknown, l.kernel(product(k.n, t.row)))
	}
	for number, t := range l.lnChi.terms {
		put(k.byLensing, t.unknown, l.slope(number, product(k.lensed, k.n)))
	}
}

// slopesInBand writes the derivatives of K, laid out like byLocal.
func (k *kernel) slopesInBand(out, byScale []float64, b *band) {
	if byScale == nil {
		floats.AddTo(out, k.byLensing, k.byLocal)
		return
	}
	width := k.columns()
	for s, factor := range byScale {
		floats.AddScaledTo(out[s*width:][:width], k.byLensing[s*width:][:width], factor, k.byLocal[s*width:][:width])
	}
	for _, t := range k.slopes {
		at := k.column(t.unknown)
		for s, factor := range byScale {
			out[at+s*width] += t.sigma * b.scales[t.kind][s] * factor * k.local[s] * k.n[s]
		}
	}
}
