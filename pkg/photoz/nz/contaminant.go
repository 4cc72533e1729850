package nz

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const maxContaminants = 3

// contaminant is a map, such as dust or depth, that adds to the density of every
// tracer. It adds response·response′·spectrum to their clustering.
type contaminant struct {
	// lnSpectrum has a value for each band, and responses one value for each field of density.
	lnSpectrum curve
	responses  map[*field]*curve
}

// newContaminant leaves its spectrum to be scaled, once there are fields.
func (m *model) newContaminant() *contaminant {
	c := &contaminant{responses: map[*field]*curve{}}
	var u []float64
	for _, b := range m.bands {
		u = append(u, math.Log((b.ell+0.5)/500))
	}
	c.lnSpectrum.add(m.next(), 2, slices.Repeat([]float64{1}, len(u)))
	c.lnSpectrum.add(m.next(), 1, u)
	for centre := -3.0; centre < 3.1; centre += 0.5 {
		c.lnSpectrum.add(m.next(), 0.7, bumpAt(u, centre, 0.4))
	}
	return c
}

// respond must come among the field's own unknowns. A response of 0 could never
// start to move, so the contaminants start as different waves over the redshifts.
func (m *model) respond(f *field, shares []float64) {
	for number, c := range m.contaminants {
		c.responses[f] = &curve{base: []float64{0.5 * math.Cos(float64(number)*math.Pi*floats.Dot(shares, m.grid.x)/0.8)}}
		c.responses[f].add(m.next(), 1, []float64{1})
	}
}

// scaleContaminants starts each spectrum at a hundredth of the bins' own clustering.
func (m *model) scaleContaminants() {
	x := make([]float64, m.count)
	kernels, _ := m.kernels(x)
	matterOf, inBand := m.matters(x, false), make([]float64, len(m.grid.x))
	for _, b := range m.bands {
		power, matter := tiny, matterOf(b)
		for _, k := range kernels {
			if k.inBand(inBand, x, b); k.bin >= 0 && !k.Shear {
				power += math.Abs(floats.Dot(product(inBand, inBand), matter)) / float64(len(m.bins))
			}
		}
		for _, c := range m.contaminants {
			c.lnSpectrum.base = append(c.lnSpectrum.base, math.Log(power/100))
		}
	}
}

// at returns the spectrum in each band, and each field's response.
func (c *contaminant) at(x []float64, fields []*field) (spectrum, responses []float64) {
	responses = make([]float64, len(fields))
	for number, f := range fields {
		if own := c.responses[f]; own != nil {
			responses[number] = own.at(x)[0]
		}
	}
	return exp(c.lnSpectrum.at(x)), responses
}

// contaminate adds to the predictions, and to their Jacobian if asked.
func (p *predictor) contaminate(c *contaminant, x, values []float64, withJacobian bool) {
	spectrum, responses := c.at(x, p.fields)
	for k, point := range p.points {
		added := responses[point.fields[0]] * responses[point.fields[1]] * spectrum[point.band]
		if values[k] += added; withJacobian {
			for _, t := range c.lnSpectrum.terms {
				p.groups[0].row(k)[t.unknown] += added * t.row[point.band]
			}
		}
	}
	if !withJacobian {
		return
	}
	for number := range p.plans {
		for f, pairs := range p.plans[number].pairs {
			for _, pair := range pairs {
				if own := c.responses[p.fields[f]]; own != nil {
					pair.group.row(pair.place)[own.terms[0].unknown-pair.group.first] += responses[pair.partner] * spectrum[number]
				}
			}
		}
	}
}

// contamination returns the contaminants' share of a field's auto-spectrum, averaged over the bands, if it has one.
func (f *fit) contamination(number int, model []float64) (Fitted, bool) {
	field, slopes, share, bands := f.fields[number], make([]float64, f.count), 0.0, 0.0
	for _, c := range f.contaminants {
		spectrum, responses := c.at(f.X, f.fields)
		for k, p := range f.points {
			if p.fields != [2]int{number, number} || field.Shear {
				continue
			}
			unit := responses[number] * spectrum[p.band] / model[k]
			share, bands = share+unit*responses[number], bands+1/float64(len(f.contaminants))
			slopes[c.responses[field].terms[0].unknown] += 2 * unit
			for _, t := range c.lnSpectrum.terms {
				slopes[t.unknown] += unit * responses[number] * t.row[p.band]
			}
		}
	}
	if bands == 0 {
		return Fitted{}, false
	}
	l := f.posterior.linear(slopes)
	return Fitted{Contamination, field.Tracer, share / bands, math.Sqrt(l.covariance(l)) / bands}, true
}
