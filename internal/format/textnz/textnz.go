// Package textnz reads redshift distributions, and estimates of them, from text tables.
package textnz

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/texttable"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/internal/words"
)

var (
	zNames    = []string{"z", "redshift", "z_mid", "z_center", "z_centre", "z_c", "z_grid", "z_true"}
	edgeNames = [][2]string{{"z_low", "z_high"}, {"z_lo", "z_hi"}, {"z_min", "z_max"}}
	nzNames   = []string{"nz", "dndz", "n_of_z", "pz", "pdf", "density", "counts", "count", "n", "p", "ngal"}
)

// Read finds z, or the edges about it, and n(z) by their names. Two columns need none.
func Read(file *format.File) (z, nz []float64, err error) {
	tables, err := read(file, slices.Concat(zNames, nzNames), findColumns)
	if err != nil {
		return nil, nil, err
	}
	return tables[0].Z, tables[0].NZ, nil
}

// ReadAll takes every column but those of z for an n(z), under the column's name. With no header, z comes first.
func ReadAll(file *format.File) ([]nztable.Table, error) {
	return read(file, zNames, func(table *texttable.Table) ([]int, error) {
		f := texttable.NewFinder(table.Names())
		middle := f.Take(zNames...)
		low, high, _ := f.TakePair(edgeNames)
		columns := []int{low, high}
		if middle != texttable.NoColumn || low == texttable.NoColumn {
			columns = []int{max(middle, 0), max(middle, 0)}
		}
		for k := range table.Width() {
			isIndex := k == 0 && table.Names() != nil && table.Names()[0] == ""
			if !slices.Contains([]int{columns[0], low, high}, k) && !isIndex {
				columns = append(columns, k)
			}
		}
		if len(columns) == 2 {
			return nil, errors.New("it needs a column of z, and one for each n(z)")
		}
		return columns, f.Err
	})
}

// read takes from find the columns of the lower z, the upper z, which may be the same, and each n(z).
func read(file *format.File, wanted []string, find func(*texttable.Table) ([]int, error)) ([]nztable.Table, error) {
	if file.Kind != format.Text {
		return nil, fmt.Errorf("it is a %s file, but n(z) is read from a text table", file.Kind)
	}
	table, err := texttable.Open(bytes.NewReader(file.Data), wanted)
	if err != nil {
		return nil, err
	}
	columns, err := find(table)
	if err != nil {
		return nil, err
	}
	tables := make([]nztable.Table, len(columns)-2)
	var z []float64
	var width float64
	for row := make([]float64, len(columns)); table.Next(); width = row[1] - row[0] {
		for k, column := range columns {
			if row[k], err = table.Float(column); err == nil && !numeric.Finite(row[k]) {
				err = table.Faultf(column, "is not a finite number; give the value, or remove the row")
			} else if err == nil && k >= 2 && row[k] < 0 {
				err = table.Faultf(column, "is negative")
			}
			if err != nil {
				return nil, err
			}
		}
		middle := (row[0] + row[1]) / 2
		if columns[0] != columns[1] && len(z) > 0 && !(math.Abs((row[1]-row[0])/width-1) < 0.01) {
			return nil, table.Errorf("the bins differ in width, so it is unclear whether they hold counts or densities; give z and the density n(z)")
		}
		if len(z) > 0 && middle <= z[len(z)-1] {
			return nil, table.Errorf("the redshifts must rise, but %g follows %g", middle, z[len(z)-1])
		}
		z = append(z, middle)
		for k := range tables {
			if tables[k].Z, tables[k].NZ = z, append(tables[k].NZ, row[2+k]); table.Names() != nil {
				tables[k].Name = table.Names()[columns[2+k]]
			}
		}
	}
	return tables, table.Err()
}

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
