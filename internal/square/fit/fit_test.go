package fit

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/linalg"
)

// rounding is relative, for algebra on matrices with condition numbers up to 10⁵.
const rounding = 1e-9

func inverse(t *testing.T, a mat.Matrix) *mat.Dense {
	t.Helper()
	var inverse mat.Dense
	if err := inverse.Inverse(a); err != nil {
		t.Fatal(err)
	}
	return &inverse
}

func TestLikelihoodMatchesTheWrittenOutCovariance(t *testing.T) {
	forEachNoise(t, func(t *testing.T, e example, rng *rand.Rand) {
		noisy := e.Simulated(e.Data, rng)
		var residual mat.VecDense
		residual.SubVec(vector(noisy.Data), vector(e.Data))
		if got, want := noisy.Chi2(e.Data), mat.Inner(&residual, inverse(t, e.cov), &residual); !scalar.EqualWithinRel(got, want, rounding) {
			t.Errorf("χ² = %g, want %g", got, want)
		}
		if want, _ := mat.LogDet(e.cov); !scalar.EqualWithinRel(e.LogDet(), want, rounding) {
			t.Errorf("log det = %g, want %g", e.LogDet(), want)
		}
		for i, sigma := range vector(e.Sigma()).RawVector().Data {
			if !scalar.EqualWithinRel(sigma*sigma, e.cov.At(i, i), rounding) {
				t.Fatalf("variance %d = %g, want %g", i, sigma*sigma, e.cov.At(i, i))
			}
		}
	})
}

func TestDrawsHaveTheirCovariance(t *testing.T) {
	const draws = 4000
	forEachNoise(t, func(t *testing.T, e example, rng *rand.Rand) {
		size := e.Points()
		sample := mat.NewDense(draws, size, nil)
		for i := range draws {
			sample.SetRow(i, vector(e.Simulated(e.Data, rng).Data).RawVector().Data)
		}
		var got mat.SymDense
		stat.CovarianceMatrix(&got, sample, nil)
		for i := range size {
			for j := range size {
				// Five standard errors of a variance; a covariance's is smaller.
				if limit := 5 * math.Sqrt(2*e.cov.At(i, i)*e.cov.At(j, j)/draws); math.Abs(got.At(i, j)-e.cov.At(i, j)) > limit {
					t.Fatalf("cov[%d][%d] = %g, want %g", i, j, got.At(i, j), e.cov.At(i, j))
				}
			}
		}
	})
}

func TestGradientMatchesFiniteDifferences(t *testing.T) {
	forEachNoise(t, func(t *testing.T, e example, rng *rand.Rand) {
		// A negative band holds true spectra on their bound.
		floats.Scale(-0.1, e.Data.GG[0])
		e.Penalty = Penalty{{Index: []int{0, 5}, Coef: []float64{300, -200}, Target: 10}}
		solver, p := NewSolver(&e.Problem), RandomStart(testBins, rng)
		want := fd.Gradient(nil, solver.Cost, p, &fd.Settings{Formula: fd.Central, Step: 1e-6})
		solver.Cost(p)
		solver.linearise(solver.h, solver.g)
		floats.Scale(-2, solver.g)
		// Central differences keep about eight digits.
		if miss := Distance(solver.g, want) / floats.Norm(want, math.Inf(1)); miss > 1e-7 {
			t.Errorf("the gradient is off by %g of its size", miss)
		}
	})
}

func TestFisherMatchesADenseJacobianOfEveryUnknown(t *testing.T) {
	const n, free = testBins, testBins * (testBins - 1)
	forEachNoise(t, func(t *testing.T, e example, _ *rand.Rand) {
		// The unknowns are all rows of P but the last, then the true spectra.
		model := func(dst, x []float64) {
			p := append(slices.Clone(x[:free]), uniform(rand.New(rand.NewPCG(0, 0)), n, 1, 1)...)
			for at, value := range x[:free] {
				p[free+at%n] -= value
			}
			copy(dst, vector(predict(p, x[free:], e.Data.Shear != nil)).RawVector().Data)
		}
		x := slices.Concat(e.p[:free], e.linear)
		jacobian := mat.NewDense(e.Points(), len(x), nil)
		// The model is quadratic in each unknown, so a long central step is exact.
		fd.Jacobian(jacobian, model, x, &fd.JacobianSettings{Formula: fd.Central, Step: 0.1})
		var fisher mat.Dense
		fisher.Product(jacobian.T(), inverse(t, e.cov), jacobian)
		want := inverse(t, &fisher)
		got := NewSolver(&e.Problem).Fisher(e.p)
		for i := range free {
			for j := range free {
				if math.Abs(got[i*n*n+j]-want.At(i, j)) > rounding*math.Sqrt(want.At(i, i)*want.At(j, j)) {
					t.Fatalf("cov[%d][%d] = %g, want %g", i, j, got[i*n*n+j], want.At(i, j))
				}
			}
		}
		if dof := e.Points() - len(x); e.DOF() != dof {
			t.Errorf("%d degrees of freedom, want %d", e.DOF(), dof)
		}
	})
}

func TestDescentFindsExactData(t *testing.T) {
	forEachNoise(t, func(t *testing.T, e example, _ *rand.Rand) {
		end := NewSolver(&e.Problem).Descend(t.Context(), linalg.Identity(testBins), Limits{Tolerance: Tolerance, MaxIterations: 50})
		if miss := Distance(end.P, e.p); miss > 1e-11 || end.Stop != Converged {
			t.Errorf("off by %g after %d iterations, with stop %d", miss, end.Iterations, end.Stop)
		}
	})
}

func TestClosedFormIsExactWithoutNoise(t *testing.T) {
	for seed := range uint64(20) {
		e := newExample(t, "independent", false, rand.New(rand.NewPCG(seed, 1)))
		if miss := Distance(ByDiagonal(ClosedForm(e.Data, e.Sigma()), testBins), e.p); miss > 1e-11 {
			t.Errorf("seed %d: off by %g", seed, miss)
		}
	}
}

func TestStepsDoNotAllocate(t *testing.T) {
	forEachNoise(t, func(t *testing.T, e example, rng *rand.Rand) {
		solver, start := NewSolver(e.Simulated(e.Data, rng)), linalg.Identity(testBins)
		allocations := func(steps int) float64 {
			return testing.AllocsPerRun(3, func() { solver.Descend(t.Context(), start, Limits{MaxIterations: steps}) })
		}
		if many, none := allocations(5), allocations(0); many != none {
			t.Errorf("%g allocations with 5 steps, %g with none", many, none)
		}
	})
}

// With the truth at P, exact data are linear in the constants, so one step finds them.
func TestWhiteNoiseIsFoundWhereItWasAdded(t *testing.T) {
	forEachNoise(t, func(t *testing.T, e example, _ *rand.Rand) {
		want := []float64{2e-5, -1e-5, 0, 3e-5}
		solver := NewSolver(e.With(e.Data.Less(floats.ScaleTo(make([]float64, testBins), -1, want))))
		best := solver.Descend(t.Context(), e.p, Limits{Tolerance: Tolerance, MaxIterations: 50})
		got, gain := solver.WhiteNoise(best.P, solver.Fisher(best.P))
		// The constants move P, by which the model is not quite linear.
		if !floats.EqualApprox(got, want, 2e-7) || !scalar.EqualWithinRel(gain, best.Cost, 0.01) {
			t.Errorf("got %v, gaining %g of %g", got, gain, best.Cost)
		}
		if after := solver.Cost(best.P); after != best.Cost {
			t.Errorf("the solver was left changed: its cost is %g, not %g", after, best.Cost)
		}
	})
}

// With as few modes as bins, the data's correlations of ±1 are chance, and must be halved.
func TestTheProvisionalCovarianceDoubtsFewModes(t *testing.T) {
	sky, data := NewSky([]float64{2}, []float64{1, 1}, 0, nil), Bands{N: 2, GG: [][]float64{{9, 8, 8, 9}}}
	sigma := (&Problem{Data: data, Noise: []Noise{sky.Provisional(data)}}).Sigma().GG[0]
	if want := math.Sqrt((10*10 + 4*4) / 2.0); !scalar.EqualWithinRel(sigma[1], want, rounding) || !scalar.EqualWithinRel(sigma[0], 10, rounding) {
		t.Errorf("the errors are %v, want 10 and %g", sigma, want)
	}
}

func TestPowerBelowTheNoiseIsRaisedToHalfOfIt(t *testing.T) {
	sky, data := NewSky([]float64{2}, []float64{1, 1}, 0, nil), Bands{N: 2, GG: [][]float64{{-0.9, 0, 0, 3}}}
	if sigma := (&Problem{Data: data, Noise: []Noise{sky.Gaussian(data, data)}}).Sigma().GG[0]; !floats.EqualApprox(sigma, []float64{0.5, 1, 1, 4}, rounding) {
		t.Errorf("the errors are %v", sigma)
	}
}
