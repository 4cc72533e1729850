package dataio

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/fits"
)

// saccCovariance holds every layout as blocks along a diagonal: a full matrix
// is one block, and a diagonal one has blocks of size 1.
type saccCovariance struct {
	blocks []saccBlock
	// blockOf gives the block of each point, and is nil if there is no covariance.
	blockOf []int
}

type saccBlock struct {
	number, start, size int
	values              []float64
}

const maxValues = maxBytes / 8

func (c *saccCovariance) at(a, b int) float64 {
	if c.blockOf[a] != c.blockOf[b] {
		return 0
	}
	block := &c.blocks[c.blockOf[a]]
	return block.values[(a-block.start)*block.size+b-block.start]
}

// readImage reads the layouts of sacc up to 1.0.
func (c *saccCovariance) readImage(r *fits.Reader, hdu *fits.HDU) error {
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
	c.blocks = append(c.blocks, saccBlock{size: hdu.Axes[0], values: values})
	return nil
}

func (c *saccCovariance) addFlatBlocks(values []float64, h fits.Header) error {
	count, err := h.Int("BLOCKS")
	for number := 0; err == nil && number < count; number++ {
		var size int
		if size, err = h.Int("SIZE_" + strconv.Itoa(number)); size > len(values) || size*size > len(values) {
			return fmt.Errorf("the covariance ends within its block %d", number)
		}
		c.blocks = append(c.blocks, saccBlock{number: number, size: size, values: values[:size*size]})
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
func (c *saccCovariance) readTable(t *fits.Table, h fits.Header) error {
	if column := t.Find("variance"); column >= 0 {
		if t.Rows > maxPoints-len(c.blocks) {
			return fmt.Errorf("it has %d variances; the limit is %d", t.Rows, maxPoints)
		}
		for number := 0; t.Next(); number++ {
			c.blocks = append(c.blocks, saccBlock{number: number, size: 1, values: t.AppendFloats(nil, column)})
		}
		return nil
	}
	block, prefix := saccBlock{size: t.Rows}, ""
	if strings.EqualFold(h["SACCCLSS"], "block") {
		var err error
		if block.number, err = h.Int("SACCBIDX"); err != nil {
			return err
		}
		prefix = "block_"
	}
	if err := checkCovarianceSize(block.size); err != nil {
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

func checkCovarianceSize(size int) error {
	if most := int(math.Sqrt(maxValues)); size > most {
		return fmt.Errorf("the covariance has %d rows; the limit is %d", size, most)
	}
	return nil
}

// assemble lines the blocks up against the file's data points.
func (c *saccCovariance) assemble(points int) error {
	if len(c.blocks) == 0 {
		return nil
	}
	slices.SortStableFunc(c.blocks, func(a, b saccBlock) int { return a.number - b.number })
	for k := range c.blocks {
		block := &c.blocks[k]
		if block.number != k {
			return fmt.Errorf("the covariance's block %d is missing or is given twice", min(k, block.number))
		}
		if len(block.values) != block.size*block.size {
			return fmt.Errorf("the covariance's block %d has %d rows, and is not square", k, block.size)
		}
		block.start = len(c.blockOf)
		c.blockOf = append(c.blockOf, slices.Repeat([]int{k}, block.size)...)
	}
	if len(c.blockOf) != points {
		return fmt.Errorf("the file is truncated or damaged: its covariance has %d rows, but it has %d data points", len(c.blockOf), points)
	}
	return nil
}

// correlated reports whether any two of the points have a covariance.
func (c *saccCovariance) correlated(points []*saccPoint) bool {
	members := map[int][]int{}
	for _, p := range points {
		block := c.blockOf[p.place]
		for _, other := range members[block] {
			if c.at(p.place, other) != 0 || c.at(other, p.place) != 0 {
				return true
			}
		}
		members[block] = append(members[block], p.place)
	}
	return false
}
