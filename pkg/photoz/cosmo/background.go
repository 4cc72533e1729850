package cosmo

import (
	"math"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
)

const (
	hubbleDistance = 2997.92458 // c/H₀ in Mpc/h
	defaultTCMB    = 2.7255     // kelvin
)

// Cosmology is a flat ΛCDM universe, without radiation or massive neutrinos.
type Cosmology struct {
	// OmegaM is the density of all matter today, and OmegaB the part of it in baryons.
	OmegaM, OmegaB float64
	// H is the Hubble constant in units of 100 km/s/Mpc.
	H float64
	// NS and Sigma8 give the tilt and the amplitude of the linear power.
	NS, Sigma8 float64
	// TCMB, in kelvin, enters the transfer functions alone; 0 means 2.7255.
	TCMB float64
}

// Fiducial returns the cosmology of Zhang, Yu & Zhang 2017.
func Fiducial() Cosmology {
	return Cosmology{OmegaM: 0.268, OmegaB: 0.045, H: 0.71, NS: 1, Sigma8: 0.85}
}

// Validate checks that the parameters lie where the formulae of this package
// make sense. The functions that return an error call it.
func (c Cosmology) Validate() error {
	for _, p := range []struct {
		name             string
		value, low, high float64
	}{
		{"OmegaM", c.OmegaM, 0.05, 1},
		{"OmegaB", c.OmegaB, 0, c.OmegaM},
		{"H (in units of 100 km/s/Mpc)", c.H, 0.2, 2},
		{"NS", c.NS, 0.5, 1.5},
		{"Sigma8", c.Sigma8, 0.1, 3},
		{"TCMB", c.temperature(), 1, 5},
	} {
		if !numeric.Finite(p.value) || p.value < p.low || p.value > p.high {
			return invalid.Errorf("the cosmology's %s is %g; it must be between %g and %g", p.name, p.value, p.low, p.high)
		}
	}
	return nil
}

func (c Cosmology) temperature() float64 {
	if c.TCMB == 0 {
		return defaultTCMB
	}
	return c.TCMB
}

// Expansion returns E(z) = H(z)/H₀.
func (c Cosmology) Expansion(z float64) float64 {
	return math.Sqrt(c.OmegaM*cube(1+z) + 1 - c.OmegaM)
}

// In u = √a both background integrands are smooth back to a = 0, so that one
// short rule serves every redshift.
var backgroundRule = numeric.NewRule(24)

// scaledExpansion is a^{3/2}·E at u = √a.
func (c Cosmology) scaledExpansion(u float64) float64 {
	return math.Sqrt(c.OmegaM + (1-c.OmegaM)*square(cube(u)))
}

// Distance returns the comoving distance to redshift z, in Mpc/h.
func (c Cosmology) Distance(z float64) float64 {
	integrand := func(u float64) float64 { return 2 / c.scaledExpansion(u) }
	return hubbleDistance * backgroundRule.Integrate(integrand, 1/math.Sqrt(1+z), 1)
}

// Growth returns the linear growth factor D(z), which tends to a = 1/(1+z) at
// early times: D = (5/2)·Ωm·E·∫ da/(aE)³ (Heath 1977).
func (c Cosmology) Growth(z float64) float64 {
	integrand := func(u float64) float64 {
		return 2 * u * cube(u/c.scaledExpansion(u))
	}
	return 2.5 * c.OmegaM * c.Expansion(z) * backgroundRule.Integrate(integrand, 0, 1/math.Sqrt(1+z))
}

// Alignment returns the intrinsic shear per unit of matter overdensity, as a
// Bias for a [Tracer] of shear, in the non-linear alignment model with A = 1
// (Bridle & King 2007, New J. Phys. 9, 444).
func (c Cosmology) Alignment(z float64) float64 {
	const c1RhoCritical = 5e-14 * 2.77537e11
	return -c1RhoCritical * c.OmegaM * c.Growth(0) / c.Growth(z)
}
