// Package textnz reads a redshift distribution from a text table.
package textnz

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/texttable"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/words"
)

var (
	zNames    = []string{"z", "redshift", "z_mid", "z_center", "z_centre", "z_c", "z_grid", "z_true"}
	edgeNames = [][2]string{{"z_low", "z_high"}, {"z_lo", "z_hi"}, {"z_min", "z_max"}}
	nzNames   = []string{"nz", "dndz", "n_of_z", "pz", "pdf", "density", "counts", "count", "n", "p", "ngal"}
)

// Read finds z, or the edges about it, and n(z) by their names. Two columns need none.
func Read(file *format.File) (z, nz []float64, err error) {
	if file.Kind != format.Text {
		return nil, nil, fmt.Errorf("it is a %s file, but n(z) is read from a text table", file.Kind)
	}
	table, err := texttable.Open(bytes.NewReader(file.Data), slices.Concat(zNames, nzNames))
	if err != nil {
		return nil, nil, err
	}
	columns, err := findColumns(table)
	if err != nil {
		return nil, nil, err
	}
	var width float64
	for table.Next() {
		var row [3]float64
		for k, column := range columns {
			if row[k], err = table.Float(column); err == nil && !numeric.Finite(row[k]) {
				err = table.Faultf(column, "is not a finite number; give the value, or remove the row")
			}
			if err != nil {
				return nil, nil, err
			}
		}
		middle, density := (row[0]+row[1])/2, row[2]
		if columns[0] != columns[1] && len(z) > 0 && !(math.Abs((row[1]-row[0])/width-1) < 0.01) {
			return nil, nil, table.Errorf("the bins differ in width, so it is unclear whether they hold counts or densities; give z and the density n(z)")
		}
		if len(z) > 0 && middle <= z[len(z)-1] {
			return nil, nil, table.Errorf("the redshifts must rise, but %g follows %g", middle, z[len(z)-1])
		}
		if density < 0 {
			return nil, nil, table.Faultf(columns[2], "is negative")
		}
		z, nz, width = append(z, middle), append(nz, density), row[1]-row[0]
	}
	return z, nz, table.Err()
}

// findColumns returns those of the lower z, the upper z, which may be the same, and n(z).
func findColumns(table *texttable.Table) ([]int, error) {
	f := texttable.NewFinder(table.Names())
	low, nz := f.Take(zNames...), f.Take(nzNames...)
	high := low
	if low == texttable.NoColumn {
		low, high, _ = f.TakePair(edgeNames)
	}
	switch {
	case f.Err != nil:
		return nil, f.Err
	case low != texttable.NoColumn && nz != texttable.NoColumn:
		return []int{low, high, nz}, nil
	case table.Width() != 2 || low != high:
		return nil, fmt.Errorf("it has %s; it needs two, z and n(z), or a header that names z and nz among them", words.Count(table.Width(), "column"))
	case low == 1 || nz == 0:
		return []int{1, 1, 0}, nil
	}
	return []int{0, 0, 1}, nil
}
