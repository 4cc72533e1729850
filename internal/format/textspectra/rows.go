package textspectra

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/texttable"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// label is a bin as the file numbers it, with the word before that in lower case.
type label struct {
	prefix string
	number int
}

// bandKey is what the rows of a band share: its edges, or else twice its
// number, or else twice its scale.
type bandKey [2]float64

type place struct {
	statistic twopoint.Statistic
	bins      [2]label
	band      bandKey
}

// point is one measured value. A fault makes that NaN, and is an error only if the point is used.
type point struct {
	place
	value, sigma, scale float64
	line                int
	fault               error
}

// rows gathers the rows of a table.
type rows struct {
	*columns
	table *texttable.Table

	points []point
	places map[place]int
	// bands holds the point that gives each band its scale.
	bands map[bandKey]int
	// labels holds the name of each bin, and prefixes how each is first spelt.
	labels   map[label]string
	prefixes map[string]string
	// lenses holds the bins of the clustering, which share a prefix.
	lenses            map[int]bool
	prefix, lastLabel string
	types             []string
}

func (r *rows) readRow() error {
	statistic, err := r.readStatistic()
	if err != nil {
		return err
	}
	p := point{place: place{statistic: statistic}, line: r.table.Line()}
	if statistic != twopoint.Clustering && statistic != twopoint.GalaxyShear {
		p.band, p.scale, _ = r.readBand() // it will only be named, so its faults do not matter
		return r.add(p)
	}
	if p.band, p.scale, err = r.readBand(); err != nil {
		return err
	}
	if err := r.readPoint(p, r.gg); err != nil || r.shear.value == texttable.NoColumn {
		return err
	}
	p.statistic = twopoint.GalaxyShear
	return r.readPoint(p, r.shear)
}

func (r *rows) readStatistic() (twopoint.Statistic, error) {
	if r.probe == texttable.NoColumn {
		return twopoint.Clustering, nil
	}
	name := r.table.Text(r.probe)
	switch key := texttable.Key(name); {
	case name == "Gg", slices.Contains([]string{"shear", "sg", "galaxyshear", "galaxysheardensitycle", "galaxysheardensityxit", "galaxyconvergencedensitycl", "cle0", "ggl", "gammat"}, key):
		return twopoint.GalaxyShear, nil
	case name == "gG", slices.Contains([]string{"gs", "ge", "cl0e"}, key):
		if !r.sourceFirst {
			return "", r.table.Faultf(r.probe, "does not tell which bin is the source; name the two columns of bins source and lens")
		}
		return twopoint.GalaxyShear, nil
	case slices.Contains([]string{"gg", "clustering", "galaxydensitycl", "galaxydensityxi", "cl00", "dd", "nn", "wtheta"}, key):
		return twopoint.Clustering, nil
	}
	if len(r.types) < format.MaxBins && !slices.Contains(r.types, name) {
		r.types = append(r.types, name)
	}
	return twopoint.Statistic(name), nil
}

func (r *rows) readBand() (key bandKey, scale float64, err error) {
	values := [4]float64{}
	for k, column := range []int{r.low, r.high, r.band, r.mean} {
		if values[k] = math.NaN(); column != texttable.NoColumn {
			if values[k], err = r.finite(column); err != nil {
				return key, 0, err
			}
		}
	}
	low, high, number, scale := values[0], values[1], values[2], values[3]
	switch {
	case r.low != texttable.NoColumn && high < low:
		return key, 0, r.table.Faultf(r.high, "is below the lower edge of the band, %g", low)
	case r.low != texttable.NoColumn && r.mean == texttable.NoColumn:
		return bandKey{low, high}, low/2 + high/2, nil
	case r.low != texttable.NoColumn:
		return bandKey{low, high}, scale, nil
	case r.mean == texttable.NoColumn:
		return bandKey{number, number}, number, nil
	case r.band != texttable.NoColumn:
		return bandKey{number, number}, scale, nil
	}
	return bandKey{scale, scale}, scale, nil
}

func (r *rows) finite(column int) (float64, error) {
	x, err := r.table.Float(column)
	if err == nil && !numeric.Finite(x) {
		err = r.table.Faultf(column, "is not a finite number; give the value, or remove the row")
	}
	return x, err
}

// readPoint takes an empty cell for a value that was not measured.
func (r *rows) readPoint(p point, columns measuredColumns) (err error) {
	if r.table.Text(columns.value) == "" {
		return nil
	}
	for side, column := range []int{r.i, r.j} {
		if p.bins[side], err = r.readBin(column, p.statistic == twopoint.Clustering); err != nil {
			return err
		}
	}
	if p.value, p.sigma, p.fault = r.readValue(columns, p.statistic == twopoint.Clustering); p.fault != nil {
		p.value = math.NaN()
	}
	earlier, repeated := r.places[p.place]
	if !repeated {
		r.places[p.place] = len(r.points)
		return r.add(p)
	}
	before := r.points[earlier]
	if p.fault != nil || before.fault != nil {
		r.points[earlier].value, r.points[earlier].fault = math.NaN(), cmp.Or(before.fault, p.fault)
		return nil //nolint:nilerr // it is reported if the point is used
	}
	what, now, then := "value", p.value, before.value
	if !valuesDiffer(now, then) {
		what, now, then = "error", p.sigma, before.sigma
	}
	if valuesDiffer(now, then) {
		r.points[earlier].value = math.NaN()
		r.points[earlier].fault = r.table.Errorf("conflicting duplicate rows: the pair (%d, %d) in the band %s has the %s %g here, but %g on line %d; keep one of them",
			p.bins[0].number, p.bins[1].number, r.bandName(p.band), what, now, then, before.line)
	}
	return nil
}

func (r *rows) readValue(columns measuredColumns, clustering bool) (value, sigma float64, err error) {
	if value, err = r.finite(columns.value); err != nil {
		return 0, 0, err
	}
	if clustering && r.noise != texttable.NoColumn && r.table.Text(r.noise) != "" {
		noise, err := r.finite(r.noise)
		if err != nil {
			return 0, 0, err
		}
		value -= noise
	}
	if columns.sigma == texttable.NoColumn {
		return value, 1, nil
	}
	if sigma, err = r.finite(columns.sigma); err == nil && sigma <= 0 {
		err = r.table.Faultf(columns.sigma, "is not positive, as an error must be")
	}
	if columns.variance {
		sigma = math.Sqrt(sigma)
	}
	return value, sigma, err
}

// binLabel matches the names of bins, such as lens_10.
var binLabel = regexp.MustCompile(`^(\pL[\pL _-]*)(\d{1,9})$`)

func (r *rows) readBin(column int, clustering bool) (label, error) {
	text, prefix := r.table.Text(column), ""
	number, err := r.table.Float(column)
	digits := strconv.FormatFloat(number, 'f', 0, 64)
	if err != nil {
		if match := binLabel.FindStringSubmatch(text); match != nil {
			prefix, digits = match[1], match[2]
			number, err = strconv.ParseFloat(digits, 64)
		}
	}
	if err != nil || !numeric.Finite(number) || number < 0 || number != math.Trunc(number) {
		return label{}, r.table.Faultf(column, "is not the number of a redshift bin; count the bins from 0 or from 1")
	}
	if number > format.MaxBins {
		return label{}, r.table.Faultf(column, "is beyond the limit of %d redshift bins", format.MaxBins)
	}
	bin := label{strings.ToLower(prefix), int(number)}
	if r.labels[bin] == "" {
		r.prefixes[bin.prefix] = cmp.Or(r.prefixes[bin.prefix], prefix)
		r.labels[bin] = r.prefixes[bin.prefix] + digits
	}
	if !clustering {
		return bin, nil
	}
	if len(r.lenses) > 0 && bin.prefix != r.prefix {
		return label{}, r.table.Faultf(column, "is not named like the bin %.40q before it; the galaxy-galaxy rows must be of one sample", r.lastLabel)
	}
	r.prefix, r.lenses[bin.number], r.lastLabel = bin.prefix, true, text
	return bin, nil
}

// add lets the lowest auto-spectrum give a band its scale, whatever the order of the rows.
func (r *rows) add(p point) error {
	rank := func(p point) int {
		if p.statistic != twopoint.Clustering {
			return math.MaxInt
		}
		return p.bins[0].number + p.bins[1].number
	}
	if first, known := r.bands[p.band]; !known || rank(p) < rank(r.points[first]) {
		r.bands[p.band] = len(r.points)
	}
	if r.points = append(r.points, p); len(r.points) > format.MaxPoints {
		return r.table.Errorf("the table has more than the limit of %d values; save it as .npz", format.MaxPoints)
	}
	return nil
}

// valuesDiffer lets two copies of a value differ by rounding to six digits.
func valuesDiffer(a, b float64) bool { return math.Abs(a-b) > 1e-5*max(math.Abs(a), math.Abs(b)) }

func (r *rows) bandName(key bandKey) string {
	name := strconv.FormatFloat(key[0], 'g', -1, 64)
	if r.low != texttable.NoColumn {
		return name + "–" + strconv.FormatFloat(key[1], 'g', -1, 64)
	}
	if r.band == texttable.NoColumn {
		return "at " + name
	}
	return name
}
