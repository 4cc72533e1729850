package model

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// beyondLimberTerm corrects the auto-spectra of slices. Modes along the line of
// sight, and their velocities, matter as a slice nears 1/k in depth.
type beyondLimberTerm struct {
	group  *pointGroup
	slices map[int]thickness
}

// thickness describes a slice. The cells would miss its auto-spectrum by sharpness.
type thickness struct{ sharpness, x, chi, depth float64 }

func (m *Model) newBeyondLimber() *beyondLimberTerm {
	t, first := &beyondLimberTerm{slices: map[int]thickness{}}, len(m.Unknowns)
	m.unknown(beyondLimber) // its level
	m.unknown(beyondLimber) // and its trend in redshift
	t.group = m.newGroup(m.Unknowns.Since(first), func(a, b *field) bool { return a == b && a.species == spectroscopic })
	for number, f := range m.fields {
		if f.species == spectroscopic {
			table := m.table(f.Tracer)
			shares := m.Grid.Shares(table)
			x, width := LogMoments(table)
			depth := math.Sqrt(12) * width * floats.Dot(shares, m.sight.depth) / m.Grid.width
			t.slices[number] = thickness{m.Grid.sharpness(table, shares), x, floats.Dot(shares, m.sight.chi), depth}
		}
	}
	return t
}

func (t *beyondLimberTerm) groups() []*pointGroup { return []*pointGroup{t.group} }

// gradient is that of the logarithm of the auto-spectrum.
func (t thickness) gradient(b *band) []float64 {
	level := beyondLimber.Value / (1 + (b.ell+0.5)/t.chi*t.depth)
	return []float64{level, 2 * level * (t.x - pivotX)}
}

func (t *beyondLimberTerm) apply(s *bandState) {
	for f, slice := range t.slices {
		s.auto[f] *= slice.sharpness * math.Exp(floats.Dot(slice.gradient(s.band), s.x[t.group.First:][:2]))
	}
}

func (t *beyondLimberTerm) differentiate(s *bandState) {
	for _, k := range s.points {
		if row := t.group.of(k); row != nil {
			f := s.model.points[k].fields[0]
			floats.ScaleTo(row, s.limber(f, f), t.slices[f].gradient(s.band))
		}
	}
}
