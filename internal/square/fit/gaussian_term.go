package fit

import "github.com/photoz-selfcal/photoz/internal/linalg"

// gaussianTerm fits each band's clustering and shear together.
//
// Every derivative of the model is a sum of a few matrices u·vᵀ, and under a
// Kronecker weight the product of two of those is (uᵀE⁻¹u′)·(vᵀA⁻¹v′). So the
// normal equations are read off two tables of products between n-vectors.
type gaussianTerm struct {
	*model
	noise              *gaussian
	solver             []linalg.Bounded
	gram, rhs, unknown []float64
	eliminator         eliminator
	left, right        vectorTable
}

// vectorTable holds families of n vectors each, and their weighted products.
type vectorTable struct {
	n, width                      int
	vectors, transposed, products []float64
}

// The families. With s = δshear − R·δgg, the derivatives are:
//
//	in power[k]:      δgg = p_k·p_kᵀ                s = (−R·p_k)·p_kᵀ
//	in lensing[k][m]:                               s = p_k·p_mᵀ
//	in P[k][a]:       δgg = e_a·cp_kᵀ + cp_k·e_aᵀ   s = e_a·sp_kᵀ + (stp_k − R·cp_k)·e_aᵀ + (−R·e_a)·cp_kᵀ
const (
	rightP, rightUnit, rightCP, rightSP      = 0, 1, 2, 3
	leftP, leftRP, leftUnit, leftSTP, leftRE = 0, 1, 2, 3, 4
)

func newVectorTable(n, families int) vectorTable {
	count := families * n
	return vectorTable{
		n: n, vectors: make([]float64, count*n), transposed: make([]float64, count*n),
		products: make([]float64, count*count),
	}
}

func (v *vectorTable) family(f int) []float64 { return v.vectors[f*v.n*v.n:][:v.n*v.n] }

// multiply fills in the products among the first few families.
func (v *vectorTable) multiply(families int, weight, work []float64) {
	n := v.n
	v.width = families * n
	linalg.Transpose(v.transposed, v.vectors, v.width, n)
	for f := range families {
		linalg.Mul(work, v.family(f), weight, n, n, n)
		linalg.Mul(v.products[f*n*v.width:], work, v.transposed, n, n, v.width)
	}
}

// with returns the products of vector i of family f with the vectors of family g.
func (v *vectorTable) with(f, i, g int) []float64 {
	return v.products[(f*v.n+i)*v.width+g*v.n:][:v.n]
}

func (e *gaussian) newTerm(m *model) term {
	n, linear := m.n, m.n
	if e.bands[0].r != nil {
		linear += triangle(n)
	}
	t := &gaussianTerm{
		model: m, noise: e, solver: make([]linalg.Bounded, len(e.bands)),
		gram: make([]float64, linear*linear), eliminator: newEliminator(m.Crew, n*n, linear, linear*len(e.bands)),
		rhs: make([]float64, linear), unknown: make([]float64, linear),
		left: newVectorTable(n, 5), right: newVectorTable(n, 4),
	}
	copy(t.left.family(leftUnit), linalg.Identity(n))
	copy(t.right.family(rightUnit), linalg.Identity(n))
	return t
}

// loadP puts the families that depend on P alone into the tables.
func (t *gaussianTerm) loadP(b *gaussianBand) {
	copy(t.right.family(rightP), t.p)
	if b.r != nil {
		copy(t.left.family(leftP), t.p)
		clear(t.left.family(leftRP))
		linalg.AddMulT(t.left.family(leftRP), -1, t.pT, b.rT, t.n, t.n, t.n)
	}
}

func (t *gaussianTerm) solve() {
	for l := range t.solver {
		b := &t.noise.bands[l]
		t.projectPower(t.rhs, t.weightedData.GG[l])
		if b.r != nil {
			t.projectLensing(t.rhs[t.n:], t.weightedData.Shear[l])
		}
		t.solveLinear(&t.solver[l], t.unknown, t.rhs, t.powerFloor, func() []float64 { return t.fillGram(b) })
		copy(t.power[l], t.unknown)
		if b.r != nil {
			t.setLensing(l, t.unknown[t.n:])
		}
	}
}

func (t *gaussianTerm) fillGram(b *gaussianBand) []float64 {
	t.loadP(b)
	t.right.multiply(rightP+1, b.densityW, t.work.a)
	for k := range t.n {
		for m, x := range t.right.with(rightP, k, rightP) {
			t.gram[k*len(t.rhs)+m] = x * x / 2
		}
	}
	if b.r != nil {
		t.left.multiply(leftRP+1, b.remainderW, t.work.a)
		t.addShearGram()
	}
	return t.gram
}

func (t *gaussianTerm) addShearGram() {
	n, linear := t.n, len(t.rhs)
	againstLensing := func(row, left, right []float64) {
		for s, x := range left {
			out := row[n+triangle(s):][:s+1]
			for m, y := range right[:len(out)] {
				out[m] = x * y
			}
		}
	}
	for k := range n {
		row, right := t.gram[k*linear:], t.right.with(rightP, k, rightP)
		for m, x := range t.left.with(leftRP, k, leftRP) {
			row[m] += x * right[m]
		}
		againstLensing(row, t.left.with(leftRP, k, leftP), right)
		for m := 0; m <= k; m++ {
			againstLensing(t.gram[(n+triangle(k)+m)*linear:], t.left.with(leftP, k, leftP), t.right.with(rightP, m, rightP))
		}
	}
	linalg.Mirror(t.gram, linear)
}

func (t *gaussianTerm) addCurvature(h []float64) {
	n, size := t.n, t.n*t.n
	for l := 0; l < len(t.solver) && !t.Crew.Stopped(); l++ {
		b := &t.noise.bands[l]
		t.loadAll(b, l)
		cross := t.eliminator.next(h, len(t.rhs))
		clear(cross)
		for k := range n {
			row := cross[k*size:][:size]
			addOuter(row, t.right.with(rightP, k, rightCP), t.right.with(rightP, k, rightUnit))
			for a := range n {
				row := h[(k*n+a)*size+k*n : (k*n+a+1)*size]
				addOuter(row, t.right.with(rightCP, k, rightCP)[k:], t.right.with(rightUnit, a, rightUnit))
				addOuter(row, t.right.with(rightUnit, a, rightCP)[k:], t.right.with(rightCP, k, rightUnit))
			}
			if b.r != nil {
				t.addShearRows(h, cross, k)
			}
		}
		t.eliminator.accept(&t.solver[l])
	}
	t.eliminator.flush(h)
}

func (t *gaussianTerm) loadAll(b *gaussianBand, l int) {
	n := t.n
	t.loadP(b)
	copy(t.right.family(rightCP), t.cp[l])
	if b.r == nil {
		t.right.multiply(rightCP+1, b.densityW, t.work.a)
		return
	}
	copy(t.right.family(rightSP), t.sp[l])
	t.right.multiply(rightSP+1, b.densityW, t.work.a)
	stp, rp, re := t.left.family(leftSTP), t.left.family(leftRP), t.left.family(leftRE)
	for k, c := range t.power[l] {
		for i := k * n; i < (k+1)*n; i++ {
			stp[i], re[i] = t.stp[l][i]+c*rp[i], -b.rT[i]
		}
	}
	t.left.multiply(leftRE+1, b.remainderW, t.work.a)
}

// addShearRows adds the part from s to every row of the normal equations that
// belongs to true bin k.
func (t *gaussianTerm) addShearRows(h, cross []float64, k int) {
	n, size := t.n, t.n*t.n
	t.addAgainstP(cross[k*size:][:size], 0, leftRP, k, rightP, k)
	for m := 0; m <= k; m++ {
		t.addAgainstP(cross[(n+triangle(k)+m)*size:][:size], 0, leftP, k, rightP, m)
	}
	for a := range n {
		row := h[(k*n+a)*size+k*n : (k*n+a+1)*size]
		t.addAgainstP(row, k, leftUnit, a, rightSP, k)
		t.addAgainstP(row, k, leftSTP, k, rightUnit, a)
		t.addAgainstP(row, k, leftRE, a, rightCP, k)
	}
}

// addAgainstP adds to row the products of one u·vᵀ with the derivatives of s in
// P, from its row first on. u is vector i of family f, and v vector j of family g.
func (t *gaussianTerm) addAgainstP(row []float64, first, f, i, g, j int) {
	n := t.n
	byRow1, byColumn1 := t.right.with(g, j, rightSP), t.left.with(f, i, leftUnit)[:n]
	byRow2, byColumn2 := t.left.with(f, i, leftSTP), t.right.with(g, j, rightUnit)[:n]
	byRow3, byColumn3 := t.right.with(g, j, rightCP), t.left.with(f, i, leftRE)[:n]
	for m := first; m < n; m++ {
		x1, x2, x3, out := byRow1[m], byRow2[m], byRow3[m], row[(m-first)*n:][:n]
		for b := range out {
			out[b] += x1*byColumn1[b] + x2*byColumn2[b] + x3*byColumn3[b]
		}
	}
}

// addOuter adds x·yᵀ to dst.
func addOuter(dst, x, y []float64) {
	for i, scale := range x {
		out := dst[i*len(y):][:len(y)]
		for j, v := range y {
			out[j] += scale * v
		}
	}
}
