package iterate

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/internal/testkit"
)

// race is one algorithm from one start, at the paper's 5 bins and 6 bands.
type race struct {
	mock
	algorithm int
	start     []float64
}

func newRace(tb testing.TB, algorithm int) race {
	tb.Helper()
	testkit.NeedPython(tb, "numpy")
	rng := parallel.Rand(7, 0)
	return race{newMock(5, 6, rng), algorithm, RandomStart(5, rng)}
}

// inGo returns P after so many steps, and their time with all the lanes at work.
func (r race) inGo(steps int) (p []float64, seconds float64) {
	s := []stepper{NewFixedPoint(r.Problem), NewNMF(r.Problem)}[r.algorithm-1]
	for lane := range Lanes {
		s.Load(lane, r.start)
	}
	began := time.Now()
	for range steps {
		s.Step()
	}
	seconds, p = time.Since(began).Seconds(), make([]float64, len(r.start))
	s.P(0, p)
	return p, seconds
}

func (r race) inNumPy(tb testing.TB, steps int) (p []float64, seconds float64) {
	tb.Helper()
	rows := func(values []float64) [][]float64 { return slices.Collect(slices.Chunk(values, r.n)) }
	var gg [][][]float64
	for _, band := range r.gg {
		gg = append(gg, rows(band.RawMatrix().Data))
	}
	var answer struct {
		P       [][]float64
		Seconds float64
	}
	job := map[string]any{"algorithm": r.algorithm, "gg": gg, "start": rows(r.start), "steps": steps}
	testkit.AskPython(tb, "paper_numpy.py", job, &answer)
	return slices.Concat(answer.P...), answer.Seconds
}

// run takes both codes through the same steps, checks that they agree, and
// returns the time of one step in each.
func (r race) run(tb testing.TB, steps int) (ours, theirs float64) {
	tb.Helper()
	want, theirs := r.inNumPy(tb, steps)
	got, ours := r.inGo(steps)
	if !floats.EqualApprox(got, want, rounding) {
		tb.Errorf("after %d steps P = %v, and in NumPy %v", steps, got, want)
	}
	return ours / float64(steps), theirs / float64(steps)
}

func TestIteratesMatchNumPy(t *testing.T) {
	for algorithm := 1; algorithm <= 2; algorithm++ {
		newRace(t, algorithm).run(t, 30)
	}
}

// BenchmarkAgainstNumPy gives the best of five turns of each code. A step of ours
// advances four restarts and one of NumPy's a single one, so there are two ratios.
func BenchmarkAgainstNumPy(b *testing.B) {
	for algorithm := 1; algorithm <= 2; algorithm++ {
		b.Run(fmt.Sprint("algorithm", algorithm), func(b *testing.B) {
			r, ours, theirs := newRace(b, algorithm), math.Inf(1), math.Inf(1)
			for b.Loop() {
				for range 5 {
					inGo, inNumPy := r.run(b, 2000)
					ours, theirs = min(ours, inGo), min(theirs, inNumPy)
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(1e6*theirs, "numpy-µs")
			b.ReportMetric(1e6*ours, "step-µs")
			b.ReportMetric(1e6*ours/Lanes, "per-restart-µs")
			b.ReportMetric(theirs/ours, "x-lone-restart")
			b.ReportMetric(theirs/ours*Lanes, "x-per-restart")
		})
	}
}
