package iterate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/parallel"
)

// rounding allows for a few iterations of sums taken in another order.
const rounding = 1e-11

// withEachKernel runs a test on the assembly kernels and on the Go ones.
func withEachKernel(t *testing.T, test func(t *testing.T)) {
	t.Run("native", test)
	vectorised = false
	defer func() { vectorised = haveVectorKernels }()
	t.Run("portable", test)
}

// withEachShape covers every width of strip, with another start in each lane.
func withEachShape(t *testing.T, test func(t *testing.T, m mock, starts [Lanes]*mat.Dense)) {
	withEachKernel(t, func(t *testing.T) {
		for _, shape := range [][2]int{{2, 2}, {3, 1}, {4, 9}, {5, 6}, {6, 3}, {7, 2}, {8, 4}, {9, 3}, {10, 2}, {13, 3}} {
			t.Run(fmt.Sprint(shape), func(t *testing.T) {
				n, rng := shape[0], parallel.Rand(1, shape[0])
				var starts [Lanes]*mat.Dense
				for lane := range starts {
					starts[lane] = mat.NewDense(n, n, RandomStart(n, rng))
				}
				test(t, newMock(n, shape[1], rng), starts)
			})
		}
	})
}

func checkLane(t *testing.T, s stepper, lane int, want mat.Matrix) {
	t.Helper()
	values := mat.DenseCopyOf(want).RawMatrix().Data
	got := make([]float64, len(values))
	if s.P(lane, got); !floats.EqualApprox(got, values, rounding) {
		t.Errorf("lane %d has P = %v, want %v", lane, got, values)
	}
}

func TestFixedPointFollowsTheFormulae(t *testing.T) {
	withEachShape(t, func(t *testing.T, m mock, starts [Lanes]*mat.Dense) {
		f := NewFixedPoint(m.Problem)
		for lane, start := range starts {
			f.Load(lane, start.RawMatrix().Data)
		}
		f.Step()
		f.Step()
		change := f.Step()
		for lane, start := range starts {
			before, want := literalFixedPoint(m.gg, start, 2), literalFixedPoint(m.gg, start, 3)
			checkLane(t, f, lane, want)
			if step := floats.Distance(before.RawMatrix().Data, want.RawMatrix().Data, math.Inf(1)); math.Abs(change[lane]-step) > rounding {
				t.Errorf("lane %d reports a change of %g, want %g", lane, change[lane], step)
			}
		}
	})
}

func TestNMFFollowsTheFormulae(t *testing.T) {
	rules := map[bool]int{}
	withEachShape(t, func(t *testing.T, m mock, starts [Lanes]*mat.Dense) {
		a := NewNMF(m.Problem)
		var w [Lanes]*mat.Dense
		for lane, start := range starts {
			a.Load(lane, start.RawMatrix().Data)
			w[lane] = mat.DenseCopyOf(start.T())
		}
		for range 4 {
			a.Step()
			for lane := range w {
				var moved bool
				w[lane], moved = literalUpdate(m.gg, w[lane], literalSpectra(m.gg, w[lane]))
				rules[moved]++
				checkLane(t, a, lane, w[lane].T())
				if a.MovedTerm(lane) != moved {
					t.Errorf("lane %d: MovedTerm is not %v", lane, moved)
				}
				if got, want := a.Objective(lane), literalObjective(m.gg, w[lane]); !(math.Abs(got/want-1) < 1e-8) {
					t.Errorf("lane %d has J = %g, want %g", lane, got, want)
				}
			}
		}
	})
	if rules[true] == 0 || rules[false] == 0 {
		t.Errorf("the test must meet both rules, and met the moving term %v", rules)
	}
}

// The paper forms H before it updates the spectra, so that W meets the spectra
// of the iteration before. This is why the kernel does not.
func TestThePrintedOrderOfAlgorithm2IsUnstable(t *testing.T) {
	m := newMock(5, 6, parallel.Rand(8, 0))
	for _, printed := range []bool{true, false} {
		w := mat.DenseCopyOf(mat.NewDense(5, 5, RandomStart(5, parallel.Rand(8, 1))).T())
		c, first := literalSpectra(m.gg, w), literalObjective(m.gg, w)
		rose := false
		for i := 0; i < 200 && !rose; i++ {
			next, _ := literalUpdate(m.gg, w, c)
			if !printed {
				w = next
			}
			c, w = literalSpectra(m.gg, w), next
			rose = literalObjective(m.gg, w) > 10*first
		}
		if rose != printed {
			t.Errorf("in the printed order: %v; J rose tenfold: %v", printed, rose)
		}
	}
}

func TestNegativeDataKeepWPositive(t *testing.T) {
	gg := [][]float64{{2, -0.3, 0.2, -0.3, 1, 0.1, 0.2, 0.1, 1}, {1, -0.1, 0.1, -0.1, 3, 0.3, 0.1, 0.3, 2}}
	withEachKernel(t, func(t *testing.T) {
		a := NewNMF(NewProblem(gg, 3, nil))
		a.Load(0, RandomStart(3, parallel.Rand(1, 0)))
		for range 2000 {
			a.Step()
		}
		p := make([]float64, 9)
		// Nothing positive can explain the anticorrelation, so bins 0 and 1 do not mix.
		if a.P(0, p); slices.Min(p) < tiny || max(p[1], p[3]) > 1e-6 || !(math.Abs(floats.Sum(p)-3) < 1e-6) {
			t.Errorf("P = %v", p)
		}
	})
}

func TestIterationsDoNotAllocate(t *testing.T) {
	withEachKernel(t, func(t *testing.T) {
		m := newMock(5, 6, parallel.Rand(2, 0))
		for _, s := range []stepper{NewFixedPoint(m.Problem), NewNMF(m.Problem)} {
			d := driver{stage: stage{stepper: s, limit: PaperLimit, period: 1}, judge: newFactors(m.Problem), p: make([]float64, 25)}
			d.begin(0, &Search{}.starts(5, 0, 1)[0])
			if count := testing.AllocsPerRun(50, d.step); count != 0 || !d.busy() {
				t.Errorf("%T allocates %v times in an iteration", s, count)
			}
		}
	})
}

func TestARunIgnoresItsNeighbours(t *testing.T) {
	m := newMock(3, 4, parallel.Rand(3, 0))
	s := Search{NMF: true, Limit: 3000, Seed: 5}
	together := s.starts(3, 0, 11)
	if err := s.finish(t.Context(), m.Problem, together, nil); err != nil {
		t.Fatal(err)
	}
	for i, want := range together {
		alone := s.starts(3, i, 1)
		if err := s.finish(t.Context(), m.Problem, alone, nil); err != nil {
			t.Fatal(err)
		}
		if got := alone[0]; !slices.Equal(got.P, want.P) || got.Iterations != want.Iterations {
			t.Errorf("start %d alone gives %+v, and in company %+v", i, got, want)
		}
	}
}

func TestTheLowestObjectiveWinsOnAnyNumberOfWorkers(t *testing.T) {
	m := newMock(4, 5, parallel.Rand(4, 0))
	s := Search{NMF: true, Limit: 60, Restarts: 150}
	runs := s.starts(4, 0, s.Restarts)
	if err := s.finish(t.Context(), m.Problem, runs, nil); err != nil {
		t.Fatal(err)
	}
	want := slices.MinFunc(runs, func(a, b Run) int { return int(math.Copysign(1, a.Objective-b.Objective)) })
	for s.Workers = range 5 {
		calls := 0
		s.Progress = func(done, total int) {
			if calls++; done != calls || total != s.Restarts {
				t.Errorf("call %d reports %d of %d", calls, done, total)
			}
		}
		got, err := s.Best(t.Context(), m.Problem)
		if err != nil || !slices.Equal(got.P, want.P) || calls != s.Restarts {
			t.Errorf("%d workers: J = %g after %d starts, want %g; error %v", s.Workers, got.Objective, calls, want.Objective, err)
		}
	}
}

func TestCancellationEndsARun(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	m, done := newMock(5, 6, parallel.Rand(5, 0)), 0
	s := Search{Limit: 100, Restarts: 100, Workers: 1, Progress: func(int, int) { done++; cancel() }}
	if _, err := s.Best(ctx, m.Problem); !errors.Is(err, context.Canceled) || done > Lanes {
		t.Errorf("error %v after %d starts", err, done)
	}
}

// BenchmarkStep times one iteration, which advances four restarts.
func BenchmarkStep(b *testing.B) {
	for _, n := range []int{5, 10, 20} {
		m := newMock(n, 6, parallel.Rand(6, 0))
		for i, s := range []stepper{NewFixedPoint(m.Problem), NewNMF(m.Problem)} {
			b.Run(fmt.Sprintf("algorithm%d/bins=%d", i+1, n), func(b *testing.B) {
				for lane := range Lanes {
					s.Load(lane, m.truth)
				}
				for b.Loop() {
					s.Step()
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*Lanes), "ns/restart")
			})
		}
	}
}
