package fit

import (
	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/square/cells"
)

// group is some bands that correlate with no others, and so are solved on their
// own. Its unknowns are each band's power, and then each band's packed lensing.
type group struct {
	bands    []int
	unknowns int
	parts    []part
}

// part is a block within its group. Both kinds of derivative are mostly zeros:
// a band's true spectra move one run of cells, and column a of P the cells that touch bin a.
type part struct {
	*block
	runs     []run
	touching [][]int
}

// run is the cells from ≤ k < to, which depend on count unknowns from first on.
type run struct{ from, to, first, count int }

func groupBlocks(blocks []block, linked [][]int, n int, shear bool) []group {
	groups, groupOf, place := make([]group, len(linked)), map[int]*group{}, map[int]int{}
	for number, bands := range linked {
		groups[number] = group{bands: bands, unknowns: len(bands) * n}
		if shear {
			groups[number].unknowns += len(bands) * triangle(n)
		}
		for k, band := range bands {
			groupOf[band], place[band] = &groups[number], k
		}
	}
	for i := range blocks {
		p, g := part{block: &blocks[i], touching: make([][]int, n)}, groupOf[blocks[i].Cells[0].Band]
		for k, c := range p.Cells {
			r := run{k, k + 1, place[c.Band] * n, n}
			if c.Shear {
				r.first, r.count = len(g.bands)*n+place[c.Band]*triangle(n), triangle(n)
			}
			if last := len(p.runs) - 1; last >= 0 && p.runs[last].first == r.first {
				p.runs[last].to++
			} else {
				p.runs = append(p.runs, r)
			}
			if p.touching[c.I] = append(p.touching[c.I], k); c.J != c.I {
				p.touching[c.J] = append(p.touching[c.J], k)
			}
		}
		g.parts = append(g.parts, p)
	}
	return groups
}

// correlatedTerm forms JᵀWJ block by block, where W is the inverse covariance.
type correlatedTerm struct {
	*model
	noise      *correlated
	solver     []linalg.Bounded
	eliminator eliminator
	// byPower and byLensing have a row for each entry of a band's matrix, with its derivatives.
	byPower, byLensing        []float64
	gram, rhs, unknown, floor []float64
	// byColumn points into slopes, for each column of P.
	byColumn []linalg.View
	// These grow on demand. design has the derivatives of a block's cells, run after run.
	design, weighted, slopes, gathered, rows []float64
	starts                                   []int
}

func (e *correlated) newTerm(m *model) term {
	n, largest, total := m.n, 0, 0
	for _, g := range e.groups {
		largest, total = max(largest, g.unknowns), total+g.unknowns
	}
	t := &correlatedTerm{
		model: m, noise: e, solver: make([]linalg.Bounded, len(e.groups)), eliminator: newEliminator(m.Crew, n*n, largest, total),
		gram: make([]float64, largest*largest), rhs: make([]float64, largest), unknown: make([]float64, largest), floor: make([]float64, largest),
		byPower: make([]float64, n*n*n), byColumn: make([]linalg.View, n),
	}
	if e.shear {
		t.byLensing = make([]float64, n*n*triangle(n))
	}
	return t
}

func (t *correlatedTerm) solve() {
	n, packed := t.n, triangle(t.n)
	for at := range n * n {
		first, second := t.pT[at/n*n:][:n], t.pT[at%n*n:][:n]
		multiply(t.byPower[at*n:][:n], first, second)
		for source := 0; source < n && t.noise.shear; source++ {
			for lens, x := range second[:source+1] {
				t.byLensing[at*packed+triangle(source)+lens] = first[source] * x
			}
		}
	}
	for number := range t.noise.groups {
		g := &t.noise.groups[number]
		powers := len(g.bands) * n
		for k, l := range g.bands {
			if t.projectPower(t.rhs[k*n:], t.weightedData.GG[l]); t.noise.shear {
				t.projectLensing(t.rhs[powers+k*packed:], t.weightedData.Shear[l])
			}
		}
		t.solveLinear(&t.solver[number], t.unknown, t.rhs[:g.unknowns], t.floor[:len(g.bands)*len(t.powerFloor)], func() []float64 { return t.fillGram(g) })
		for k, l := range g.bands {
			if copy(t.power[l], t.unknown[k*n:]); t.noise.shear {
				t.setLensing(l, t.unknown[powers+k*packed:])
			}
		}
	}
}

// loadDesign gathers the derivatives of a block in the true spectra, for designOf.
func (t *correlatedTerm) loadDesign(p *part) {
	t.design, t.starts = t.design[:0], t.starts[:0]
	for _, r := range p.runs {
		t.starts = append(t.starts, len(t.design))
		for _, c := range p.Cells[r.from:r.to] {
			table := t.byPower
			if c.Shear {
				table = t.byLensing
			}
			t.design = append(t.design, table[(c.I*t.n+c.J)*r.count:][:r.count]...)
		}
	}
}

func (t *correlatedTerm) designOf(p *part, run int) linalg.View {
	return linalg.Rows(t.design[t.starts[run]:], p.runs[run].count)
}

func (t *correlatedTerm) fillGram(g *group) []float64 {
	gram := t.gram[:g.unknowns*g.unknowns]
	clear(gram)
	for k := range g.parts {
		p := &g.parts[k]
		t.loadDesign(p)
		size := len(p.Cells)
		for i := 0; i < len(p.runs) && !t.Crew.Stopped(); i++ {
			r := p.runs[i]
			rest := size - r.from
			weighted := sized(&t.weighted, r.count*rest)
			clear(weighted)
			t.Crew.AddProduct(linalg.Rows(weighted, rest), 1, t.designOf(p, i).T(), linalg.Rows(p.precision[r.from*size+r.from:], size), r.count, r.to-r.from, rest)
			for j, q := range p.runs[i:] {
				linalg.AddProduct(linalg.Rows(gram[r.first*g.unknowns+q.first:], g.unknowns), 1,
					linalg.Rows(weighted[q.from-r.from:], rest), t.designOf(p, i+j), r.count, q.to-q.from, q.count)
			}
		}
	}
	linalg.Mirror(gram, g.unknowns)
	return gram
}

// addSlopes adds to dst the derivatives of a cell in column a of P.
func (t *correlatedTerm) addSlopes(dst []float64, c cells.Cell, a int) {
	byRow, byColumn := t.cp, t.cp
	if c.Shear {
		byRow, byColumn = t.sp, t.stp
	}
	for k := 0; k < len(dst) && c.I == a; k++ {
		dst[k] += byRow[c.Band][k*t.n+c.J]
	}
	for k := 0; k < len(dst) && c.J == a; k++ {
		dst[k] += byColumn[c.Band][k*t.n+c.I]
	}
}

func (t *correlatedTerm) addCurvature(h []float64) {
	for number := 0; number < len(t.solver) && !t.Crew.Stopped(); number++ {
		g := &t.noise.groups[number]
		cross := t.eliminator.next(h, g.unknowns)
		clear(cross)
		for k := range g.parts {
			t.addPart(h, cross, &g.parts[k])
		}
		t.eliminator.accept(&t.solver[number])
	}
	t.eliminator.flush(h)
}

// addPart takes one column of P at a time: it weighs its derivatives, and sums them against all the others.
func (t *correlatedTerm) addPart(h, cross []float64, p *part) {
	n, entries, size := t.n, t.n*t.n, len(p.Cells)
	t.loadDesign(p)
	slopes, rest := t.byColumn, sized(&t.slopes, 2*size*n)
	clear(rest)
	for a, touching := range p.touching {
		for row, k := range touching {
			t.addSlopes(rest[row*n:][:n], p.Cells[k], a)
		}
		slopes[a], rest = linalg.Rows(rest, n), rest[len(touching)*n:]
	}
	for a := 0; a < n && !t.Crew.Stopped(); a++ {
		if len(p.touching[a]) == 0 {
			continue
		}
		weighted := t.weighSlopes(p, p.touching[a], slopes[a])
		for i, r := range p.runs {
			sums := sized(&t.rows, n*r.count)
			clear(sums)
			linalg.AddProduct(linalg.Rows(sums, r.count), 1, linalg.Rows(weighted[r.from:], size), t.designOf(p, i), n, r.to-r.from, r.count)
			for k := range n {
				for u, sum := range sums[k*r.count:][:r.count] {
					cross[(r.first+u)*entries+k*n+a] += sum
				}
			}
		}
		for b := a; b < n; b++ {
			t.addAgainst(h, weighted, size, p.touching[b], slopes[b], a, b)
		}
	}
}

// weighSlopes returns slopesᵀ·W, with n rows, where slopes has the given rows of the block.
func (t *correlatedTerm) weighSlopes(p *part, rows []int, slopes linalg.View) []float64 {
	const batch, strip = 32, 960 // so much of W is gathered at a time
	n, size := t.n, len(p.Cells)
	weighted := sized(&t.weighted, n*size)
	clear(weighted)
	for from := 0; from < len(rows); from += batch {
		some := rows[from:min(from+batch, len(rows))]
		for left := 0; left < size; left += strip {
			width := min(strip, size-left)
			gathered := sized(&t.gathered, len(some)*width)
			for i, row := range some {
				copy(gathered[i*width:][:width], p.precision[row*size+left:])
			}
			linalg.AddProduct(linalg.Rows(weighted[left:], size), 1, linalg.Rows(slopes.Data[from*n:], n).T(), linalg.Rows(gathered, width), n, len(some), width)
		}
	}
	return weighted
}

// addAgainst adds the curvature between the columns a ≤ b of P.
func (t *correlatedTerm) addAgainst(h, weighted []float64, size int, rows []int, slopes linalg.View, a, b int) {
	n := t.n
	if len(rows) == 0 {
		return
	}
	gathered, sums := sized(&t.gathered, n*len(rows)), t.work.a
	for k := range n {
		from, to := weighted[k*size:][:size], gathered[k*len(rows):][:len(rows)]
		for i, row := range rows {
			to[i] = from[row]
		}
	}
	clear(sums)
	linalg.AddProduct(linalg.Rows(sums, n), 1, linalg.Rows(gathered, len(rows)), slopes, n, len(rows), n)
	for k := range n {
		for m, sum := range sums[k*n:][:n] {
			if i, j := k*n+a, m*n+b; i <= j {
				h[i*n*n+j] += sum
			} else if a != b {
				h[j*n*n+i] += sum
			}
		}
	}
}
