package infer

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/linalg"
)

// sampled returns a fit to a direct measurement of each unknown, and its posterior.
func sampled(t *testing.T, unknowns Unknowns, values, precisions []float64, rounds int) (*Fit, *Posterior) {
	t.Helper()
	f := NewFit(unknowns, []Evidence{&gaussians{values, precisions}}, 1, 1, linalg.NewCrew(t.Context(), 1))
	if _, err := f.Run(t.Context(), 10, 1e-6); err != nil {
		t.Fatal(err)
	}
	p, err := f.Sample(t.Context(), rounds)
	if err != nil {
		t.Fatal(err)
	}
	return f, p
}

var amplitude = Unknown{Slabs: []Slab{{Odds: 1, Width: 1}}}

func TestTheChainsAreIndependent(t *testing.T) {
	_, p := sampled(t, Unknowns{{}, amplitude}, []float64{0, 0}, []float64{0, 0}, 500)
	draws := p.Linear([]float64{0, 1}).byDraw
	half := len(draws) / 2
	// With no data the draws are independent, so this is four standard errors.
	if r := stat.Correlation(draws[:half], draws[half:], nil); math.Abs(r) > 4/math.Sqrt(float64(half)) {
		t.Errorf("their correlation is %.2f", r)
	}
}

func TestMeasuredCountsWhatTheDataFix(t *testing.T) {
	// Two smooth unknowns are fixed and half fixed, and of five amplitudes four are fixed far from zero.
	unknowns := append(Unknowns{{}, {}}, slices.Repeat([]Unknown{amplitude}, 5)...)
	_, p := sampled(t, unknowns, slices.Repeat([]float64{1}, 7), []float64{1e6, 1, 1e4, 1e4, 1e4, 1e4, 0}, 200)
	// The amplitudes' part is the mean of 64 draws of χ² with 4 degrees of freedom: three standard errors.
	if got := p.Measured(); math.Abs(got-5.5) > 3*math.Sqrt(8.0/64) {
		t.Errorf("got %.2f", got)
	}
}

func TestAFamilyLearnsItsWidth(t *testing.T) {
	const count, width = 200, 2.5
	values := make([]float64, 2*count)
	for i := range values {
		values[i] = width * float64(1-2*(i%2))
	}
	unknowns := slices.Concat(slices.Repeat([]Unknown{{Family: "wide"}}, count), make([]Unknown, count), []Unknown{amplitude})
	f, p := sampled(t, unknowns, append(values, 0), slices.Repeat([]float64{1e6}, 2*count+1), 10)
	f.Follow(p, true, 1)
	// The first guess counts as one more unknown.
	if learnt, fixed := 1/math.Sqrt(f.priors.precision[0]), f.priors.precision[count]; math.Abs(learnt/width-1) > 1.0/count || fixed != 1 {
		t.Errorf("the family's width is %g, and the others' precision %g", learnt, fixed)
	}
}

func TestTheOddsFollowWhatIsSeen(t *testing.T) {
	const seen, odds, precision = 12, 0.3, 1e8
	for _, present := range []int{0, seen} {
		shared := Unknown{Slabs: []Slab{{Odds: odds, Width: 1, Factors: []*Factor{{Sigma: 1}}}}}
		values, precisions := make([]float64, seen+2), slices.Repeat([]float64{precision}, seen+2)
		for i := range present {
			values[1+i] = 1
		}
		precisions[seen+1] = 0 // nothing measures the last
		_, p := sampled(t, append(Unknowns{{}}, slices.Repeat([]Unknown{shared}, seen+1)...), values, precisions, 3000)
		moment := func(power float64) float64 {
			return quad.Fixed(func(ln float64) float64 {
				chance := odds * math.Exp(ln) / (1 + odds*math.Exp(ln))
				return math.Exp(ln-math.Exp(ln)) * math.Pow(chance, float64(present)+power) * math.Pow(1-chance, float64(seen-present))
			}, -16, 4, 400, nil, 0)
		}
		// 24,000 draws, which correlate over about three, leave a standard error of 0.006.
		if got, want := p.Mean()[seen+1], moment(1)/moment(0)*math.Sqrt(2/math.Pi); math.Abs(got-want) > 0.02 {
			t.Errorf("with %d of %d present, the unseen one's mean is %.3f, want %.3f", present, seen, got, want)
		}
	}
}

func TestTheChecksOfConvergence(t *testing.T) {
	const count = 20_000
	l, random := Linear{byDraw: make([]float64, count)}, rand.New(rand.NewPCG(1, 2))
	for d := range l.byDraw {
		l.byDraw[d] = random.NormFloat64()
	}
	// Twenty batches give a standard deviation to 16%, and the chains' means differ by 0.014: three of each.
	if noise := l.SigmaNoise() * math.Sqrt(2*count); math.Abs(noise-1) > 0.48 || l.ChainsApart() > 0.042 {
		t.Errorf("independent draws have %.2f of their known noise, and lie %.3f apart", noise, l.ChainsApart())
	}
	for d := range count / 2 {
		l.byDraw[d] += 2
	}
	if got := l.ChainsApart(); math.Abs(got-math.Sqrt2) > 0.042 {
		t.Errorf("chains that disagree lie %.3f apart", got)
	}
}

func TestReleasingAPriorGainsWhatItCost(t *testing.T) {
	// A measurement of 6 ± 1 against a prior of 0 ± σ costs 36/(1 + σ²).
	f, _ := sampled(t, Unknowns{{}, {}, amplitude}, []float64{6, 6, 0}, []float64{1, 1, 0}, 1)
	s := &Score{fit: f, gradient: f.Gradient}
	if gain, free := s.Release([]int{1}, 3); math.Abs(gain-(18-3.6)) > 1e-4 || math.Abs(free-0.9) > 1e-9 { // the descent's tolerance
		t.Errorf("it gains %g, of which %g by chance", gain, free)
	}
}

func TestFollowingHalfWayDampsASwing(t *testing.T) {
	f, p := sampled(t, Unknowns{{}, amplitude}, []float64{0, 2}, []float64{0, 1e6}, 10)
	if f.Follow(p, false, 0.5); math.Abs(f.priors.centre[1]-1) > 0.01 { // ten times the measurement's error
		t.Errorf("the centre is %g", f.priors.centre[1])
	}
}
