package iterate

// NMF is Algorithm 2.
type NMF struct {
	factors
	minus, plus   []vec // ∇⁻ and ∇⁺
	next, overlap []vec
	change        vec
	lowest        vec // negative where the constrained rule would make an entry so
}

// NewNMF returns the algorithm with nothing in its lanes.
func NewNMF(p *Problem) *NMF {
	return &NMF{factors: newFactors(p), minus: p.matrix(), plus: p.matrix(), next: p.matrix(), overlap: p.matrix()}
}

// Load starts a lane at the scatter matrix p. It belongs between iterations.
func (a *NMF) Load(lane int, p []float64) {
	a.setP(lane, p)
	for at := range a.w {
		a.w[at][lane] = max(a.w[at][lane], tiny)
	}
	a.UpdateSpectra()
}

// Step makes one iteration, and returns the largest change of an entry of W in
// each lane.
func (a *NMF) Step() [Lanes]float64 {
	a.UpdateW()
	a.UpdateSpectra()
	return a.change
}

// UpdateW applies the constrained multiplicative rule (Eq. A11). UpdateSpectra
// must come between two calls.
//
// With H = diag(c)·Wᵀ, ∇⁻ = Σ V·Hᵀ reuses the V·W of the last UpdateSpectra, and
// ∇⁺ = Σ W·H·Hᵀ is W·(WᵀW ∘ cᵀc), which needs no product for each band.
func (a *NMF) UpdateW() {
	n := a.n
	columnDots(a.minus, strided{a.vw, n, n * n}, a.c, n, a.bands, n)
	product(a.overlap, transposed(a.c, n), a.c, n, a.bands, n)
	multiply(a.overlap, a.overlap, a.gram)
	product(a.plus, byRows(a.w, n), a.overlap, n, n, n)

	a.constrained()
	for lane := range Lanes {
		if a.MovedTerm(lane) {
			a.moveTerm(lane)
		}
	}
	distance(&a.change, a.next, a.w)
	a.w, a.next = a.next, a.w
}

// MovedTerm reports whether the last UpdateW fell back on the moving-term rule.
func (a *NMF) MovedTerm(lane int) bool { return a.lowest[lane] < 0 }

// constrained sets next to (W/∇⁺)·(∇⁻ + (1 − B)/A).
func (a *NMF) constrained() {
	if vectorised {
		constrainedVector(&a.next[0], &a.w[0], &a.minus[0], &a.plus[0], &a.lowest, a.n, tiny)
		return
	}
	a.lowest = vec{}
	for lane := range Lanes {
		for row := 0; row < len(a.w); row += a.n {
			sumA, sumB := a.rowSums(lane, row)
			multiplier := (1 - sumB) / sumA
			for at := row; at < row+a.n; at++ {
				minus, plus := a.gradient(lane, at)
				if factor := minus + multiplier; factor < 0 {
					a.lowest[lane] = factor
				}
				a.next[at][lane] = max(a.w[at][lane]/plus*(minus+multiplier), tiny)
			}
		}
	}
}

// moveTerm sets next by the rule that has B in the denominator.
func (a *NMF) moveTerm(lane int) {
	for row := 0; row < len(a.w); row += a.n {
		sumA, sumB := a.rowSums(lane, row)
		for at := row; at < row+a.n; at++ {
			minus, plus := a.gradient(lane, at)
			a.next[at][lane] = max(a.w[at][lane]*(minus*sumA+1)/(plus*sumA+sumB), tiny)
		}
	}
}

// rowSums returns the paper's A and B for the row of W that starts at row.
func (a *NMF) rowSums(lane, row int) (sumA, sumB float64) {
	for at := row; at < row+a.n; at++ {
		minus, plus := a.gradient(lane, at)
		ratio := a.w[at][lane] / plus
		sumA, sumB = sumA+ratio, sumB+ratio*minus
	}
	return sumA, sumB
}

// gradient returns one entry of ∇⁻ and ∇⁺. Negative data can make ∇⁻ negative;
// moving that to ∇⁺ keeps their difference, and keeps W positive.
func (a *NMF) gradient(lane, at int) (minus, plus float64) {
	minus, plus = a.minus[at][lane], a.plus[at][lane]
	if minus < 0 {
		return 0, plus - minus
	}
	return minus, plus
}
