package texttable

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/invalid"
)

const (
	// The layout is settled from so many rows, or from fewer if they reach
	// sampleBytes. Comments may fill sampleLines.
	sampleRows  = 200
	sampleLines = 20_000
	sampleBytes = 1 << 20
	maxColumns  = 20_000
	// maxQuotedLines limits the line breaks inside the quotes of one row.
	maxQuotedLines = 50
)

// Table is a cursor over the rows of a text table. Call [Table.Next] before
// each row, and [Table.Err] after the last.
type Table struct {
	layout
	lines    *lineReader
	names    []string
	comments []string
	// width is the number of columns that every row has.
	width int

	row  [][]byte
	line int
	err  error

	totals []int
	ending ending
}

// Open reads the first lines of r and settles the layout of the table. Among
// the lines above the data, the header is the one with most of the wanted
// names, as compared by [Find].
func Open(r io.Reader, wanted []string) (*Table, error) {
	text, err := Decode(r)
	if err != nil {
		return nil, err
	}
	lines := newLineReader(text)
	sample, err := readSample(lines)
	if err != nil {
		return nil, err
	}
	chosen, err := chooseLayout(sample, newVocabulary(wanted))
	if err != nil {
		return nil, err
	}
	lines.replay = sample[chosen.start:]
	t := &Table{layout: *chosen, lines: lines, width: chosen.used}
	for _, l := range sample[:chosen.start] {
		if words, ok := comment(l.text); ok {
			t.comments = append(t.comments, string(trim(words)))
		}
	}
	if h := t.header; h != nil {
		if t.width = max(t.used, len(filled(h.names))); h.endsInFreeText() {
			t.width = len(h.names) - 1
		}
		t.names = make([]string, t.width)
		copy(t.names, h.names)
	}
	return t, nil
}

var markup = regexp.MustCompile(`(?i)^\s*<(\?xml|votable|!doctype|html)`)

func readSample(lines *lineReader) ([]line, error) {
	var sample []line
	for rows, size := 0, 0; !isEnough(len(sample), rows, size); {
		l, err := lines.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		l.text = bytes.Clone(l.text)
		sample, size = append(sample, l), size+len(l.text)
		if _, isComment := comment(l.text); !isComment && !isFiller(l.text) {
			rows++
		}
	}
	if len(sample) == 0 {
		return nil, invalid.Errorf("the file is empty")
	}
	if markup.Match(sample[0].text) {
		return nil, invalid.Errorf("this is XML or HTML, not a text table; convert a VOTable in Python: astropy.table.Table.read('in.xml').write('out.ecsv')")
	}
	return sample, nil
}

// isEnough lets the sample of a very wide table grow until it has a header and some data.
func isEnough(lines, rows, size int) bool {
	return rows >= sampleRows || lines >= sampleLines || size >= sampleBytes && rows >= 3 || size >= 4*sampleBytes
}

// Names returns a name for each column, "" where it has none, or nil if the
// table has no header.
func (t *Table) Names() []string { return t.names }

// Width returns the number of columns.
func (t *Table) Width() int { return t.width }

// Comments returns the comments above the data, without their marks.
func (t *Table) Comments() []string { return t.comments }

// Totals returns the first few lines passed over so far as rows of totals.
func (t *Table) Totals() []int { return t.totals }

// Line returns the line, counted from 1, on which the present row starts.
func (t *Table) Line() int { return t.line }

// Err returns what stopped [Table.Next], or nil at the end of the file.
func (t *Table) Err() error {
	if errors.Is(t.err, io.EOF) {
		return nil
	}
	return t.err
}

// Next moves to the next row, past comments, blank rows, totals and repeats of
// the header. It returns false at the end, or on a fault.
func (t *Table) Next() bool {
	for t.err == nil {
		var l line
		var found bool
		if l, t.err = t.lines.next(); t.err != nil {
			break
		}
		t.line = l.number
		if found, t.err = t.take(l); found && t.err == nil {
			return true
		}
	}
	return false
}

// take makes l the present row, if it is one.
func (t *Table) take(l line) (found bool, err error) {
	if words, ok := comment(l.text); ok {
		t.row, _ = t.sep.split(t.row[:0], words)
		_, err = t.repeatsHeader()
		return false, err
	}
	if isFiller(l.text) {
		return false, nil
	}
	var open bool
	if t.row, open = t.sep.split(t.row[:0], l.text); open {
		if err := t.closeQuote(l.text); err != nil {
			return false, err
		}
	}
	if repeats, err := t.repeatsHeader(); repeats || t.isTotal() {
		return false, err
	}
	if err := t.checkWidth(); err != nil {
		return false, err
	}
	if last := t.row[t.width-1]; t.ending.cutShort(last, l.unended) {
		return false, t.Errorf("the file ends in %q, without the exponent that the rows above have, so it seems cut short; "+
			"if it is whole, end it with a line break", last)
	}
	return true, nil
}

// closeQuote joins lines to the row until its quote closes.
func (t *Table) closeQuote(first []byte) error {
	stray := t.Errorf("a quote opens and is not closed on this line; close it or remove it")
	text := bytes.Clone(first)
	for range maxQuotedLines {
		l, err := t.lines.next()
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		// Two stray quotes must not swallow the whole rows between them.
		if err != nil || len(text) > MaxLineBytes || t.isWholeRow(first) && t.isWholeRow(l.text) {
			return stray
		}
		first, text = text[:len(first)], append(append(text, ' '), l.text...)
		var open bool
		if t.row, open = t.sep.split(t.row[:0], text); !open {
			return nil
		}
	}
	return stray
}

func (t *Table) isWholeRow(text []byte) bool {
	fields, _ := t.sep.split(nil, bytes.ReplaceAll(text, []byte(`"`), []byte("'")))
	return len(fields) >= t.width
}

func (t *Table) checkWidth() error {
	have := len(t.row)
	switch {
	case have == t.width:
		return nil
	case have > t.width && t.header != nil && t.header.endsInFreeText():
		return nil
	case have > t.width && have == t.fields && len(filled(t.row)) <= t.width:
		return nil
	}
	return t.Errorf("there are %d fields, but the table has %d columns; %s", have, t.width, t.advice(have > t.width))
}

// repeatsHeader finds the header again, as where files were joined. With its
// names in another order, the rows below would be misread.
func (t *Table) repeatsHeader() (bool, error) {
	if len(t.names) < 2 || len(filled(t.row)) != len(filled(t.names)) {
		return false, nil
	}
	moved := false
	for c, field := range filled(t.row) {
		if len(field) > 0 && field[0] <= '9' {
			return false, nil
		}
		same := func(name string) bool { return bytes.EqualFold(field, []byte(name)) }
		if same(t.names[c]) {
			continue
		}
		if moved = true; !slices.ContainsFunc(t.names, same) {
			return false, nil
		}
	}
	if moved {
		return true, t.Errorf("the header comes again with its columns in another order; give the joined tables one order")
	}
	return true, nil
}

func (t *Table) isTotal() bool {
	if len(t.row) == 0 || len(t.row[0]) == 0 || t.row[0][0] < 'A' {
		return false
	}
	label := bytes.TrimSuffix(t.row[0], []byte(":"))
	for _, word := range []string{"total", "totals", "sum", "grand total"} {
		if bytes.EqualFold(label, []byte(word)) {
			if len(t.totals) < 10 {
				t.totals = append(t.totals, t.line)
			}
			return true
		}
	}
	return false
}

// Text returns a field of the present row.
func (t *Table) Text(column int) string { return string(t.row[column]) }

// Null reports whether a field is empty or a mark for a missing value, such as
// NA, null or --. NaN is a number.
func (t *Table) Null(column int) bool { return isNull(t.row[column]) }

// Float returns a field of the present row as a number, or NaN if it is [Table.Null].
func (t *Table) Float(column int) (float64, error) {
	if t.Null(column) {
		return math.NaN(), nil
	}
	x, err := t.marks.parse(t.row[column])
	if column < len(t.grouped) && t.grouped[column] && isPointGroup(t.row[column]) {
		err = errAmbiguous
	}
	if err != nil {
		return 0, t.Faultf(column, "%w", err)
	}
	return x, nil
}

// Errorf returns an error about the present row.
func (t *Table) Errorf(format string, args ...any) error {
	return invalid.Errorf("line %d: %w", t.line, fmt.Errorf(format, args...))
}

// Faultf returns an error that quotes a field and goes on with the given words.
func (t *Table) Faultf(column int, format string, args ...any) error {
	place := fmt.Sprint(column + 1)
	if t.names != nil && t.names[column] != "" {
		place = fmt.Sprintf("%.40q", t.names[column])
	}
	return invalid.Errorf("line %d, column %s: %.40q %w", t.line, place, t.row[column], fmt.Errorf(format, args...))
}

// ending watches the last column for the one cut that leaves a row looking
// whole and changes its value by orders of magnitude: 3.6e-07 cut to 3.6.
type ending struct{ rows, shortestExponent int }

func (e *ending) cutShort(last []byte, unended bool) bool {
	length := exponentLength(last)
	if unended && e.rows >= 3 && e.shortestExponent >= len("e-7") && length < e.shortestExponent && isNumber(last) {
		return true
	}
	if e.rows++; e.rows == 1 || length < e.shortestExponent {
		e.shortestExponent = length
	}
	return false
}
