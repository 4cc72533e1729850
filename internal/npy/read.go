package npy

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
)

// Read reads a whole .npy file.
func Read(r io.Reader) (*Array, error) {
	h, err := ReadHeader(r)
	if err != nil {
		return nil, err
	}
	return h.Read(r)
}

// Read reads the elements that follow the header, which must end the file.
// Memory grows with the bytes that arrive, not with what the header claims.
func (h *Header) Read(r io.Reader) (*Array, error) {
	size := Count(h.Shape) * h.width
	// Asking for one byte more also makes a zip reader test its checksum.
	raw, err := io.ReadAll(io.LimitReader(r, int64(size)+1))
	if err == nil && len(raw) < size {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return nil, cutShort(err, fmt.Sprintf("its data, after %d of the %d bytes of shape %s", len(raw), size, FormatShape(h.Shape)))
	}
	if len(raw) > size {
		return nil, errors.New("more data follow the array; if several arrays were saved into one file, use np.savez instead")
	}
	a := h.decode(raw)
	if !h.fortran {
		return a, nil
	}
	rank := len(h.Shape)
	a.Shape = make([]int, rank)
	axes := make([]int, rank)
	for k := range axes {
		axes[k], a.Shape[k] = rank-1-k, h.Shape[rank-1-k]
	}
	return a.Transpose(axes...), nil
}

func (h *Header) decode(raw []byte) *Array {
	a, count := &Array{Shape: h.Shape}, Count(h.Shape)
	switch h.code {
	case 'U', 'S':
		a.Kind, a.Strings = Text, make([]string, count)
		for i := range a.Strings {
			a.Strings[i] = h.text(raw[i*h.width:][:h.width])
		}
		return a
	case 'i', 'u':
		a.Kind = Int
	case 'b':
		a.Kind = Bool
	}
	number := h.decoder()
	a.Values = make([]float64, count)
	for i := range a.Values {
		a.Values[i] = number(raw[i*h.width:])
	}
	return a
}

func (h *Header) text(element []byte) string {
	if h.code == 'S' {
		return strings.TrimRight(string(element), "\x00")
	}
	runes := make([]rune, len(element)/4)
	for i := range runes {
		runes[i] = rune(h.order.Uint32(element[4*i:]))
	}
	return strings.TrimRight(string(runes), "\x00")
}

// decoder returns what widens one element, or nil if it is not a known number.
func (h *Header) decoder() func(b []byte) float64 {
	bits := map[int]func(b []byte) uint64{
		1: func(b []byte) uint64 { return uint64(b[0]) },
		2: func(b []byte) uint64 { return uint64(h.order.Uint16(b)) },
		4: func(b []byte) uint64 { return uint64(h.order.Uint32(b)) },
		8: h.order.Uint64,
	}[h.width]
	switch {
	case bits == nil:
		return nil
	case h.code == 'u' || h.code == 'b':
		return func(b []byte) float64 { return float64(bits(b)) }
	case h.code == 'i':
		unused := 64 - 8*h.width
		return func(b []byte) float64 { return float64(int64(bits(b)<<unused) >> unused) }
	case h.code != 'f':
		return nil
	case h.width == 4:
		return func(b []byte) float64 { return float64(math.Float32frombits(uint32(bits(b)))) }
	case h.width == 8:
		return func(b []byte) float64 { return math.Float64frombits(bits(b)) }
	}
	return nil
}
