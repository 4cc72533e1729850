package photoz_test

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

func TestSingleStepsRetraceSolve(t *testing.T) {
	const steps = 10
	data := paper.Survey().Observe(1)
	fit := paperFit(t, data, photoz.Options{Method: photoz.MethodNMF, Restarts: 1, Seed: 4, MaxIterations: steps, Trace: true})
	check := func(iteration int, j float64) {
		t.Helper()
		if want := fit.Trace[iteration].Objective; !(math.Abs(j/want-1) < 1e-8) {
			t.Errorf("iteration %d has J = %g, and in Solve %g", iteration, j, want)
		}
	}
	start, _ := photoz.RandomStart(data, 4)
	first, err := photoz.NewFixedPoint(data, start)
	if err != nil {
		t.Fatal(err)
	}
	for band := data.Bands() - 1; band >= 0; band-- {
		if err := first.UpdateBand(band); err != nil {
			t.Fatal(err)
		}
	}
	first.EndSweep()
	for sweep := 2; sweep <= steps; sweep++ {
		first.Sweep()
		check(sweep, first.Objective())
	}

	handed := paperFit(t, data, photoz.Options{Method: photoz.MethodFixedPoint, Start: start, MaxIterations: steps}).P
	second, err := photoz.NewNMF(data, handed)
	if err != nil {
		t.Fatal(err)
	}
	for range steps {
		second.UpdateP()
	}
	second.UpdateSpectra()
	check(2*steps, second.Objective())
	j, _ := photoz.Objective(data, second.P(), second.Truth())
	check(2*steps, j)
}

func TestSingleStepsRefuseBadInput(t *testing.T) {
	data, _ := quickProblem(t, quickScatter())
	singular := mat.NewDense(3, 3, []float64{1, 1, 1, 0, 0, 0, 0, 0, 0})
	second := func(_ any, err error) error { return err }
	f, _ := photoz.NewFixedPoint(data, quickScatter())
	for name, err := range map[string]error{
		"no data":         second(photoz.NewNMF(nil, quickScatter())),
		"no data to draw": second(photoz.RandomStart(nil, 0)),
		"no start":        second(photoz.NewFixedPoint(data, nil)),
		"wrong size":      second(photoz.NewNMF(data, paper.StandIn())),
		"singular start":  second(photoz.NewFixedPoint(data, singular)),
		"no such band":    f.UpdateBand(4),
		"no shear":        second(photoz.ShearLeak(&photoz.Spectra{GG: data.GG}, quickScatter())),
		"singular P":      second(photoz.OrderRows(data, singular)),
		"wrong size of P": second(photoz.ShearLeak(data, paper.StandIn())),
	} {
		if !errors.Is(err, photoz.ErrInput) {
			t.Errorf("%s: the error is %v", name, err)
		}
	}
}

func TestShearLeakHasItsClosedForm(t *testing.T) {
	data, _ := quickProblem(t, quickScatter())
	reversed := mat.NewDense(3, 3, nil)
	for i := range 3 {
		reversed.SetRow(i, quickScatter().RawRowView(2-i))
	}
	// Reversing the rows lifts all that was below the diagonal above it.
	for p, want := range map[*mat.Dense]float64{quickScatter(): 0, reversed: (4 + 6 + 3) * (1 + 1./2 + 1./3 + 1./4)} {
		if got, err := photoz.ShearLeak(data, p); err != nil || math.Abs(got-want) > 1e-12 {
			t.Errorf("ε is %g, want %g; error %v", got, want, err)
		}
	}
}

func TestOrderRowsOnNoisyData(t *testing.T) {
	for _, n := range []int{5, 12, 20} {
		design := paper.Design()
		design.Bins, design.Scatter = survey.EqualNumberBins(n, 0, 4), survey.PhotoZ{Sigma: 0.2 / float64(n)}
		mock, err := design.Build()
		if err != nil {
			t.Fatal(err)
		}
		for seed := range uint64(5) {
			// The fit brings errors of its own, on top of those of the shear.
			data := mock.Observe(seed)
			fit := paperFit(t, data, photoz.Options{Method: photoz.MethodNMF, Restarts: 1, MaxIterations: 1000, NoShear: true})
			shuffled := mat.NewDense(n, n, nil)
			for i, row := range parallel.Rand(seed, n).Perm(n) {
				shuffled.SetRow(i, fit.P.RawRowView(row))
			}
			if got, err := photoz.OrderRows(data, shuffled); err != nil || !mat.Equal(got, fit.P) {
				t.Errorf("%d bins, seed %d: the rows are out of order; error %v", n, seed, err)
			}
		}
	}
}

func ExampleFixedPoint() {
	data := paper.Survey().Expected()
	start, err := photoz.RandomStart(data, 0)
	if err != nil {
		panic(err)
	}
	algorithm, err := photoz.NewFixedPoint(data, start)
	if err != nil {
		panic(err)
	}
	for range 150_000 {
		algorithm.Sweep()
	}
	fmt.Printf("%.4f\n", algorithm.P().RawRowView(0))
	// Output: [0.9250 0.0300 0.0002 0.0005 0.0250]
}

func ExampleNMF() {
	data := paper.Survey().Observe(1)
	algorithm, err := photoz.NewNMF(data, paper.StandIn())
	if err != nil {
		panic(err)
	}
	before := algorithm.Objective()
	algorithm.UpdateP()
	algorithm.UpdateSpectra()
	fmt.Printf("J fell: %v; the first column sums to %.12f\n", algorithm.Objective() < before, mat.Sum(algorithm.P().ColView(0)))
	// Output: J fell: true; the first column sums to 1.000000000000
}
