package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
)

// catalogues draws 30 to 10,000 galaxies, with photo-z errors of 0.003 to 0.06 times 1+z, and 2 to 5 decimals in each column.
func catalogues() {
	fmt.Println("| Catalogue | `likely-flag` | `copied-redshifts` |\n|---|---|---|")
	for _, kind := range []struct {
		name            string
		flagged, copied float64
	}{{"Clean", 0, 0}, {"A fifth of the true redshifts are 0", 0.2, 0}, {"A fifth of the photo-z are copies", 0, 0.2}} {
		row := []string{kind.name}
		for _, code := range []string{dataio.WarnLikelyFlag, dataio.WarnCopiedZ} {
			row = append(row, rate(1000, func(seed uint64, path string) bool {
				random := parallel.Rand(seed, 0)
				rows, scatter := int(30*math.Pow(333, random.Float64())), 0.003*math.Pow(20, random.Float64())
				photoDigits, trueDigits, text := 2+random.IntN(4), 2+random.IntN(4), []byte("z_phot z_spec\n")
				for range rows {
					z := 0.25 * (random.ExpFloat64() + random.ExpFloat64() + random.ExpFloat64())
					photo, digits := z+scatter*(1+z)*random.NormFloat64(), photoDigits
					if chance := random.Float64(); chance < kind.flagged {
						z = 0
					} else if chance < kind.copied {
						photo, digits = z, trueDigits
					}
					text = fmt.Appendf(text, "%.*f %.*f\n", digits, photo, trueDigits, z)
				}
				must(0, os.WriteFile(path, text, 0o600))
				return warned(must(dataio.BinCatalogue(context.Background(), path, []float64{0, 0.5, 1, 4}, nil)).Warnings, code)
			}))
		}
		fmt.Printf("| %s |\n", strings.Join(row, " | "))
	}
}
