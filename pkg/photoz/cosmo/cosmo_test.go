package cosmo_test

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/photoz/cosmo"
)

func TestMatterOnlyUniverseHasItsClosedForms(t *testing.T) {
	c := cosmo.Cosmology{OmegaM: 1}
	var all agreement
	for _, z := range []float64{1e-4, 0.5, 3, 90} {
		all.add(c.Distance(z), 2*2997.92458*(1-1/math.Sqrt(1+z)), z)
		all.add(c.Growth(z), 1/(1+z), z)
	}
	all.within(t, 1e-10, "Einstein-de Sitter") // rounding
}

func TestEmbeddedTableServesOnlyItsOwnCosmology(t *testing.T) {
	same, other := cosmo.Fiducial(), cosmo.Fiducial()
	same.TCMB, other.Sigma8 = 2.7255, 0.425
	embedded := must(cosmo.Nonlinear(cosmo.Fiducial()))
	if must(cosmo.Nonlinear(same)) != embedded {
		t.Error("spelling out the default temperature changes the power")
	}
	var fit, scaled agreement
	formula := must(cosmo.EisensteinHu(cosmo.Fiducial())).Halofit()
	for _, z := range []float64{0, 0.7, 2, 4, 7, 10} {
		for k := 0.005; k < 100; k *= 1.2 {
			fit.add(formula.At(k, z), embedded.At(k, z), k, z)
		}
		scaled.add(must(cosmo.Nonlinear(other)).At(0.002, z), embedded.At(0.002, z)/4, z)
	}
	// Eisenstein & Hu claim 5% for their fit.
	fit.within(t, 0.05, "Eisenstein-Hu with halofit")
	scaled.within(t, 0.05, "half of σ₈ on linear scales")
}

func TestHalofitIsUsableForAnyLikelyCosmology(t *testing.T) {
	random := parallel.Rand(1, 0)
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	for range 40 {
		c := cosmo.Cosmology{OmegaM: between(0.1, 0.5), OmegaB: between(0, 0.07), H: between(0.5, 0.9), NS: between(0.8, 1.1), Sigma8: between(0.4, 1.2)}
		linear := must(cosmo.EisensteinHu(c))
		power := linear.Halofit()
		for z := 0.0; z <= 10; z += 0.5 {
			large, small := power.At(1e-3, z)/linear.At(1e-3, z), power.At(10, z)/linear.At(10, z)
			if usable := math.Abs(large-1) < 0.01 && small > 0.9 && small < 200; !usable {
				t.Fatalf("%+v, z = %g: halofit is %g times the linear power on large scales and %g on small ones", c, z, large, small)
			}
		}
	}
}

func TestTableIsExactForPowerLaws(t *testing.T) {
	law := func(k, z float64) float64 { return 7 * math.Pow(k, -1.5) / ((1 + z) * (1 + z)) }
	k, z := []float64{0.01, 0.03, 0.2, 1, 4}, []float64{0, 1, 3}
	p := mat.NewDense(len(z), len(k), nil)
	p.Apply(func(i, j int, _ float64) float64 { return law(k[j], z[i]) }, p)
	table := must(cosmo.NewTable(k, z, p))
	var all agreement
	for _, k := range []float64{1e-4, 0.01, 0.11, 4, 900} {
		for _, z := range []float64{0, 0.4, 3} {
			all.add(table.At(k, z), law(k, z), k, z)
		}
	}
	all.within(t, 1e-12, "power law") // rounding
	if got := table.At(1, 3.01); !math.IsNaN(got) {
		t.Errorf("beyond the last redshift the power is %g, want NaN", got)
	}
}

func readTexts(t *testing.T, z []float64, texts ...string) (*cosmo.Table, error) {
	t.Helper()
	var paths []string
	for i, text := range texts {
		paths = append(paths, filepath.Join(t.TempDir(), strconv.Itoa(i)+".dat"))
		if err := os.WriteFile(paths[i], []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return cosmo.ReadTable(z, paths...)
}

func TestReadTableKnowsEachLayout(t *testing.T) {
	class := func(z, rows string) string {
		return "# Matter power spectrum P(k) at redshift z=" + z + "\n#    1:k (h/Mpc)     2:P (Mpc/h)^3\n" + rows
	}
	for name, c := range map[string]struct {
		z     []float64
		texts []string
	}{
		"CLASS":   {nil, []string{class("3", "0.1 25\n10 0.25\n"), class("0", "0.1 400\n10 4\n")}},
		"CAMB":    {[]float64{3, 0}, []string{"#  k/h   P\n 0.10E+00 0.25E+02\n 0.10E+02 0.25E+00\n", "0.1 400\n10 4\n"}},
		"by name": {[]float64{0, 3}, []string{"P,k\n400,0.1\n4,10\n", "# error Pk k\n1 25 0.1\n1 0.25 10\n"}},
		"z, k, P": {nil, []string{"0 0.1 400\n0 10 4\n3 0.1 25\n3 10 0.25\n"}},
		"k, z, P": {nil, []string{"\ufeffk;z;P\r\n10;0;4\r\n10;3;0,25\r\n0,1;0;400\r\n0,1;3;25\r\n"}},
	} {
		table, err := readTexts(t, c.z, c.texts...)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := table.At(1, 1); math.Abs(got-10) > 1e-12 {
			t.Errorf("%s: P(1, 1) = %g, want 10", name, got)
		}
	}
}

func TestBadInputNamesItsCause(t *testing.T) {
	failure := func(_ any, err error) error { return err }
	const rows = "0.1 400\n10 4\n"
	c, flat := cosmo.Fiducial(), func(float64) float64 { return 1 }
	limber := func(tracer cosmo.Tracer, ell float64) error {
		return failure(cosmo.Limber(c, must(cosmo.Nonlinear(c)), []cosmo.Tracer{tracer}, []float64{ell}))
	}
	for want, err := range map[string]error{
		"H (in units":          failure(cosmo.Nonlinear(cosmo.Cosmology{OmegaM: 0.3, H: 70, NS: 1, Sigma8: 0.8})),
		"OmegaM is NaN":        failure(cosmo.BBKS(cosmo.Cosmology{OmegaM: math.NaN()})),
		"is 2×1":               failure(cosmo.NewTable([]float64{1, 2}, []float64{0}, mat.NewDense(2, 1, nil))),
		"must be positive":     failure(cosmo.NewTable([]float64{1, 2}, []float64{0}, mat.NewDense(1, 2, nil))),
		"has no values":        failure(cosmo.NewTable([]float64{1, 2}, []float64{0}, nil)),
		"not say its redshift": failure(readTexts(t, nil, rows)),
		"is for z = 2":         failure(readTexts(t, []float64{1}, "# at redshift z=2\n"+rows)),
		"given twice":          failure(readTexts(t, []float64{1, 1}, rows, rows)),
		"needs the same ones":  failure(readTexts(t, []float64{0, 1}, rows, "0.1 400\n9 4\n")),
		"the highest first":    failure(readTexts(t, []float64{0, 3}, "0.1 25\n10 0.25\n", rows)),
		"must be in h/Mpc":     failure(readTexts(t, []float64{0}, "# k [1/Mpc]  P [Mpc^3]\n"+rows)),
		"line 2":               failure(readTexts(t, []float64{0}, "0.1 400\n10 -4\n")),
		"not in the order":     failure(readTexts(t, []float64{0}, "halofit,k\n400,0.1\n4,10\n")),
		"could be P":           failure(readTexts(t, []float64{0}, "k,P,power\n0.1,400,1\n10,4,1\n")),
		"read as the redshift": failure(readTexts(t, []float64{0}, "0.1 400 410\n10 4 40\n")),
		"4 columns":            failure(readTexts(t, []float64{0}, "1 2 3 4\n2 3 4 5\n")),
		"absent.dat":           failure(cosmo.ReadTable(nil, "absent.dat")),
		"power is missing":     failure(cosmo.Limber(c, (*cosmo.Table)(nil), nil, nil)),
		"must cover redshifts": limber(cosmo.Tracer{N: flat, ZMax: 11, Lensing: 1}, 100),
		"ZMin < ZMax":          limber(cosmo.Tracer{N: flat, ZMin: 1, ZMax: 1}, 100),
		"no galaxies":          limber(cosmo.Tracer{N: math.Floor, ZMax: 1}, 100),
		"n(z) is -":            limber(cosmo.Tracer{N: math.Log, ZMax: 2}, 100),
		"not a finite number":  limber(cosmo.Tracer{N: flat, ZMax: 1, Lensing: math.NaN()}, 100),
		"multipole is -1":      limber(cosmo.Tracer{N: flat, ZMax: 1}, -1),
	} {
		if !errors.Is(err, invalid.Err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an input error with %q", err, want)
		}
	}
}
