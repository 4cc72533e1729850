package photoz_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
)

// Two bins in three bands. The bins' spectra must differ in shape.
func Example() {
	p := mat.NewDense(2, 2, []float64{
		0.9, 0.05,
		0.1, 0.95,
	})
	truth := &photoz.TrueSpectra{GG: mat.NewDense(3, 2, []float64{
		9, 2,
		4, 2,
		1, 1,
	})}
	data, err := photoz.Forward(p, truth)
	if err != nil {
		log.Fatal(err)
	}
	fit, err := photoz.Solve(context.Background(), data, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f\n", mat.Formatted(fit.P))
	// Output:
	// ⎡0.900000  0.050000⎤
	// ⎣0.100000  0.950000⎦
}

func ExampleSolve() {
	mock := paper.Survey()
	fit, err := photoz.Solve(context.Background(), mock.Observe(1), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("χ² = %.0f for %d degrees of freedom\n", fit.Chi2, fit.DOF)
	fmt.Printf("⟨z⟩ of bin 0 = %.4f ± %.4f (true: %.4f)\n", fit.ZMean[0], fit.ZMeanSigma[0], mock.ZTrue()[0])
	fmt.Println(fit.Warnings[0].Code)
	// Output:
	// χ² = 80 for 100 degrees of freedom
	// ⟨z⟩ of bin 0 = 0.5196 ± 0.0006 (true: 0.5210)
	// no-cosmic-variance
}

func ExampleForecast() {
	design := paper.Design()
	design.CosmicVariance = true
	mock, err := design.Build()
	if err != nil {
		log.Fatal(err)
	}
	forecast, err := photoz.Forecast(mock.Expected(), mock.P(), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("errors of ⟨z⟩: %.3f\n", forecast.ZMeanSigma)
	// Output:
	// errors of ⟨z⟩: [0.012 0.022 0.027 0.016 0.005]
}
