// Package cells holds the order of the rows of a covariance of square spectra.
package cells

import "fmt"

// Cell is one measurement: the pair I ≤ J of a band's clustering, or its shear of source I and lens J.
type Cell struct {
	Band, I, J int
	Shear      bool
}

// Count returns the length of [Order].
func Count(bins, bands int, shear bool) int {
	if shear {
		return bands * (bins*(bins+1)/2 + bins*bins)
	}
	return bands * bins * (bins + 1) / 2
}

// Order lists the cells as photoz.Spectra.Cov has them: band by band, the
// clustering by rows, and then any shear by rows.
func Order(bins, bands int, shear bool) []Cell {
	order := make([]Cell, 0, Count(bins, bands, shear))
	for band := range bands {
		for at := range bins * bins {
			if i, j := at/bins, at%bins; i <= j {
				order = append(order, Cell{band, i, j, false})
			}
		}
		for at := 0; shear && at < bins*bins; at++ {
			order = append(order, Cell{band, at / bins, at % bins, true})
		}
	}
	return order
}

// OfRows is [Order] for a covariance of so many rows, which tell whether it covers shear.
func OfRows(bins, bands, rows int) []Cell {
	return Order(bins, bands, rows > Count(bins, bands, false))
}

// Rows returns the places of the cells that pass.
func Rows(order []Cell, keep func(c Cell) bool) (rows []int) {
	for row, c := range order {
		if keep(c) {
			rows = append(rows, row)
		}
	}
	return rows
}

func (c Cell) String() string {
	key := "gg"
	if c.Shear {
		key = "shear"
	}
	return fmt.Sprintf("%s[%d][%d] in band %d", key, c.I, c.J, c.Band)
}
