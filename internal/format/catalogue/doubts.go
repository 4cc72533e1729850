package catalogue

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/texttable"
)

// doubts watches the rows that are used for signs that some should not be.
// docs/warnings.md has how often each errs.
type doubts struct {
	rows                int
	photoPile, truePile pile
	copies              copies
	grades              map[string]*grade
}

func (d *doubts) see(rows cursor, chosen *choice, zPhoto, zTrue float64) {
	d.rows++
	if !math.IsNaN(zPhoto) {
		d.photoPile.see(zPhoto)
	}
	d.truePile.see(zTrue)
	d.copies.see(zPhoto, zTrue)
	for _, q := range chosen.quality {
		if d.grades[q.name] == nil {
			d.grades[q.name] = &grade{counts: map[gradeValue]int{}}
		}
		d.grades[q.name].see(rows, q.column)
	}
}

func (d *doubts) warn(r *Result) {
	for k, p := range []*pile{&d.photoPile, &d.truePile} {
		name := []string{r.Columns.ZPhoto, r.Columns.ZTrue}[k]
		for _, value := range p.flags(d.rows) {
			text := strconv.FormatFloat(value, 'g', 7, 64)
			r.Warnf(format.WarnLikelyFlag, "%.60q is exactly %s in about %d of the %d rows used, far more than any other value, so that is likely a flag for no redshift. "+
				"If so, drop those rows by adding %.80q to CatalogueOptions.Where", name, text, p.counts[value]+p.forgotten, d.rows, strings.TrimPrefix(name, "column ")+"!="+text)
		}
	}
	if equal := d.copies.count(d.rows); equal > 0 {
		r.Warnf(format.WarnCopiedZ, "%.60q and %.60q are equal in %d of the %d rows used. One is likely a copy of the other, as a catalogue's best redshift is the "+
			"spectroscopic one where there is one, and P is then too near the identity. Choose a purely photometric column with CatalogueOptions.ZPhoto", r.Columns.ZPhoto, r.Columns.ZTrue, equal, d.rows)
	}
	for _, name := range slices.Sorted(maps.Keys(d.grades)) {
		d.grades[name].warn(r, name)
	}
}

// pile counts the commonest values in bounded memory (Misra & Gries 1982). A count may be short by up to forgotten.
type pile struct {
	counts    map[float64]int
	forgotten int
}

const pileCounters = 2048

func (p *pile) see(z float64) {
	if p.counts == nil {
		p.counts = make(map[float64]int, pileCounters)
	}
	if p.counts[z]++; len(p.counts) < pileCounters {
		return
	}
	p.forgotten++
	for value := range p.counts {
		if p.counts[value]--; p.counts[value] == 0 {
			delete(p.counts, value)
		}
	}
}

// flags returns the values that stand far above the commonest ordinary one. On a grid of redshifts, all are common.
func (p *pile) flags(rows int) (flags []float64) {
	const mostFlags, factor, leastShare = 4, 5, 0.002
	values := slices.SortedFunc(maps.Keys(p.counts), func(a, b float64) int { return cmp.Or(p.counts[b]-p.counts[a], cmp.Compare(a, b)) })
	ordinary := p.forgotten
	if len(values) > 2*mostFlags {
		ordinary += p.counts[values[mostFlags]]
	} else if ordinary == 0 {
		return nil
	}
	for _, value := range values[:min(len(values), mostFlags)] {
		if count := p.counts[value] + p.forgotten; count >= factor*ordinary && float64(count) >= leastShare*float64(rows) {
			flags = append(flags, value)
		}
	}
	return flags
}

// copies compares the rows whose redshifts agree to three decimals with those
// that just miss, which real photo-z have four times as many of.
type copies struct{ identical, equal, near int }

func (c *copies) see(zPhoto, zTrue float64) {
	const rounding = 5.01e-4
	isRound := func(z float64) bool { return math.Abs(100*z-math.Round(100*z)) < 1e-4 }
	gap := math.Abs(zPhoto - zTrue)
	if gap < 1e-6 {
		c.identical++
	}
	switch {
	case isRound(zPhoto) && isRound(zTrue): // on a coarse grid, they often agree by chance
	case gap < rounding:
		c.equal++
	case gap < 5*rounding:
		c.near++
	}
}

// count returns the rows that look copied, or 0 if chance explains them.
func (c *copies) count(rows int) int {
	const fewest, leastShare = 8, 0.02
	switch {
	case c.identical == rows && rows >= fewest:
		return rows
	case c.equal >= c.near+fewest && float64(c.equal) >= leastShare*float64(rows):
		return c.equal
	}
	return 0
}

// qualityName matches the keys of ZWARN, z_flag, ZQUALITY, flag_zspec, NQ and their like.
var qualityName = regexp.MustCompile(`(z|spec|redshift).*(warn|fla?g|qual|conf|secure)|(fla?g|qual).*(z|spec)|^(quality|qual|flag|nq|qop|qz|qf|zq)$`)

// grade counts the values of a column of quality flags. It gives up on one that is continuous.
type grade struct {
	counts     map[gradeValue]int
	continuous bool
}

type gradeValue struct {
	number float64
	word   string
}

func (g *grade) see(rows cursor, at column) {
	const mostValues = 100
	if g.continuous {
		return
	}
	x, err := at.read(rows)
	if err != nil {
		g.counts[gradeValue{word: rows.word(at.values)}]++
	} else if !math.IsNaN(x) {
		g.counts[gradeValue{number: x}]++
	}
	g.continuous = len(g.counts) > mostValues || math.Abs(10*x-math.Round(10*x)) > 1e-4
}

func (g *grade) warn(r *Result, name string) {
	// Surveys that grade their redshifts take 3 and above as secure; those that warn, 0.
	const secure = 3
	values := slices.SortedFunc(maps.Keys(g.counts), func(a, b gradeValue) int { return cmp.Or(cmp.Compare(a.number, b.number), cmp.Compare(a.word, b.word)) })
	if g.continuous || len(values) == 0 {
		return
	}
	example := name + ">=3"
	if strings.Contains(texttable.Key(name), "warn") {
		if example = name + "==0"; len(values) == 1 && values[0] == (gradeValue{}) {
			return
		}
	} else if len(values) == 1 || values[0].number >= secure {
		return
	}
	var counts []string
	for _, v := range values[:min(len(values), 8)] {
		counts = append(counts, fmt.Sprintf("%.20s in %d", cmp.Or(v.word, fmt.Sprint(v.number)), g.counts[v]))
	}
	r.Warnf(format.WarnQualityFlag, "%.60q looks like a quality flag, and no row was cut by it: it is %s of the rows used. A wrong true redshift passes for an outlier. "+
		"Keep the secure rows with CatalogueOptions.Where, as in %.80q", name, strings.Join(counts, ", "), example)
}
