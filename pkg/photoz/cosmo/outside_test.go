package cosmo_test

import (
	"fmt"
	"os"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/photoz-selfcal/photoz/internal/format/texttable"
	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz/cosmo"
)

// benchmarkModel is model 1 of CCL's code comparison.
var benchmarkModel = cosmo.Cosmology{OmegaM: 0.3, OmegaB: 0.05, H: 0.7, NS: 0.96, Sigma8: 0.8}

func outsideRows(t *testing.T, name string) (rows [][]float64) {
	t.Helper()
	file := must(os.Open(testkit.Shared(t, name)))
	defer file.Close()
	table := must(texttable.Open(file, nil))
	for table.Next() {
		row := make([]float64, table.Width())
		for i := range row {
			row[i] = must(table.Float(i))
		}
		rows = append(rows, row)
	}
	if err := table.Err(); err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestBackgroundMatchesBenchmarks(t *testing.T) {
	var distance, growth agreement
	for _, row := range outsideRows(t, "ccl/chi_model1-5.txt")[1:] {
		distance.add(benchmarkModel.Distance(row[0]), row[1], row[0])
	}
	for _, row := range outsideRows(t, "ccl/growth_model1-5.txt") {
		growth.add(benchmarkModel.Growth(row[0]), row[1], row[0])
	}
	// The tolerances of this test and the next two are those of the comparison itself.
	distance.within(t, 1e-4, "distance")
	growth.within(t, 1e-4, "growth")
}

func TestLinearPowerMatchesBenchmarks(t *testing.T) {
	var eisensteinHu, bbks agreement
	model := benchmarkModel
	model.TCMB = 2.725
	power := must(cosmo.EisensteinHu(model))
	for _, row := range outsideRows(t, "ccl/model1_pk_eh.txt") {
		eisensteinHu.add(power.At(row[0], 0), row[1], row[0])
	}
	model.TCMB = 2.7
	power = must(cosmo.BBKS(model))
	for _, row := range outsideRows(t, "ccl/model1_pk.txt") {
		for z, want := range row[1:] {
			bbks.add(power.At(row[0], float64(z)), want, row[0], float64(z))
		}
	}
	eisensteinHu.within(t, 1e-4, "Eisenstein-Hu")
	bbks.within(t, 1e-4, "BBKS")
}

func TestLimberMatchesBenchmarks(t *testing.T) {
	model := benchmarkModel
	model.OmegaB, model.TCMB = 0, 2.7
	var tracers []cosmo.Tracer // the density and the convergence of each sample
	for _, mean := range []float64{1, 1.5} {
		n := distuv.Normal{Mu: mean, Sigma: 0.15}.Prob
		tracers = append(tracers,
			cosmo.Tracer{N: n, ZMin: mean - 0.9, ZMax: mean + 0.9, Bias: func(float64) float64 { return 1 }},
			cosmo.Tracer{N: n, ZMin: mean - 0.9, ZMax: mean + 0.9, Lensing: 1})
	}
	ells := []float64{20, 35, 60, 100, 200, 400, 700, 1000}
	spectra := must(cosmo.Limber(model, must(cosmo.BBKS(model)), tracers, ells))
	var all agreement
	for _, run := range []struct {
		bins, kind string
		i, j       int
	}{{"b1b1", "dd", 0, 0}, {"b1b1", "dl", 0, 1}, {"b1b2", "dd", 0, 2}, {"b1b2", "dl", 0, 3}, {"b1b2", "ll", 1, 3}} {
		rows := outsideRows(t, fmt.Sprintf("ccl/run_%sanalytic_log_cl_%s.txt", run.bins, run.kind))
		for l, ell := range ells {
			all.add(spectra[l].At(run.i, run.j), rows[int(ell)][1], ell, float64(run.i), float64(run.j))
		}
	}
	all.within(t, 1e-3, "Limber")
}

var classRedshifts = []float64{0, 0.5, 1, 2, 3, 4}

func TestPowerMatchesCLASS(t *testing.T) {
	linear := must(cosmo.EisensteinHu(cosmo.Fiducial()))
	for _, c := range []struct {
		name, suffix string
		power        cosmo.Power
		tolerance    float64
	}{
		// Eisenstein & Hu claim 5% for their fit.
		{"Eisenstein-Hu", "", linear, 0.05},
		{"Eisenstein-Hu with halofit", "_nl", linear.Halofit(), 0.05},
		// Another version of CLASS, on other grids: it samples the power to a part in 1000.
		{"the embedded table", "_nl", must(cosmo.Nonlinear(cosmo.Fiducial())), 0.001},
	} {
		var all agreement
		for i, z := range classRedshifts {
			for _, row := range outsideRows(t, fmt.Sprintf("class/zyz_z%d_pk%s.dat", i+1, c.suffix)) {
				if k := row[0]; k > 0.005 && k < 5 {
					all.add(c.power.At(k, z), row[1], k, z)
				}
			}
		}
		all.within(t, c.tolerance, c.name)
	}
}

func TestReadsTheFilesOfCLASS(t *testing.T) {
	var paths []string
	for _, i := range []int{3, 1, 6, 2, 5, 4} {
		paths = append(paths, testkit.Shared(t, fmt.Sprintf("class/zyz_z%d_pk_nl.dat", i)))
	}
	table, embedded := must(cosmo.ReadTable(nil, paths...)), must(cosmo.Nonlinear(cosmo.Fiducial()))
	var between agreement
	for _, z := range []float64{0.2, 0.75, 1.5, 2.5, 3.6} {
		for k := 0.005; k < 5; k *= 1.13 {
			between.add(table.At(k, z), embedded.At(k, z), k, z)
		}
	}
	between.within(t, 0.01, "between six redshifts") // steps of up to 1 in z
}
