package nztable

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Realisations are draws of one bin's n(z). Each row of NZ is a [Table] at the redshifts Z.
type Realisations struct {
	Name string
	Z    []float64
	NZ   [][]float64
}

// Row returns one of them.
func (r *Realisations) Row(number int) *Table { return &Table{r.Name, r.Z, r.NZ[number]} }

// Mended checks each, and returns them at unit area and without negative noise.
func (r *Realisations) Mended() (*Realisations, error) {
	out := &Realisations{Name: r.Name, Z: r.Z}
	for number := range r.NZ {
		if err := r.Row(number).Check(); err != nil {
			return nil, fmt.Errorf("in realisation %d, %w", number, err)
		}
		t := r.Row(number).WithoutNegatives()
		out.NZ = append(out.NZ, floats.ScaleTo(make([]float64, len(t.NZ)), 1/t.Area(), t.NZ))
	}
	return out, nil
}

// Average needs at least one.
func (r *Realisations) Average() *Table {
	sum := make([]float64, len(r.Z))
	for _, row := range r.NZ {
		floats.AddScaled(sum, 1/float64(len(r.NZ)), row)
	}
	return &Table{r.Name, r.Z, sum}
}

// MeanRedshift returns the average of theirs, and its scatter.
func (r *Realisations) MeanRedshift() (mean, sigma float64) {
	var each []float64
	for row := range r.NZ {
		each = append(each, r.Row(row).Mean())
	}
	return stat.MeanStdDev(each, nil)
}

// Middles returns those between some edges, at which a histogram is a table.
func Middles(edges []float64) []float64 {
	middles := slices.Clone(edges[min(1, len(edges)):])
	for k := range middles {
		middles[k] = (edges[k] + edges[k+1]) / 2
	}
	return middles
}
