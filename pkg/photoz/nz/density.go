package nz

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nz/model"
)

// outputStep is the spacing of the redshifts of a result.
const outputStep = 0.01

// density is an n(z) of unit integral at even steps from z = 0, and linear between them.
type density struct{ z, n []float64 }

func (d density) step() float64 { return d.z[1] }

// moments returns the mean and the rms width, by the trapezoid rule.
func (d density) moments() (mean, width float64) {
	last, square := len(d.z)-1, 0.0
	for k, z := range d.z {
		mass := d.n[k] * d.step()
		if k == last {
			mass /= 2
		}
		mean, square = mean+mass*z, square+mass*z*z
	}
	return mean, math.Sqrt(max(0, square-mean*mean))
}

func (d density) below(z float64) (share float64) {
	for k := 1; k < len(d.z) && d.z[k-1] < z; k++ {
		part := min(1, (z-d.z[k-1])/d.step())
		share += part * d.step() * (d.n[k-1] + part*(d.n[k]-d.n[k-1])/2)
	}
	return share
}

func (d density) between(low, high float64) float64 { return max(0, d.below(high)-d.below(low)) }

// near returns the mean density around z.
func (d density) near(z float64) float64 {
	const within, least = 0.015, 0.01
	return max(d.between(z-within, z+within)/(2*within), least)
}

func (d density) quantile(share float64) float64 {
	for k := 1; k < len(d.z); k++ {
		mass := d.step() * (d.n[k-1] + d.n[k]) / 2
		if mass > share {
			return d.z[k-1] + d.step()*share/mass
		}
		share -= mass
	}
	return d.z[len(d.z)-1]
}

// resampler turns the shares of the cells into a density.
type resampler struct {
	z       []float64
	first   []int
	weights [][4]float64
	cell    float64
}

func newResampler(m *model.Model) *resampler {
	r, g := &resampler{cell: m.Grid.Width()}, m.Grid
	for k := range int(math.Round(g.Reach/outputStep)) + 1 {
		z := float64(k) / (1 / outputStep)
		first, _, weights := numeric.Stencil(g.X, math.Log1p(z))
		floats.Scale(1/(1+z), weights[:])
		if m.ZMax > 0 && z > m.ZMax {
			clear(weights[:])
		}
		r.z, r.first, r.weights = append(r.z, z), append(r.first, first), append(r.weights, weights)
	}
	return r
}

func (r *resampler) density(shares []float64) density {
	return r.fill(make([]float64, len(r.z)), shares)
}

// fill cuts off at zero the faint wings that a linear shift makes negative.
func (r *resampler) fill(out, shares []float64) density {
	total := 0.0
	for k, w := range r.weights {
		near := shares[r.first[k]:][:4]
		out[k] = max(0, w[0]*near[0]+w[1]*near[1]+w[2]*near[2]+w[3]*near[3])
		total += out[k]
	}
	floats.Scale(1/(outputStep*(total-(out[0]+out[len(out)-1])/2)), out)
	return density{r.z, out}
}

// fillKeepingMean is fill for shares with a broad negative part. Cutting that off would move their mean, so the rest moves back. It overwrites shares.
func (r *resampler) fillKeepingMean(out, shares []float64, mean float64) density {
	for s, share := range shares {
		shares[s] = max(0, share)
	}
	cut, _ := r.fill(out, shares).moments()
	return r.fill(out, translated(shares, math.Log((1+mean)/(1+cut))/r.cell))
}

// slider redoes as a true translation the part of a linear change that stands
// for one. The two agree to first order, but a linear shift of more than a
// fraction of a bin's width distorts it, and turns its far side negative.
type slider struct{ about, slope []float64 }

func newSlider(about []float64) slider {
	slope := translated(about, 0.01)
	floats.Sub(slope, translated(about, -0.01))
	floats.Scale(1/0.02, slope)
	return slider{about, slope}
}

// mend overwrites shares.
func (s slider) mend(shares []float64) []float64 {
	cells := (floats.Dot(shares, s.slope) - floats.Dot(s.about, s.slope)) / max(floats.Dot(s.slope, s.slope), math.SmallestNonzeroFloat64)
	floats.AddScaled(shares, -cells, s.slope)
	return translated(shares, cells)
}

// translated moves values up by a number of cells, and repeats those at the ends.
func translated(values []float64, cells float64) []float64 {
	whole := math.Floor(-cells)
	_, _, weights := numeric.Stencil([]float64{-1, 0, 1, 2}, -cells-whole)
	out := make([]float64, len(values))
	for s := range out {
		for k, weight := range weights {
			out[s] += weight * values[min(max(s+int(whole)+k-1, 0), len(values)-1)]
		}
	}
	return out
}
