// Package textspectra reads a table with a row for each pair of bins and band.
package textspectra

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/texttable"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// scaleSpread is how far the effective scales of the pairs in a band may differ.
// Beyond it, the pairs were more likely numbered after different scale cuts.
const scaleSpread = 0.05

// Read returns the points of a table. noise names a column to subtract from the clustering, or is "".
func Read(data []byte, noise string) (*format.Points, error) {
	table, err := texttable.Open(bytes.NewReader(data), usualNames())
	if err != nil {
		return nil, err
	}
	found, err := findColumns(table.Names(), noise)
	if err != nil {
		return nil, err
	}
	r := &rows{columns: found, table: table, places: map[place]int{}, bands: map[bandKey]int{}, labels: map[label]string{}, prefixes: map[string]string{}, lenses: map[int]bool{}}
	for table.Next() {
		if err := r.readRow(); err != nil {
			return nil, err
		}
	}
	if err := table.Err(); err != nil {
		return nil, err
	}
	file := &format.Points{NoRedshifts: true, Unnamed: r.prefix == "", Unscaled: r.low == texttable.NoColumn && r.mean == texttable.NoColumn}
	file.WarnOfUnused("columns", r.unused)
	file.WarnOfTotals(table)
	if err := r.addTracers(file); err != nil {
		return nil, err
	}
	return file, r.addPoints(file)
}

func (r *rows) addTracers(file *format.Points) error {
	bins := slices.Sorted(maps.Keys(r.lenses))
	switch {
	case len(bins) == 0 && len(r.types) > 0:
		return fmt.Errorf(`no row has the type "gg"; the types are: %s`, words.List(r.types))
	case len(bins) == 0:
		return errors.New("the table has no galaxy-galaxy spectra")
	}
	for k, bin := range bins {
		if want := min(bins[0], 1) + k; bin != want {
			return fmt.Errorf("there are rows for bin %d but none for bin %d; count the bins from 0 or from 1, without gaps", bin, want)
		}
		file.Tracers = append(file.Tracers, twopoint.Tracer{Name: r.labels[label{r.prefix, bin}], Quantity: format.Density})
	}
	return nil
}

// addPoints gives all the points of a band one scale.
func (r *rows) addPoints(file *format.Points) error {
	// Sources with numbers that no lens has are another sample, although their other numbers match.
	otherSources := slices.ContainsFunc(r.points, func(p point) bool {
		return p.statistic == twopoint.GalaxyShear && p.bins[0].prefix == r.prefix && !r.lenses[p.bins[0].number]
	})
	file.ShearLacksErrors = r.shear.value != texttable.NoColumn && r.shear.sigma == texttable.NoColumn
	if r.gg.sigma == texttable.NoColumn && r.shear.sigma != texttable.NoColumn {
		return errors.New("galaxy-shear has errors, but the clustering has none: add them")
	}
	faults := map[twopoint.Point]error{}
	for k, p := range r.points {
		first := r.points[r.bands[p.band]]
		if p.statistic == twopoint.Clustering && r.low == texttable.NoColumn && math.Abs(p.scale-first.scale) > scaleSpread*math.Abs(first.scale) {
			return fmt.Errorf("the band %s is at the scale %g on line %d, but at %g on line %d; number the bands alike for every pair",
				r.bandName(p.band), first.scale, first.line, p.scale, p.line)
		}
		out := twopoint.Point{Statistic: p.statistic, Tracers: [2]string{r.labels[p.bins[0]], r.labels[p.bins[1]]}, Scale: first.scale, RealSpace: r.realSpace}
		if otherSources && p.statistic == twopoint.GalaxyShear {
			out.Tracers[0] = "source " + out.Tracers[0]
		}
		if p.fault != nil {
			faults[out] = p.fault
		}
		out.Value = p.value
		file.Points = append(file.Points, out)
		if r.gg.sigma != texttable.NoColumn {
			file.Covariance = append(file.Covariance, twopoint.Block{Points: []int{k}, Matrix: format.Variance(p.sigma)})
		}
	}
	file.Fault = func(p twopoint.Point) error {
		p.Value = 0
		mirrored := p
		if p.Statistic == twopoint.Clustering {
			slices.Reverse(mirrored.Tracers[:])
		}
		return cmp.Or(faults[p], faults[mirrored])
	}
	return nil
}
