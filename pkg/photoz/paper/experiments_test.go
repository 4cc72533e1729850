package paper_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
)

func TestCurveAveragesToTheBandPowers(t *testing.T) {
	c := paper.CrossSpectrum()
	var weighted []float64
	for i, ell := range c.Ell {
		weighted = append(weighted, (2*ell+1)*c.Curve[i])
	}
	sum := 0.0
	for l, power := range c.Power {
		sum += power * (c.Edges[l+1]*c.Edges[l+1] - c.Edges[l]*c.Edges[l])
	}
	// The integral misses half a multipole at each end.
	if ratio := integrate.Trapezoidal(c.Ell, weighted) / sum; math.Abs(ratio-1) > 0.002 {
		t.Errorf("the curve holds %g times the power of the bands", ratio)
	}
}

func TestReproduceReportsAllItsWork(t *testing.T) {
	var calls [][2]int
	s := paper.Settings{Realisations: 2, MaxIterations: 20, Progress: func(done, total int) { calls = append(calls, [2]int{done, total}) }}
	r, err := paper.Reproduce(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(calls, [][2]int{{1, 4}, {2, 4}, {3, 4}, {4, 4}}) || r.Settings.Restarts != paper.DefaultRestarts {
		t.Errorf("progress %v, with %d restarts", calls, r.Settings.Restarts)
	}
	var miss mat.Dense
	miss.Sub(r.Descents.NoiseFree.P, paper.StandIn())
	if want := max(mat.Max(&miss), -mat.Min(&miss)); math.Abs(r.Descents.NoiseFree.MaxError-want) > 1e-15 {
		t.Errorf("MaxError is %g, want %g", r.Descents.NoiseFree.MaxError, want)
	}
}

func ExampleCrossSpectrum() {
	fmt.Printf("S/N: ours %.0f, the paper's %.0f\n", paper.CrossSpectrum().SNR[2], paper.Published().SNR[2])
	// Output: S/N: ours 19, the paper's 19
}
