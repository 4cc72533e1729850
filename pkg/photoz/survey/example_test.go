package survey_test

import (
	"context"
	"fmt"
	"log"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

// A shallower, smaller survey than the paper's, with photo-z errors of its own.
func ExampleDesign() {
	design := paper.Design()
	design.Redshifts = survey.Smail(0.3, 2, 1)
	design.Bins = survey.EqualNumberBins(4, 0.2, 2)
	design.Scatter = survey.PhotoZ{Sigma: 0.03}
	design.Bands = survey.LogBands(15, 50, 3000)
	design.SkyFraction, design.Density, design.CosmicVariance = 0.12, 10, true
	mock, err := design.Build()
	if err != nil {
		log.Fatal(err)
	}
	forecast, err := photoz.Forecast(mock.Expected(), mock.P(), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("true mean redshifts %.3f\n", mock.ZTrue())
	fmt.Printf("their errors        %.3f\n", forecast.ZMeanSigma)
	// Output:
	// true mean redshifts [0.408 0.667 0.962 1.419]
	// their errors        [0.009 0.011 0.014 0.006]
}

func ExampleMock_Ensemble() {
	fits, err := paper.Survey().Ensemble(context.Background(), survey.Trials{Count: 50, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("mean σ of P: %.3f\n", fits.P.Sigma.Mean())
	// Output: mean σ of P: 0.001
}

func ExampleFluxWeights() {
	g, density := []float64{-1, 3}, []float64{9, 1} // faint and bright galaxies
	weights, err := survey.FluxWeights(g, nil, density)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", weights)
	// Output: [0.75 0.25]
}

func ExampleBinner() {
	binner, err := survey.NewBinner([]float64{0, 1, 2})
	if err != nil {
		log.Fatal(err)
	}
	for _, z := range [][2]float64{{0.4, 0.5}, {0.9, 1.1}, {1.5, 1.4}, {0.7, -99}} {
		binner.Add(z[0], z[1], 1)
	}
	binned := binner.Result()
	fmt.Println(binned.P.RawRowView(0), binned.P.RawRowView(1), binned.Dropped)
	// Output: [0.5 0] [0.5 1] map[z-true-missing:1]
}
