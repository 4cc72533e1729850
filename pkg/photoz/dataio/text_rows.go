package dataio

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/texttable"
)

const (
	// maxTextPoints bounds the memory that a table takes, at about 200 MB.
	maxTextPoints = 2_000_000
	// duplicateTolerance lets two copies of a value differ by rounding to six digits.
	duplicateTolerance = 1e-5
)

// textPoint is one measured value.
type textPoint struct {
	value, sigma float64
	// scale is the row's ℓ or θ, or NaN.
	scale float64
	line  int
}

// textPair is two bins as the file numbers them: i ≤ j, or source and lens.
type textPair struct {
	i, j  int
	shear bool
}

// textBandKey is what the rows of a band share: its edges, or else twice its
// number, or else twice its scale.
type textBandKey [2]float64

// textRows gathers the rows of a table of spectra by band and pair.
type textRows struct {
	*textColumns
	table *texttable.Table
	opts  *ReadOptions

	bands  map[textBandKey]map[textPair]textPoint
	points int
	// labels holds how the galaxy-galaxy rows spell each bin, and prefix what
	// they put before its number. shearPrefixes holds the same for shear.
	labels            map[int]string
	prefix, lastLabel string
	shearPrefixes     map[string]bool
	// otherProbes holds the types of the rows left out, and cut the range of the scales cut.
	otherProbes map[string]bool
	cut         []float64
}

func readTextRows(table *texttable.Table, columns *textColumns, opts *ReadOptions) (*textRows, error) {
	r := &textRows{
		textColumns: columns, table: table, opts: opts,
		bands: map[textBandKey]map[textPair]textPoint{}, labels: map[int]string{},
		shearPrefixes: map[string]bool{}, otherProbes: map[string]bool{},
	}
	for table.Next() {
		if err := r.readRow(); err != nil {
			return nil, err
		}
	}
	return r, table.Err()
}

func (r *textRows) readRow() error {
	probe, err := r.readProbe()
	if err != nil || probe == probeOther {
		return err
	}
	key, scale, err := r.readBand()
	if err != nil {
		return err
	}
	if !math.IsNaN(scale) && !r.opts.keeps(scale) {
		r.cut = append(r.cut, scale)
		r.cut = []float64{slices.Min(r.cut), slices.Max(r.cut)}
		return nil
	}
	if err := r.readPoint(key, scale, r.gg, probe == probeShear); err != nil || r.shear.value == noColumn {
		return err
	}
	return r.readPoint(key, scale, r.shear, true)
}

type textProbe int

const (
	probeGG textProbe = iota
	probeShear
	probeOther
)

func (r *textRows) readProbe() (textProbe, error) {
	if r.probe == noColumn {
		return probeGG, nil
	}
	name := r.table.Text(r.probe)
	switch key := texttable.Key(name); {
	case name == "Gg", slices.Contains([]string{"shear", "sg", "galaxyshear", "galaxysheardensitycle", "cle0", "ggl", "gammat"}, key):
		return probeShear, nil
	case name == "gG", slices.Contains([]string{"gs", "ge", "cl0e"}, key):
		if !r.sourceFirst {
			return 0, r.table.Faultf(r.probe, "does not tell which bin is the source; name the two columns of bins source and lens")
		}
		return probeShear, nil
	case slices.Contains([]string{"gg", "clustering", "galaxydensitycl", "galaxydensityxi", "cl00", "dd", "nn", "wtheta"}, key):
		return probeGG, nil
	}
	if len(r.otherProbes) < maxBins {
		r.otherProbes[name] = true
	}
	return probeOther, nil
}

func (r *textRows) readBand() (key textBandKey, scale float64, err error) {
	values := [4]float64{}
	for k, column := range []int{r.low, r.high, r.band, r.mean} {
		if values[k] = math.NaN(); column != noColumn {
			if values[k], err = r.finite(column); err != nil {
				return key, 0, err
			}
		}
	}
	low, high, number, scale := values[0], values[1], values[2], values[3]
	switch {
	case r.low != noColumn && high < low:
		return key, 0, r.table.Faultf(r.high, "is below the lower edge of the band, %g", low)
	case r.low != noColumn && r.mean == noColumn:
		return textBandKey{low, high}, low/2 + high/2, nil
	case r.low != noColumn:
		return textBandKey{low, high}, scale, nil
	case r.band != noColumn:
		return textBandKey{number, number}, scale, nil
	}
	return textBandKey{scale, scale}, scale, nil
}

func (r *textRows) finite(column int) (float64, error) {
	x, err := r.table.Float(column)
	if err == nil && valueIsBad(x) {
		err = r.table.Faultf(column, "is not a finite number; give the value, or remove the row")
	}
	return x, err
}

// readPoint takes an empty cell for a value that was not measured.
func (r *textRows) readPoint(key textBandKey, scale float64, columns measuredColumns, shear bool) (err error) {
	if r.table.Text(columns.value) == "" {
		return nil
	}
	pair, point := textPair{shear: shear}, textPoint{scale: scale, line: r.table.Line()}
	if pair.i, err = r.readBin(r.i, shear); err != nil {
		return err
	}
	if pair.j, err = r.readBin(r.j, shear); err != nil {
		return err
	}
	if !shear && pair.i > pair.j {
		pair.i, pair.j = pair.j, pair.i
	}
	if point.value, err = r.finite(columns.value); err != nil {
		return err
	}
	if columns.sigma != noColumn {
		if point.sigma, err = r.finite(columns.sigma); err != nil {
			return err
		}
		if point.sigma <= 0 {
			return r.table.Faultf(columns.sigma, "is not positive, as an error must be")
		}
		if columns.variance {
			point.sigma = math.Sqrt(point.sigma)
		}
	}
	return r.store(key, pair, point)
}

// binLabel matches the names of bins, such as lens_10.
var binLabel = regexp.MustCompile(`^(\pL[\pL _-]*)(\d{1,9})$`)

func (r *textRows) readBin(column int, shear bool) (int, error) {
	label, prefix := r.table.Text(column), ""
	number, err := r.table.Float(column)
	if err != nil {
		if match := binLabel.FindStringSubmatch(label); match != nil {
			prefix = strings.ToLower(match[1])
			number, err = strconv.ParseFloat(match[2], 64)
		}
	}
	if err != nil || valueIsBad(number) || number < 0 || number != math.Trunc(number) {
		return 0, r.table.Faultf(column, "is not the number of a redshift bin; count the bins from 0 or from 1")
	}
	if number > maxBins {
		return 0, r.table.Faultf(column, "is beyond the limit of %d redshift bins", maxBins)
	}
	bin := int(number)
	switch {
	case shear:
		r.shearPrefixes[prefix] = true
	case len(r.labels) > 0 && prefix != r.prefix:
		return 0, r.table.Faultf(column, "is not named like the bin %.40q before it; the galaxy-galaxy rows must be of one sample", r.lastLabel)
	default:
		r.prefix, r.labels[bin], r.lastLabel = prefix, label, label
	}
	return bin, nil
}

func (r *textRows) store(key textBandKey, pair textPair, point textPoint) error {
	band := r.bands[key]
	if band == nil {
		band = map[textPair]textPoint{}
		r.bands[key] = band
	}
	earlier, repeated := band[pair]
	if !repeated {
		band[pair] = point
		if r.points++; r.points > maxTextPoints {
			return r.table.Errorf("the table has more than the limit of %d values; save it as .npz", maxTextPoints)
		}
		if err := checkSize(0, len(r.bands)); err != nil {
			return r.table.Errorf("%w", err)
		}
		return nil
	}
	what, now, before := "value", point.value, earlier.value
	if !valuesDiffer(now, before) {
		what, now, before = "error", point.sigma, earlier.sigma
	}
	if valuesDiffer(now, before) {
		return r.table.Errorf("conflicting duplicate rows: the pair (%d, %d) in the band %s has the %s %g here, but %g on line %d; "+
			"keep one of them (gg is symmetric, so one triangle is enough)", pair.i, pair.j, r.bandName(key), what, now, before, earlier.line)
	}
	return nil
}

func valuesDiffer(a, b float64) bool {
	return math.Abs(a-b) > duplicateTolerance*max(math.Abs(a), math.Abs(b))
}

func (r *textRows) bandName(key textBandKey) string {
	name := strconv.FormatFloat(key[0], 'g', -1, 64)
	if r.low != noColumn {
		return name + "–" + strconv.FormatFloat(key[1], 'g', -1, 64)
	}
	if r.band == noColumn {
		return "at " + name
	}
	return name
}

func compareBandKeys(a, b textBandKey) int {
	return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(a[1], b[1]))
}
