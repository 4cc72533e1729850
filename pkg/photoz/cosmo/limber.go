package cosmo

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// maxRedshift keeps tracers well inside the age of matter, as radiation is left out.
const maxRedshift = 100

// Tracer is a field on the sky that a sample of galaxies gives:
// Bias·δ + Lensing·κ, where δ is the matter overdensity and κ the lensing
// convergence, each averaged over the sample's redshifts.
type Tracer struct {
	// N is the redshift distribution between ZMin and ZMax, in any units.
	// It should be smooth there on a scale of 0.02(1+z).
	N          func(z float64) float64
	ZMin, ZMax float64
	// Bias is the galaxy bias, or nil for a field with no density in it.
	Bias func(z float64) float64
	// Lensing is 1 for convergence. For galaxy counts it is the magnification
	// factor g = 2(α − 1) = 5s − 2, where the counts above a flux F go as F^−α.
	Lensing float64
}

// Limber returns, for each multipole, the matrix of angular power spectra
// between the tracers: ∫ dχ Wᵢ(χ)·Wⱼ(χ)·P(k, z)/χ², with k = (ℓ+½)/χ.
func Limber(c Cosmology, power Power, tracers []Tracer, ells []float64) ([]*mat.SymDense, error) {
	if err := checkLimber(c, power, tracers, ells); err != nil {
		return nil, err
	}
	sight := newLineOfSight(c, tracers)
	kernels := mat.NewDense(len(tracers), len(sight.z), nil)
	for i, t := range tracers {
		if err := sight.kernel(t, kernels.RawRowView(i)); err != nil {
			return nil, invalid.Errorf("tracer %d: %w", i, err)
		}
	}
	spectra := make([]*mat.SymDense, len(ells))
	scaled := mat.NewDense(len(tracers), len(sight.z), nil)
	for l, ell := range ells {
		for q, z := range sight.z {
			k := (ell + 0.5) / sight.chi[q]
			p := power.At(k, z)
			if !numeric.Finite(p) || p < 0 {
				return nil, invalid.Errorf("the matter power is %g at k = %.3g h/Mpc, z = %.3g; it must cover redshifts from 0 to %.3g",
					p, k, z, sight.z[len(sight.z)-1])
			}
			root := math.Sqrt(p*sight.dz[q]*hubbleDistance/c.Expansion(z)) / sight.chi[q]
			for i := range tracers {
				scaled.Set(i, q, root*kernels.At(i, q))
			}
		}
		spectra[l] = &mat.SymDense{}
		spectra[l].SymOuterK(1, scaled)
	}
	return spectra, nil
}

func checkLimber(c Cosmology, power Power, tracers []Tracer, ells []float64) error {
	if power == nil || power == Power((*Table)(nil)) || power == Power((*Linear)(nil)) {
		return invalid.Errorf("the matter power is missing")
	}
	if len(tracers) == 0 {
		return invalid.Errorf("there are no tracers")
	}
	for i, t := range tracers {
		if t.N == nil {
			return invalid.Errorf("tracer %d has no redshift distribution", i)
		}
		if !numeric.Increasing([]float64{t.ZMin, t.ZMax}) || t.ZMin < 0 || t.ZMax > maxRedshift {
			return invalid.Errorf("tracer %d runs from z = %g to %g; it needs 0 ≤ ZMin < ZMax ≤ %d", i, t.ZMin, t.ZMax, maxRedshift)
		}
	}
	for _, ell := range ells {
		if !numeric.Finite(ell) || ell < 0 {
			return invalid.Errorf("a multipole is %g; it must be 0 or more", ell)
		}
	}
	return c.Validate()
}

var (
	panelRule = numeric.NewRule(6)
	gapRule   = numeric.NewRule(3)
)

// lineOfSight is a quadrature in redshift whose panels end wherever a tracer
// does, so that the sharp edges of bins cost no accuracy.
type lineOfSight struct {
	cosmology  Cosmology
	z, dz, chi []float64
}

func newLineOfSight(c Cosmology, tracers []Tracer) *lineOfSight {
	var edges []float64
	for _, t := range tracers {
		edges = append(edges, t.ZMin, t.ZMax)
	}
	slices.Sort(edges)
	s, low := &lineOfSight{cosmology: c}, 0.0
	for _, edge := range edges {
		for low < edge {
			// Panels shrink near the observer, where k sweeps through many decades.
			high := min(edge, low+min(0.04*(1+low), max(low, 0.002)))
			for i, x := range panelRule.Nodes {
				z := low + x*(high-low)
				s.z = append(s.z, z)
				s.dz = append(s.dz, panelRule.Weights[i]*(high-low))
				s.chi = append(s.chi, c.Distance(z))
			}
			low = high
		}
	}
	return s
}

// kernel writes the tracer's W(χ) at each node into w.
func (s *lineOfSight) kernel(t Tracer, w []float64) error {
	c, total := s.cosmology, 0.0
	for q, z := range s.z {
		if z < t.ZMin || z > t.ZMax {
			continue
		}
		n := t.N(z)
		if !numeric.Finite(n) || n < 0 {
			return invalid.Errorf("n(z) is %g at z = %.3g; it must be 0 or more", n, z)
		}
		total += n * s.dz[q]
		if t.Bias != nil {
			w[q] = t.Bias(z) * n * c.Expansion(z) / hubbleDistance
		}
	}
	if total == 0 {
		return invalid.Errorf("there are no galaxies between z = %g and %g", t.ZMin, t.ZMax)
	}
	if t.Lensing != 0 {
		s.addLensing(t, w)
	}
	for q := range w {
		w[q] /= total
	}
	if !numeric.Finite(w...) {
		return invalid.Errorf("the bias or the lensing factor is not a finite number")
	}
	return nil
}

// addLensing adds (3/2)·Ωm·(H₀/c)²·(1+z)·χ·∫ n(z′)·(1 − χ/χ′) dz′ over the sources
// behind each node, which it gathers on the way in from the far end.
func (s *lineOfSight) addLensing(t Tracer, w []float64) {
	c := s.cosmology
	strength := t.Lensing * 1.5 * c.OmegaM / square(hubbleDistance)
	nearness := func(z float64) float64 { return t.N(z) / c.Distance(z) }
	var behind, behindNearness float64
	reached := t.ZMax
	for q, z := range slices.Backward(s.z) {
		if next := max(z, t.ZMin); next < reached {
			behind += gapRule.Integrate(t.N, next, reached)
			behindNearness += gapRule.Integrate(nearness, next, reached)
			reached = next
		}
		w[q] += strength * (1 + z) * s.chi[q] * (behind - s.chi[q]*behindNearness)
	}
}
