package dataio

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/texttable"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// scaleSpread is how far the effective scales of the pairs in a band may differ.
// Beyond it, the pairs were more likely numbered after different scale cuts.
const scaleSpread = 0.05

// readTextSpectra reads a table with a row for each pair of bins and band.
func readTextSpectra(data []byte, opts *ReadOptions) (*Input, error) {
	table, err := texttable.Open(bytes.NewReader(data), textSpectraNames())
	if err != nil {
		return nil, err
	}
	columns, err := findTextColumns(table.Names())
	if err != nil {
		return nil, err
	}
	rows, err := readTextRows(table, columns, opts)
	if err != nil {
		return nil, err
	}
	b := &textBuilder{textRows: rows}
	if err := b.countBins(); err != nil {
		return nil, err
	}
	if err := b.chooseBands(); err != nil {
		return nil, err
	}
	if err := b.build(); err != nil {
		return nil, err
	}
	b.warnOfIgnored()
	return &b.in, nil
}

// textBuilder arranges the gathered rows as spectra.
type textBuilder struct {
	*textRows
	// There are n bins, which the file counts from first.
	n, first int
	kept     []textBandKey
	in       Input
}

func (b *textBuilder) countBins() error {
	bins := slices.Sorted(maps.Keys(b.labels))
	switch {
	case len(bins) == 0 && b.cut != nil:
		return errAllCut(b.cut)
	case len(bins) == 0 && len(b.otherProbes) > 0:
		return fmt.Errorf(`no row has the type "gg"; the types are: %s`, words.List(slices.Sorted(maps.Keys(b.otherProbes))))
	case len(bins) == 0:
		return errors.New("the table has no galaxy-galaxy spectra")
	}
	b.n, b.first = len(bins), min(bins[0], 1)
	for k, bin := range bins {
		if bin != b.first+k {
			return fmt.Errorf("there are rows for bin %d but none for bin %d; count the bins from 0 or from 1, without gaps", bin, b.first+k)
		}
		if b.prefix != "" {
			b.in.BinNames = append(b.in.BinNames, b.labels[bin])
		}
	}
	return checkSize(b.n, 0)
}

// pairs yields the pairs that a complete band has.
func (b *textBuilder) pairs(shear bool) iter.Seq[textPair] {
	return func(yield func(textPair) bool) {
		for i := b.first; i < b.first+b.n; i++ {
			for j := b.first; j < b.first+b.n; j++ {
				if (shear || i <= j) && !yield(textPair{i, j, shear}) {
					return
				}
			}
		}
	}
}

// lacking names the first pairs that a band lacks, or returns "".
func (b *textBuilder) lacking(key textBandKey, shear bool) string {
	var names []string
	for pair := range b.pairs(shear) {
		if _, ok := b.bands[key][pair]; ok {
			continue
		}
		if len(names) == 3 {
			return strings.Join(names, ", ") + " and more"
		}
		names = append(names, fmt.Sprintf("(%d, %d)", pair.i, pair.j))
	}
	return strings.Join(names, ", ")
}

func (b *textBuilder) has(wanted func(textPair) bool) bool {
	for _, band := range b.bands {
		for pair := range band {
			if wanted(pair) {
				return true
			}
		}
	}
	return false
}

func (b *textBuilder) chooseBands() error {
	if !b.has(func(p textPair) bool { return !p.shear && p.i != p.j }) {
		return errors.New("the table holds auto-spectra only; the scatter is measured from the cross-spectra between different bins")
	}
	var dropped []string
	for _, key := range slices.SortedFunc(maps.Keys(b.bands), compareBandKeys) {
		if lacking := b.lacking(key, false); lacking != "" {
			dropped = append(dropped, fmt.Sprintf("the band %s lacks %s", b.bandName(key), lacking))
		} else {
			b.kept = append(b.kept, key)
		}
	}
	details := strings.Join(dropped[:min(len(dropped), 4)], "; ")
	if len(dropped) > 4 {
		details += "; and so on"
	}
	if len(b.kept) == 0 {
		if b.low == noColumn && b.band == noColumn {
			details += `. If each pair has its own effective scale, add a column "band" that numbers the bands`
		}
		return fmt.Errorf("no band has all the pairs of the %d bins: %s", b.n, details)
	}
	if len(dropped) > 0 {
		b.in.warnf(WarnBandsDropped, "left out %d of %d bands, which lack some pairs of bins: %s", len(dropped), len(b.bands), details)
	}
	return nil
}

func (b *textBuilder) build() error {
	s := &photoz.Spectra{RealSpace: b.realSpace}
	s.GG, s.GGSigma = b.stacks(false, b.gg.sigma != noColumn)
	if b.shearIsUsable() {
		columns := b.gg
		if b.shear.value != noColumn {
			columns = b.shear
		}
		s.Shear, s.ShearSigma = b.stacks(true, columns.sigma != noColumn)
	}
	for _, key := range b.kept {
		reference := b.bands[key][textPair{i: b.first, j: b.first}]
		if math.IsNaN(reference.scale) {
			break
		}
		s.Ell = append(s.Ell, reference.scale)
		for pair := range b.pairs(false) {
			if point := b.bands[key][pair]; b.low == noColumn && math.Abs(point.scale-reference.scale) > scaleSpread*math.Abs(reference.scale) {
				return fmt.Errorf("the band %s is at the scale %g on line %d, but at %g on line %d; number the bands alike for every pair",
					b.bandName(key), reference.scale, reference.line, point.scale, point.line)
			}
		}
	}
	b.in.Sets = []*photoz.Spectra{s}
	return nil
}

func (b *textBuilder) stacks(shear, withSigma bool) (values, sigmas []*mat.Dense) {
	values, sigmas = numeric.NewStack(len(b.kept), b.n), numeric.NewStack(len(b.kept), b.n)
	for l, key := range b.kept {
		for pair := range b.pairs(shear) {
			point, i, j := b.bands[key][pair], pair.i-b.first, pair.j-b.first
			values[l].Set(i, j, point.value)
			sigmas[l].Set(i, j, point.sigma)
			if !shear {
				values[l].Set(j, i, point.value)
				sigmas[l].Set(j, i, point.sigma)
			}
		}
	}
	if !withSigma {
		return values, nil
	}
	return values, sigmas
}

// shearIsUsable warns where the table has galaxy-shear that one P cannot describe.
func (b *textBuilder) shearIsUsable() bool {
	if len(b.shearPrefixes) == 0 {
		return false
	}
	beyondLenses := func(p textPair) bool { return p.shear && (b.labels[p.i] == "" || b.labels[p.j] == "") }
	if len(b.shearPrefixes) > 1 || !b.shearPrefixes[b.prefix] || b.has(beyondLenses) {
		b.in.warnf(photoz.WarnShearUnused, "the galaxy-shear rows are left out: their bins are not those of the galaxy-galaxy rows, "+
			"and one scatter matrix describes one sample")
		return false
	}
	for _, key := range b.kept {
		if lacking := b.lacking(key, true); lacking != "" {
			b.in.warnf(photoz.WarnShearUnused, "the galaxy-shear rows are left out: they need every (source, lens) pair, and the band %s lacks %s",
				b.bandName(key), lacking)
			return false
		}
	}
	return true
}

func (b *textBuilder) warnOfIgnored() {
	if len(b.unused) > 0 {
		b.in.warnf(WarnIgnored, "these columns were ignored: %s", words.List(b.unused))
	}
	if len(b.otherProbes) > 0 {
		b.in.warnf(WarnIgnored, "the rows of these types were ignored: %s", words.List(slices.Sorted(maps.Keys(b.otherProbes))))
	}
	b.in.Warnings = append(b.in.Warnings, totalsWarning(b.table)...)
}

func totalsWarning(table *texttable.Table) []photoz.Warning {
	if len(table.Totals()) == 0 {
		return nil
	}
	return []photoz.Warning{{Code: WarnIgnored, Message: fmt.Sprintf("rows of totals were ignored, the first on line %d", table.Totals()[0])}}
}
