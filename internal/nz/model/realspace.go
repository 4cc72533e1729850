package model

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/memory"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

const (
	arcminute = math.Pi / 180 / 60
	// Angles, in arcminutes, are modelled between these.
	LeastAngle, MostAngle = 0.05, 600
)

// Multipole is the ℓ that a point sees most of.
func Multipole(p twopoint.Point) float64 {
	if p.RealSpace {
		return math.Pi / (p.Scale * arcminute)
	}
	return p.Scale
}

// hankel holds, for each statistic, the order n of its Bessel function, ∫x·Jn(x)dx, and its number of shears.
var hankel = map[twopoint.Statistic]struct {
	order    int
	integral func(x float64) float64
	shears   float64
}{
	twopoint.Clustering:  {0, func(x float64) float64 { return x * math.J1(x) }, 0},
	twopoint.GalaxyShear: {2, func(x float64) float64 { return -x*math.J1(x) - 2*math.J0(x) }, 1},
	twopoint.ShearShear:  {0, func(x float64) float64 { return x * math.J1(x) }, 2},
	twopoint.ShearMinus:  {4, func(x float64) float64 { return (x-8/x)*math.J1(x) - 8*math.Jn(2, x) }, 2},
}

// transform returns the weights with which a correlation function sums its
// spectrum: (2ℓ+1)/4π times Wigner's d, averaged over the area of the angular bin.
// d is √(θ/sin θ)·Jn((ℓ+½)θ) (Hilb's formula), times the spin factor for γt.
func transform(p twopoint.Point) *twopoint.Window {
	// A smooth end at this ℓθ blurs the function over a sixtieth of θ, where a sharp one would ring.
	const fade = 60
	kind, w := hankel[p.Statistic], &twopoint.Window{}
	theta, low, high := p.Scale*arcminute, p.Angles[0]*arcminute, p.Angles[1]*arcminute
	if high == 0 {
		low, high = theta, theta
	}
	low = max(low, high/100) // which leaves out 1e-4 of the area
	spins := kind.shears
	if p.Statistic == twopoint.GalaxyShear {
		spins++
	}
	for from := 1.0; from*low < 2*fade; {
		count := math.Ceil(min(from/100, 0.1/high)) // a sample stands for this many multipoles
		ell := from + (count-1)/2
		u := ell + 0.5
		mean := math.Jn(kind.order, u*theta)
		if high > 1.001*low && u*high > 0.1 { // below that the integrals lose their digits, and J hardly varies
			mean = 2 * (kind.integral(u*high) - kind.integral(u*low)) / (u * u * (high*high - low*low))
		}
		weight := count * u / (2 * math.Pi) * mean * math.Sqrt(theta/math.Sin(theta)) * math.Pow(spinFactor(ell), spins)
		w.Ell, w.Weight = append(w.Ell, ell), append(w.Weight, weight*math.Exp(-math.Pow(u*low/fade, 4)))
		from += count
	}
	return w
}

// findAngles gives one band to all the points of a statistic that share their angles.
func (m *Model) findAngles(ctx context.Context) error {
	numbers, distinct := map[twopoint.Point]int{}, []twopoint.Point(nil)
	for _, p := range m.Data.Points {
		// Each pair's own mean angle matters only where there are no edges.
		key := twopoint.Point{Statistic: p.Statistic, Scale: p.Scale, RealSpace: true, Angles: p.Angles}
		if low, high := p.Angles[0], p.Angles[1]; high > 0 {
			key.Scale = 2 * (high*high + high*low + low*low) / (3 * (high + low))
		}
		if _, known := numbers[key]; !known {
			numbers[key], distinct = len(distinct), append(distinct, key)
		}
		m.points = append(m.points, point{band: numbers[key]})
	}
	const bytesEach = 150e3
	if err := memory.Check(bytesEach*float64(len(distinct)), "so many different angles", "give the edges of the angular bins"); err != nil {
		return err
	}
	m.bands = make([]*band, len(distinct))
	return parallel.For(ctx, len(distinct), m.Workers, nil, func(k int) error {
		m.bands[k] = &band{window: transform(distinct[k]), ell: Multipole(distinct[k])}
		return nil
	})
}

// sumOfMultipoles fills a band in real space. It sees too wide a range of k for one
// of them to stand for all, so it sums the model's single multipoles at every step.
func (m *Model) sumOfMultipoles(b *band, lnEll []float64) {
	cells := len(m.Grid.X)
	b.weights, _ = onMultipoles(b.window, lnEll)
	b.window, b.freedom = nil, make([]float64, cells*m.matter.Count)
	// The bias is taken at the mean k of the sum. Near a zero of the sum that has no meaning, and gives way to π/θ.
	const nearZero = 0.03
	b.placeScales(m.sight)
	for s := range cells {
		var sum, size float64
		var moments [scaleKinds]float64
		for k, single := range m.singles {
			part := b.weights[k] * single.template[s]
			sum, size = sum+part, max(size, math.Abs(sum))
			for kind := range moments {
				moments[kind] += part * (single.scales[kind][s] - b.scales[kind][s])
			}
		}
		for kind, moment := range moments {
			b.scales[kind][s] += moment * sum / (sum*sum + nearZero*nearZero*size*size + tiny)
		}
	}
}

// matters returns what gives each band's m at x. With the Jacobian, it also sets the freedom of a band in real space to d(ln m)/dx there.
func (m *Model) matters(x []float64, withJacobian bool) func(b *band) []float64 {
	if m.singles == nil {
		return func(b *band) []float64 { return b.matter(x) }
	}
	cells, count := len(m.Grid.X), m.matter.Count
	values, changes := make([]float64, len(m.singles)*cells), []float64(nil)
	if withJacobian {
		changes = make([]float64, len(values)*count)
	}
	m.each(len(m.singles), func(k int) {
		for s, value := range m.singles[k].matter(x) {
			values[k*cells+s] = value
			if withJacobian {
				floats.ScaleTo(changes[(k*cells+s)*count:][:count], value, m.singles[k].freedom[s*count:][:count])
			}
		}
	})
	return func(b *band) []float64 {
		matter := make([]float64, cells)
		linalg.AddRows(matter, 1, b.weights, 1, values, cells, len(m.singles))
		if withJacobian {
			clear(b.freedom)
			linalg.AddRows(b.freedom, 1, b.weights, 1, changes, cells*count, len(m.singles))
			for s, value := range matter {
				floats.Scale(1/cmp.Or(value, 1), b.freedom[s*count:][:count])
			}
		}
		return matter
	}
}
