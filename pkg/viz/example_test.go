package viz_test

import (
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/viz"
)

func ExampleChart() {
	dir, err := os.MkdirTemp("", "figures")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	ell := []float64{100, 300, 900}
	chart := viz.Chart(viz.TeX(`multipole $\ell$`), viz.TeX(`C_\ell^{gg}`)).LogX().LogY().
		Func("model", func(ell float64) float64 { return 1e-4 * math.Pow(ell, -1.2) }, 50, 2000).
		ErrorBars("data", ell, []float64{4.2e-7, 1e-7, 3e-8}, []float64{5e-8, 1e-8, 5e-9})
	fmt.Println(chart.Size(3.4, 2.6).Save(filepath.Join(dir, "power.pdf")))

	// A mistake waits for Save or Show.
	_, err = chart.Line("short", ell, []float64{1}).PNG()
	fmt.Println(err)
	// Output:
	// <nil>
	// Line "short": the slices differ in length: 3 and 1
}

func ExampleShow() {
	viz.Show("The true matrix:", mat.NewDense(2, 2, []float64{0.9, 0.05, 0.1, 0.95}))
	// Output:
	// The true matrix:
	//         0       1
	// 0  0.9000  0.0500
	// 1  0.1000  0.9500
}

func ExampleTable() {
	table := viz.NewTable("bands", viz.TeX(`mean $\sigma_P$`)).Format("", "%.4f").
		Row("6 equal", 0.00312).
		Row("20 logarithmic", 0.00081)
	fmt.Println(table)
	// Output:
	// bands           mean σ_P
	// 6 equal           0.0031
	// 20 logarithmic    0.0008
}

func ExampleSetDestination() {
	viz.SetDestination(func(out viz.Output) error {
		_, err := fmt.Println(out.Text, "| PNG:", len(out.PNG) > 0)
		return err
	})
	defer viz.SetDestination(nil)
	viz.Show(viz.Chart("time", "error"), viz.PlusMinus(0.92503, 0.00312))
	// Output:
	// error against time | PNG: true
	// 0.9250 ± 0.0031 | PNG: false
}
