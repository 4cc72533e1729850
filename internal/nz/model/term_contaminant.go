package model

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// contaminant is a map, such as dust or depth, that adds to the density of every
// tracer. It adds response·response′·spectrum to their clustering.
type contaminant struct {
	group *pointGroup
	// lnSpectrum has a value for each band, and responses one for each field.
	lnSpectrum, responses curve
}

func (f *field) isDensity() bool { return f.species != matter }

// AddContaminant adds one, and returns the values of its unknowns that give a candidate this amplitude.
func (m *Model) AddContaminant(from Candidate, amplitude float64) []float64 {
	c, first := &contaminant{}, len(m.Unknowns)
	var lnEll []float64
	for _, b := range m.bands {
		lnEll = append(lnEll, b.lnEll())
	}
	// The level is left to the responses: a second unknown for it would only curve the valley.
	c.lnSpectrum.base = log(scaled(amplitude, m.usualClustering()))
	floats.AddScaled(c.lnSpectrum.base, from.slope, lnEll)
	m.free(&c.lnSpectrum, contaminantSlope, lnEll)
	m.freeBumps(&c.lnSpectrum, contaminantBumps, lnEll)
	x := make([]float64, len(m.Unknowns)-first)
	c.responses.base = make([]float64, len(m.fields))
	for k, f := range m.fields {
		if f.isDensity() {
			own := make([]float64, len(m.fields))
			own[k], x = 1, append(x, from.responses[k]/responseRange.Value)
			m.free(&c.responses, responseRange, own)
		}
	}
	c.group = m.newGroup(m.Unknowns.Since(first), func(a, b *field) bool { return a.isDensity() && b.isDensity() })
	m.addTerm(c)
	return x
}

func (m *Model) contaminants() (all []*contaminant) {
	for _, t := range m.terms {
		if c, is := t.(*contaminant); is {
			all = append(all, c)
		}
	}
	return all
}

// usualClustering returns the bins' mean auto-spectrum in each band, at the start.
func (m *Model) usualClustering() []float64 {
	if m.clustering != nil {
		return m.clustering
	}
	s := m.newState(m.at(make([]float64, len(m.Unknowns)), false))
	for b := range m.bands {
		s.enter(b, m.everyField())
		power := tiny
		for k, f := range m.fields {
			if f.species == photometric {
				power += math.Abs(s.limber(k, k)) / float64(len(m.Bins))
			}
		}
		m.clustering = append(m.clustering, power)
	}
	return m.clustering
}

func (c *contaminant) groups() []*pointGroup { return []*pointGroup{c.group} }

func (c *contaminant) spectrum(s *bandState) float64 { return math.Exp(c.lnSpectrum.at(s.x)[s.number]) }

func (c *contaminant) apply(s *bandState) {
	s.maps = append(s.maps, scaled(math.Sqrt(c.spectrum(s)), c.responses.at(s.x)))
}

func (c *contaminant) differentiate(s *bandState) {
	spectrum, responses := c.spectrum(s), c.responses.at(s.x)
	for _, k := range s.points {
		if row := c.group.of(k); row != nil {
			c.fillRow(row, s.model.points[k], spectrum, responses)
		}
	}
}

func (c *contaminant) fillRow(row []float64, p point, spectrum float64, responses []float64) {
	a, b := p.fields[0], p.fields[1]
	for _, t := range c.lnSpectrum.modes {
		row[t.unknown-c.group.First] = spectrum * responses[a] * responses[b] * t.row[p.band]
	}
	for _, t := range c.responses.modes {
		row[t.unknown-c.group.First] = spectrum * (t.row[a]*responses[b] + responses[a]*t.row[b])
	}
}

// contamination returns the contaminants' share of each auto-spectrum of density, averaged over the bands.
func (m *Model) contamination(x []float64) (all []Fitted) {
	contaminants := m.contaminants()
	if contaminants == nil {
		return nil
	}
	predicted := m.Predict(x, false)
	for number, f := range m.fields {
		share, bands := Fitted{"contamination", f.Tracer, 0, make([]float64, len(x))}, 0.0
		for k, p := range m.points {
			if p.fields != [2]int{number, number} || !f.isDensity() {
				continue
			}
			bands++
			for _, c := range contaminants {
				spectrum, responses := math.Exp(c.lnSpectrum.at(x)[p.band])/predicted[k], c.responses.at(x)
				row := make([]float64, c.group.Count)
				c.fillRow(row, p, spectrum, responses)
				share.Value += spectrum * responses[number] * responses[number]
				floats.Add(share.Gradient[c.group.First:][:len(row)], row)
			}
		}
		if bands > 0 {
			share.Value, share.Gradient = share.Value/bands, scaled(1/bands, share.Gradient)
			all = append(all, share)
		}
	}
	return all
}
