package model

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// ownHaloes lets each auto-spectrum of density leave the others on small scales. One sample fills its
// haloes in its own way, so its shot noise is not quite Poisson's, and it shares that with no other.
type ownHaloes struct {
	group *pointGroup
	// fields has one for each unknown, and gradients that of its ln C in each band.
	fields    []int
	gradients [][]float64
}

func (m *Model) newOwnHaloes() *ownHaloes {
	t, first := &ownHaloes{}, len(m.Unknowns)
	for number, f := range m.fields {
		p := map[species]*Prior{photometric: binAuto, spectroscopic: sliceAuto}[f.species]
		if p == nil || m.haloSize() == 0 {
			continue
		}
		var gradient []float64
		for _, b := range m.bands {
			gradient = append(gradient, m.haloSize()*p.Value*(floats.Dot(f.usualShares(), b.scales[oneHalo])+pivot/(pivot+1)))
		}
		m.unknown(p)
		t.fields, t.gradients = append(t.fields, number), append(t.gradients, gradient)
	}
	t.group = m.newGroup(m.Unknowns.Since(first), func(a, b *field) bool { return a == b && a.isDensity() })
	return t
}

func (t *ownHaloes) groups() []*pointGroup { return []*pointGroup{t.group} }

func (t *ownHaloes) apply(s *bandState) {
	for k, f := range t.fields {
		s.auto[f] *= math.Exp(t.gradients[k][s.number] * s.x[t.group.First+k])
	}
}

func (t *ownHaloes) differentiate(s *bandState) {
	for k, f := range t.fields {
		for _, pair := range s.model.plans[s.number].pairs[f] {
			if pair.partner == f {
				t.group.of(pair.point)[k] = t.gradients[k][s.number] * s.limber(f, f)
			}
		}
	}
}
