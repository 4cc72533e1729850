// Alarms measures how often the warnings about doubtful input are given, on clean
// mocks and on spoilt ones, and prints the tables of docs/warnings.md.
//
//	go run ./tools/alarms [-share 0.1] [shot-noise | calibrate | cov-order | catalogues]
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"

	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

var (
	share = flag.Float64("share", 1, "the share of the trials to run")
	seed  = flag.Uint64("seed", 2, "the thresholds were chosen on seed 1")
)

func main() {
	flag.Parse()
	for _, study := range []struct {
		name string
		run  func()
	}{{"shot-noise", shotNoise}, {"calibrate", calibrate}, {"cov-order", covarianceOrder}, {"catalogues", catalogues}} {
		if flag.NArg() == 0 || slices.Contains(flag.Args(), study.name) {
			study.run()
			fmt.Println()
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// rate says in how many trials something happens. Each gets a seed, and a path for a file of its own.
func rate(trials int, happens func(seed uint64, path string) bool) string {
	trials = max(int(*share*float64(trials)), 1)
	dir := must(os.MkdirTemp("", "alarms"))
	defer os.RemoveAll(dir)
	var count atomic.Int64
	must(0, parallel.For(context.Background(), trials, 0, nil, func(i int) error {
		if happens(parallel.Seed(*seed, i), filepath.Join(dir, fmt.Sprint(i))) {
			count.Add(1)
		}
		return nil
	}))
	return fmt.Sprintf("%d of %d", count.Load(), trials)
}

func warned(warnings []photoz.Warning, code string) bool {
	return (&photoz.Estimate{Warnings: warnings}).Warned(code)
}
