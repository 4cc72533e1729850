package heracles

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/fits"
	"github.com/photoz-selfcal/photoz/internal/memory"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// index lists the places of each spectrum's points.
type index map[spectrum][]int

func indexOf(points []twopoint.Point) index {
	places := index{}
	for k, p := range points {
		s := spectrum{statistic: p.Statistic, tracers: p.Tracers}
		places[s] = append(places[s], k)
	}
	return places
}

func (x index) find(s spectrum) []int { return x[spectrum{statistic: s.statistic, tracers: s.tracers}] }

// readRows returns those of the bands that hold multipoles, which must be the bands of these points.
func readRows(t *fits.Table, points []twopoint.Point, places []int) (rows [][]float64, held []int, err error) {
	for row, weight := 0, t.Find("WEIGHT"); t.Next(); row++ {
		if t.Number(weight) == 0 {
			continue
		}
		if k := len(rows); k >= len(places) || !(math.Abs(t.Number(t.Find("ELL"))-points[places[k]].Scale) < 0.01) {
			rows = nil
			break
		}
		rows, held = append(rows, t.AppendFloats(nil, t.Find("ARRAY"))), append(held, row)
	}
	if len(rows) != len(places) {
		return nil, nil, errors.New("its bands are not those of the spectrum; bin both with the same edges and weights")
	}
	return rows, held, nil
}

// Mix gives each point its row of a mixing matrix as its window. A window has
// unit sum, so the point and its errors are divided by the row's. B modes count as 0.
func Mix(data []byte, d *twopoint.Data) error {
	places, sums := indexOf(d.Points), make([]float64, len(d.Points))
	err := eachResult(data, func(t *fits.Table, key, axes []string) error {
		if len(key) != 4 || len(axes) != 1 {
			return errors.New("it is not a mixing matrix")
		}
		s := spectrumOf(key[0], key[1], key[2], key[3])
		if places.find(s) == nil && s.statistic != twopoint.GalaxyShear {
			s.tracers = [2]string{s.tracers[1], s.tracers[0]}
		}
		if places.find(s) == nil {
			return nil
		}
		rows, _, err := readRows(t, d.Points, places.find(s))
		for r, row := range rows {
			if s.statistic == twopoint.ShearShear { // EE from EE comes first, of three
				row = row[:len(row)/3]
			}
			k, w := places.find(s)[r], &twopoint.Window{Weight: row}
			if float64(len(row)) <= d.Points[k].Scale || !numeric.Positive(floats.Sum(row)) {
				return fmt.Errorf("it is not a mixing matrix that reaches ℓ = %.0f", d.Points[k].Scale)
			}
			for ell := range row {
				w.Ell = append(w.Ell, float64(ell))
			}
			if band := d.Points[k].Window; band != nil {
				w.Modes = band.Modes
			}
			d.Points[k].Window, sums[k] = w, floats.Sum(row)
		}
		return err
	})
	if err != nil {
		return err
	}
	for k, p := range d.Points {
		if sums[k] == 0 && format.OfGalaxies(p.Statistic) {
			return fmt.Errorf("it has no mixing matrix for the %s %v", p.Statistic, p)
		}
		sums[k] = cmp.Or(sums[k], 1)
	}
	format.Divide(d, sums)
	return nil
}

// ReadCovariance reads what heracles.dices estimates, with a table for each two
// spectra. Those that have none count as uncorrelated. It returns the matrix row by row.
func ReadCovariance(data []byte, points []twopoint.Point) ([]float64, error) {
	size, given := len(points), map[[2]int]bool{}
	if err := memory.Check(8*float64(size*size), "the covariance", "keep fewer spectra or bands"); err != nil {
		return nil, err
	}
	places, cov := indexOf(points), make([]float64, size*size)
	err := eachResult(data, func(t *fits.Table, key, axes []string) error {
		if len(key) != 8 || len(axes) != 2 {
			return errors.New("it is not a covariance of two spectra")
		}
		down, across := places.find(spectrumOf(key[0], key[1], key[4], key[5])), places.find(spectrumOf(key[2], key[3], key[6], key[7]))
		if axes[0] > axes[1] { // the first axis listed runs down the table
			down, across = across, down
		}
		if down == nil || across == nil {
			return nil
		}
		rows, held, err := readRows(t, points, down)
		if err == nil && (len(across) != len(down) || len(rows[0]) == 0 || len(rows[0])%t.Rows != 0) {
			err = errors.New("its two spectra differ in their bands")
		}
		if err != nil {
			return err
		}
		given[[2]int{down[0], across[0]}] = true
		hasMirror := given[[2]int{across[0], down[0]}]
		for r, row := range rows {
			for c, band := range held {
				value := row[band*len(row)/t.Rows] // E comes first among a band's modes
				cov[down[r]*size+across[c]] = value
				if !hasMirror {
					cov[across[c]*size+down[r]] = value
				}
			}
		}
		return nil
	})
	if err == nil && len(given) == 0 {
		err = errors.New("it holds no covariance from Heracles of any of these spectra")
	}
	return cov, err
}
