package survey_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

// rounding is the relative error allowed where two routes do the same algebra.
const rounding = 1e-11

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func failure(_ any, err error) error { return err }

// build returns the paper's design with some changes.
func build(changes ...func(*survey.Design)) (*survey.Mock, error) {
	design := paper.Design()
	for _, change := range changes {
		change(&design)
	}
	return design.Build()
}

func withCosmicVariance(d *survey.Design) { d.CosmicVariance = true }

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if ok := math.Abs(got-want) <= tolerance; !ok {
		t.Errorf("%s is %g, want %g ± %.2g", what, got, want, tolerance)
	}
}

// sameBands compares every entry, relative to its own size.
func sameBands(t *testing.T, what string, got, want []*mat.Dense, tolerance float64) {
	t.Helper()
	if len(got) != len(want) || len(got) == 0 {
		t.Fatalf("%s has %d bands, want %d", what, len(got), len(want))
	}
	worst := 0.0
	for l := range want {
		var ratio mat.Dense
		ratio.Apply(func(i, j int, x float64) float64 { return got[l].At(i, j)/x - 1 }, want[l])
		worst = max(worst, mat.Max(&ratio), -mat.Min(&ratio))
	}
	t.Logf("%s: worst relative difference %.2g", what, worst)
	near(t, "the worst relative difference of "+what, worst, 0, tolerance)
}

func largestDifference(a, b mat.Matrix) float64 {
	var difference mat.Dense
	difference.Sub(a, b)
	return max(mat.Max(&difference), -mat.Min(&difference))
}
