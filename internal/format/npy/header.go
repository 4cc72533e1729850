package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

// Magic opens every .npy file.
const Magic = "\x93NUMPY"

const (
	// MaxBytes limits a lone array, and is the usual limit of an archive,
	// counting at least 8 bytes for each element.
	MaxBytes = 1 << 30

	maxHeaderBytes = 1 << 16
	maxAxes        = 32
)

// ErrPickled reports an array of Python objects.
var ErrPickled = errors.New("it holds pickled Python objects, which only Python can read; " +
	"load it there with allow_pickle=True and save plain arrays: np.savez('spectra.npz', gg=np.asarray(gg, dtype=float))")

// Header describes an array whose elements have not been read yet.
type Header struct {
	Shape []int

	fortran bool
	order   binary.ByteOrder
	code    byte // NumPy's letter for the kind of element
	width   int  // bytes in an element
}

var (
	descrField   = regexp.MustCompile(`['"]descr['"]\s*:\s*(\[|['"][^'"]*['"])`)
	fortranField = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeField   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^()]*)\)`)
	plainType    = regexp.MustCompile(`^([<>|=]?)([a-zA-Z])([0-9]{0,9})$`)
)

// ReadHeader reads up to the first element of an .npy file of version 1, 2 or 3.
func ReadHeader(r io.Reader) (*Header, error) { return readHeader(r, MaxBytes) }

func readHeader(r io.Reader, limit float64) (*Header, error) {
	text, err := readHeaderText(r)
	if err != nil {
		return nil, err
	}
	descr, fortran, shape := descrField.FindSubmatch(text), fortranField.FindSubmatch(text), shapeField.FindSubmatch(text)
	if descr == nil || fortran == nil || shape == nil {
		return nil, errors.New("the array's header is damaged: it lacks descr, fortran_order or shape")
	}
	h := &Header{fortran: string(fortran[1]) == "True"}
	if err := h.parseType(strings.Trim(string(descr[1]), `'"`)); err != nil {
		return nil, err
	}
	if err := h.parseShape(string(shape[1]), limit); err != nil {
		return nil, err
	}
	return h, nil
}

func readHeaderText(r io.Reader) ([]byte, error) {
	var lead [len(Magic) + 2]byte
	if _, err := io.ReadFull(r, lead[:]); err != nil {
		return nil, cutShort(err, "its header")
	}
	if string(lead[:len(Magic)]) != Magic {
		return nil, errors.New("it is not a NumPy array")
	}
	version := int(lead[len(Magic)])
	if version < 1 || version > 3 {
		return nil, fmt.Errorf("it is in version %d of the .npy format; only 1 to 3 are known", version)
	}
	var field [4]byte
	if _, err := io.ReadFull(r, field[:2*min(version, 2)]); err != nil {
		return nil, cutShort(err, "its header")
	}
	length := binary.LittleEndian.Uint32(field[:])
	if length > maxHeaderBytes {
		return nil, fmt.Errorf("the array's header claims %d bytes; the limit is %d", length, maxHeaderBytes)
	}
	text := make([]byte, length)
	if _, err := io.ReadFull(r, text); err != nil {
		return nil, cutShort(err, "its header")
	}
	return text, nil
}

func (h *Header) parseType(descr string) error {
	if descr == "[" {
		return errors.New("it is a structured array, with named fields; save each field as a plain array of its own")
	}
	parts := plainType.FindStringSubmatch(descr)
	if parts == nil {
		return fmt.Errorf("its elements are of type %.20q, not numbers", descr)
	}
	h.order, h.code = binary.LittleEndian, parts[2][0]
	if parts[1] == ">" {
		h.order = binary.BigEndian
	}
	h.width, _ = strconv.Atoi(parts[3]) // none, as in "|O", is 0
	switch {
	case h.code == 'O':
		return ErrPickled
	case h.code == 'c':
		return errors.New("it holds complex numbers; save their real part, a.real")
	case h.width == 0:
		// Any number of them would fit in a file of a few bytes.
		return fmt.Errorf("its elements, of type %q, are empty", descr)
	case h.code == 'U':
		h.width *= 4
	case h.code != 'S' && h.decoder() == nil:
		return fmt.Errorf("its elements are of type %q; save it with a.astype(float)", descr)
	}
	return nil
}

func (h *Header) parseShape(tuple string, limit float64) error {
	size := float64(max(h.width, 8))
	for field := range strings.FieldsFuncSeq(tuple, func(r rune) bool { return r == ',' || r == ' ' }) {
		// Python 2 wrote its long integers with an L.
		length, err := strconv.Atoi(strings.TrimSuffix(field, "L"))
		if err != nil || length < 0 || len(h.Shape) == maxAxes {
			return fmt.Errorf("the array's header is damaged: its shape is %.60q", "("+tuple+")")
		}
		h.Shape = append(h.Shape, length)
		size *= float64(max(length, 1))
	}
	if size > limit {
		return fmt.Errorf("an array of shape %s needs %.3g GiB; the limit is %.3g GiB", FormatShape(h.Shape), size/(1<<30), limit/(1<<30))
	}
	return nil
}

// cutShort explains an error that came while reading the named part.
func cutShort(err error, part string) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("the array is truncated: it ends within %s", part)
	}
	return fmt.Errorf("the array is damaged: %w", err)
}
