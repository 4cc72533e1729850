package texttable

import (
	"bytes"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/invalid"
)

// layout is one reading of the first lines of a file.
type layout struct {
	sep separator
	// fields is the usual number of fields in a row, and used leaves out the
	// last ones where they are always empty.
	fields, used int
	// start is the index of the first line of data, or past the end if there is none.
	start int
	// header names the columns. misfit would, but has another number of them.
	header, misfit *header
	marks          marks
	// grouped marks the columns that run like 800, 1.000, 1.400.
	grouped []bool
	// regular counts the rows with the usual number of fields, and jammed the
	// fields that are several numbers run together.
	regular, jammed int
}

// sampleRow is a line under one separator. It has no fields if it cannot be data.
type sampleRow struct {
	fields  [][]byte
	numbers int
	open    bool
}

// chooseLayout tries each separator on the first lines of a file.
func chooseLayout(sample []line, known vocabulary) (*layout, error) {
	var best *layout
	for _, sep := range separators {
		l := readLayout(sample, sep, known)
		if (l.fields > 1 || sep == spaces) && (best == nil || slices.Compare(l.rank(), best.rank()) > 0) {
			best = l
		}
	}
	if best.start == len(sample) {
		return nil, invalid.Errorf("the file has no rows of numbers")
	}
	if best.fields > maxColumns {
		return nil, invalid.Errorf("line %d has %d columns; the limit is %d", sample[best.start].number, best.fields, maxColumns)
	}
	if h := best.header; h != nil && h.known > 0 && h.startsWithMark() && best.used < len(filled(h.names)) {
		return nil, invalid.Errorf("line %d has # in a cell of its own and its last column is empty, so the names may be one column "+
			"too far right; remove the #, and put each name above its column", h.line)
	}
	if h := best.misfit; h != nil && h.known >= 2 && (best.header == nil || best.header.known < 2) {
		return nil, invalid.Errorf("line %d names %d columns, but line %d has %d fields; %s",
			h.line, len(filled(h.names)), sample[best.start].number, best.fields, best.advice(best.fields > len(h.names)))
	}
	return best, nil
}

func (l *layout) rank() []int {
	named := 0
	if h := l.header; h != nil && !h.foreign && l.regular > 0 {
		named = h.known
	}
	return []int{named, l.regular, -l.jammed}
}

// advice says how to mend a row with the wrong number of fields.
func (l *layout) advice(tooMany bool) string {
	switch {
	case !tooMany && l.sep == spaces:
		return "write nan for a missing value and # before a remark, and check that the file is not cut short"
	case !tooMany:
		return "give every row all its separators, put # before a remark, and check that the file is not cut short"
	case l.sep == ',':
		return "name every column, and put quotes around a value that holds a comma, such as a decimal comma"
	}
	return "name every column, and put quotes around a value that holds a space or a separator"
}

func readLayout(sample []line, sep separator, known vocabulary) *layout {
	l := &layout{sep: sep, start: len(sample)}
	rows := splitSample(sample, sep)
	if l.fields = usualWidth(rows); l.fields == 0 {
		return l
	}
	firstSolid := l.firstSolidRow(rows, known)
	l.survey(rows[firstSolid:])
	l.findHeader(sample[:firstSolid], known)
	l.start = l.firstDataRow(sample, rows, firstSolid)
	if l.header != nil && l.header.endsInFreeText() {
		l.regular = len(rows)
	}
	return l
}

func splitSample(sample []line, sep separator) []sampleRow {
	rows := make([]sampleRow, len(sample))
	for i, l := range sample {
		if _, isComment := comment(l.text); isComment || isFiller(l.text) {
			continue
		}
		row := &rows[i]
		row.fields, row.open = sep.split(nil, l.text)
		for _, field := range row.fields {
			if isNumber(field) {
				row.numbers++
			}
		}
	}
	return rows
}

// usualWidth returns the number of fields of the rows that hold most numbers.
func usualWidth(rows []sampleRow) int {
	numbers, usual := map[int]int{}, 0
	for _, row := range rows {
		width := len(row.fields)
		if numbers[width] += row.numbers; row.numbers > 0 && numbers[width] >= numbers[usual] {
			usual = width
		}
	}
	return usual
}

// firstSolidRow finds the first row that is surely data: it has numbers in
// most of the columns where the rest have them. Any header is above it.
func (l *layout) firstSolidRow(rows []sampleRow, known vocabulary) int {
	balance := make([]int, l.fields)
	for _, row := range rows {
		if len(row.fields) == l.fields && row.numbers > 0 {
			for c, field := range row.fields {
				balance[c] += numberVote(field)
			}
		}
	}
	fallback := -1
	for i, row := range rows {
		if len(row.fields) != l.fields || row.numbers == 0 {
			continue
		}
		votes, words := 0, []string(nil)
		for c, field := range row.fields {
			if vote := numberVote(field); balance[c] >= 0 {
				if votes += vote; vote < 0 {
					words = append(words, string(field))
				}
			}
		}
		// Most names are numbers in a header with a column for each point of a p(z).
		if votes > 0 && known.count(words) < 2 {
			return i
		}
		if fallback < 0 {
			fallback = i
		}
	}
	return fallback
}

func numberVote(field []byte) int {
	switch {
	case isNull(field):
		return 0
	case isNumber(field):
		return 1
	}
	return -1
}

// survey measures how well the separator suits the rows, and their decimal mark.
func (l *layout) survey(rows []sampleRow) {
	columns, hundreds := make([]marks, l.fields), make([]bool, l.fields)
	for _, row := range rows {
		if len(row.fields) != l.fields || row.numbers == 0 || l.sep == spaces && isPaddedList(row.fields) {
			continue
		}
		l.regular++
		l.used = max(l.used, len(filled(row.fields)))
		for c, field := range row.fields {
			columns[c].observe(field)
			hundreds[c] = hundreds[c] || len(field) == 3 && isDigits(field) && string(field) != "999"
			if isJammed(field) {
				l.jammed++
			}
		}
	}
	for c, column := range columns {
		l.marks = marks{l.marks.point || column.point, l.marks.comma || column.comma}
		l.grouped = append(l.grouped, hundreds[c] && !column.point)
	}
}

// isPaddedList reports whether spaces only follow another separator, as in "1, 2, 3".
func isPaddedList(fields [][]byte) bool {
	return len(fields) > 1 && !slices.ContainsFunc(fields[:len(fields)-1], func(field []byte) bool {
		return !bytes.HasSuffix(field, []byte(",")) && !bytes.HasSuffix(field, []byte(";"))
	})
}

func isJammed(field []byte) bool {
	return bytes.ContainsAny(field, " \t,;|") && len(bytes.Trim(field, "0123456789+-.eEdD \t,;|")) == 0 && !isNumber(field)
}

func (l *layout) findHeader(above []line, known vocabulary) {
	candidates := numberedHeaders(above, l.fields)
	for _, line := range above {
		if !isFiller(line.text) {
			candidates = append(candidates, lineHeaders(line, l.sep, known)...)
		}
	}
	for i := range candidates {
		h := &candidates[i]
		if h.startsWithMark() && len(filled(h.names)) == l.fields+1 {
			h.names = h.names[1:]
		}
		h.known = known.count(h.names)
		switch fits := h.fits(l.fields, l.used); {
		case fits && h.betterThan(l.header):
			l.header = h
		case !fits && h.betterThan(l.misfit):
			l.misfit = h
		}
	}
}

// firstDataRow passes over titles and units, but never over what may be a
// faulty first row of data: that must give its error, or be counted.
func (l *layout) firstDataRow(sample []line, rows []sampleRow, firstSolid int) int {
	named := l.header != nil && (l.header.known > 0 || !l.header.commented)
	for i, row := range rows[:firstSolid] {
		below := named && sample[i].number > l.header.line
		allNumbers := row.numbers > 0 && row.numbers == len(filled(row.fields))
		if allNumbers && !named || below && (row.numbers > 0 || row.open || slices.ContainsFunc(row.fields, isNullWord)) {
			return i
		}
	}
	return firstSolid
}

// isNullWord leaves out the single dash, which in a row of units means "none".
func isNullWord(field []byte) bool { return len(field) > 1 && isNull(field) }
