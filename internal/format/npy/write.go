package npy

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

// headerAlignment is the multiple of bytes at which NumPy starts the elements.
const headerAlignment = 64

// Write writes a as an .npy file: float64, int64, bool or Unicode, by its kind.
func Write(w io.Writer, a *Array) error {
	descr, parts := map[Kind]string{Float: "<f8", Int: "<i8", Bool: "|b1"}[a.Kind], a.Parts
	var data []byte
	switch {
	case a.Kind == Text:
		descr, data = encodeText(a.Strings)
	case a.unsigned != nil:
		descr, data = "<u8", binary.LittleEndian.AppendUint64(nil, *a.unsigned)
	case parts == nil:
		parts = slices.Chunk(a.Values, 1<<16)
	}
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': %s, }", descr, FormatShape(a.Shape))
	head := []byte(Magic + "\x01\x00")
	used := len(head) + 2 + len(text) + 1
	text += strings.Repeat(" ", (headerAlignment-used%headerAlignment)%headerAlignment) + "\n"
	head = binary.LittleEndian.AppendUint16(head, uint16(len(text)))
	_, err := w.Write(slices.Concat(head, []byte(text), data))
	count := len(a.Values) + len(a.Strings)
	if parts != nil {
		count = 0
		for part := range parts {
			if err != nil {
				break
			}
			data, count = a.Kind.encode(data[:0], part), count+len(part)
			_, err = w.Write(data)
		}
	}
	if err == nil && count != Count(a.Shape) {
		err = fmt.Errorf("%d values do not fill shape %s", count, FormatShape(a.Shape))
	}
	return err
}

func (k Kind) encode(data []byte, values []float64) []byte {
	for _, x := range values {
		switch k {
		case Bool:
			data = append(data, byte(x))
		case Int:
			data = binary.LittleEndian.AppendUint64(data, uint64(int64(x)))
		default:
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(x))
		}
	}
	return data
}

func encodeText(texts []string) (descr string, data []byte) {
	longest := 1
	for _, s := range texts {
		longest = max(longest, utf8.RuneCountInString(s))
	}
	data = make([]byte, 4*longest*len(texts))
	for i, s := range texts {
		for k, r := range []rune(s) {
			binary.LittleEndian.PutUint32(data[4*(i*longest+k):], uint32(r))
		}
	}
	return fmt.Sprintf("<U%d", longest), data
}
