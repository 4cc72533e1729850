package sacc

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/fits"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// covariance holds every layout as blocks along a diagonal: a full matrix
// is one block, and a diagonal one has blocks of size 1.
type covariance struct{ blocks []storedBlock }

type storedBlock struct {
	number, size int
	values       []float64
}

const maxValues = format.MaxBytes / 8

// readImage reads the layouts of sacc up to 1.0.
func (c *covariance) readImage(r *fits.Reader, hdu *fits.HDU) error {
	values, err := r.Image(maxValues)
	if err != nil {
		return err
	}
	if strings.EqualFold(hdu.Header["SACCCLSS"], "block") {
		return c.addFlatBlocks(values, hdu.Header)
	}
	if len(hdu.Axes) != 2 || hdu.Axes[0] != hdu.Axes[1] {
		return fmt.Errorf("HDU %d: the covariance has axes %v, and is not square", hdu.Index, hdu.Axes)
	}
	c.blocks = append(c.blocks, storedBlock{size: hdu.Axes[0], values: values})
	return nil
}

func (c *covariance) addFlatBlocks(values []float64, h fits.Header) error {
	count, err := h.Int("BLOCKS")
	for number := 0; err == nil && number < count; number++ {
		var size int
		if size, err = h.Int("SIZE_" + strconv.Itoa(number)); size > len(values) || size*size > len(values) {
			return fmt.Errorf("the covariance ends within its block %d", number)
		}
		c.blocks = append(c.blocks, storedBlock{number: number, size: size, values: values[:size*size]})
		values = values[size*size:]
	}
	if err != nil {
		return fmt.Errorf("the block covariance: %w", err)
	}
	if len(values) > 0 {
		return errors.New("the covariance has more values than its blocks hold")
	}
	return nil
}

// readTable reads variances, or the full matrix or one block, by rows or by columns.
func (c *covariance) readTable(t *fits.Table, h fits.Header) error {
	if column := t.Find("variance"); column >= 0 {
		if t.Rows > format.MaxPoints-len(c.blocks) {
			return fmt.Errorf("it has %d variances; the limit is %d", t.Rows, format.MaxPoints)
		}
		for number := 0; t.Next(); number++ {
			c.blocks = append(c.blocks, storedBlock{number: number, size: 1, values: t.AppendFloats(nil, column)})
		}
		return nil
	}
	block, prefix := storedBlock{size: t.Rows}, ""
	if strings.EqualFold(h["SACCCLSS"], "block") {
		var err error
		if block.number, err = h.Int("SACCBIDX"); err != nil {
			return err
		}
		prefix = "block_"
	}
	if err := format.CheckCovarianceSize(block.size); err != nil {
		return err
	}
	columns := []int{t.Find(prefix + "row")}
	if columns[0] < 0 {
		columns = make([]int, block.size)
		for k := range columns {
			if columns[k] = t.Find(prefix + "col_" + strconv.Itoa(k)); columns[k] < 0 {
				return fmt.Errorf("the covariance has neither a column %srow nor %scol_%d", prefix, prefix, k)
			}
		}
	}
	// The room is only a guess, as the header may claim rows that the file lacks.
	block.values = make([]float64, 0, min(block.size*block.size, 1<<20))
	for t.Next() {
		for _, column := range columns {
			block.values = t.AppendFloats(block.values, column)
		}
		if len(block.values) > block.size*block.size {
			break
		}
	}
	c.blocks = append(c.blocks, block)
	return nil
}

// assemble lines the blocks up against the file's data points.
func (c *covariance) assemble(points int, asymmetry *format.Asymmetry) (blocks []twopoint.Block, err error) {
	slices.SortStableFunc(c.blocks, func(a, b storedBlock) int { return a.number - b.number })
	rows := 0
	for k, block := range c.blocks {
		if block.number != k {
			return nil, fmt.Errorf("the covariance's block %d is missing or is given twice", min(k, block.number))
		}
		if len(block.values) != block.size*block.size {
			return nil, fmt.Errorf("the covariance's block %d has %d rows, and is not square", k, block.size)
		}
		places := make([]int, block.size)
		for row := range places {
			places[row], rows = rows, rows+1
		}
		if block.size > 0 {
			blocks = append(blocks, twopoint.Block{Points: places, Matrix: asymmetry.Mend(block.values, block.size)}.Split()...)
		}
	}
	if len(c.blocks) > 0 && rows != points {
		return nil, fmt.Errorf("the file is truncated or damaged: its covariance has %d rows, but it has %d data points", rows, points)
	}
	return blocks, nil
}
