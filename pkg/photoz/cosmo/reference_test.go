package cosmo_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"testing"

	"github.com/photoz-selfcal/photoz/pkg/photoz/cosmo"
)

// must returns value. The tests call it only where no error is possible.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// agreement gathers the worst relative difference of a set of comparisons.
type agreement struct {
	worst float64
	where string
	count int
}

func (a *agreement) add(got, want float64, at ...float64) {
	a.count++
	if miss := math.Abs(got/want - 1); miss > a.worst || math.IsNaN(miss) {
		a.worst, a.where = miss, fmt.Sprintf("%g against %g at %g", got, want, at)
	}
}

// within logs the measured agreement, which docs/mock-survey.md quotes.
func (a *agreement) within(t *testing.T, tolerance float64, what string) {
	t.Helper()
	report := t.Logf
	if a.count == 0 || math.IsNaN(a.worst) || a.worst > tolerance {
		report = t.Errorf
	}
	report("%s: worst of %d is %.2g (allowed %g): %s", what, a.count, a.worst, tolerance, a.where)
}

// cclCase is one cosmology of scripts/ccl_reference.py.
type cclCase struct {
	Cosmology                   cosmo.Cosmology
	Z, K, Distance, Growth      []float64
	EisensteinHu, BBKS, Halofit [][]float64
	Edges, Ell                  []float64
	G                           float64
	Spectra                     [][][]float64
}

func cclCases() (cases []cclCase) {
	if err := json.Unmarshal(must(os.ReadFile("testdata/ccl.json")), &cases); err != nil {
		panic(err)
	}
	return cases
}

func TestBackgroundMatchesCCL(t *testing.T) {
	var distance, growth agreement
	for _, c := range cclCases() {
		for i, z := range c.Z {
			if z > 0 {
				distance.add(c.Cosmology.Distance(z), c.Distance[i], z)
			}
			growth.add(c.Cosmology.Growth(z), c.Growth[i], z)
		}
	}
	// CCL solves both to about 1e-6 and then interpolates.
	distance.within(t, 1e-5, "distance")
	growth.within(t, 1e-5, "growth")
}

func TestPowerMatchesCCL(t *testing.T) {
	var eisensteinHu, bbks, halofit agreement
	for _, c := range cclCases() {
		linear, simple := must(cosmo.EisensteinHu(c.Cosmology)), must(cosmo.BBKS(c.Cosmology))
		nonlinear := linear.Halofit()
		for i, z := range c.Z {
			for j, k := range c.K {
				eisensteinHu.add(linear.At(k, z), c.EisensteinHu[i][j], k, z)
				bbks.add(simple.At(k, z), c.BBKS[i][j], k, z)
				halofit.add(nonlinear.At(k, z), c.Halofit[i][j], k, z)
			}
		}
	}
	// The formulae are the same, so only the integral for σ₈ and splines differ.
	eisensteinHu.within(t, 1e-4, "Eisenstein-Hu")
	bbks.within(t, 1e-4, "BBKS")
	// Both codes interpolate the oscillations, and find the non-linear scale to a tolerance.
	halofit.within(t, 1e-3, "halofit")
}

// tracers are those of the script: densities, convergences, magnified counts.
// CCL keeps a factor of the curved sky for each kind of lensing, which takes
// 0.3% from shear at ℓ = 20. They go into Lensing here.
func (c cclCase) tracers(ell float64) []cosmo.Tracer {
	flat := (ell + 0.5) * (ell + 0.5)
	lensing := []float64{0, math.Sqrt((ell+2)*(ell+1)*ell*(ell-1)) / flat, c.G * ell * (ell + 1) / flat}
	bins := len(c.Edges) - 1
	tracers := make([]cosmo.Tracer, 3*bins)
	for i := range tracers {
		tracers[i] = cosmo.Tracer{
			N:    func(z float64) float64 { return z * z * math.Exp(-z/0.45) },
			ZMin: c.Edges[i%bins], ZMax: c.Edges[i%bins+1], Lensing: lensing[i/bins],
		}
		if i/bins != 1 {
			tracers[i].Bias = func(z float64) float64 { return 1 + z/2 }
		}
	}
	return tracers
}

func TestLimberMatchesCCL(t *testing.T) {
	var kinds [3]agreement
	for _, c := range cclCases() {
		power, bins := must(cosmo.EisensteinHu(c.Cosmology)).Halofit(), len(c.Edges)-1
		for l, want := range c.Spectra {
			spectra := must(cosmo.Limber(c.Cosmology, power, c.tracers(c.Ell[l]), c.Ell[l:l+1]))[0]
			for i := range want {
				for j := range i + 1 {
					if got := spectra.At(i, j); got != 0 {
						kinds[i/bins].add(got, want[i][j], c.Ell[l], float64(i), float64(j))
					} else if math.Abs(want[i][j]) > 1e-4*math.Sqrt(want[i][i]*want[j][j]) {
						t.Errorf("ℓ = %g: tracers %d and %d give 0, and %g in CCL", c.Ell[l], i, j, want[i][j])
					}
				}
			}
		}
	}
	for i, kind := range []string{"density", "convergence", "magnified counts"} {
		kinds[i].within(t, 1e-3, kind) // as for halofit, which these integrate
	}
}
