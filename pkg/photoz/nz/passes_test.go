package nz

import (
	"cmp"
	"math"
	"testing"
)

func TestAFitThatDoesNotSettleSaysSo(t *testing.T) {
	f := must(newFit(t.Context(), smallSky(), &Options{Reference: slicesOf}))
	f.Terms = append(f.Terms, endlessSlope{})
	if err := cmp.Or(f.approach(t.Context()), f.sample(t.Context())); err != nil || f.converged {
		t.Errorf("a descent that cannot end gives %v, and converged: %t", err, f.converged)
	}
}

// endlessSlope promises a gain that no step delivers.
type endlessSlope struct{}

func (endlessSlope) Linearise(_, _ []float64) {}

func (endlessSlope) Misfit(_, gradient []float64) float64 {
	gradient[0] += 300
	return 0
}

// swinging holds the first bin's own shift to a target, which swings to and fro after each stage.
type swinging struct {
	unknown int
	target  float64
}

const swingPrecision = 1e6

func (s *swinging) Linearise(x, matrix []float64) {
	matrix[s.unknown*len(x)+s.unknown] += swingPrecision
}

func (s *swinging) Misfit(x, gradient []float64) float64 {
	away := x[s.unknown] - s.target
	gradient[s.unknown] -= swingPrecision * away
	return swingPrecision * away * away
}

func TestThePassesGoOnUntilTheyAgree(t *testing.T) {
	for lastSwing, want := range map[int]bool{len(approachWeights) + 1 + leastPasses: true, math.MaxInt: false} {
		s := &swinging{target: 3}
		f := must(newFit(t.Context(), drowned(0.6), &Options{Progress: func(done, _ int) {
			if done <= lastSwing {
				s.target = -s.target
			}
		}}))
		centres := make([]float64, len(f.X))
		f.model.Galaxies[0].ShiftStart(centres)
		for centres[s.unknown] == 0 {
			s.unknown++
		}
		f.Terms = append(f.Terms, s)
		if err := cmp.Or(f.approach(t.Context()), f.sample(t.Context())); err != nil || f.converged != want {
			t.Errorf("with swings until stage %d: %v, and converged: %t", lastSwing, err, f.converged)
		}
	}
}

func TestPassesMustAgreeInTheirErrorsToo(t *testing.T) {
	f, _ := finished(t, drowned(0.6), nil)
	f.agreesWithLastPass()
	if !f.agreesWithLastPass() {
		t.Error("a pass disagrees with itself")
	}
	f.lastSigmas[0] *= 1.2
	if f.agreesWithLastPass() {
		t.Error("errors that differ by a fifth agree")
	}
}
