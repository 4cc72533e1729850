package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// realised is the n(z) that an ensemble gives one bin: a shape, moved by a shift in ln(1+z).
type realised struct {
	shape, shift curve
	grid         *Grid
	// last is the farthest cell that has galaxies.
	last int
}

// moved shifts some shares with Catmull and Rom's cubic, whose slope is continuous. What would leave the grid stays at its end.
func (r *realised) moved(shares []float64, by float64) []float64 {
	whole := math.Floor(by / r.grid.width)
	t, out := by/r.grid.width-whole, r.grid.constant(0)
	for k, weight := range [...]float64{t * (t*(2-t) - 1), t*t*(3*t-5) + 2, t * (t*(4-3*t) + 1), t * t * (t - 1)} {
		for s, share := range shares {
			out[min(max(s+int(whole)+k-1, 0), r.last)] += weight / 2 * share
		}
	}
	return out
}

// align moves all the rows to one place, and returns the shift of each. It goes by their central 80%, which has no outliers.
func (r *realised) align(shares *mat.Dense) (shifts []float64) {
	const trimmed = 0.1
	for row := range shares.RawMatrix().Rows {
		var below, centre float64
		for s, share := range shares.RawRowView(row) {
			centre += r.grid.X[s] * (min(max(below+share, trimmed), 1-trimmed) - min(max(below, trimmed), 1-trimmed))
			below += share
		}
		shifts = append(shifts, centre/(1-2*trimmed))
	}
	floats.AddConst(-stat.Mean(shifts, nil), shifts)
	for row, shift := range shifts {
		shares.SetRow(row, r.moved(shares.RawRowView(row), -shift))
	}
	return shifts
}

func (r *realised) at(x []float64) []float64 { return r.moved(r.shape.at(x), r.shift.at(x)[0]) }

// slopes returns how those shares change with each unknown, at x.
func (r *realised) slopes(x []float64) *curve {
	const step = 1e-8
	shape, shift, c := r.shape.at(x), r.shift.at(x)[0], &curve{}
	byShift := r.moved(shape, shift+step)
	floats.Sub(byShift, r.moved(shape, shift-step))
	for k, t := range r.shape.modes {
		row := r.moved(t.row, shift)
		floats.AddScaled(row, r.shift.modes[k].row[0]/(2*step), byShift)
		c.modes = append(c.modes, mode{t.unknown, row})
	}
	return c
}

// HasEnsemble reports whether realisations are its prior.
func (b *Bin) HasEnsemble() bool { return b.realised != nil }

// RealisedGradient is [Bin.Gradient] at x, for the n(z) that those are of: its counts, or its shear.
func (b *Bin) RealisedGradient(weights, x []float64) []float64 {
	return b.realised.slopes(x).gradient(weights, len(x))
}

// heldBlends are those that the realisations hold, and the counts so lack, or nil.
func (b *Bin) heldBlends() *curve {
	if b.holdsBlends {
		return b.blends
	}
	return nil
}

// counted is [Bin.at] with an ensemble. It also returns the share of the shear that is the bin's own.
func (b *Bin) counted(x []float64) (shares []float64, own float64) {
	shares, own = b.realised.at(x), 1
	if blends := b.heldBlends(); blends != nil {
		others := blends.at(x)
		own -= floats.Sum(others)
		floats.Sub(shares, others)
	}
	return scaled(1/own, shares), own
}

// expandRealised is [Bin.expand] with an ensemble.
func (b *Bin) expandRealised(x []float64) {
	shares, own := b.counted(x)
	b.shares = curve{base: slices.Clone(shares)}
	for _, t := range b.realised.slopes(x).modes {
		b.shares.add(t.unknown, 1/own, t.row)
	}
	for _, t := range b.heldBlends().allModes() {
		b.shares.add(t.unknown, -1/own, byBlends(shares, t))
	}
	for _, t := range b.shares.modes {
		floats.AddScaled(b.shares.base, -x[t.unknown], t.row)
	}
}
