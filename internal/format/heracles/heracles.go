// Package heracles reads the angular spectra that Heracles writes for Euclid: a
// table for each pair, with a name such as POS-SHE-1-2, and no covariance or n(z).
package heracles

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/fits"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Marks reports whether a header is that of one of Heracles's results.
func Marks(h fits.Header) bool { return h["ELLAXIS"] != "" }

// kinds maps the two fields of a name. A row of ARRAY holds every mode, and E or EE comes first.
var kinds = map[string]struct {
	statistic twopoint.Statistic
	modes     int
}{
	"POS-POS": {twopoint.Clustering, 1}, "POS-SHE": {twopoint.GalaxyShear, 2},
	"SHE-POS": {twopoint.GalaxyShear, 2}, "SHE-SHE": {twopoint.ShearShear, 4},
}

// Read parses a whole file. Positions and shears under one key are the same galaxies, and become the tracer bin_<key>.
func Read(data []byte) (*format.Points, error) {
	file, r := &format.Points{NoRedshifts: true}, fits.NewReader(bytes.NewReader(data))
	err := r.Each(func(hdu *fits.HDU) error {
		if !Marks(hdu.Header) {
			return nil
		}
		table, err := r.Table()
		if err != nil {
			return err
		}
		if err := readSpectrum(file, table, hdu.Header); err != nil {
			return fmt.Errorf("%.60q: %w", hdu.Header["EXTNAME"], err)
		}
		return table.Err()
	})
	return file, err
}

func readSpectrum(file *format.Points, t *fits.Table, h fits.Header) error {
	// A dash within a key is escaped.
	key := strings.Split(strings.ReplaceAll(h["EXTNAME"], `\-`, "_"), "-")
	if len(key) != 4 || strings.Contains(strings.Trim(h["ELLAXIS"], "(), "), ",") {
		return errors.New("it is not a spectrum of two fields and two bins, but perhaps a mixing matrix or a covariance")
	}
	columns, err := t.Numeric("ARRAY", "ELL")
	if err != nil {
		return err
	}
	if t.Rows > format.MaxPoints-len(file.Points) {
		return fmt.Errorf("it has %d points; the limit for a file is %d", t.Rows, format.MaxPoints)
	}
	fields := strings.ToUpper(key[0] + "-" + key[1])
	if !slices.Contains(file.Types, fields) {
		file.Types = append(file.Types, fields)
	}
	kind, known := kinds[fields]
	if !known {
		kind.statistic = twopoint.Statistic(fields)
	} else if modes := t.Columns[columns[0]].Repeat; modes != kind.modes && modes != 1 {
		return fmt.Errorf("a row has %d numbers, where %s has %d", modes, fields, kind.modes)
	}
	tracers := [2]string{"bin_" + key[2], "bin_" + key[3]}
	for _, name := range tracers {
		if kind.statistic == twopoint.Clustering && file.Tracer(name) == nil {
			file.Tracers = append(file.Tracers, twopoint.Tracer{Name: name, Quantity: format.Density})
		}
	}
	if fields == "POS-SHE" {
		tracers[0], tracers[1] = tracers[1], tracers[0]
	}
	// A band that holds no multipole has no weight, and is written as zeros.
	for weight := t.Find("WEIGHT"); t.Next(); {
		if t.Number(weight) != 0 {
			file.Points = append(file.Points, twopoint.Point{Statistic: kind.statistic, Tracers: tracers, Value: t.Number(columns[0]), Scale: t.Number(columns[1])})
		}
	}
	return nil
}
