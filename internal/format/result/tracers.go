package result

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/atomicfile"
	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/fits"
	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// WriteTracers is dataio.WriteTracers.
func (r *Run) WriteTracers(path string, set int, trueBins []nztable.Table) error {
	if err := checkTracerArguments(r, set, trueBins); err != nil {
		return invalid.Errorf("writing %s: %w", path, err)
	}
	grid, shapes, err := onOneGrid(trueBins)
	if err != nil {
		return invalid.Errorf("writing %s: %w", path, err)
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		if err := sacc.WritePrimary(w); err != nil {
			return err
		}
		for j := range trueBins {
			name := "lens_" + strconv.Itoa(j)
			if len(r.BinNames) > 0 {
				name = r.BinNames[j]
			}
			if err := sacc.WriteTracer(w, name, format.Density, calibrated(&r.Fits[set].Estimate, j, grid, shapes)); err != nil {
				return err
			}
		}
		return writeSACCMetadata(w, r, set)
	})
}

func checkTracerArguments(r *Run, set int, trueBins []nztable.Table) error {
	if err := r.Check(); err != nil {
		return err
	}
	if set < 0 || set >= len(r.Fits) {
		return fmt.Errorf("there is no data set %d among %d", set, len(r.Fits))
	}
	if n, _ := r.Fits[set].P.Dims(); len(trueBins) != n {
		return fmt.Errorf("the calibrated n(z) needs the n(z) or the edges of %d bins, but has those of %d", n, len(trueBins))
	}
	for _, t := range trueBins {
		if err := t.Check(); err != nil {
			return err
		}
	}
	return nil
}

// onOneGrid returns each n(z) at unit area, as a row of shapes. Tracers that
// differ in their grids get an even one, which suits the splines of cosmology codes.
func onOneGrid(tracers []nztable.Table) (grid []float64, shapes *mat.Dense, err error) {
	grid = tracers[0].Z
	if slices.ContainsFunc(tracers, func(t nztable.Table) bool { return !slices.Equal(t.Z, grid) }) {
		all := nztable.CommonGrid(tracers...)
		grid = floats.Span(make([]float64, max(nztable.GridPoints, len(all))), all[0], all[len(all)-1])
	}
	shapes = mat.NewDense(len(tracers), len(grid), nil)
	for i, t := range tracers {
		nz := t.Density(grid)
		if !numeric.Finite(nz...) {
			return nil, nil, fmt.Errorf("the n(z) of tracer %q is too narrow for a grid that covers all the bins", t.Name)
		}
		shapes.SetRow(i, nz)
	}
	return grid, shapes, nil
}

func calibrated(fit *photoz.Estimate, j int, grid []float64, shapes *mat.Dense) []fits.Field {
	n, _ := shapes.Dims()
	var nz mat.VecDense
	nz.MulVec(shapes.T(), fit.P.ColView(j))
	fields := []fits.Field{{Name: "z", Floats: grid}, {Name: "nz", Floats: nz.RawVector().Data}}
	if fit.PCov == nil {
		return fields
	}
	column := make([]int, n)
	for i := range column {
		column[i] = i*n + j
	}
	cov, sigma := numeric.Submatrix(fit.PCov, column), make([]float64, len(grid))
	for k := range sigma {
		sigma[k] = math.Sqrt(max(mat.Inner(shapes.ColView(k), cov, shapes.ColView(k)), 0))
	}
	return append(fields, fits.Field{Name: "nz_sigma", Floats: sigma})
}

func writeSACCMetadata(w io.Writer, r *Run, set int) error {
	file := newFileRecord(r)
	var columns []fits.Field
	for _, f := range []field{
		{"format", file.format}, {"set", set}, {"seed", file.seed}, {"settings", file.settings},
		{"sources", file.sources}, {"warnings", newFitRecord(r.Fits[set]).Warnings},
	} {
		text, err := json.Marshal(f.value)
		if err != nil {
			return err
		}
		columns = append(columns, fits.Field{Name: "photoz_" + f.key, Texts: []string{string(text)}})
	}
	return fits.WriteTable(w, sacc.Cards("metadata", "metadata", "metadata"), columns)
}
