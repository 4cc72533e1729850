package dataio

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
	"github.com/photoz-selfcal/photoz/internal/fits"
	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// gridPoints resolves a bin 0.02 wide in a survey that reaches z = 4 with ten points.
const gridPoints = 2001

// TracersFromEdges stands in for the n(z) of bins of which only the edges are
// known. Each is flat between its edges or, if zMean is not nil, the exponential
// with that mean, which is the distribution that assumes the least.
func TracersFromEdges(edges, zMean []float64) ([]Tracer, error) {
	if len(edges) < 2 || len(zMean) != 0 && len(zMean) != len(edges)-1 {
		return nil, invalid.Errorf("there are %d bin edges, but %d bins need %d", len(edges), max(len(zMean), 1), max(len(zMean), 1)+1)
	}
	for k, edge := range edges {
		if valueIsBad(edge) || k > 0 && edge <= edges[k-1] {
			return nil, invalid.Errorf("the bin edges %v must be finite and rising", edges)
		}
	}
	grid := floats.Span(make([]float64, gridPoints), edges[0], edges[len(edges)-1])
	tracers := make([]Tracer, len(edges)-1)
	for k := range tracers {
		low, high := edges[k], edges[k+1]
		if len(zMean) == 0 {
			tracers[k] = tiltedBin(grid, low, high, 0)
			continue
		}
		if !(low < zMean[k] && zMean[k] < high) {
			return nil, invalid.Errorf("bin %d has the mean redshift %g, which is not between its edges, %g and %g", k, zMean[k], low, high)
		}
		// The mean rises with the tilt, and at these bounds is within 0.2% of an edge.
		least, most := -500.0, 500.0
		for range 50 {
			tilt := (least + most) / 2
			if tracers[k] = tiltedBin(grid, low, high, tilt); tracers[k].table().Mean() < zMean[k] {
				least = tilt
			} else {
				most = tilt
			}
		}
	}
	return tracers, nil
}

// tiltedBin rises by the factor exp(tilt) from low to high. Each point of the
// grid stands for a cell, and counts by the share of it that lies in the bin.
func tiltedBin(grid []float64, low, high, tilt float64) Tracer {
	t, half := Tracer{Z: grid, NZ: make([]float64, len(grid))}, (grid[1]-grid[0])/2
	for k, z := range grid {
		start, end := max(z-half, grid[0]), min(z+half, grid[len(grid)-1])
		if from, to := max(start, low), min(end, high); to > from {
			t.NZ[k] = (to - from) / (end - start) * math.Exp(tilt*((from+to)/2-low)/(high-low))
		}
	}
	floats.Scale(1/t.table().Area(), t.NZ)
	return t
}

// WriteTracers writes the calibrated n(z) of r.Fits[set] as a SACC file,
// atomically. Photo-z bin j gets Σᵢ P[i][j]·nᵢ(z), where nᵢ is trueBins[i] at unit
// area: take them from [Input.Tracers] or [TracersFromEdges].
func WriteTracers(path string, r *Results, set int, trueBins []Tracer) error {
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
			if err := sacc.WriteTracer(w, name, sacc.Density, calibrated(&r.Fits[set].Estimate, j, grid, shapes)); err != nil {
				return err
			}
		}
		return writeSACCMetadata(w, r, set)
	})
}

func checkTracerArguments(r *Results, set int, trueBins []Tracer) error {
	if err := r.check(); err != nil {
		return err
	}
	if set < 0 || set >= len(r.Fits) {
		return fmt.Errorf("there is no data set %d among %d", set, len(r.Fits))
	}
	if n, _ := r.Fits[set].P.Dims(); len(trueBins) != n {
		return fmt.Errorf("the calibrated n(z) needs the n(z) or the edges (--edges) of %d bins, but has those of %d", n, len(trueBins))
	}
	for _, t := range trueBins {
		if err := t.table().Check(); err != nil {
			return err
		}
	}
	return nil
}

// onOneGrid returns each n(z) at unit area, as a row of shapes. Tracers that
// differ in their grids get an even one, which suits the splines of cosmology codes.
func onOneGrid(tracers []Tracer) (grid []float64, shapes *mat.Dense, err error) {
	grid = tracers[0].Z
	if slices.ContainsFunc(tracers, func(t Tracer) bool { return !slices.Equal(t.Z, grid) }) {
		var tables []nztable.Table
		for _, t := range tracers {
			tables = append(tables, *t.table())
		}
		all := nztable.CommonGrid(tables...)
		grid = floats.Span(make([]float64, max(gridPoints, len(all))), all[0], all[len(all)-1])
	}
	shapes = mat.NewDense(len(tracers), len(grid), nil)
	for i, t := range tracers {
		nz := t.table().Density(grid)
		if slices.ContainsFunc(nz, valueIsBad) {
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
	cov, sigma := submatrix(fit.PCov, column), make([]float64, len(grid))
	for k := range sigma {
		sigma[k] = math.Sqrt(max(mat.Inner(shapes.ColView(k), cov, shapes.ColView(k)), 0))
	}
	return append(fields, fits.Field{Name: "nz_sigma", Floats: sigma})
}

func writeSACCMetadata(w io.Writer, r *Results, set int) error {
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
