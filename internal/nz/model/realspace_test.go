package model

import (
	"math"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/nz/ccltest"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

func TestCorrelationFunctionsAgreeWithCCL(t *testing.T) {
	ccl, data := ccltest.Correlations()
	worst := map[twopoint.Statistic]float64{}
	for k, ours := range stated(t, data, ccl.Cosmology, ccl.G, ccl.A) {
		p := data.Points[k]
		percent := math.Abs(ours-p.Value) / math.Sqrt(data.Covariance[k].Matrix.At(0, 0))
		// The same requirement as for band powers.
		worst[p.Statistic] = max(worst[p.Statistic], percent)
		if !(percent < 0.5) {
			t.Errorf("the %s %v is %g, want %g: %.2f%%", p.Statistic, p, ours, p.Value, percent)
		}
	}
	t.Logf("the largest differences, in per cent, are %.2v", worst)
}

// A Gaussian beam is its own transform: ∫ℓ^(n+1)·exp(−ℓ²s²/2)·Jn(ℓθ)dℓ = θⁿ/s^(2n+2)·exp(−θ²/2s²).
func TestTransformsOfAGaussian(t *testing.T) {
	const s = 3 * arcminute
	for statistic, kind := range hankel {
		order, w := float64(kind.order), transform(twopoint.Point{Statistic: statistic, Scale: 5, RealSpace: true})
		sum := 0.0
		for k, ell := range w.Ell {
			sum += w.Weight[k] * math.Pow(ell+0.5, order) * bump(ell+0.5, 0, 1/s)
		}
		want := math.Pow(5*arcminute, order) / math.Pow(s, 2*order+2) * math.Exp(-25.0/18) / (2 * math.Pi)
		if math.Abs(sum/want-1) > 3e-4 { // the smooth end, the samples and the sky's curve each leave under 1e-4
			t.Errorf("%s: got %g, want %g", statistic, sum, want)
		}
	}
}
