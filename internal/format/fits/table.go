package fits

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

const (
	maxColumns  = 999
	maxRowBytes = 1 << 24
)

// Table reads a binary or an ASCII table, holding one row at a time.
type Table struct {
	Columns []Column
	Rows    int

	reader *Reader
	hdu    *HDU
	ascii  bool
	row    []byte
	done   int
	err    error
}

// Table starts to read the rows of the present unit.
func (r *Reader) Table() (*Table, error) {
	t := &Table{reader: r, hdu: r.hdu, ascii: r.hdu.Header["XTENSION"] == "TABLE"}
	if err := t.describe(); err != nil {
		return nil, r.hdu.fault(err)
	}
	return t, nil
}

func (t *Table) describe() error {
	h := t.hdu
	switch {
	case !h.IsTable() || len(h.Axes) != 2 || h.bitpix != 8:
		return errors.New("it is not a table")
	case h.Header["ZTABLE"] == "T":
		return errors.New("the table is tile-compressed; unpack the file with funpack")
	case h.Axes[0] > maxRowBytes:
		return fmt.Errorf("a row has %d bytes; the limit is %d", h.Axes[0], maxRowBytes)
	}
	count, err := h.Header.Int("TFIELDS")
	if err != nil {
		return err
	}
	if count > maxColumns {
		return fmt.Errorf("TFIELDS is %d; FITS allows %d", count, maxColumns)
	}
	rowBytes, end := h.Axes[0], 0
	for k := range count {
		c, err := t.describeColumn(strconv.Itoa(k+1), end)
		if err != nil {
			return err
		}
		if c.offset < 0 || c.offset > rowBytes-c.width {
			return fmt.Errorf("the header is damaged: column %q lies outside the %d bytes of a row", c.Name, rowBytes)
		}
		t.Columns, end = append(t.Columns, c), c.offset+c.width
	}
	if !t.ascii && end != rowBytes {
		return fmt.Errorf("the header is damaged: the columns take %d bytes, but NAXIS1 is %d", end, rowBytes)
	}
	if rowBytes > 0 && h.Axes[1] > 0 {
		t.Rows, t.row = h.Axes[1], make([]byte, rowBytes)
	}
	return nil
}

func (t *Table) describeColumn(number string, offset int) (Column, error) {
	h := t.hdu.Header
	c := Column{Name: strings.TrimSpace(h["TTYPE"+number]), offset: offset}
	parse := c.parseBinaryForm
	if t.ascii {
		start, err := h.Int("TBCOL" + number)
		if err != nil {
			return c, err
		}
		c.offset, parse = start-1, c.parseASCIIForm
	}
	if form := h["TFORM"+number]; !parse(strings.ToUpper(strings.TrimSpace(form))) {
		return c, fmt.Errorf("TFORM%s is %.40q, which FITS does not allow", number, form)
	}
	err := c.readScaling(h, "TSCAL"+number, "TZERO"+number, "TNULL"+number)
	return c, err
}

// Find returns the position of a column, whatever its letter case, or -1.
func (t *Table) Find(name string) int {
	return slices.IndexFunc(t.Columns, func(c Column) bool { return strings.EqualFold(c.Name, name) })
}

// Next moves to the next row. When it returns false, see [Table.Err].
func (t *Table) Next() bool {
	if t.err != nil || t.done == t.Rows {
		return false
	}
	if err := t.reader.read(t.row); err != nil {
		t.err = t.hdu.fault(cutShort(err, fmt.Sprintf("row %d of %d", t.done+1, t.Rows)))
		return false
	}
	t.done++
	return true
}

// Err returns the error that ended the table early, if any.
func (t *Table) Err() error { return t.err }

// Float returns the first number in a cell, scaled by TSCAL and TZERO. For a
// null it returns NaN and false; a NaN in the file gives NaN and true. A cell
// that is not a number also ends the table, with an error.
func (t *Table) Float(column int) (value float64, ok bool) {
	c := &t.Columns[column]
	var err error
	switch {
	case c.Repeat == 0:
		value, err = math.NaN(), fmt.Errorf("column %q does not hold numbers", c.Name)
	case t.ascii:
		value, ok, err = c.ascii(t.cell(c))
	default:
		return c.binary(t.row[c.offset:])
	}
	if err != nil && t.err == nil {
		t.err = t.hdu.fault(fmt.Errorf("row %d: %w", t.done, err))
	}
	return value, ok
}

// AppendFloats appends all the numbers in a cell, with NaN for nulls.
func (t *Table) AppendFloats(to []float64, column int) []float64 {
	first, _ := t.Float(column)
	to = append(to, first)
	c := &t.Columns[column]
	for k := 1; k < c.Repeat; k++ {
		value, _ := c.binary(t.cell(c)[k*elementBytes[c.code]:])
		to = append(to, value)
	}
	return to
}

// Text returns the string in a cell, without its padding.
func (t *Table) Text(column int) string {
	text, _, _ := bytes.Cut(t.cell(&t.Columns[column]), []byte{0})
	return string(bytes.TrimRight(text, " "))
}

func (t *Table) cell(c *Column) []byte { return t.row[c.offset:][:c.width] }

// Number is [Table.Float], but NaN where the table has no such column of numbers.
func (t *Table) Number(column int) float64 {
	if column < 0 || t.Columns[column].Repeat == 0 {
		return math.NaN()
	}
	value, _ := t.Float(column)
	return value
}

// Numeric returns the positions of these columns, which must all hold numbers.
func (t *Table) Numeric(names ...string) ([]int, error) {
	columns := make([]int, len(names))
	for k, name := range names {
		if columns[k] = t.Find(name); columns[k] < 0 || t.Columns[columns[k]].Repeat == 0 {
			return nil, t.hdu.fault(fmt.Errorf("the column %s is missing, or does not hold numbers", name))
		}
	}
	return columns, nil
}
