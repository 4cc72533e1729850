package model

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func TestCorrelatedClusteringRedshiftsHaveTheirChi2(t *testing.T) {
	m := modelOf(t, twoBins(), template, nil)
	values, cov := []float64{2, 5, 3}, mat.NewSymDense(3, []float64{0.1, 0.12, 0.02, 0.12, 0.4, -0.2, 0.02, -0.2, 0.9})
	e := must(m.ClusteringZ(m.Galaxies[1], []float64{0.6, 0.8, 1}, []float64{0.8, 1, 1.2}, values, cov))
	x := somewhere(m)
	away := mat.NewVecDense(3, floats.SubTo(make([]float64, 3), values, e.predict(x)))
	var inverse mat.Dense
	if err := inverse.Inverse(cov); err != nil {
		t.Fatal(err)
	}
	if got, want := math.Pow(floats.Norm(e.Residuals(x), 2), 2), mat.Inner(away, &inverse, away); math.Abs(got/want-1) > 1e-12 { // rounding
		t.Errorf("χ² is %g, want %g", got, want)
	}
}

func TestSpecZCountsFollowTheWeights(t *testing.T) {
	m := modelOf(t, twoBins(), template, nil)
	redshifts := slices.Concat(slices.Repeat([]float64{0.3}, 100), slices.Repeat([]float64{0.7}, 100))
	e := m.SpecZ(m.Galaxies[0], redshifts, slices.Concat(slices.Repeat([]float64{10}, 100), slices.Repeat([]float64{30}, 100)))
	// Kish's size is 4000²/100,000 = 160, of which the first hundred have a quarter.
	if got := slices.DeleteFunc(e.values, func(count float64) bool { return count == 0 }); !floats.EqualApprox(got, []float64{40, 120}, 1e-12) {
		t.Errorf("the counts are %v", got)
	}
}
