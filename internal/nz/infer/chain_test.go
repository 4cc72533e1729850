package infer

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
)

func TestHalfLinesAgreeWithQuadrature(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, c := range [][4]float64{
		{1, 0, 0, math.Inf(1)}, {4, 10, 0, math.Inf(1)}, {4, -30, 0, math.Inf(1)}, {1, -2, 0.5, 0.6}, {1, 50, 0, 3}, {9, 3, 0.2, 0.5}, {1, 1, 0, 2.5},
	} {
		h := newHalfLine(c[0], c[1], c[2], c[3])
		moment := func(power float64) float64 {
			return quad.Fixed(func(x float64) float64 { return math.Pow(x, power) * math.Exp(x*(c[1]-c[0]*x/2)-h.peak) }, c[2], min(c[3], 12), 2000, nil, 0)
		}
		const draws = 20_000
		mean, sum := moment(1)/moment(0), 0.0
		for range draws {
			sum += h.draw(random)
		}
		// The continued fraction is good to 2e-7, and the mean gets four standard errors.
		if math.Abs(h.mass/moment(0)-1) > 1e-6 || math.Abs(sum/draws-mean) > 4*math.Sqrt((moment(2)/moment(0)-mean*mean)/draws) {
			t.Errorf("%v: the mass is %g and the mean %g, want %g and %g", c, h.mass, sum/draws, moment(0), mean)
		}
	}
}

func TestChainAgreesWithQuadrature(t *testing.T) {
	two := []Slab{{Odds: 0.2, Width: 0.3}, {Odds: 0.1, Width: 1}}
	slabs := [][]Slab{two, two, two[1:]}
	p := &quadratic{Matrix: []float64{20, 19, -4, 19, 20, -3, -4, -3, 6}, Gradient: []float64{17, 16, -1}}
	const count = 60
	var nodes, priors [3][]float64
	for k := range nodes {
		nodes[k], priors[k] = make([]float64, count+1), make([]float64, count+1)
		quad.Legendre{}.FixedLocations(nodes[k][1:], priors[k][1:], 0, 4)
		for i, a := range nodes[k] {
			density := 0.0
			for _, s := range slabs[k] {
				density += s.Odds * math.Sqrt(2/math.Pi) / s.Width * math.Exp(-a*a/(2*s.Width*s.Width))
			}
			priors[k][i] *= density
		}
		priors[k][0] = 1 // the spike
	}
	// Each amplitude's mean, and then its chance of being zero.
	add := func(sums *[6]float64, a []float64, weight float64) {
		for k := range a {
			if sums[k] += weight * a[k]; a[k] == 0 {
				sums[3+k] += weight
			}
		}
	}
	var want [6]float64
	total := 0.0
	for at := range (count + 1) * (count + 1) * (count + 1) {
		a, weight, exponent := make([]float64, 3), 1.0, 0.0
		for k := range a {
			a[k], weight, at = nodes[k][at%(count+1)], weight*priors[k][at%(count+1)], at/(count+1)
		}
		for i := range a {
			exponent += a[i] * (p.Gradient[i] - (p.Matrix[3*i]*a[0]+p.Matrix[3*i+1]*a[1]+p.Matrix[3*i+2]*a[2])/2)
		}
		total += weight * math.Exp(exponent)
		add(&want, a, weight*math.Exp(exponent))
	}
	for name, c := range map[string]struct {
		sweep  func(*chain)
		sweeps int
	}{"joint": {(*chain).jointSweep, 200_000}, "quick": {(*chain).quickSweep, 1_000_000}} {
		var got [6]float64
		chain := newChain(slabs, rand.New(rand.NewPCG(3, 4)))
		chain.quadratic = p
		for range c.sweeps {
			c.sweep(chain)
			add(&got, chain.Amplitudes, 1/float64(c.sweeps))
		}
		for k := range want {
			// Joint sweeps correlate over about ten, and quick ones over fifty, which leaves a standard error of 0.003.
			if math.Abs(got[k]-want[k]/total) > 0.01 {
				t.Errorf("%s sweeps: statistic %d is %.4f, want %.4f", name, k, got[k], want[k]/total)
			}
		}
	}
}
