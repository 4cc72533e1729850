// Package heracles reads the angular spectra that Heracles writes for Euclid: a
// table for each pair, with a name such as POS-SHE-1-2, and no covariance or n(z).
package heracles

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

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
	file, windows := &format.Points{NoRedshifts: true, ShearSignOpen: true}, map[[3]float64]*twopoint.Window{}
	return file, eachResult(data, func(t *fits.Table, key, axes []string) error {
		if len(key) != 4 || len(axes) != 1 {
			return errors.New("it is not a spectrum of two fields and two bins, but perhaps a mixing matrix or a covariance")
		}
		return readSpectrum(file, t, spectrumOf(key[0], key[1], key[2], key[3]), windows)
	})
}

// eachResult also gives the parts of a table's name, and the numbers of its axes of multipoles.
func eachResult(data []byte, read func(t *fits.Table, key, axes []string) error) error {
	r := fits.NewReader(bytes.NewReader(data))
	return r.Each(func(hdu *fits.HDU) error {
		if !Marks(hdu.Header) {
			return nil
		}
		table, err := r.Table()
		if err != nil {
			return err
		}
		// A dash within a key is escaped.
		key := strings.Split(strings.ReplaceAll(hdu.Header["EXTNAME"], `\-`, "_"), "-")
		if _, err = table.Numeric("ARRAY", "ELL"); err == nil {
			err = read(table, key, strings.Split(strings.Trim(hdu.Header["ELLAXIS"], "(), "), ","))
		}
		if err != nil {
			return fmt.Errorf("%.60q: %w", hdu.Header["EXTNAME"], err)
		}
		return table.Err()
	})
}

// spectrum is what the points of one table share.
type spectrum struct {
	statistic twopoint.Statistic
	tracers   [2]string
	fields    string
}

func spectrumOf(field1, field2, bin1, bin2 string) spectrum {
	s := spectrum{fields: strings.ToUpper(field1 + "-" + field2), tracers: [2]string{"bin_" + bin1, "bin_" + bin2}}
	if s.statistic = cmp.Or(kinds[s.fields].statistic, twopoint.Statistic(s.fields)); s.fields == "POS-SHE" {
		slices.Reverse(s.tracers[:])
	}
	return s
}

func readSpectrum(file *format.Points, t *fits.Table, s spectrum, windows map[[3]float64]*twopoint.Window) error {
	values, ell, low, high, weight := t.Find("ARRAY"), t.Find("ELL"), t.Find("LOWER"), t.Find("UPPER"), t.Find("WEIGHT")
	if t.Rows > format.MaxPoints-len(file.Points) {
		return fmt.Errorf("it has %d points; the limit for a file is %d", t.Rows, format.MaxPoints)
	}
	if !slices.Contains(file.Types, s.fields) {
		file.Types = append(file.Types, s.fields)
	}
	if kind, known := kinds[s.fields]; known {
		if modes := t.Columns[values].Repeat; modes != kind.modes && modes != 1 {
			return fmt.Errorf("a row has %d numbers, where %s has %d: is it a mixing matrix?", modes, s.fields, kind.modes)
		}
		for _, field := range (twopoint.Point{Statistic: s.statistic, Tracers: s.tracers}).Fields() {
			if file.Tracer(field.Tracer) == nil {
				file.Tracers = append(file.Tracers, twopoint.Tracer{Name: field.Tracer, Quantity: format.Shear})
			}
			if !field.Shear {
				file.Tracer(field.Tracer).Quantity = format.Density
			}
		}
	}
	// A band that holds no multipole has no weight, and is written as zeros.
	for t.Next() {
		if band := [3]float64{t.Number(low), t.Number(ell), t.Number(high)}; t.Number(weight) != 0 {
			if _, known := windows[band]; !known && len(windows) < format.MaxBands {
				windows[band] = windowOf(band[0], band[1], band[2])
			}
			file.Points = append(file.Points, twopoint.Point{Statistic: s.statistic, Tracers: s.tracers, Value: t.Number(values), Scale: band[1], Window: windows[band]})
		}
	}
	return nil
}

// windowOf tells from a band's mean multipole which of Heracles's weights it has.
func windowOf(low, mean, high float64) (best *twopoint.Window) {
	least := math.Inf(1)
	for _, weight := range []func(ell float64) float64{
		func(float64) float64 { return 1 }, func(ell float64) float64 { return 2*ell + 1 }, func(ell float64) float64 { return ell * (ell + 1) },
	} {
		w := twopoint.Band(low, high, weight)
		if miss := math.Abs(floats.Dot(w.Ell, w.Weight)/floats.Sum(w.Weight) - mean); miss < least {
			best, least = w, miss
		}
	}
	return best
}
