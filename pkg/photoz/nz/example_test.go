package nz_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

func ExampleCalibrate() {
	design := paper.Design()
	design.Bins, design.Bands = survey.Edges{0.4, 0.7, 1}, survey.LogBands(4, 100, 1000)
	design.Scatter = survey.PhotoZ{Sigma: 0.03, Bias: 0.02} // the starting estimates know nothing of this bias
	sky, err := design.Sky(survey.Physics{Slices: survey.DESILike(1.4), SliceSkyFraction: 0.2})
	if err != nil {
		log.Fatal(err)
	}
	result, err := nz.Calibrate(context.Background(), sky.Observe(1), &nz.Options{Reference: []string{"spec_*"}})
	if err != nil {
		log.Fatal(err)
	}
	for j, truth := range sky.ZTrue() {
		mean := result.Mean.Value[j]
		fmt.Printf("%s starts %.2f too high, and ends within 0.005: %v\n", result.Bins[j], result.StartMean[j]-truth, math.Abs(mean-truth) < 0.005)
	}
	// Output:
	// lens_0 starts 0.03 too high, and ends within 0.005: true
	// lens_1 starts 0.04 too high, and ends within 0.005: true
}
