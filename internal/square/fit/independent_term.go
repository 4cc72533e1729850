package fit

import "github.com/photoz-selfcal/photoz/internal/linalg"

// independentTerm fits each band's clustering and shear on their own.
//
// Sums over the points of a band split into a sum over rows of a sum over
// columns, so the normal equations take n⁵ operations, not the n⁶ of JᵀWJ.
type independentTerm struct {
	*model
	weight                   Bands
	powerSolver, shearSolver []linalg.Bounded
	gram, rhs, unknown       []float64
	eliminator               eliminator

	// products[a] holds P[k][a]·P[m][a] for every (k, m).
	products []float64
	// overlap[l][a] holds Σⱼ w[a][j]·P[k][j]·P[m][j] for the clustering of band l.
	overlap [][]float64
	// byRow, byColumn and spread are n×n×n scratch for sums like that one.
	byRow, byColumn, spread []float64
	// weighted and factors are the scratch of addCrossings.
	weighted, factors []float64
}

func (e *independent) newTerm(m *model) term {
	n, linear := m.n, m.n
	if e.weight.Shear != nil {
		linear = triangle(n)
	}
	cubes := table(4, n*n*n)
	bands := max(len(e.weight.GG), len(e.weight.Shear))
	return &independentTerm{
		model: m, weight: e.weight,
		powerSolver: make([]linalg.Bounded, len(e.weight.GG)), shearSolver: make([]linalg.Bounded, len(e.weight.Shear)),
		gram: make([]float64, linear*linear), eliminator: newEliminator(m.Crew, n*n, linear, len(e.weight.GG)*n+len(e.weight.Shear)*triangle(n)),
		rhs: make([]float64, linear), unknown: make([]float64, linear),
		products: cubes[0], byRow: cubes[1], byColumn: cubes[2], spread: cubes[3],
		weighted: make([]float64, bands*n*n), factors: make([]float64, bands*n), overlap: table(len(e.weight.GG), n*n*n),
	}
}

func (t *independentTerm) solve() {
	n := t.n
	for a := range n {
		setOuter(t.products[a*n*n:], t.p[a:], t.p[a:], n)
	}
	for l := range t.weight.GG {
		t.projectPower(t.rhs, t.weightedData.GG[l])
		t.solveLinear(&t.powerSolver[l], t.power[l], t.rhs[:n], t.powerFloor, func() []float64 { return t.powerGram(l) })
	}
	for l := range t.weight.Shear {
		t.projectLensing(t.rhs, t.weightedData.Shear[l])
		t.solveLinear(&t.shearSolver[l], t.unknown, t.rhs, nil, func() []float64 { return t.lensingGram(l) })
		t.setLensing(l, t.unknown)
	}
}

func (t *independentTerm) powerGram(l int) []float64 {
	n, size := t.n, t.n*t.n
	linalg.Mul(t.overlap[l], t.weight.GG[l], t.products, n, n, size)
	gram := t.gram[:size]
	clear(gram)
	for a := range n {
		addProducts(gram, t.products[a*size:], t.overlap[l][a*size:])
	}
	return gram
}

func (t *independentTerm) lensingGram(l int) []float64 {
	n, size, linear := t.n, t.n*t.n, triangle(t.n)
	linalg.Mul(t.byRow, t.weight.Shear[l], t.products, n, n, size)
	block := t.work.a
	for s := range n {
		for u := s; u < n; u++ {
			// The block couples the lenses of source s with those of source u.
			used := block[:(s+1)*n]
			clear(used)
			linalg.AddRows(used, 1, t.products[s*n+u:], size, t.byRow, size, n)
			for lens := 0; lens <= s; lens++ {
				row := t.gram[(triangle(s)+lens)*linear+triangle(u):][:u+1]
				for i, x := range block[lens*n:][:len(row)] {
					row[i] = x
				}
			}
		}
	}
	return t.gram
}

func (t *independentTerm) addCurvature(h []float64) {
	for l := 0; l < len(t.weight.GG) && !t.Crew.Stopped(); l++ {
		t.addClusteringCurvature(h, l)
	}
	for l := 0; l < len(t.weight.Shear) && !t.Crew.Stopped(); l++ {
		t.addShearCurvature(h, l)
	}
	t.eliminator.flush(h)
	t.addCrossings(h, t.weight.GG, t.cp, t.cp)
	t.addCrossings(h, t.weight.Shear, t.sp, t.stp)
}

func (t *independentTerm) addClusteringCurvature(h []float64, l int) {
	n, size := t.n, t.n*t.n
	power, overlap, cross := t.power[l], t.overlap[l], t.eliminator.next(h, n)
	for k, c := range power {
		setCross(cross[k*n:], 2*c, t.p, overlap[k*n:], n)
		addDiagonals(h[k*n*size+k*n:], 2*c, power[k:], overlap[k*n+k:], n)
	}
	t.eliminator.accept(&t.powerSolver[l])
}

func (t *independentTerm) addShearCurvature(h []float64, l int) {
	n, size := t.n, t.n*t.n
	weight, transposed := t.weight.Shear[l], t.work.b
	linalg.Transpose(transposed, weight, n, n)
	t.addAligned(h, t.byRow, weight, t.sp[l])
	t.addAligned(h, t.byColumn, transposed, t.stp[l])
	row := t.eliminator.next(h, triangle(n))
	for s := range n {
		source, byColumn := t.p[s*n:][:n], t.byColumn[s*size:][:size]
		for lens := 0; lens <= s; lens++ {
			front, byRow := t.p[lens*n:][:n], t.byRow[lens*size:][:size]
			for at := 0; at < size; at += n {
				out, x, y := row[at:][:n], byRow[at:][:n], byColumn[at:][:n]
				for a := range out {
					out[a] = source[a]*x[a] + front[a]*y[a]
				}
			}
			row = row[size:]
		}
	}
	t.eliminator.accept(&t.shearSolver[l])
}

// addCrossings adds, for each band, w[a][b]·y[k][b]·x[m][a] to h[(k,a)][(m,b)] and to
// its mirror image: the one point where the row of the model that P[k][a] moves
// meets the column that P[m][b] moves.
func (t *independentTerm) addCrossings(h []float64, w, y, x [][]float64) {
	n, size := t.n, t.n*t.n
	for a := 0; a < n && w != nil && !t.Crew.Stopped(); a++ {
		for l := range w {
			scaleColumns(t.weighted[l*size:], y[l], w[l][a*n:][:n])
			for k := range n {
				t.factors[l*n+k] = x[l][k*n+a]
			}
		}
		linalg.MulT(t.spread, t.factors, t.weighted, n, len(w), size)
		for m := range n {
			sums := t.spread[m*size:][:size]
			addBlock(h[a*size+m*n:], n*size, 1, sums[:(m+1)*n], n)
			addBlock(h[m*n*size+m*n+a:], n, size, sums[m*n:], n)
		}
	}
}

// addAligned adds Σⱼ w[a][j]·y[k][j]·y[m][j] to h[(k,a)][(m,a)], for two steps that
// move the same row, and sets sums[m][k][a] to Σⱼ w[a][j]·y[k][j]·P[m][j].
func (t *independentTerm) addAligned(h, sums, w, y []float64) {
	n, size := t.n, t.n*t.n
	// Row j of spread holds w[a][j]·y[k][j] for every (k, a).
	spread, aligned := t.spread, t.work.a
	for j := range n {
		setOuter(spread[j*size:], y[j:], w[j:], n)
	}
	linalg.Mul(sums, t.p, spread, n, n, size)
	for m := range n {
		used := aligned[:(m+1)*n]
		clear(used)
		linalg.AddRows(used, 1, y[m*n:], 1, spread, size, n)
		addBlock(h[m*n:], n*size, size+1, used, n)
	}
}
