package dataio_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
)

func ExampleReadSpectra() {
	in, err := dataio.ReadSpectra("testdata/sacc/2.4-full.fits.gz", &dataio.ReadOptions{ScaleMax: 300})
	if err != nil {
		log.Fatal(err)
	}
	data := in.Sets[0]
	fmt.Printf("bins %v at z = %.2f\n", in.BinNames, data.ZMean)
	fmt.Printf("ℓ = %v, errors from %q\n", data.Ell, data.ErrorModel())
	// Output:
	// bins [lens_1 lens_2 lens_10] at z = [0.51 0.90 1.30]
	// ℓ = [100 200], errors from "cov"
}

func ExampleWriteResults() {
	p := mat.NewDense(2, 2, []float64{0.9, 0.2, 0.1, 0.8})
	data, err := photoz.Forward(p, &photoz.TrueSpectra{GG: mat.NewDense(3, 2, []float64{9, 2, 4, 3, 1, 2})})
	if err != nil {
		log.Fatal(err)
	}
	opts := &photoz.Options{Seed: 7}
	fits, err := photoz.SolveAll(context.Background(), []*photoz.Spectra{data}, opts)
	if err != nil {
		log.Fatal(err)
	}

	dir, err := os.MkdirTemp("", "photoz")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "result.npz")
	if err := dataio.WriteResults(path, dataio.NewResults(nil, opts, fits)); err != nil {
		log.Fatal(err)
	}

	saved, err := dataio.ReadResults(path)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("seed %d\n%.3f\n", saved.Options.Seed, mat.Formatted(saved.Fits[0].P))
	// Output:
	// seed 7
	// ⎡0.900  0.200⎤
	// ⎣0.100  0.800⎦
}

func ExampleWriteForecast() {
	forecast := &photoz.Estimate{
		P:          mat.NewDense(2, 2, []float64{0.9, 0.2, 0.1, 0.8}),
		PSigma:     mat.NewDense(2, 2, []float64{0.01, 0.02, 0.01, 0.02}),
		ErrorModel: photoz.ErrorsGaussian,
	}
	if err := dataio.WriteForecast(os.Stdout, forecast); err != nil {
		log.Fatal(err)
	}
	// Output:
	// {"format":1,"P":[[0.9,0.2],[0.1,0.8]],"P_sigma":[[0.01,0.02],[0.01,0.02]],"z_mean":null,"z_mean_sigma":null,"error_model":"gaussian","shear_fitted":false,"warnings":[]}
}
