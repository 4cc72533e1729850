package nztable

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// GridPoints resolves a bin 0.02 wide in a survey that reaches z = 4 with ten points.
const GridPoints = 2001

// FromEdges is dataio.TracersFromEdges.
func FromEdges(edges, zMean []float64) ([]Table, error) {
	if len(edges) < 2 || len(zMean) != 0 && len(zMean) != len(edges)-1 {
		return nil, invalid.Errorf("there are %d bin edges, but %d bins need %d", len(edges), max(len(zMean), 1), max(len(zMean), 1)+1)
	}
	for k, edge := range edges {
		if !numeric.Finite(edge) || k > 0 && edge <= edges[k-1] {
			return nil, invalid.Errorf("the bin edges %v must be finite and rising", edges)
		}
	}
	grid := floats.Span(make([]float64, GridPoints), edges[0], edges[len(edges)-1])
	tracers := make([]Table, len(edges)-1)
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
			if tracers[k] = tiltedBin(grid, low, high, tilt); tracers[k].Mean() < zMean[k] {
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
func tiltedBin(grid []float64, low, high, tilt float64) Table {
	t, half := Table{Z: grid, NZ: make([]float64, len(grid))}, (grid[1]-grid[0])/2
	for k, z := range grid {
		start, end := max(z-half, grid[0]), min(z+half, grid[len(grid)-1])
		if from, to := max(start, low), min(end, high); to > from {
			t.NZ[k] = (to - from) / (end - start) * math.Exp(tilt*((from+to)/2-low)/(high-low))
		}
	}
	floats.Scale(1/t.Area(), t.NZ)
	return t
}
