package photoz_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
)

var paperMethods = []photoz.Method{photoz.MethodFixedPoint, photoz.MethodNMF}

func paperFit(t *testing.T, data *photoz.Spectra, opts photoz.Options) *photoz.Result {
	t.Helper()
	fit, err := photoz.Solve(t.Context(), data, &opts)
	if err != nil {
		t.Fatal(err)
	}
	if err := photoz.CheckScatter(fit.P); err != nil {
		t.Fatal(err)
	}
	return fit
}

// quickProblem has spectra of very different shapes, so the paper's algorithms
// solve it in few steps.
func quickProblem(t *testing.T, p *mat.Dense) (*photoz.Spectra, *photoz.TrueSpectra) {
	t.Helper()
	truth := &photoz.TrueSpectra{GG: mat.NewDense(4, 3, []float64{9, 5, 2, 4, 4, 3, 2, 3, 4, 1, 1, 3})}
	for l := range 4 {
		shear := mat.NewDense(3, 3, []float64{1, 0, 0, 4, 1, 0, 6, 3, 1})
		shear.Scale(1/float64(l+1), shear)
		truth.Shear = append(truth.Shear, shear)
	}
	data, err := photoz.Forward(p, truth)
	if err != nil {
		t.Fatal(err)
	}
	return data, truth
}

func quickScatter() *mat.Dense {
	return mat.NewDense(3, 3, []float64{0.9, 0.05, 0.02, 0.07, 0.85, 0.1, 0.03, 0.1, 0.88})
}

func TestPaperMethodsSolveExactDataInAnyUnits(t *testing.T) {
	for _, method := range paperMethods {
		for _, unit := range []float64{1, 1e-12, 1e12, 1e-50} {
			data, truth := quickProblem(t, quickScatter())
			for _, m := range slices.Concat(data.GG, data.Shear) {
				m.Scale(unit, m)
			}
			fit := paperFit(t, data, photoz.Options{Method: method})
			fit.Truth.GG.Scale(1/unit, fit.Truth.GG)
			fit.Truth.Shear[1].Scale(1/unit, fit.Truth.Shear[1])
			// Algorithm 1 stops at steps of 1e-11, and takes hundreds to gain a digit.
			const tolerance = 1e-7
			if !fit.Converged() || !mat.EqualApprox(fit.P, quickScatter(), tolerance) ||
				!mat.EqualApprox(fit.Truth.GG, truth.GG, tolerance) || !mat.EqualApprox(fit.Truth.Shear[1], truth.Shear[1], tolerance) {
				t.Errorf("%s in units of %g: %s at\n%v", method, unit, fit.Stop, mat.Formatted(fit.P))
			}
		}
	}
}

func TestPaperMethodsOrderRowsByShear(t *testing.T) {
	swapped := mat.NewDense(3, 3, []float64{0.07, 0.85, 0.1, 0.9, 0.05, 0.02, 0.03, 0.1, 0.88})
	data, _ := quickProblem(t, swapped)
	for _, method := range paperMethods {
		fit := paperFit(t, data, photoz.Options{Method: method})
		if !mat.EqualApprox(fit.P, swapped, 1e-7) || !fit.Warned(photoz.WarnRowOrder) {
			t.Errorf("%s with shear gives\n%v\n%v", method, mat.Formatted(fit.P), fit.Warnings)
		}
		fit = paperFit(t, data, photoz.Options{Method: method, NoShear: true})
		if !mat.EqualApprox(fit.P, quickScatter(), 1e-7) || fit.Warned(photoz.WarnRowOrder) || fit.Truth.Shear != nil {
			t.Errorf("%s without shear gives\n%v\n%v", method, mat.Formatted(fit.P), fit.Warnings)
		}
	}
}

func TestPaperMethodsHonourTheOptions(t *testing.T) {
	data := paper.Survey().Observe(1)
	for stages, method := range paperMethods {
		opts := photoz.Options{Method: method, MaxIterations: 15, Restarts: 9, Trace: true, Workers: 1}
		fit := paperFit(t, data, opts)
		if fit.Iterations != 15*(stages+1) || fit.Restarts != 9 || fit.Stop != photoz.StopIterationLimit || !fit.Warned(photoz.WarnNotConverged) {
			t.Errorf("%s: %s after %d iterations of %d restarts", method, fit.Stop, fit.Iterations, fit.Restarts)
		}
		lowest := math.Inf(1)
		for i, point := range fit.Trace {
			lowest = min(lowest, point.Objective)
			if point.Iteration != i || i > 0 && point.Elapsed < fit.Trace[i-1].Elapsed {
				t.Errorf("%s: point %d of the trace is %+v", method, i, point)
			}
		}
		if len(fit.Trace) != fit.Iterations+1 || math.Abs(lowest/fit.Objective-1) > 1e-9 {
			t.Errorf("%s: %d points of trace reach J = %g, and the result %g", method, len(fit.Trace), lowest, fit.Objective)
		}

		opts.Trace, opts.Workers = false, 3
		if again := paperFit(t, data, opts); !mat.Equal(again.P, fit.P) || again.Trace != nil {
			t.Errorf("%s depends on the workers or the trace", method)
		}
		opts.Seed = 1
		if mat.Equal(paperFit(t, data, opts).P, fit.P) {
			t.Errorf("%s ignores the seed", method)
		}
		opts.Start, opts.Restarts = paper.StandIn(), 0
		if near := paperFit(t, data, opts); near.Restarts != 1 || !mat.EqualApprox(near.P, paper.StandIn(), 0.002) {
			t.Errorf("%s ignores the start", method)
		}
	}
}

func TestPaperMethodsStopWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := photoz.Solve(ctx, paper.Survey().Expected(), &photoz.Options{Method: photoz.MethodNMF}); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}

func TestPaperMethodsTakeOddStarts(t *testing.T) {
	data, _ := quickProblem(t, quickScatter())
	for _, method := range paperMethods {
		identity := mat.NewDiagDense(3, []float64{1, 1, 1})
		if fit := paperFit(t, data, photoz.Options{Method: method, Start: identity}); !mat.EqualApprox(fit.P, quickScatter(), 1e-4) {
			t.Errorf("%s from the identity gives\n%v", method, mat.Formatted(fit.P))
		}
		singular := mat.NewDense(3, 3, []float64{1, 1, 1, 0, 0, 0, 0, 0, 0})
		if fit, err := photoz.Solve(t.Context(), data, &photoz.Options{Method: method, Start: singular}); !errors.Is(err, photoz.ErrInput) {
			t.Errorf("%s from a singular start gives %v and the error %v", method, fit, err)
		}
	}
}

func TestAlgorithm1SweepsByScaleAndNotByPlace(t *testing.T) {
	data, opts := paper.Survey().Expected(), photoz.Options{Method: photoz.MethodFixedPoint, MaxIterations: 30, NoShear: true}
	want := paperFit(t, data, opts).P
	angles := &photoz.Spectra{GG: data.GG, Ell: []float64{6, 5, 4, 3, 2, 1}, RealSpace: true}
	reversed := &photoz.Spectra{GG: slices.Clone(data.GG), Ell: slices.Clone(data.Ell)}
	slices.Reverse(reversed.GG)
	slices.Reverse(reversed.Ell)
	for _, same := range []*photoz.Spectra{angles, reversed, {GG: data.GG}} {
		if !mat.EqualApprox(paperFit(t, same, opts).P, want, 1e-10) {
			t.Errorf("the bands at %v are swept in another order", same.Ell)
		}
	}
}

func TestAlgorithm1NeverClaimsToSolveNoisyData(t *testing.T) {
	data, _ := quickProblem(t, quickScatter())
	data.GG[0].Set(0, 0, 1.01*data.GG[0].At(0, 0))
	if fit := paperFit(t, data, photoz.Options{Method: photoz.MethodFixedPoint}); fit.Stop != photoz.StopStalled || !fit.Warned(photoz.WarnNotConverged) {
		t.Errorf("it ends as %s, with %v", fit.Stop, fit.Warnings)
	}
}

// The first band of a sweep is recomputed before its diagonal form is ever used,
// so Algorithm 1 learns from one band fewer than it is given.
func TestTwoBandsNeedAlgorithm2(t *testing.T) {
	p := mat.NewDense(2, 2, []float64{0.9, 0.05, 0.1, 0.95})
	data, err := photoz.Forward(p, &photoz.TrueSpectra{GG: mat.NewDense(2, 2, []float64{8, 2, 3, 2})})
	if err != nil {
		t.Fatal(err)
	}
	if fit := paperFit(t, data, photoz.Options{Method: photoz.MethodFixedPoint}); !fit.Warned(photoz.WarnNotConverged) {
		t.Errorf("Algorithm 1 gives no warning with\n%v", mat.Formatted(fit.P))
	}
	if fit := paperFit(t, data, photoz.Options{Method: photoz.MethodNMF}); !mat.EqualApprox(fit.P, p, 1e-5) {
		t.Errorf("Algorithm 2 gives\n%v", mat.Formatted(fit.P))
	}
}

func TestAlgorithm2EndsNearTheMinimum(t *testing.T) {
	noisy := paper.Survey().Observe(3)
	data := &photoz.Spectra{GG: noisy.GG} // without errors, the exact solver minimises J too
	exact, fit := paperFit(t, data, photoz.Options{}), paperFit(t, data, photoz.Options{Method: photoz.MethodNMF, Restarts: 4})
	// Steps below 1e-8 come while some entries are still creeping towards 0.
	if excess := fit.Objective/exact.Objective - 1; excess < -1e-9 || excess > 0.01 || !mat.EqualApprox(fit.P, exact.P, 0.003) {
		t.Errorf("J is %g above the minimum, at\n%v", excess, mat.Formatted(fit.P))
	}
}

func TestAlgorithm2OnOutsideData(t *testing.T) {
	read := func(name string) *photoz.Spectra {
		in, err := dataio.ReadSpectra(testkit.Shared(t, name), nil)
		if err != nil {
			t.Fatal(err)
		}
		return in.Sets[0]
	}
	const minimum = 2.5440965e-10 // from an independent code
	if fit := paperFit(t, read("fpnmf/five_bins.npy"), photoz.Options{Method: photoz.MethodNMF, Restarts: 4}); math.Abs(fit.Objective/minimum-1) > 1e-4 {
		t.Errorf("five bins: J = %g", fit.Objective)
	}

	negative := read("fpnmf/twenty_bins.npy")
	fit := paperFit(t, negative, photoz.Options{Method: photoz.MethodNMF, Restarts: 1, MaxIterations: 1000, Trace: true})
	if fit.Objective > fit.Trace[0].Objective/10 || floats.HasNaN(fit.Truth.GG.RawMatrix().Data) || !fit.Warned(photoz.WarnNotConverged) {
		t.Errorf("twenty bins: J falls from %g to %g", fit.Trace[0].Objective, fit.Objective)
	}
}
