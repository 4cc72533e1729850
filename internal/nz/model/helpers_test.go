package model

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz/cosmo"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var template = cosmo.Cosmology{OmegaM: 0.3, OmegaB: 0.048, H: 0.69, NS: 0.965, Sigma8: 0.81}

// modelOf makes a bin of each tracer, but for those whose name begins with "slice".
func modelOf(t *testing.T, data *twopoint.Data, template cosmo.Cosmology, known map[string]Known, changes ...func(*Setup)) *Model {
	s := Setup{Data: data, RealSpace: data.Points[0].RealSpace, Template: template, ShiftPrior: 0.02}
	s.Known = func(nuisance string, _ ...string) (Known, bool) {
		k, stated := known[nuisance]
		return k, stated
	}
	for _, tracer := range data.Tracers {
		fields := slices.DeleteFunc([]twopoint.Field{{Tracer: tracer.Name}, {Tracer: tracer.Name, Shear: true}}, func(f twopoint.Field) bool {
			return !slices.ContainsFunc(data.Points, func(p twopoint.Point) bool { return p.Fields()[0] == f || p.Fields()[1] == f })
		})
		if tracer.Name == "cmb" {
			s.CMB = fields
		} else if strings.HasPrefix(tracer.Name, "slice") {
			s.Slices = append(s.Slices, fields...)
		} else if len(fields) > 0 {
			s.MeanRedshift = 0.75
			s.Bins = append(s.Bins, fields)
		}
	}
	for _, change := range changes {
		change(&s)
	}
	return must(New(t.Context(), s))
}

// stated returns the model's points for the tracers' own n(z), a bias of 1 + z/2 and these nuisances. It reaches
// that sky as a fit must, through what is known and through the unknowns, and leaves the template as it is.
func stated(t *testing.T, data *twopoint.Data, template cosmo.Cosmology, g, a float64) []float64 {
	if testing.Short() {
		t.Skip("takes long under the race detector")
	}
	m := modelOf(t, data, template, map[string]Known{"magnification": {Mean: g}, "alignment": {Mean: a}, "shear-bias": {}, "wrong-redshifts": {}, "haloes": {}, "blends": {}, "crowding": {}})
	galaxies := m.fields[:len(m.fields)-len(m.CMB)]
	var shares [][]float64
	for _, f := range galaxies {
		shares = append(shares, m.Grid.Shares(m.table(f.Tracer)))
	}
	misses := func(x []float64) (all []float64) {
		for number, k := range m.at(x, false).kernels[:len(galaxies)] {
			want := m.Grid.each(func(x float64) float64 { return 1 + math.Expm1(x)/2 })
			if k.Shear {
				want = scaled(a, k.template)
			}
			all = append(all, floats.SubTo(m.Grid.constant(0), k.n, shares[number])...)
			all = append(all, product(shares[number], floats.SubTo(want, k.local, want))...)
		}
		return all
	}
	x := make([]float64, len(m.Unknowns))
	for range 6 {
		here := misses(x)
		slopes, normal := mat.NewDense(len(x), len(here), nil), &mat.SymDense{}
		for i := m.matter.First + m.matter.Count; i < len(x); i++ {
			slopes.SetRow(i, difference(misses, x, i))
		}
		normal.SymOuterK(1, slopes)
		for i := range x {
			normal.SetSym(i, i, normal.At(i, i)+1e-9)
		}
		var step mat.VecDense
		if err := step.SolveVec(normal, mat.NewVecDense(len(x), times(slopes, here))); err != nil {
			t.Fatal(err)
		}
		floats.Sub(x, step.RawVector().Data)
	}
	return m.Predict(x, false)
}

// everyPair adds the points of one band. Shear fields must come last.
func everyPair(data *twopoint.Data, fields []twopoint.Field, band twopoint.Point, value func(i, j int) float64) {
	for i, a := range fields {
		for j, b := range fields[:i+1] {
			band.Statistic = map[[2]bool]twopoint.Statistic{{}: twopoint.Clustering, {true, false}: twopoint.GalaxyShear, {true, true}: twopoint.ShearShear}[[2]bool{a.Shear, b.Shear}]
			band.Tracers, band.Value = [2]string{a.Tracer, b.Tracer}, value(i, j)
			data.Points = append(data.Points, band)
		}
	}
}
