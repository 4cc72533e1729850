package dataio

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

const (
	parquetBatch = 1024
	// A page is unpacked whole. pyarrow writes pages of 1 MiB, and fastparquet
	// one for a whole row group.
	maxParquetPageBytes  = 1 << 29
	maxParquetPageValues = maxParquetPageBytes / 8
)

// parquetColumn streams one column of numbers, a page at a time.
type parquetColumn struct {
	name  string
	file  *parquet.File
	index int
	// divisor turns a stored whole number into the decimal that it stands for.
	divisor float64

	nextGroup int
	pages     parquet.Pages
	page      parquet.Page
	values    parquet.ValueReader

	stored  [parquetBatch]parquet.Value
	numbers [parquetBatch]float64
	// batch starts with the value of the present row.
	batch []float64
}

func newParquetColumn(file *parquet.File, path []string, name string) (*parquetColumn, error) {
	leaf, _ := file.Schema().Lookup(path...)
	c := &parquetColumn{name: name, file: file, index: leaf.ColumnIndex, divisor: 1}
	kind := leaf.Node.Type().Kind()
	numeric := kind == parquet.Float || kind == parquet.Double || kind == parquet.Int32 || kind == parquet.Int64
	if logical := leaf.Node.Type().LogicalType(); logical != nil {
		if decimal, ok := logical.Value.(*format.DecimalType); ok {
			numeric, c.divisor = true, math.Pow10(int(decimal.Scale))
		}
	}
	if !numeric || leaf.MaxRepetitionLevel > 0 {
		return nil, errNotScalar(name)
	}
	return c, nil
}

// advance moves to the next row, or returns io.EOF.
func (c *parquetColumn) advance() error {
	if len(c.batch) > 1 {
		c.batch = c.batch[1:]
		return nil
	}
	return catchParquetPanic(c.readBatch)
}

func (c *parquetColumn) readBatch() error {
	for {
		if c.values != nil {
			count, err := c.values.ReadValues(c.stored[:])
			if err != nil && !errors.Is(err, io.EOF) {
				return damagedParquet(err)
			}
			for k, value := range c.stored[:count] {
				c.numbers[k] = parquetNumber(value) / c.divisor
			}
			if c.batch = c.numbers[:count]; count > 0 {
				return nil
			}
		}
		if err := c.nextPage(); err != nil {
			return err
		}
	}
}

func (c *parquetColumn) nextPage() error {
	c.releasePage()
	if c.pages == nil {
		if c.nextGroup == len(c.file.RowGroups()) {
			return io.EOF
		}
		if err := c.checkPageSizes(); err != nil {
			return err
		}
		c.pages = c.file.RowGroups()[c.nextGroup].ColumnChunks()[c.index].Pages()
		c.nextGroup++
	}
	page, err := c.pages.ReadPage()
	switch {
	case errors.Is(err, io.EOF):
		c.closeChunk()
	case err != nil:
		return damagedParquet(err)
	default:
		c.page, c.values = page, page.Values()
	}
	return nil
}

func (c *parquetColumn) releasePage() {
	if c.page != nil {
		parquet.Release(c.page)
	}
	c.page, c.values = nil, nil
}

func (c *parquetColumn) closeChunk() {
	if c.releasePage(); c.pages != nil {
		_ = c.pages.Close() // It only returns buffers to their pool.
	}
	c.pages = nil
}

// checkPageSizes walks the headers of the next chunk's pages, because
// parquet-go allocates whatever they claim.
func (c *parquetColumn) checkPageSizes() error {
	meta := c.file.Metadata().RowGroups[c.nextGroup].Columns[c.index].MetaData
	start := meta.DataPageOffset
	if meta.DictionaryPageOffset != 0 {
		start = meta.DictionaryPageOffset
	}
	chunk := bufio.NewReader(io.NewSectionReader(c.file, start, meta.TotalCompressedSize))
	decoder := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(chunk))
	for {
		if _, err := chunk.Peek(1); errors.Is(err, io.EOF) {
			return nil
		}
		var h format.PageHeader
		if err := decoder.Decode(&h); err != nil {
			return damagedParquet(err)
		}
		values := max(h.DataPageHeader.V.NumValues, h.DataPageHeaderV2.V.NumValues, h.DictionaryPageHeader.V.NumValues)
		if h.UncompressedPageSize > maxParquetPageBytes || values > maxParquetPageValues {
			return fmt.Errorf("a page claims more than the limit of %d MiB; write the file again with pyarrow, whose pages are small", maxParquetPageBytes>>20)
		}
		if _, err := chunk.Discard(int(h.CompressedPageSize)); err != nil {
			return damagedParquet(err)
		}
	}
}

func parquetNumber(value parquet.Value) float64 {
	if value.IsNull() {
		return math.NaN()
	}
	switch value.Kind() {
	case parquet.Double:
		return value.Double()
	case parquet.Float:
		return float64(value.Float())
	case parquet.Int32:
		return float64(value.Int32())
	case parquet.Int64:
		return float64(value.Int64())
	}
	// A decimal, as a big-endian integer in two's complement.
	sum := 0.0
	for k, digit := range value.ByteArray() {
		if sum = 256*sum + float64(digit); k == 0 {
			sum = float64(int8(digit))
		}
	}
	return sum
}
