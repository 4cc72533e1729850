package dataio

import (
	"io"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/texttable"
)

// readTextMatrix reads a table of numbers, such as n×n blocks stacked by rows.
func readTextMatrix(r io.Reader) (*mat.Dense, error) {
	m, err := texttable.ReadMatrix(r, maxTextPoints)
	if err != nil {
		return nil, err
	}
	return denseOfRows(m.Rows), nil
}

// denseOfRows needs rows of one length, and at least one number.
func denseOfRows(rows [][]float64) *mat.Dense {
	return mat.NewDense(len(rows), len(rows[0]), slices.Concat(rows...))
}
