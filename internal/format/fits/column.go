package fits

import (
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Column describes a column of a table.
type Column struct {
	Name string
	// Repeat counts the numbers in each cell; it is 0 where they are not numbers
	// that this package reads.
	Repeat int

	code          byte // the letter of TFORM
	offset, width int
	decimals      int // in an ASCII table, the digits after a point that is left out
	scale, zero   float64
	null          string
	nullValue     int64
	hasNull       bool
}

// IsText reports whether the column holds strings.
func (c *Column) IsText() bool { return c.code == 'A' }

var (
	elementBytes = [256]int{'L': 1, 'A': 1, 'B': 1, 'I': 2, 'J': 4, 'K': 8, 'E': 4, 'D': 8, 'C': 8, 'M': 16, 'P': 8, 'Q': 16}
	imageCodes   = map[int]byte{8: 'B', 16: 'I', 32: 'J', 64: 'K', -32: 'E', -64: 'D'}

	binaryForm = regexp.MustCompile(`^([0-9]{0,8})([LXABIJKEDCMPQ])`)
	asciiForm  = regexp.MustCompile(`^([AIFED])([0-9]{1,8})(?:\.([0-9]{1,3}))?$`)
)

func (c *Column) parseBinaryForm(form string) bool {
	parts := binaryForm.FindStringSubmatch(form)
	if parts == nil {
		return false
	}
	repeat := 1
	if parts[1] != "" {
		repeat, _ = strconv.Atoi(parts[1])
	}
	c.code = parts[2][0]
	c.width = repeat * elementBytes[c.code]
	if c.code == 'X' {
		c.width = (repeat + 7) / 8
	}
	if strings.Contains("LBIJKED", parts[2]) {
		c.Repeat = repeat
	}
	return true
}

func (c *Column) parseASCIIForm(form string) bool {
	parts := asciiForm.FindStringSubmatch(form)
	if parts == nil {
		return false
	}
	c.code = parts[1][0]
	c.width, _ = strconv.Atoi(parts[2])
	if c.code != 'A' {
		c.Repeat = 1
	}
	if c.code != 'I' {
		c.decimals, _ = strconv.Atoi(parts[3])
	}
	return true
}

func (c *Column) readScaling(h Header, scaleKey, zeroKey, nullKey string) (err error) {
	if c.scale, err = h.Float(scaleKey, 1); err != nil {
		return err
	}
	if c.zero, err = h.Float(zeroKey, 0); err != nil {
		return err
	}
	c.null = strings.TrimSpace(h[nullKey])
	nullValue, notWhole := strconv.ParseInt(c.null, 10, 64)
	c.nullValue, c.hasNull = nullValue, notWhole == nil
	return nil
}

// binary decodes the number at the start of b. A null gives NaN and false.
func (c *Column) binary(b []byte) (value float64, ok bool) {
	var stored int64
	switch c.code {
	case 'D':
		return c.physical(math.Float64frombits(binary.BigEndian.Uint64(b))), true
	case 'E':
		return c.physical(float64(math.Float32frombits(binary.BigEndian.Uint32(b)))), true
	case 'L':
		if truth := strings.IndexByte("FT", b[0]); truth >= 0 {
			return float64(truth), true
		}
		return math.NaN(), false
	case 'B':
		stored = int64(b[0])
	case 'I':
		stored = int64(int16(binary.BigEndian.Uint16(b)))
	case 'J':
		stored = int64(int32(binary.BigEndian.Uint32(b)))
	case 'K':
		stored = int64(binary.BigEndian.Uint64(b))
	}
	switch {
	case c.hasNull && stored == c.nullValue:
		return math.NaN(), false
	case c.code == 'K' && c.zero == 1<<63 && c.scale == 1:
		// Adding the offset of an unsigned column in float64 would round small values to 0.
		return float64(uint64(stored) ^ 1<<63), true
	}
	return c.physical(float64(stored)), true
}

// ascii decodes a field of an ASCII table. A blank one counts as null, not as 0.
func (c *Column) ascii(b []byte) (value float64, ok bool, err error) {
	field := strings.TrimSpace(string(b))
	if field == "" || field == c.null {
		return math.NaN(), false, nil
	}
	if value, err = parseReal(field); err != nil {
		return math.NaN(), false, fmt.Errorf("column %q holds %.40q, not a number", c.Name, field)
	}
	if !strings.Contains(field, ".") {
		value /= math.Pow10(c.decimals)
	}
	return c.physical(value), true, nil
}

func (c *Column) physical(stored float64) float64 { return stored*c.scale + c.zero }
