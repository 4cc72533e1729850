package catalogue

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// parquetRows reads the chosen columns side by side, and no others.
type parquetRows struct {
	columns   []*parquetColumn
	read      []*parquetColumn
	row, rows int
	err       error
}

func (j *job) readParquet(ctx context.Context, file *format.Stream) error {
	if file.Gzipped || file.Size == 0 {
		return errors.New("a Parquet file is read from its end, so it cannot come gzipped or through a pipe; give the file itself")
	}
	t := &parquetRows{}
	var chosen *choice
	if err := catchParquetPanic(func() (err error) { chosen, err = t.open(file, j); return err }); err != nil {
		return err
	}
	defer t.close()
	return j.count(ctx, t, chosen)
}

func (t *parquetRows) open(file *format.Stream, j *job) (*choice, error) {
	table, err := parquet.OpenFile(file.File, file.Size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, damagedParquet(err)
	}
	// The leaves go by their places, as two may share a name.
	var names []string
	var walk func(c *parquet.Column)
	walk = func(c *parquet.Column) {
		if c.Leaf() {
			names = append(names, strings.TrimSuffix(strings.Join(c.Path(), "."), ".list.element"))
			t.columns = append(t.columns, newParquetColumn(table, c, names[len(names)-1]))
		}
		for _, below := range c.Columns() {
			walk(below)
		}
	}
	walk(table.Root())
	chosen, err := j.choose(names, func(column int) content { return t.columns[column].holds })
	if err != nil {
		return nil, err
	}
	t.rows, t.read = int(table.NumRows()), numeric.Pick(t.columns, slices.Compact(slices.Sorted(slices.Values(chosen.all))))
	return chosen, nil
}

func (t *parquetRows) Next() bool {
	for _, column := range t.read {
		switch err := column.advance(); {
		case err == nil && t.row >= t.rows, errors.Is(err, io.EOF) && t.row != t.rows:
			t.err = damagedParquet(fmt.Errorf("column %.60q does not have the stated %d rows", column.name, t.rows))
		case err != nil && !errors.Is(err, io.EOF):
			t.err = fmt.Errorf("column %.60q, from row %d: %w", column.name, t.row+1, err)
		}
	}
	t.row++
	return t.err == nil && t.row <= t.rows
}

func (t *parquetRows) Err() error { return t.err }
func (t *parquetRows) number(column int) (float64, error) {
	c := t.columns[column]
	if value := c.batch[0]; !value.IsNull() && c.holds == texts {
		return 0, errNotScalar(c.name)
	} else if !value.IsNull() {
		return c.decode(value), nil
	}
	return math.NaN(), nil
}

func (t *parquetRows) word(column int) string      { return string(t.columns[column].batch[0].ByteArray()) }
func (t *parquetRows) progress() (done, total int) { return t.row, t.rows }

func (t *parquetRows) close() {
	for _, column := range t.read {
		column.closeChunk()
	}
}

// catchParquetPanic is needed as parquet-go trusts some of the numbers in a damaged file.
func catchParquetPanic(read func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = damagedParquet(cause)
		}
	}()
	return read()
}

// damagedParquet does not wrap its cause, which could pass for the end of a column.
func damagedParquet(cause any) error {
	return fmt.Errorf("the Parquet file is truncated or damaged (%v)", cause)
}
