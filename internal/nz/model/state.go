package model

import (
	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// snapshot is all that the bands share at one point of the fit.
type snapshot struct {
	x        []float64
	kernels  []*kernel
	matterOf func(b *band) []float64
}

func (m *Model) at(x []float64, withJacobian bool) *snapshot {
	s, lenses := &snapshot{x: x, kernels: make([]*kernel, len(m.fields))}, m.geometry.at(x)
	m.each(len(m.Galaxies), func(j int) { m.Galaxies[j].moveTo(x, withJacobian) })
	m.each(len(m.fields), func(number int) {
		f := m.fields[number]
		if f.bin != nil {
			s.kernels[number] = f.at(x, f.bin.present, lenses)
		} else {
			s.kernels[number] = f.at(x, f.shares.at(x), lenses)
		}
		if withJacobian {
			s.kernels[number].differentiate(lenses, m.stores[number])
		}
	})
	s.matterOf = m.matters(x, withJacobian)
	return s
}

// bandState is the model in one band. The spectrum of the fields a and b is
//
//	Σ (La·Lb·P[a,b] + La·Mb·P[a,matter] + Ma·Lb·P[matter,b] + Ma·Mb·P[matter,matter])
//
// over the cells, where P is the power between two species over χ²Δχ. An auto-spectrum
// has a further factor, and each map adds the product of the two fields' amplitudes.
type bandState struct {
	model *Model
	*snapshot
	number int
	band   *band
	points []int

	power [speciesCount][speciesCount][]float64
	auto  []float64
	maps  [][]float64

	// local is each field's L. seen[p] is what the species p sees of it: L·P[p,its species] + M·P[p,matter].
	local, byScale [][]float64
	seen           [speciesCount][][]float64
	// left and result are scratch.
	left, result []float64
}

func (m *Model) newState(at *snapshot) *bandState {
	s := &bandState{model: m, snapshot: at, auto: make([]float64, len(m.fields))}
	for _, rows := range []*[][]float64{&s.local, &s.byScale, &s.seen[matter], &s.seen[photometric], &s.seen[spectroscopic]} {
		for range m.fields {
			*rows = append(*rows, make([]float64, len(m.Grid.X)))
		}
	}
	return s
}

func (m *Model) everyField() []int { return numeric.Range(len(m.fields)) }

// enter moves to a band, for these fields.
func (s *bandState) enter(number int, fields []int) {
	s.number, s.band, s.points, s.maps = number, s.model.bands[number], s.model.plans[number].points, nil
	plain := s.matterOf(s.band)
	for p := range speciesCount {
		for q := range speciesCount {
			s.power[p][q] = plain
		}
	}
	for f := range s.auto {
		s.auto[f] = 1
	}
	for _, t := range s.model.terms {
		t.apply(s)
	}
	for _, f := range fields {
		k, local := s.kernels[f], s.local[f]
		k.inBand(local, s.byScale[f], s.x, s.band)
		for p := range speciesCount {
			seen, own, lensing, ofMatter := s.seen[p][f][:len(local)], s.power[p][k.species][:len(local)], k.lensing[:len(local)], s.power[p][matter][:len(local)]
			for cell, l := range local {
				seen[cell] = l*own[cell] + lensing[cell]*ofMatter[cell]
			}
		}
	}
}

// scale returns what multiplies the sum over the cells.
func (s *bandState) scale(a, b int) float64 {
	if a == b {
		return s.auto[a]
	}
	return 1
}

// limber returns a spectrum without the maps.
func (s *bandState) limber(a, b int) float64 {
	k := s.kernels[a]
	return s.scale(a, b) * (floats.Dot(s.local[a], s.seen[k.species][b]) + floats.Dot(k.lensing, s.seen[matter][b]))
}

func (s *bandState) spectrum(a, b int) float64 {
	spectrum := s.limber(a, b)
	for _, amplitudes := range s.maps {
		spectrum += amplitudes[a] * amplitudes[b]
	}
	return spectrum
}
