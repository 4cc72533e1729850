package npy

import (
	"encoding/binary"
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
	a, count := &Array{Shape: h.Shape, Kind: map[byte]Kind{'U': Text, 'S': Text, 'i': Int, 'u': Int, 'b': Bool}[h.code]}, Count(h.Shape)
	batch := max(1, 1<<16/max(h.width, 1))
	raw := make([]byte, min(batch, count)*h.width)
	for done := 0; done < count; done += batch {
		elements := min(batch, count-done)
		if got, err := io.ReadFull(r, raw[:elements*h.width]); err != nil {
			return nil, cutShort(err, fmt.Sprintf("its data, after %d of the %d bytes of shape %s", done*h.width+got, count*h.width, FormatShape(h.Shape)))
		}
		h.decode(a, raw, elements, count)
	}
	// Asking for one byte more also makes a zip reader test its checksum.
	if _, err := io.ReadFull(r, make([]byte, 1)); err == nil {
		return nil, errors.New("more data follow the array; if several arrays were saved into one file, use np.savez instead")
	} else if !errors.Is(err, io.EOF) {
		return nil, cutShort(err, "its data")
	}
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

// decode appends so many elements to a, which will have count in the end.
func (h *Header) decode(a *Array, raw []byte, elements, count int) {
	if a.Kind == Text {
		for i := range elements {
			a.Strings = append(a.Strings, h.text(raw[i*h.width:][:h.width]))
		}
		return
	}
	// Growing in a few long strides saves copying a large array again and again.
	const stride = 64
	have := len(a.Values)
	if have+elements > cap(a.Values) {
		a.Values = append(make([]float64, 0, min(count, stride*(have+elements))), a.Values...)
	}
	a.Values = a.Values[:have+elements]
	if h.code == 'f' && h.width == 8 && h.order == binary.LittleEndian {
		for i := range elements {
			a.Values[have+i] = math.Float64frombits(binary.LittleEndian.Uint64(raw[8*i:]))
		}
		return
	}
	number := h.decoder()
	for i := range elements {
		a.Values[have+i] = number(raw[i*h.width:])
	}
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
