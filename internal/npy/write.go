package npy

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"strings"
	"unicode/utf8"
)

// headerAlignment is the multiple of bytes at which NumPy starts the elements.
const headerAlignment = 64

// Write writes a as an .npy file: float64, int64, bool or Unicode, by its kind.
func Write(w io.Writer, a *Array) error {
	if count := len(a.Values) + len(a.Strings); count != Count(a.Shape) {
		return fmt.Errorf("%d values do not fill shape %s", count, FormatShape(a.Shape))
	}
	descr, data := a.encode()
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': %s, }", descr, FormatShape(a.Shape))
	head := []byte(Magic + "\x01\x00")
	used := len(head) + 2 + len(text) + 1
	text += strings.Repeat(" ", (headerAlignment-used%headerAlignment)%headerAlignment) + "\n"
	head = binary.LittleEndian.AppendUint16(head, uint16(len(text)))
	if _, err := w.Write(append(head, text...)); err != nil {
		return err
	}
	_, err := w.Write(data)
	return err
}

func (a *Array) encode() (descr string, data []byte) {
	if a.Kind == Text {
		return encodeText(a.Strings)
	}
	if a.unsigned != nil {
		return "<u8", binary.LittleEndian.AppendUint64(nil, *a.unsigned)
	}
	data = make([]byte, 0, 8*len(a.Values))
	for _, x := range a.Values {
		switch a.Kind {
		case Bool:
			data = append(data, byte(x))
		case Int:
			data = binary.LittleEndian.AppendUint64(data, uint64(int64(x)))
		default:
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(x))
		}
	}
	return map[Kind]string{Float: "<f8", Int: "<i8", Bool: "|b1"}[a.Kind], data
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
