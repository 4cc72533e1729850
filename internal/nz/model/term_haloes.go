package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// haloes lets the power between two species leave that of matter on small scales:
//
//	ln(P[p,q]/P) = Σ over the families of count[p,q]·c(k, z)
//
// Each family's c is bumps in ln k, times a constant and bumps in ln(1+z).
// Two are a bias that is not linear, and three let it be stochastic.
type haloes struct{ families []*haloFamily }

type haloFamily struct {
	count [speciesCount][speciesCount]float64
	group *pointGroup
	// basis has, for each band, a row for each cell and a column for each unknown.
	basis [][]float64
}

// haloSize multiplies every prior that haloes have.
func (m *Model) haloSize() float64 {
	if known, stated := m.Known("haloes"); stated {
		return known.Sigma
	}
	return 1
}

func (m *Model) newHaloes() *haloes {
	h := &haloes{}
	m.owner = " on small scales"
	add := func(p *Prior, counts map[[2]species]float64, needs ...species) {
		f, seen := &haloFamily{}, m.Grid.constant(1)
		for pair, count := range counts {
			f.count[pair[0]][pair[1]], f.count[pair[1]][pair[0]] = count, count
		}
		for _, own := range needs {
			floats.Mul(seen, m.extent(own))
		}
		if m.haloSize() > 0 && floats.Max(seen) > 0 {
			m.fillHaloFamily(f, p, seen)
		}
		if f.group != nil && f.group.Count > 0 {
			h.families = append(h.families, f)
		}
	}
	const bins, slices = photometric, spectroscopic
	add(binHaloes, map[[2]species]float64{{bins, matter}: 1, {bins, slices}: 1, {bins, bins}: 2}, bins)
	add(binStochastic, map[[2]species]float64{{bins, bins}: 1}, bins)
	add(sliceHaloes, map[[2]species]float64{{slices, matter}: 1, {bins, slices}: 1, {slices, slices}: 2}, slices)
	add(sliceStochastic, map[[2]species]float64{{slices, slices}: 1}, slices)
	add(crossStochastic, map[[2]species]float64{{bins, slices}: 1}, bins, slices)
	m.owner = ""
	return h
}

// extent is 1 in the cells where a species has more than outliers, and 0 in the others.
func (m *Model) extent(own species) []float64 {
	inside := m.Grid.constant(0)
	for _, f := range m.fields {
		if f.species == own {
			shares := f.usualShares()
			least := floats.Max(shares) / 30
			for s, share := range shares {
				if share > least {
					inside[s] = 1
				}
			}
		}
	}
	return inside
}

// fillHaloFamily leaves out the bumps that no band sees, where seen is 1.
func (m *Model) fillHaloFamily(f *haloFamily, p *Prior, seen []float64) {
	const leastHeight = 0.3
	type column struct {
		kind  int
		shape []float64
	}
	var columns []column
	first, shapes := len(m.Unknowns), [][]float64{m.Grid.constant(haloesAlike.Value)}
	for _, centre := range p.Bumps.centres() {
		shapes = append(shapes, bumpAt(m.Grid.X, centre, p.Bumps.Width))
	}
	for number, k := range haloScales {
		for _, shape := range shapes {
			isSeen := func(b *band) bool {
				return floats.Max(product(product(shape, seen), b.scales[firstHalo+number])) > leastHeight*haloRise(k)
			}
			if slices.ContainsFunc(m.bands, isSeen) {
				m.unknown(p)
				columns = append(columns, column{firstHalo + number, scaled(m.haloSize()*p.Value, shape)})
			}
		}
	}
	for _, b := range m.bands {
		basis := make([]float64, 0, len(seen)*len(columns))
		for s := range seen {
			for _, c := range columns {
				basis = append(basis, c.shape[s]*b.scales[c.kind][s])
			}
		}
		f.basis = append(f.basis, basis)
	}
	f.group = m.newGroup(m.Unknowns.Since(first), func(a, b *field) bool {
		return f.count[a.species][b.species]+f.count[a.species][matter]+f.count[matter][b.species] > 0
	})
}

func (h *haloes) groups() (groups []*pointGroup) {
	for _, f := range h.families {
		groups = append(groups, f.group)
	}
	return groups
}

func (h *haloes) apply(s *bandState) {
	for _, f := range h.families {
		x, growth := s.x[f.group.First:][:f.group.Count], make([]float64, len(s.power[matter][matter]))
		for cell := range growth {
			growth[cell] = math.Exp(floats.Dot(f.basis[s.number][cell*len(x):][:len(x)], x))
		}
		for p := range speciesCount {
			for q := range p + 1 {
				for range int(f.count[p][q]) {
					s.power[p][q] = product(s.power[p][q], growth)
				}
				s.power[q][p] = s.power[p][q]
			}
		}
	}
}

func (h *haloes) differentiate(s *bandState) {
	for _, f := range h.families {
		points := slices.DeleteFunc(slices.Clone(s.points), func(k int) bool { return f.group.rows[k] < 0 })
		s.project(points, f.basis[s.number], func(out []float64, a, b int) {
			p, q := s.kernels[a].species, s.kernels[b].species
			clear(out)
			addProducts(out, f.count[p][q], s.local[a], s.local[b], s.power[p][q])
			addProducts(out, f.count[p][matter], s.local[a], s.kernels[b].lensing, s.power[p][matter])
			addProducts(out, f.count[matter][q], s.kernels[a].lensing, s.local[b], s.power[matter][q])
		}, f.group.of)
	}
}

func addProducts(out []float64, factor float64, a, b, c []float64) {
	if factor == 0 {
		return
	}
	a, b, c = a[:len(out)], b[:len(out)], c[:len(out)]
	for s := range out {
		out[s] += factor * a[s] * b[s] * c[s]
	}
}
