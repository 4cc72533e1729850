package model

import (
	"math"
	"slices"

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

// AddContaminant adds one. A response of 0 could never start to move, so the
// contaminants start as different waves over the redshifts.
func (m *Model) AddContaminant() {
	c, first, number := &contaminant{}, len(m.Unknowns), len(m.contaminants())
	var lnEll []float64
	for b, power := range m.typicalClustering() {
		c.lnSpectrum.base, lnEll = append(c.lnSpectrum.base, math.Log(contaminantStart.Value*power)), append(lnEll, math.Log((m.bands[b].ell+0.5)/500))
	}
	m.free(&c.lnSpectrum, contaminantLevel, slices.Repeat([]float64{1}, len(lnEll)))
	m.free(&c.lnSpectrum, contaminantSlope, lnEll)
	m.freeBumps(&c.lnSpectrum, contaminantBumps, lnEll)
	c.responses.base = make([]float64, len(m.fields))
	for k, f := range m.fields {
		if f.isDensity() {
			shares := f.shares.base
			if f.bin != nil {
				shares = f.bin.core
			}
			own := make([]float64, len(m.fields))
			own[k], c.responses.base[k] = 1, 0.5*math.Cos(float64(number)*math.Pi*floats.Dot(shares, m.Grid.X)/0.8)
			m.free(&c.responses, responseRange, own)
		}
	}
	c.group = m.newGroup(m.Unknowns.Since(first), func(a, b *field) bool { return a.isDensity() && b.isDensity() })
	m.addTerm(c)
}

func (m *Model) contaminants() (all []*contaminant) {
	for _, t := range m.terms {
		if c, is := t.(*contaminant); is {
			all = append(all, c)
		}
	}
	return all
}

// typicalClustering returns the mean size of the bins' auto-spectra in each band, at the start.
func (m *Model) typicalClustering() []float64 {
	powers, s := make([]float64, len(m.bands)), m.newState(m.at(make([]float64, len(m.Unknowns)), false))
	for b := range m.bands {
		s.enter(b, m.everyField())
		powers[b] = tiny
		for k, f := range m.fields {
			if f.species == photometric {
				powers[b] += math.Abs(s.limber(k, k)) / float64(len(m.Bins))
			}
		}
	}
	return powers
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
