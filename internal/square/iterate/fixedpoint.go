package iterate

import "math"

// FixedPoint is step 1 of Algorithm 1. It keeps Qᵀ where the paper has Q, so
// that every product runs along rows.
type FixedPoint struct {
	*Problem
	p, before  []vec
	q, c       []vec // Qᵀ and C^{gg,R} of each band, as last computed
	qSum, cSum []vec

	inverse, newQ, newC  []vec
	identity, ones, sums []vec
	change               vec
}

// NewFixedPoint returns the algorithm with nothing in its lanes.
func NewFixedPoint(p *Problem) *FixedPoint {
	f := &FixedPoint{
		Problem: p, p: p.matrix(), before: p.matrix(), q: p.stack(), c: p.stack(), qSum: p.matrix(), cSum: p.matrix(),
		inverse: p.matrix(), newQ: p.matrix(), newC: p.matrix(), identity: p.matrix(),
		ones: filled(max(p.n, p.bands), 1), sums: make([]vec, p.n),
	}
	for i := range p.n {
		f.identity[i*p.n+i] = splat(1)
	}
	return f
}

// Load starts a lane at the scatter matrix p. It belongs between sweeps.
func (f *FixedPoint) Load(lane int, p []float64) {
	for at, x := range p {
		f.p[at][lane] = x
	}
	f.invertP()
	for l := range f.bands {
		f.unmix(l)
		q, c := f.band(f.q, l), f.band(f.c, l)
		for at := range q {
			q[at][lane], c[at][lane] = f.newQ[at][lane], math.Abs(f.newC[at][lane])
		}
	}
	f.sumBands()
}

// P writes the matrix of a lane to dst. Its columns sum to 1 only at a solution.
func (f *FixedPoint) P(lane int, dst []float64) {
	for at := range dst {
		dst[at] = f.p[at][lane]
	}
}

// Step makes one sweep over the bands, and returns the largest change of an
// entry of P in each lane.
func (f *FixedPoint) Step() [Lanes]float64 {
	copy(f.before, f.p)
	for _, l := range f.sweep {
		f.UpdateBand(l)
	}
	f.EndSweep()
	distance(&f.change, f.p, f.before)
	return f.change
}

// UpdateBand is the body of the loop over bands.
func (f *FixedPoint) UpdateBand(l int) {
	n := f.n
	f.invertP()
	f.unmix(l)
	replace(f.cSum, f.band(f.c, l), f.newC)
	replace(f.qSum, f.band(f.q, l), f.newQ)

	copy(f.inverse, f.cSum)
	invert(f.inverse, n)
	product(f.p, transposed(f.inverse, n), f.qSum, n, n, n)
	absolute(f.p)

	// Row j is divided by the sum of column j, as the paper has it.
	product(f.sums, byRows(f.ones, n), f.p, 1, n, n)
	divideRows(f.p, f.sums)
}

// EndSweep keeps only the diagonal of each C^{gg,R}, without its signs.
func (f *FixedPoint) EndSweep() {
	size := f.n * f.n
	columnDots(f.c, byRows(f.c, size), f.identity, f.bands, 1, size)
	absolute(f.c)
	f.sumBands()
}

func (f *FixedPoint) invertP() {
	copy(f.inverse, f.p)
	invert(f.inverse, f.n)
}

// unmix computes Qᵀ = P⁻ᵀ·V and C = Qᵀ·P⁻¹ for one band.
func (f *FixedPoint) unmix(l int) {
	n := f.n
	product(f.newQ, transposed(f.inverse, n), f.band(f.v, l), n, n, n)
	product(f.newC, byRows(f.newQ, n), f.inverse, n, n, n)
}

// sumBands also clears the rounding that replacing single terms has gathered.
func (f *FixedPoint) sumBands() {
	product(f.qSum, byRows(f.ones, f.bands), f.q, 1, f.bands, len(f.qSum))
	product(f.cSum, byRows(f.ones, f.bands), f.c, 1, f.bands, len(f.cSum))
}
