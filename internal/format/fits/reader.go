// Package fits streams the images and tables of a FITS file (standard 4.0), and
// writes simple binary tables. Callers unwrap gzip themselves.
package fits

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
)

const (
	cardBytes  = 80
	blockBytes = 36 * cardBytes

	maxHeaderBlocks = 10_000
	maxAxes         = 999
	// maxDataBytes keeps sizes exact in a float64; the data are never held at once.
	maxDataBytes = 1 << 52
)

// HDU is the header of one unit of a file.
type HDU struct {
	// Index counts the units from 0, as astropy does.
	Index  int
	Header Header
	// Axes holds NAXIS1, NAXIS2 and so on; the first varies fastest.
	Axes []int

	bitpix int
}

// IsTable reports whether the unit is a binary or an ASCII table.
func (h *HDU) IsTable() bool {
	return slices.Contains([]string{"BINTABLE", "A3DTABLE", "TABLE"}, h.Header["XTENSION"]) && h.Header["ZIMAGE"] != "T"
}

// Reader reads the units of a file in turn.
type Reader struct {
	r   *bufio.Reader
	hdu *HDU
	// left counts the unread bytes of the unit's data, with their padding.
	left int64
}

// NewReader starts to read a FITS file.
func NewReader(r io.Reader) *Reader { return &Reader{r: bufio.NewReaderSize(r, 1<<16)} }

// Next passes over what is left of the present unit and returns the next. After
// the last it returns [io.EOF].
func (r *Reader) Next() (*HDU, error) {
	index := 0
	if r.hdu != nil {
		if _, err := io.CopyN(io.Discard, r.r, r.left); err != nil {
			return nil, r.hdu.fault(cutShort(err, "its data"))
		}
		r.left, index = 0, r.hdu.Index+1
	}
	hdu := &HDU{Index: index}
	err := r.readHeader(hdu)
	if errors.Is(err, io.EOF) {
		return nil, io.EOF
	}
	if err != nil {
		return nil, hdu.fault(err)
	}
	size, err := hdu.measure()
	if err != nil {
		return nil, hdu.fault(err)
	}
	r.hdu, r.left = hdu, (size+blockBytes-1)/blockBytes*blockBytes
	return hdu, nil
}

func (r *Reader) readHeader(hdu *HDU) error {
	opening := "XTENSION="
	if hdu.Index == 0 {
		opening = "SIMPLE  ="
	}
	parser := headerParser{header: Header{}}
	block := make([]byte, blockBytes)
	for count := range maxHeaderBlocks {
		n, err := io.ReadFull(r.r, block)
		// Some writers leave blank padding after the last unit.
		if count == 0 && hdu.Index > 0 && len(bytes.Trim(block[:n], "\x00 \r\n")) == 0 && (err == nil || isEnd(err)) {
			return r.checkOnlyPadding()
		}
		if err != nil {
			return cutShort(err, "its header")
		}
		if count == 0 && !bytes.HasPrefix(block, []byte(opening)) {
			if hdu.Index > 0 && r.onlySpecialRecords(block) {
				return io.EOF
			}
			return fmt.Errorf("the file is damaged: the header does not start with %q", opening)
		}
		for card := range slices.Chunk(block, cardBytes) {
			if parser.add(string(card)) {
				hdu.Header = parser.header
				return nil
			}
		}
	}
	return fmt.Errorf("the header has no END in its first %d cards", maxHeaderBlocks*blockBytes/cardBytes)
}

// onlySpecialRecords reads to the end, and reports whether that held whole blocks
// with no trace of a header. FITS allows those after the last unit (§3.5).
func (r *Reader) onlySpecialRecords(block []byte) bool {
	for !bytes.Contains(block, []byte("XTENSION")) && !bytes.Contains(block, []byte("BITPIX  =")) && !bytes.Contains(block, []byte("NAXIS   =")) {
		if _, err := io.ReadFull(r.r, block); err != nil {
			return errors.Is(err, io.EOF)
		}
	}
	return false
}

// Each calls visit with every unit in turn, until that fails.
func (r *Reader) Each(visit func(hdu *HDU) error) error {
	for {
		hdu, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = visit(hdu)
		}
		if err != nil {
			return err
		}
	}
}

// checkOnlyPadding returns io.EOF if all that is left is blank.
func (r *Reader) checkOnlyPadding() error {
	for {
		b, err := r.r.ReadByte()
		if err != nil {
			return err
		}
		if b != 0 && b != ' ' && b != '\r' && b != '\n' {
			return errors.New("the file is damaged: the header is blank")
		}
	}
}

// measure reads the axes, and returns the size of the data in bytes.
func (h *HDU) measure() (int64, error) {
	h.bitpix, _ = strconv.Atoi(h.Header["BITPIX"])
	if imageCodes[h.bitpix] == 0 {
		return 0, fmt.Errorf("BITPIX is %.40q, which FITS does not allow", h.Header["BITPIX"])
	}
	rank, err := h.Header.Int("NAXIS")
	if err != nil || rank == 0 {
		return 0, err
	}
	if rank > maxAxes {
		return 0, fmt.Errorf("NAXIS is %d; FITS allows %d", rank, maxAxes)
	}
	elements := 1.0
	for k := range rank {
		length, err := h.Header.Int("NAXIS" + strconv.Itoa(k+1))
		if err != nil {
			return 0, err
		}
		h.Axes = append(h.Axes, length)
		elements *= float64(length)
	}
	heap, heapErr := h.Header.Float("PCOUNT", 0)
	groups, groupsErr := h.Header.Float("GCOUNT", 1)
	if err := errors.Join(heapErr, groupsErr); err != nil {
		return 0, err
	}
	size := float64(elementBytes[imageCodes[h.bitpix]]) * (elements + heap)
	if heap < 0 || groups != 1 || !(size <= maxDataBytes) {
		return 0, fmt.Errorf("the header is damaged: it claims %g groups of %g bytes", groups, size)
	}
	return int64(size), nil
}

// read fills p from the present unit's data.
func (r *Reader) read(p []byte) error {
	n, err := io.ReadFull(r.r, p)
	r.left -= int64(n)
	return err
}

// Image reads the present unit's pixels, scaled, with NaN for blank ones. Memory
// grows with the pixels that arrive, up to limit of them.
func (r *Reader) Image(limit int) ([]float64, error) {
	h := r.hdu
	if kind := h.Header["XTENSION"]; kind != "" && kind != "IMAGE" || len(h.Axes) == 0 {
		return nil, h.fault(errors.New("it is not an image"))
	}
	count := 1
	for _, length := range h.Axes {
		count *= length
	}
	if count > limit {
		return nil, h.fault(fmt.Errorf("the image has %d values; the limit is %d", count, limit))
	}
	pixel := Column{code: imageCodes[h.bitpix]}
	if err := pixel.readScaling(h.Header, "BSCALE", "BZERO", "BLANK"); err != nil {
		return nil, h.fault(err)
	}
	var values []float64
	raw := make([]byte, elementBytes[pixel.code])
	for range count {
		if err := r.read(raw); err != nil {
			return nil, h.fault(cutShort(err, "its data"))
		}
		value, _ := pixel.binary(raw)
		values = append(values, value)
	}
	return values, nil
}

func (h *HDU) fault(err error) error { return fmt.Errorf("HDU %d: %w", h.Index, err) }

func isEnd(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) }

func cutShort(err error, part string) error {
	if isEnd(err) {
		return fmt.Errorf("the file is truncated: it ends within %s", part)
	}
	return err
}
