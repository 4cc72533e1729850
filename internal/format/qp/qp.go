// Package qp reads and writes the two FITS tables in which LSSTDESC/qp keeps an ensemble, alone or inside a SACC file.
package qp

import (
	"errors"
	"fmt"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/format/fits"
	"github.com/photoz-selfcal/photoz/internal/nztable"
)

// Ensemble gathers the tables, which may come in either order.
type Ensemble struct {
	kind string
	z    []float64
	rows [][]float64
}

// layouts has the columns of redshifts and of densities, for the kinds that are on a grid.
var layouts = map[string][2]string{"interp": {"xvals", "yvals"}, "hist": {"bins", "pdfs"}}

// Add reads a table, if it is one of the two.
func (e *Ensemble) Add(t *fits.Table) error {
	for name := t.Find("pdf_name"); t.Next(); {
		if name >= 0 {
			e.kind = t.Text(name)
		}
		for _, columns := range layouts {
			if z := t.Find(columns[0]); z >= 0 && name >= 0 {
				e.z = t.AppendFloats(nil, z)
			}
			if nz := t.Find(columns[1]); nz >= 0 {
				e.rows = append(e.rows, t.AppendFloats(nil, nz))
			}
		}
	}
	return t.Err()
}

// Realisations returns what was read. A histogram stands at the middles of its cells.
func (e *Ensemble) Realisations(name string) (r nztable.Realisations, err error) {
	r = nztable.Realisations{Name: name, Z: e.z, NZ: e.rows}
	if e.kind == "hist" {
		r.Z = nztable.Middles(e.z)
	}
	if _, known := layouts[e.kind]; !known && e.kind != "" {
		return r, fmt.Errorf("its qp ensemble is of the kind %.20q, but must be on a grid. Convert it with ensemble.convert_to(qp.interp, xvals=z)", e.kind)
	}
	if len(r.Z) < 2 || len(r.NZ) == 0 || slices.ContainsFunc(r.NZ, func(row []float64) bool { return len(row) != len(r.Z) }) {
		return r, errors.New("its qp ensemble lacks its redshifts, or a density at each of them")
	}
	return r, nil
}

// Tables returns the fields of the tables "meta" and "data".
func Tables(r *nztable.Realisations) (meta, data []fits.Field) {
	meta = []fits.Field{
		{Name: "pdf_name", Texts: []string{"interp"}}, {Name: "pdf_version", Floats: []float64{0}, Whole: true}, {Name: "xvals", Floats: r.Z, Repeat: len(r.Z)},
	}
	return meta, []fits.Field{{Name: "yvals", Floats: slices.Concat(r.NZ...), Repeat: len(r.Z)}}
}
