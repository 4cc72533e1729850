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
		column := t.pT[a*n : (a+1)*n]
		for k, x := range column {
			row := t.products[(a*n+k)*n:][:n]
			for m, y := range column {
				row[m] = x * y
			}
		}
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
		products, overlap := t.products[a*size:][:len(gram)], t.overlap[l][a*size:][:len(gram)]
		for i := range gram {
			gram[i] += products[i] * overlap[i]
		}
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
		for a := range n {
			sums := overlap[(a*n+k)*n:][:n]
			for m, sum := range sums {
				cross[m*size+k*n+a] = 2 * c * t.pT[a*n+m] * sum
			}
			for m := k; m < n; m++ {
				h[(k*n+a)*size+m*n+a] += 2 * c * power[m] * sums[m]
			}
		}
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
	n, size, sums := t.n, t.n*t.n, t.work.a
	for a := 0; a < n && w != nil && !t.Crew.Stopped(); a++ {
		for l := range w {
			weights, out := w[l][a*n:][:n], t.weighted[l*size:][:size]
			for k := range n {
				multiply(out[k*n:][:n], weights, y[l][k*n:])
				t.factors[l*n+k] = x[l][k*n+a]
			}
		}
		for m := range n {
			clear(sums)
			linalg.AddRows(sums, 1, t.factors[m:], n, t.weighted, size, len(w))
			for k := 0; k <= m; k++ {
				out := h[(k*n+a)*size+m*n:][:n]
				for b, sum := range sums[k*n:][:n] {
					out[b] += sum
				}
			}
			for k := m; k < n; k++ {
				for b, sum := range sums[k*n:][:n] {
					h[(m*n+b)*size+k*n+a] += sum
				}
			}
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
		for k := range n {
			scale, out := y[k*n+j], spread[j*size+k*n:][:n]
			for a := range out {
				out[a] = scale * w[a*n+j]
			}
		}
	}
	linalg.Mul(sums, t.p, spread, n, n, size)
	for m := range n {
		used := aligned[:(m+1)*n]
		clear(used)
		linalg.AddRows(used, 1, y[m*n:], 1, spread, size, n)
		for k := 0; k <= m; k++ {
			for a, sum := range used[k*n:][:n] {
				h[(k*n+a)*size+m*n+a] += sum
			}
		}
	}
}
