package numeric

import (
	"math"
	"slices"
	"testing"
)

func TestRuleIsExactToItsDegree(t *testing.T) {
	for _, n := range []int{1, 3, 6, 24} {
		rule, degree := NewRule(n), float64(2*n-1)
		power := func(x float64) float64 { return math.Pow(x, degree) }
		want := math.Pow(2, degree+1) / (degree + 1)
		for _, got := range []float64{rule.Integrate(power, 0, 2), rule.Composite(power, 0, 2, 0.3)} {
			if math.Abs(got/want-1) > 1e-13 || !slices.IsSorted(rule.Nodes) {
				t.Errorf("%d nodes at %g give %g, want %g", n, rule.Nodes, got, want)
			}
		}
	}
}

func TestStencilIsExactToItsDegree(t *testing.T) {
	all := []float64{-1, 0, 0.3, 1, 2.5, 4}
	for size := 1; size <= len(all); size++ {
		grid, degree := all[:size], float64(min(size-1, 3))
		for _, x := range []float64{-2, -1, 0.5, 3, 5} {
			first, count, weights := Stencil(grid, x)
			got := 0.0
			for i := range count {
				got += weights[i] * math.Pow(grid[first+i], degree)
			}
			if want := math.Pow(x, degree); math.Abs(got-want) > 1e-11 {
				t.Errorf("on %g the value at %g is %g, want %g", grid, x, got, want)
			}
		}
	}
}

func TestChecksRefuseWhatIsNotANumber(t *testing.T) {
	for _, x := range []float64{math.NaN(), math.Inf(1)} {
		if Finite(1, x) || Positive(1, x) || Increasing([]float64{1, x}) {
			t.Errorf("%g passes a check", x)
		}
	}
	if Positive(0) || Increasing([]float64{1, 1}) || !Positive(1, 2) || !Increasing([]float64{-1, 0}) {
		t.Error("a check is wrong at its bound")
	}
}
