package result

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"strconv"

	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// writeValue writes arrays as nested lists, and null for what is unknown. It goes
// data set by data set, and leaves any error of writing for w to keep.
func writeValue(w *bufio.Writer, value any) error {
	if sets, isList := value.([]field); isList {
		for d, f := range sets {
			_ = w.WriteByte("[,"[min(d, 1)])
			if err := writeValue(w, f.value); err != nil {
				return err
			}
		}
		return w.WriteByte(']')
	}
	if a := numbersOf(value); a != nil {
		writeNested(w, a.Values, a.Shape)
		return nil
	}
	text, err := []byte("null"), error(nil)
	if rankOf(value) < 0 {
		text, err = json.Marshal(value)
	}
	_, _ = w.Write(text)
	return err
}

func writeNested(w *bufio.Writer, values []float64, shape []int) {
	switch {
	case len(shape) > 0:
		_ = w.WriteByte('[')
		for k, size := 0, npy.Count(shape[1:]); k < shape[0]; k++ {
			_, _ = w.WriteString(","[:min(k, 1)])
			writeNested(w, values[k*size:][:size], shape[1:])
		}
		_ = w.WriteByte(']')
	case numeric.Finite(values[0]):
		_, _ = w.Write(strconv.AppendFloat(w.AvailableBuffer(), values[0], 'g', -1, 64))
	default:
		_, _ = w.WriteString("null")
	}
}

func writeLine(w io.Writer, fields []field) error { return writeObject(w, fields, "", "") }

// writeObject keeps the fields in order, and puts indent before each and end after the last.
func writeObject(w io.Writer, fields []field, indent, end string) error {
	out := bufio.NewWriterSize(w, 1<<16)
	for k, f := range fields {
		_, _ = fmt.Fprintf(out, "%c%s%q:", "{,"[min(k, 1)], indent, f.key)
		if err := writeValue(out, f.value); err != nil {
			return fmt.Errorf("key %q: %w", f.key, err)
		}
	}
	_, _ = out.WriteString(end + "}\n")
	return out.Flush()
}

func writeJSONResults(w io.Writer, file []field, fits [][]field) error {
	for _, column := range byKey(fits) {
		if len(column) == 1 {
			file = append(file, column[0])
		} else {
			file = append(file, field{column[0].key, column})
		}
	}
	return writeObject(w, file, "\n  ", "\n")
}
