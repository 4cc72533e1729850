package dataio_test

import (
	"context"
	"fmt"
	"log"

	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
)

func ExampleBinCatalogue() {
	binned, err := dataio.BinCatalogue(context.Background(), "testdata/catalogs/pyarrow.parquet", []float64{0, 0.7, 1.5}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(binned)
	// Output:
	// Columns: photo-z "z_phot", true redshift "z_spec", weight "weight"
	// Rows used: 8
	// Rows dropped: 2 bad-weight, 3 z-photo-missing, 1 z-photo-out-of-range, 2 z-true-missing, 1 z-true-out-of-range
	//
	// P (rows: true redshift; columns: photo-z)
	//             0–0.7  0.7–1.5
	//     0–0.7  0.5000   0.6000
	//   0.7–1.5  0.5000   0.4000
	//
	// Galaxies
	//            0–0.7  0.7–1.5
	//     0–0.7      2        2
	//   0.7–1.5      1        3
}

func ExampleReadPrior() {
	// The file holds the counts 90,40 and 10,160: true bins as rows, photo-z bins as columns.
	prior, err := dataio.ReadPrior("testdata/priors/counts.csv")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f of photo-z bin 1 lies in true bin 0\n", prior.P.At(0, 1))
	// Output: 0.20 of photo-z bin 1 lies in true bin 0
}
