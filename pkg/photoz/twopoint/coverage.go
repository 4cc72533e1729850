package twopoint

import (
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// Coverage is what masks and shared points do to the Gaussian covariance. photoz measure finds it.
type Coverage struct {
	Fields []CoveredField `json:"fields"`
	// These have a row and a column for each field. SkyFraction is the part of the sky that
	// both cover. Noise is the white noise there, of the galaxies and randoms that both have.
	SkyFraction [][]float64 `json:"sky_fraction"`
	Noise       [][]float64 `json:"noise"`
	// Similarity has a row and a column for each pair of footprints, in the order 00, 10, 11, 20, 21, …
	// It is the area that both pairs share, over the geometric mean of their own.
	Similarity [][]float64 `json:"similarity"`
}

// CoveredField is a [Field], and the number of its footprint.
type CoveredField struct {
	Tracer    string `json:"tracer"`
	Shear     bool   `json:"shear"`
	Footprint int    `json:"footprint"`
}

// region is where a pair of fields is measured.
type region struct {
	skyFraction float64
	// footprints is the row of Similarity.
	footprints int
}

func (c *Coverage) region(a, b int) region {
	first, second := c.Fields[a].Footprint, c.Fields[b].Footprint
	high, low := max(first, second), min(first, second)
	return region{c.SkyFraction[a][b], high*(high+1)/2 + low}
}

// shared returns the sky fraction that two regions have in common, over the product of their own.
func (c *Coverage) shared(p, q region) float64 {
	if c.Similarity == nil { // smaller areas lie inside larger ones
		return 1 / max(p.skyFraction, q.skyFraction)
	}
	return c.Similarity[p.footprints][q.footprints] / math.Sqrt(p.skyFraction*q.skyFraction)
}

func (c *Coverage) find(f Field) int {
	return slices.IndexFunc(c.Fields, func(own CoveredField) bool { return own.Tracer == f.Tracer && own.Shear == f.Shear })
}

func isSquare(rows [][]float64, size int) bool {
	return len(rows) == size && !slices.ContainsFunc(rows, func(row []float64) bool { return len(row) != size || !numeric.Finite(row...) })
}

func (c *Coverage) check(points []Point) error {
	damaged := !isSquare(c.SkyFraction, len(c.Fields)) || !isSquare(c.Noise, len(c.Fields)) || !isSquare(c.Similarity, len(c.Similarity))
	for k, f := range c.Fields {
		damaged = damaged || f.Footprint < 0 || f.Footprint > len(c.Fields) || c.Similarity != nil && c.region(k, k).footprints >= len(c.Similarity)
	}
	if damaged {
		return invalid.Errorf("the record of the footprints is damaged: its tables do not match its %d fields", len(c.Fields))
	}
	for _, p := range points {
		if a, b := c.find(p.Fields()[0]), c.find(p.Fields()[1]); a < 0 || b < 0 || !numeric.Positive(c.SkyFraction[a][b]) {
			return invalid.Errorf("the record of the footprints has no area for the point %v; was a tracer added or renamed since it was measured?", p)
		}
	}
	return nil
}

// coverage returns d's own, or else that which its tracers' densities and sky fractions imply.
func (d *Data) coverage() (*Coverage, error) {
	for _, p := range d.Points {
		if p.RealSpace || !slices.Contains([]Statistic{Clustering, GalaxyShear, ShearShear}, p.Statistic) {
			return nil, invalid.Errorf("the Gaussian covariance is only for band powers of galaxy density and shear, which %v is not", p)
		}
	}
	if d.Coverage != nil {
		return d.Coverage, d.Coverage.check(d.Points)
	}
	c := &Coverage{}
	for _, p := range d.Points {
		for _, field := range p.Fields() {
			if c.find(field) < 0 {
				c.Fields = append(c.Fields, CoveredField{Tracer: field.Tracer, Shear: field.Shear})
			}
		}
	}
	for k, field := range c.Fields {
		noise, err := d.Tracer(field.Tracer).noise(field)
		if err != nil {
			return nil, err
		}
		c.Noise = append(c.Noise, make([]float64, len(c.Fields)))
		c.Noise[k][k] = noise
	}
	for _, a := range c.Fields {
		var row []float64
		for _, b := range c.Fields {
			row = append(row, min(d.Tracer(a.Tracer).SkyFraction, d.Tracer(b.Tracer).SkyFraction))
		}
		c.SkyFraction = append(c.SkyFraction, row)
	}
	return c, nil
}

func (t *Tracer) noise(field CoveredField) (float64, error) {
	switch {
	case t == nil || !numeric.Positive(t.SkyFraction) || t.SkyFraction > 1:
		return 0, invalid.Errorf("the Gaussian covariance needs the %w of tracer %q", invalid.Lacking("sky fraction"), field.Tracer)
	case !numeric.Positive(t.Density):
		return 0, invalid.Errorf("the Gaussian covariance needs the %w of tracer %q", invalid.Lacking("galaxy density"), field.Tracer)
	case !field.Shear:
		return 1 / t.Density, nil
	case !numeric.Positive(t.ShearRMS):
		return 0, invalid.Errorf("the Gaussian covariance needs the %w of tracer %q", invalid.Lacking("shape noise"), field.Tracer)
	}
	return 1 / t.Density * (t.ShearRMS * t.ShearRMS), nil
}
