package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/nz/infer"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// tracerKind is a kind of map. It holds the unknowns that its maps share.
type tracerKind interface {
	// fill gives a field its kernel, its own unknowns and its nuisances.
	fill(f *field)
}

// species is what a part of a kernel traces. Each two have a power spectrum of their own.
type species int

const (
	matter species = iota
	photometric
	spectroscopic
	speciesCount
)

// field is a map on the sky. With N its galaxies' share of each cell, its kernel is L + M, where
//
//	L = local·(N + crowding)·exp(Σ slope·f(k))    M = the lensing kernel of lensed·(N with its blends)
//
// M traces matter, and L the field's species. In a bin, L also has the bias of each place.
type field struct {
	twopoint.Field
	species species
	// bin is nil where the n(z) is known.
	bin                   *Bin
	shares, local, lensed *curve
	// Other galaxies enter through these, unless they are nil.
	crowding, blends *curve
	// The curve local multiplies template. Without one, it holds a logarithm.
	template  []float64
	slopes    []slope
	nuisances []nuisance
	// own are the unknowns of these galaxies alone, and shared the others that the kernel has.
	own    infer.Span
	shared []int
}

// slope lets the bias depend on one of a band's functions of k.
type slope struct {
	unknown, kind int
	// shape is the prior in each cell.
	shape []float64
}

func (m *Model) newSlope(p *Prior, kind int) slope {
	return slope{m.unknown(p), kind, m.Grid.constant(p.Value)}
}

func (s slope) times(shape []float64) slope { return slope{s.unknown, s.kind, product(s.shape, shape)} }

// usualShares returns where its galaxies are expected.
func (f *field) usualShares() []float64 {
	if f.bin != nil {
		return f.bin.core
	}
	return f.shares.base
}

// kernel is a field at one point of the fit.
type kernel struct {
	*field
	n, local, lensed, lensing []float64
	// crowded and sheared are the shares that L and M have. unblended is the part of sheared that is n.
	crowded, sheared []float64
	unblended        float64
	// byPlace is the factor of each place in local. Crowding does not have it.
	byPlace []float64
	// response is the derivative of local by its curve.
	response []float64
	// jacobian has a row for each cell of local·N and then of M, and a column for each of the field's unknowns, its own first.
	jacobian []float64
}

func (f *field) at(x, shares []float64, l *lenses) *kernel {
	k := &kernel{field: f, n: shares, local: f.local.at(x), lensed: f.lensed.at(x)}
	k.byPlace, k.crowded = slices.Repeat([]float64{1}, len(shares)), shares
	if f.bin != nil {
		k.byPlace = exp(f.bin.lnBias.at(x))
	}
	if f.crowding != nil {
		k.crowded = f.crowding.at(x)
		floats.Div(k.crowded, k.byPlace)
		floats.Add(k.crowded, shares)
	}
	if f.template == nil {
		floats.Mul(exp(k.local), k.byPlace)
		k.response = k.local
	} else {
		k.response = product(f.template, k.byPlace)
		floats.Mul(k.local, k.response)
	}
	k.sheared, k.unblended = blended(shares, f.blends, x)
	k.lensing = l.kernel(product(k.lensed, k.sheared))
	return k
}

// inBand writes L, and its factor for the dependence on scale.
func (k *kernel) inBand(local, byScale, x []float64, b *band) {
	clear(byScale)
	for _, t := range k.slopes {
		value, shape, scale := x[t.unknown], t.shape[:len(byScale)], b.scales[t.kind][:len(byScale)]
		for s := range byScale {
			byScale[s] += value * shape[s] * scale[s]
		}
	}
	for s, ln := range byScale {
		byScale[s] = 1
		if ln != 0 {
			byScale[s] = math.Exp(ln)
		}
		local[s] = byScale[s] * k.local[s] * k.crowded[s]
	}
}

func (f *field) columns() int { return f.own.Count + len(f.shared) }

// column returns the place of an unknown among the field's, which it adds if it is new.
func (f *field) column(unknown int) int {
	if f.own.Holds(unknown) {
		return unknown - f.own.First
	}
	if k := slices.Index(f.shared, unknown); k >= 0 {
		return f.own.Count + k
	}
	f.shared = append(f.shared, unknown)
	return f.columns() - 1
}

// findColumns must follow the last of the field's own unknowns.
func (f *field) findColumns(own infer.Span, g *geometry) {
	f.own = own
	curves := []*curve{f.shares, f.local, f.lensed, f.crowding, f.blends, &g.lnChi}
	if f.bin != nil {
		curves = append(curves, &f.bin.lnBias)
	}
	for _, c := range curves {
		for _, t := range c.allModes() {
			f.column(t.unknown)
		}
	}
	for _, t := range f.slopes {
		f.column(t.unknown)
	}
}

// differentiate fills the Jacobian, which does not depend on the band, in store.
func (k *kernel) differentiate(l *lenses, store []float64) {
	clear(store)
	k.jacobian = store
	byLocal, byLensing := store, store[len(store)/2:]
	put := func(into []float64, unknown int, values []float64) {
		at, step := k.column(unknown), k.columns()
		for s, v := range values {
			into[at+s*step] += v
		}
	}
	for _, t := range k.shares.modes {
		put(byLocal, t.unknown, product(k.local, t.row))
		put(byLensing, t.unknown, scaled(k.unblended, l.kernel(product(k.lensed, t.row))))
	}
	for _, t := range k.blends.allModes() {
		put(byLensing, t.unknown, l.kernel(product(k.lensed, byBlends(k.n, t))))
	}
	for _, t := range k.crowding.allModes() {
		put(byLocal, t.unknown, floats.DivTo(make([]float64, len(t.row)), product(k.local, t.row), k.byPlace))
	}
	if k.bin != nil {
		for _, t := range k.bin.lnBias.modes {
			put(byLocal, t.unknown, product(product(k.local, k.n), t.row))
		}
	}
	response := product(k.response, k.crowded)
	for _, t := range k.field.local.modes {
		put(byLocal, t.unknown, product(response, t.row))
	}
	for _, t := range k.field.lensed.modes {
		put(byLensing, t.unknown, l.kernel(product(k.sheared, t.row)))
	}
	for number, t := range l.lnChi.modes {
		put(byLensing, t.unknown, l.slope(number, product(k.lensed, k.sheared)))
	}
}
