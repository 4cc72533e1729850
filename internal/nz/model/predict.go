package model

import (
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/nz/infer"
)

// predictor is what a model needs to go through its bands, and to keep its Jacobian.
type predictor struct {
	// groups has the global unknowns first, then those of each bin and slice, and then the terms'.
	groups []*infer.Group
	plans  []plan
	// stores holds each kernel's Jacobian.
	stores [][]float64
	states sync.Pool
}

// plan lists what a band holds.
type plan struct {
	points, fields []int
	// pairs has, for each field, the points that it is part of.
	pairs [][]pair
}

// pair is a point as one of its fields sees it.
type pair struct {
	point, partner int
	group          *infer.Group
	place          int
}

func (m *Model) planBands() {
	m.groups, m.plans = []*infer.Group{{Span: m.global}}, make([]plan, len(m.bands))
	groupOf := make([]*infer.Group, len(m.fields))
	for number, f := range m.fields {
		if m.groups[len(m.groups)-1].Span != f.own {
			m.groups = append(m.groups, &infer.Group{Span: f.own})
		}
		groupOf[number] = m.groups[len(m.groups)-1]
		m.stores = append(m.stores, make([]float64, 2*len(m.Grid.X)*f.columns()))
	}
	for k, point := range m.points {
		plan := &m.plans[point.band]
		if plan.pairs == nil {
			plan.pairs = make([][]pair, len(m.fields))
		}
		plan.points, m.groups[0].Points = append(plan.points, k), append(m.groups[0].Points, k)
		for side, f := range point.fields {
			g := groupOf[f]
			if len(g.Points) == 0 || g.Points[len(g.Points)-1] != k {
				g.Points = append(g.Points, k)
			}
			if plan.pairs[f] == nil {
				plan.fields = append(plan.fields, f)
			}
			plan.pairs[f] = append(plan.pairs[f], pair{k, point.fields[1-side], g, len(g.Points) - 1})
		}
	}
}

// Jacobian is part of [infer.Predictor].
func (m *Model) Jacobian() []*infer.Group { return m.groups }

// JacobianSize returns how many numbers it holds.
func (m *Model) JacobianSize() (size int) {
	for _, g := range m.groups {
		size += len(g.Points) * g.Count
	}
	return size
}

// Predict is part of [infer.Predictor].
func (m *Model) Predict(x []float64, withJacobian bool) []float64 {
	at, values := m.at(x, withJacobian), make([]float64, len(m.points))
	if withJacobian {
		m.each(len(m.groups), func(number int) {
			g := m.groups[number]
			clear(infer.Sized(&g.Values, len(g.Points)*g.Count))
		})
	}
	m.each(len(m.bands), func(number int) {
		s, _ := m.states.Get().(*bandState)
		if s == nil {
			s = m.newState(at)
		}
		defer m.states.Put(s)
		plan := &m.plans[number]
		s.snapshot = at
		s.enter(number, plan.fields)
		for _, k := range plan.points {
			p := &m.points[k]
			values[k] = p.spin * s.spectrum(p.fields[0], p.fields[1])
		}
		if !withJacobian {
			return
		}
		s.byMatter()
		for _, f := range plan.fields {
			s.byField(f, plan.pairs[f])
		}
		for _, t := range m.terms {
			t.differentiate(s)
		}
	})
	return values
}

// factor returns all that multiplies a point's sum over the cells.
func (s *bandState) factor(point int) float64 {
	p := &s.model.points[point]
	return p.spin * s.scale(p.fields[0], p.fields[1])
}

// project sums each point's integrand, which fill writes, with each column of a basis that has a row for each cell.
func (s *bandState) project(points []int, basis []float64, fill func(integrand []float64, a, b int), into func(point int) []float64) {
	const batch = 48 // keeps the integrands in the cache
	cells := len(s.model.Grid.X)
	count := len(basis) / cells
	for points := range slices.Chunk(points, batch) {
		integrands, result := infer.Sized(&s.left, len(points)*cells), infer.Sized(&s.result, len(points)*count)
		for r, k := range points {
			fields := s.model.points[k].fields
			fill(integrands[r*cells:][:cells], fields[0], fields[1])
		}
		clear(result)
		linalg.AddProduct(linalg.Rows(result, count), 1, linalg.Rows(integrands, cells), linalg.Rows(basis, count), len(points), cells, count)
		for r, k := range points {
			floats.AddScaled(into(k)[:count], s.factor(k), result[r*count:][:count])
		}
	}
}

func (s *bandState) byMatter() {
	s.project(s.points, s.band.freedom, func(out []float64, a, b int) {
		k := s.kernels[a]
		local, byLocal, lensing, byMatter := s.local[a][:len(out)], s.seen[k.species][b][:len(out)], k.lensing[:len(out)], s.seen[matter][b][:len(out)]
		for cell := range out {
			out[cell] = local[cell]*byLocal[cell] + lensing[cell]*byMatter[cell]
		}
	}, s.model.groups[0].Row)
}

// byField adds the derivatives that pass through one field's kernel.
func (s *bandState) byField(f int, pairs []pair) {
	k, cells := s.kernels[f], len(s.model.Grid.X)
	count := k.columns()
	partners, result := infer.Sized(&s.left, (2*len(pairs)+1)*cells), infer.Sized(&s.result, len(pairs)*count)
	for r, pair := range pairs {
		floats.MulTo(partners[2*r*cells:][:cells], s.byScale[f], s.seen[k.species][pair.partner])
		copy(partners[(2*r+1)*cells:], s.seen[matter][pair.partner])
	}
	clear(result)
	linalg.AddProduct(linalg.Rows(result, count), 1, linalg.Rows(partners, 2*cells), linalg.Rows(k.jacobian, count), len(pairs), 2*cells, count)
	for _, t := range k.slopes {
		moved, column := floats.MulTo(partners[2*len(pairs)*cells:], s.local[f], s.band.scales[t.kind]), k.column(t.unknown)
		floats.Mul(moved, t.shape)
		for r, pair := range pairs {
			result[r*count+column] += floats.Dot(moved, s.seen[k.species][pair.partner])
		}
	}
	for r, pair := range pairs {
		factor, row, global := s.factor(pair.point), result[r*count:][:count], s.model.groups[0].Row(pair.point)
		floats.AddScaled(pair.group.Row(pair.place), factor, row[:k.own.Count])
		for place, unknown := range k.shared {
			global[unknown] += factor * row[k.own.Count+place]
		}
	}
}
