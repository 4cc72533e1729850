package twopoint

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/memory"
	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// bandTolerance allows for codes that give each pair its own effective ℓ.
const bandTolerance = 0.01

// GaussianCovariance returns the covariance that Gaussian fields give band
// powers (Knox 1995), with a block for each band:
//
//	Cov(ab, cd) = (T_ac·T_bd + T_ad·T_bc) / modes
//
// T is the spectrum with its noise, and power must return the spectrum without,
// for any two fields, in the band of d.Points[point]. A pair covers the smaller
// sky fraction of its two tracers, and smaller areas lie inside larger ones.
func (d *Data) GaussianCovariance(power func(point int, a, b Field) float64) ([]Block, error) {
	noise, err := d.noise()
	if err != nil {
		return nil, err
	}
	bands := d.bands()
	blocks, numbers := make([]Block, len(bands)), 0.0
	for _, points := range bands {
		numbers += float64(len(points) * len(points))
	}
	if err := memory.Check(8*numbers, "the Gaussian covariance", "leave out tracers, probes or scales"); err != nil {
		return nil, err
	}
	for number, points := range bands {
		modes := d.modes(bands, number)
		if !numeric.Positive(modes) {
			return nil, invalid.Errorf("the Gaussian covariance needs the width of the band of %v: give it a window", d.Points[points[0]])
		}
		var fields []Field
		pairs, area := make([][2]int, len(points)), make([]float64, len(points))
		for row, k := range points {
			p := d.Points[k]
			for side, field := range p.Fields() {
				if !slices.Contains(fields, field) {
					fields = append(fields, field)
				}
				pairs[row][side] = slices.Index(fields, field)
			}
			area[row] = min(d.Tracer(p.Tracers[0]).SkyFraction, d.Tracer(p.Tracers[1]).SkyFraction)
		}
		total := mat.NewSymDense(len(fields), nil)
		for i, a := range fields {
			total.SetSym(i, i, power(points[0], a, a)+noise[a])
			for j, b := range fields[:i] {
				total.SetSym(i, j, power(points[0], a, b))
			}
		}
		blocks[number] = Block{points, mat.NewSymDense(len(points), nil)}
		for i, p := range pairs {
			for j, q := range pairs[:i+1] {
				product := total.At(p[0], q[0])*total.At(p[1], q[1]) + total.At(p[0], q[1])*total.At(p[1], q[0])
				blocks[number].Matrix.SetSym(i, j, product/(modes*max(area[i], area[j])))
			}
		}
	}
	return blocks, nil
}

// noise returns the white noise power of each field.
func (d *Data) noise() (map[Field]float64, error) {
	noise := map[Field]float64{}
	for _, p := range d.Points {
		if p.RealSpace || !slices.Contains([]Statistic{Clustering, GalaxyShear, ShearShear}, p.Statistic) {
			return nil, invalid.Errorf("the Gaussian covariance is only for band powers of galaxy density and shear, which %v is not", p)
		}
		for _, field := range p.Fields() {
			t := cmp.Or(d.Tracer(field.Tracer), &Tracer{})
			switch {
			case !numeric.Positive(t.SkyFraction) || t.SkyFraction > 1:
				return nil, invalid.Errorf("the Gaussian covariance needs the sky fraction of tracer %q", field.Tracer)
			case !numeric.Positive(t.Density):
				return nil, invalid.Errorf("the Gaussian covariance needs the galaxy density of tracer %q", field.Tracer)
			case field.Shear && !numeric.Positive(t.ShearRMS):
				return nil, invalid.Errorf("the Gaussian covariance needs the shape noise of tracer %q", field.Tracer)
			}
			if noise[field] = 1 / t.Density; field.Shear {
				noise[field] *= t.ShearRMS * t.ShearRMS
			}
		}
	}
	return noise, nil
}

// bands groups the points by scale, from low to high. A pair that comes again
// starts a new band, however narrow the bands are.
func (d *Data) bands() (bands [][]int) {
	order := numeric.Range(len(d.Points))
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(d.Points[a].Scale, d.Points[b].Scale) })
	start, seen := 0.0, map[[2]Field]bool{}
	for _, k := range order {
		p := d.Points[k]
		if bands == nil || p.Scale > start*(1+bandTolerance) || seen[p.Fields()] {
			bands, start = append(bands, nil), p.Scale
			clear(seen)
		}
		bands[len(bands)-1], seen[p.Fields()] = append(bands[len(bands)-1], k), true
	}
	return bands
}

// modes returns a band's Σ(2ℓ+1). With no window, the band reaches halfway to its neighbours.
func (d *Data) modes(bands [][]int, number int) float64 {
	p := d.Points[bands[number][0]]
	if p.Window == nil {
		below, above := max(number-1, 0), min(number+1, len(bands)-1)
		return (2*p.Scale + 1) * (d.Points[bands[above][0]].Scale - d.Points[bands[below][0]].Scale) / float64(above-below)
	}
	if p.Window.Modes != 0 {
		return p.Window.Modes
	}
	variance, total := 0.0, floats.Sum(p.Window.Weight)
	for k, weight := range p.Window.Weight {
		variance += weight * weight / (2*p.Window.Ell[k] + 1)
	}
	return total * total / variance
}

// Modes returns, for each band power, the Σ(2ℓ+1) of its band on the whole sky, or NaN where its width is unknown.
func (d *Data) Modes() []float64 {
	modes, bands := make([]float64, len(d.Points)), d.bands()
	for number, points := range bands {
		inBand := d.modes(bands, number)
		for _, k := range points {
			modes[k] = inBand
		}
	}
	return modes
}
