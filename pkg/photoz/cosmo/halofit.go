package cosmo

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The grid of [Linear.Halofit]. Its steps in k resolve the baryon oscillations.
const (
	halofitMinK, halofitMaxK = 1e-4, 1e3
	halofitKCount            = 400
	halofitMaxZ              = 10
	halofitZCount            = 32
)

// Halofit returns the non-linear power of Takahashi et al. 2012 (ApJ 761, 152),
// tabulated for z ≤ 10. Where no scale has yet collapsed, it is the linear power.
// It was fitted to simulations at k ≤ 30 h/Mpc, for cosmologies near ours.
func (l *Linear) Halofit() *Table {
	t := &Table{
		lnK:     floats.Span(make([]float64, halofitKCount), math.Log(halofitMinK), math.Log(halofitMaxK)),
		lnShift: floats.Span(make([]float64, halofitZCount), 0, math.Log1p(halofitMaxZ)),
	}
	k, early := l.sample(t.lnK)
	filter := newGaussianFilter(l)
	for _, lnShift := range t.lnShift {
		z := math.Expm1(lnShift)
		growth2 := square(l.cosmology.Growth(z))
		nonlinear := func(_, linear float64) float64 { return linear }
		if scale, ok := filter.collapse(growth2); ok {
			nonlinear = scale.takahashi(l.cosmology.OmegaM * cube(1+z) / square(l.cosmology.Expansion(z)))
		}
		for i, ki := range k {
			t.lnP = append(t.lnP, math.Log(nonlinear(ki, growth2*early[i])/dimensionless(ki, 1)))
		}
	}
	return t
}

// sample returns k and Δ²/D² at each ln k.
func (l *Linear) sample(lnK []float64) (k, early []float64) {
	k, early = make([]float64, len(lnK)), make([]float64, len(lnK))
	for i, x := range lnK {
		k[i] = math.Exp(x)
		early[i] = dimensionless(k[i], l.early(k[i]))
	}
	return k, early
}

// gaussianFilter gives the variance of the linear field smoothed by exp(−k²R²/2).
type gaussianFilter struct {
	k, early []float64
	step     float64
}

func newGaussianFilter(l *Linear) gaussianFilter {
	lnK := floats.Span(make([]float64, 500), math.Log(1e-4), math.Log(1e6))
	k, early := l.sample(lnK)
	return gaussianFilter{k, early, lnK[1] - lnK[0]}
}

// moments returns ln(σ²/D²) and its first two derivatives in ln R.
func (g gaussianFilter) moments(lnR float64) (value, slope, curvature float64) {
	var s0, s1, s2 float64
	r := math.Exp(lnR)
	for i, k := range g.k {
		y2 := square(k * r)
		if y2 > 40 {
			break
		}
		term := g.early[i] * math.Exp(-y2)
		s0 += term
		s1 -= 2 * y2 * term
		s2 += 4 * y2 * (y2 - 1) * term
	}
	return math.Log(s0 * g.step), s1 / s0, s2/s0 - square(s1/s0)
}

// collapseScale is the wavenumber at which σ = 1, with the effective index and
// the curvature of the spectrum there (Eqs. A4 and A5).
type collapseScale struct{ k, index, curvature float64 }

func (g gaussianFilter) collapse(growth2 float64) (collapseScale, bool) {
	target := -math.Log(growth2)
	if value, _, _ := g.moments(math.Log(1e-5)); value <= target {
		return collapseScale{}, false
	}
	// ln σ² is concave in ln R, so Newton's steps from above never overshoot.
	lnR := math.Log(100)
	for range 50 {
		value, slope, _ := g.moments(lnR)
		step := (target - value) / slope
		if lnR += step; math.Abs(step) < 1e-6 {
			break
		}
	}
	_, slope, curvature := g.moments(lnR)
	return collapseScale{math.Exp(-lnR), -3 - slope, -curvature}, true
}

// takahashi returns the map from linear to non-linear Δ² (Eqs. A1–A14, w = −1),
// where the density of matter at that time is omegaM.
func (s collapseScale) takahashi(omegaM float64) func(k, linear float64) float64 {
	n, c, pow := s.index, s.curvature, math.Pow
	a := pow(10, 1.5222+n*(2.8553+n*(2.3706+n*(0.9903+n*0.2250)))-0.6038*c)
	b := pow(10, -0.5642+n*(0.5864+n*0.5716)-1.5474*c)
	cn := pow(10, 0.3698+n*(2.0404+n*0.8161)+0.5869*c)
	gamma := 0.1971 - 0.0843*n + 0.8460*c
	alpha := math.Abs(6.0835 + n*(1.3373-n*0.1959) - 5.5274*c)
	beta := 2.0379 + n*(-0.7354+n*(0.3157+n*(1.2490+n*0.3980))) - 0.1682*c
	nu := pow(10, 5.2105+3.6902*n)
	f1, f2, f3 := pow(omegaM, -0.0307), pow(omegaM, -0.0585), pow(omegaM, 0.0743)
	lnCF3 := math.Log(cn * f3)
	return func(k, linear float64) float64 {
		y := k / s.k
		lnY := math.Log(y)
		quasi := linear * math.Exp(beta*math.Log1p(linear)-y/4-y*y/8) / (1 + alpha*linear)
		halo := a * math.Exp(3*f1*lnY) / (1 + b*math.Exp(f2*lnY) + math.Exp((3-gamma)*(lnCF3+lnY)))
		return quasi + halo/(1+nu/(y*y))
	}
}
