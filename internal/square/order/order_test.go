package order

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/combin"
)

func TestOrdersMatchTryingEveryOne(t *testing.T) {
	const rounding = 1e-12
	rng := rand.New(rand.NewPCG(1, 1))
	for range 60 {
		n := 1 + rng.IntN(6)
		m := make([]float64, n*n)
		for i := range m {
			m[i] = rng.Float64()
		}
		trace := func(order []int) (sum float64) {
			for place, row := range order {
				sum += m[row*n+place]
			}
			return sum
		}
		largest, least := 0.0, math.Inf(1)
		for _, order := range combin.Permutations(n, n) {
			largest, least = max(largest, trace(order)), min(least, Above(m, order))
		}
		if got := trace(ByDiagonal(m, n)); math.Abs(got-largest) > rounding {
			t.Errorf("n = %d: trace %g, but %g is possible", n, got, largest)
		}
		if got := Above(m, ByTriangle(m, n)); math.Abs(got-least) > rounding {
			t.Errorf("n = %d: %g above the diagonal, but %g is possible", n, got, least)
		}
	}
}

func TestByTriangleUndoesAShuffleOfFortyNoisyRows(t *testing.T) {
	const n = 40
	rng := rand.New(rand.NewPCG(2, 2))
	want, cost := rng.Perm(n), make([]float64, n*n)
	for i, row := range want {
		for j, col := range want {
			if cost[row*n+col] = rng.Float64(); i > j {
				cost[row*n+col] += float64(i - j)
			}
		}
	}
	if got := ByTriangle(cost, n); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
