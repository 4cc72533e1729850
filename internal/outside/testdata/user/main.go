// A user's program, in a module of its own.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/viz"
)

func main() {
	fit, err := photoz.Solve(context.Background(), paper.Survey().Expected(), nil)
	if err != nil {
		log.Fatal(err)
	}
	if err := viz.Matrix(fit.P).Save("matrix.png"); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", fit.P.RawRowView(0))
}
