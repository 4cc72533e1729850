package model

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/pkg/photoz/cosmo"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Both effects are linear in the maps, so package cosmo gives them as spectra of the neighbours alone.
func TestNeighboursAddTheirOwnMaps(t *testing.T) {
	const share, ell = 0.04, 300.0
	z := floats.Span(make([]float64, 800), 0.0025, 3.9975)
	data := &twopoint.Data{Tracers: []twopoint.Tracer{{Name: "bin", Z: z}, {Name: "slice", Z: []float64{0.3, 0.35}, NZ: []float64{1, 1}}}}
	for _, at := range z {
		data.Tracers[0].NZ = append(data.Tracers[0].NZ, bump(at, 1.2, 0.1))
	}
	data.Points = []twopoint.Point{
		{Statistic: twopoint.GalaxyShear, Tracers: [2]string{"bin", "slice"}, Scale: ell}, {Statistic: twopoint.Clustering, Tracers: [2]string{"bin", "slice"}, Scale: ell},
	}
	predict := func(level float64) []float64 {
		m := modelOf(t, data, template, map[string]Known{"blends": {Mean: level}, "crowding": {Mean: level}, "wrong-redshifts": {}})
		return m.Predict(make([]float64, len(m.Unknowns)), false)
	}
	survey := func(z float64) float64 { return z * z * math.Exp(-z/0.25) }
	near := func(z float64) float64 {
		return survey(z) * math.Erfc(math.Log((1+z)/(1+crowdingEdge.Value))/crowdingSoftness.Value)
	}
	bias := func(z float64) float64 { return template.Growth(0) / template.Growth(z) }
	spectra := must(cosmo.Limber(template, must(cosmo.EisensteinHu(template)).Halofit(), []cosmo.Tracer{
		{N: func(float64) float64 { return 1 }, ZMin: 0.3, ZMax: 0.35, Bias: func(z float64) float64 { return math.Exp(sliceExcess.Value) * bias(z) }},
		{N: survey, ZMax: 4, Lensing: 1}, {N: near, ZMax: 4, Bias: bias},
	}, []float64{ell}))[0]
	without, with := predict(0), predict(share)
	for k, want := range []float64{share * (spectra.At(0, 1) - without[0]), -share * spectra.At(0, 2)} {
		// Twice the model's tolerance against that package, as the first is a difference.
		if got := with[k] - without[k]; !(math.Abs(got/want-1) < 0.01) {
			t.Errorf("the %s changes by %g, want %g", data.Points[k].Statistic, got, want)
		}
	}
}

func TestTheGradientOfTheShearsMeanAgreesWithDifferences(t *testing.T) {
	m := modelOf(t, twoBins(), template, nil)
	x, b := somewhere(m), m.Galaxies[0]
	m.Predict(x, true)
	differences := make([]float64, len(x))
	for i := range x {
		differences[i] = difference(func(x []float64) []float64 { return []float64{floats.Dot(b.Sheared(b.Shares(x), x), m.Grid.Z)} }, x, i)[0]
	}
	// It is a quadratic, so only rounding is left.
	if miss := floats.Distance(b.ShearedGradient(m.Grid.Z, x), differences, 2) / floats.Norm(differences, 2); !(miss < 1e-8) {
		t.Errorf("it is off by %.2g", miss)
	}
}

func TestAFloorIsOneOfTheShapes(t *testing.T) {
	m := modelOf(t, twoBins(), template, nil)
	b, x := m.Galaxies[0], make([]float64, len(m.Unknowns))
	w := b.warpAt(x)
	before := b.sum(w, x, false)
	x[b.shares.modes[warpTerms+len(b.parts)-1].unknown] = 10
	// z²·exp(−z/0.25) has the mean 0.75, and the grid cuts off 2·10⁻⁵ of it.
	if got, want := floats.Dot(b.sum(w, x, false), m.Grid.Z), 0.9*floats.Dot(before, m.Grid.Z)+0.1*0.75; math.Abs(got-want) > 1e-4 {
		t.Errorf("with a floor of 10%%, the mean is %.5f, want %.5f", got, want)
	}
}

func TestTheSpectraSeeNoGalaxyBeyondTheLimit(t *testing.T) {
	setup := modelOf(t, twoBins(), template, nil).Setup
	setup.ZMax = 1.2
	m := must(New(t.Context(), setup))
	beyond, _ := slices.BinarySearch(m.Grid.Z, setup.ZMax+0.02)
	for _, k := range m.at(somewhere(m), false).kernels {
		if k.bin != nil && floats.Norm(k.sheared[beyond:], 1) != 0 {
			t.Errorf("%v has %g of its galaxies beyond", k.Field, floats.Sum(k.sheared[beyond:]))
		}
	}
}
