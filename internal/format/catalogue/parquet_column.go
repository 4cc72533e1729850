package catalogue

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/x448/float16"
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
	name   string
	file   *parquet.File
	index  int
	holds  content
	decode func(value parquet.Value) float64

	nextGroup int
	pages     parquet.Pages
	page      parquet.Page
	values    parquet.ValueReader

	stored []parquet.Value
	// batch starts with the value of the present row.
	batch []parquet.Value
}

func newParquetColumn(file *parquet.File, leaf *parquet.Column, name string) *parquetColumn {
	c := &parquetColumn{name: name, file: file, index: leaf.Index(), decode: decoderOf(leaf.Type())}
	switch {
	case leaf.MaxRepetitionLevel() > 0, c.decode == nil && leaf.Type().Kind() != parquet.ByteArray:
		c.holds = neither
	case c.decode == nil:
		c.holds = texts
	}
	return c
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
			count, err := c.values.ReadValues(c.stored)
			if err != nil && !errors.Is(err, io.EOF) {
				return damagedParquet(err)
			}
			if c.batch = c.stored[:count]; count > 0 {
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
	if c.stored == nil {
		c.stored = make([]parquet.Value, parquetBatch)
	}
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

// decoderOf returns nil for a type that is not a number.
func decoderOf(t parquet.Type) func(value parquet.Value) float64 {
	var logical any
	if t.LogicalType() != nil {
		logical = t.LogicalType().Value
	}
	whole, _ := logical.(*format.IntType)
	unsigned := whole != nil && !whole.IsSigned
	var decode func(v parquet.Value) float64
	switch kind := t.Kind(); {
	case kind == parquet.Double:
		decode = parquet.Value.Double
	case kind == parquet.Float:
		decode = func(v parquet.Value) float64 { return float64(v.Float()) }
	case kind == parquet.Int32 && unsigned, kind == parquet.Boolean:
		decode = func(v parquet.Value) float64 { return float64(v.Uint32()) }
	case kind == parquet.Int64 && unsigned:
		decode = func(v parquet.Value) float64 { return float64(v.Uint64()) }
	case kind == parquet.Int32:
		decode = func(v parquet.Value) float64 { return float64(v.Int32()) }
	case kind == parquet.Int64:
		decode = func(v parquet.Value) float64 { return float64(v.Int64()) }
	}
	switch logical := logical.(type) {
	case *format.Float16Type:
		if t.Kind() == parquet.FixedLenByteArray && t.Length() == 2 {
			return func(v parquet.Value) float64 {
				return float64(float16.Frombits(binary.LittleEndian.Uint16(v.ByteArray())).Float32())
			}
		}
	case *format.DecimalType:
		digits, divisor := decode, math.Pow10(int(logical.Scale))
		if digits == nil {
			digits = bigEndian
		}
		return func(v parquet.Value) float64 { return digits(v) / divisor }
	}
	return decode
}

// bigEndian reads an integer of any length, in two's complement.
func bigEndian(value parquet.Value) (sum float64) {
	for k, digit := range value.ByteArray() {
		if sum = 256*sum + float64(digit); k == 0 {
			sum = float64(int8(digit))
		}
	}
	return sum
}
