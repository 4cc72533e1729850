package dataio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/parquet-go/parquet-go"
)

// parquetCatalogue reads the chosen columns side by side, and no others.
type parquetCatalogue struct {
	// columns is nil at those that are not read.
	columns   []*parquetColumn
	read      []*parquetColumn
	row, rows int
	err       error
}

func (job *catalogueJob) readParquet(ctx context.Context, file *stream) error {
	if file.gzipped || file.size == 0 {
		return errors.New("a Parquet file is read from its end, so it cannot come gzipped or through a pipe; give the file itself")
	}
	t := &parquetCatalogue{}
	var chosen *catalogueChoice
	if err := catchParquetPanic(func() (err error) { chosen, err = t.open(file, job.opts); return err }); err != nil {
		return err
	}
	defer t.close()
	return job.count(ctx, t, chosen)
}

func (t *parquetCatalogue) open(file *stream, opts *CatalogueOptions) (*catalogueChoice, error) {
	table, err := parquet.OpenFile(file.file, file.size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, damagedParquet(err)
	}
	paths := table.Schema().Columns()
	names := make([]string, len(paths))
	for c, path := range paths {
		names[c] = strings.TrimSuffix(strings.Join(path, "."), ".list.element")
	}
	chosen, err := opts.choose(names)
	if err != nil {
		return nil, err
	}
	t.columns, t.rows = make([]*parquetColumn, len(paths)), int(table.NumRows())
	for _, c := range chosen.positions() {
		if t.columns[c], err = newParquetColumn(table, paths[c], names[c]); err != nil {
			return nil, err
		}
		t.read = append(t.read, t.columns[c])
	}
	return chosen, nil
}

func (t *parquetCatalogue) Next() bool {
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

func (t *parquetCatalogue) Err() error { return t.err }
func (t *parquetCatalogue) number(column int) (float64, error) {
	return t.columns[column].batch[0], nil
}
func (t *parquetCatalogue) progress() (done, total int) { return t.row, t.rows }

func (t *parquetCatalogue) close() {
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
