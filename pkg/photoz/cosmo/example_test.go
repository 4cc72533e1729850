package cosmo_test

import (
	"fmt"
	"log"
	"math"

	"github.com/photoz-selfcal/photoz/pkg/photoz/cosmo"
)

func ExampleCosmology() {
	c := cosmo.Fiducial()
	fmt.Printf("at z = 1: %.0f Mpc/h away, with %.3f of today's growth\n", c.Distance(1), c.Growth(1)/c.Growth(0))
	// Output: at z = 1: 2358 Mpc/h away, with 0.624 of today's growth
}

// Galaxies at different redshifts do not cluster together, but the near ones
// magnify the far ones.
func ExampleLimber() {
	c := cosmo.Fiducial()
	power, err := cosmo.Nonlinear(c)
	if err != nil {
		log.Fatal(err)
	}
	n := func(z float64) float64 { return z * z * math.Exp(-z/0.45) }
	bias := func(float64) float64 { return 1 }
	spectra, err := cosmo.Limber(c, power, []cosmo.Tracer{
		{N: n, ZMin: 0.2, ZMax: 0.6, Bias: bias},
		{N: n, ZMin: 1.5, ZMax: 2.5, Bias: bias},
		{N: n, ZMin: 1.5, ZMax: 2.5, Bias: bias, Lensing: 1},
	}, []float64{300})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("near × near: %.1e\n", spectra[0].At(0, 0))
	fmt.Printf("near × far: %g, and %.1e with magnification\n", spectra[0].At(0, 1), spectra[0].At(0, 2))
	// Output:
	// near × near: 8.9e-07
	// near × far: 0, and 4.0e-08 with magnification
}
