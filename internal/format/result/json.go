package result

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strconv"

	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/format/texttable"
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
		for k, size := 0, len(values)/shape[0]; k < shape[0]; k++ {
			_ = w.WriteByte("[,"[min(k, 1)])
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

type jsonResults map[string]span

// span is a value within the file. Unlike a json.RawMessage it is no copy, as a file can be most of the memory.
type span []byte

// UnmarshalJSON relies on json.Unmarshal passing a part of its own input.
func (s *span) UnmarshalJSON(text []byte) error {
	*s = text
	return nil
}

func openJSONResults(data []byte) (store, error) {
	if !bytes.HasPrefix(data, []byte("{\n")) { // an editor has saved it
		text, err := texttable.Decode(bytes.NewReader(data))
		if err == nil {
			data, err = io.ReadAll(text)
		}
		if err != nil {
			return nil, err
		}
	}
	var keys jsonResults
	if err := json.Unmarshal(data, &keys); err != nil {
		return nil, fmt.Errorf("its JSON is truncated or damaged: %w", err)
	}
	return keys, nil
}

func (s jsonResults) read(f field) error { return decodeField(s[f.key], f) }

func (s jsonResults) readEach(fields []field) error {
	raw := s[fields[0].key]
	if len(fields) == 1 || raw == nil {
		return s.read(fields[0])
	}
	var each []span
	if err := json.Unmarshal(raw, &each); err != nil || len(each) != len(fields) {
		return fmt.Errorf("it must be a list with an entry for each of the %d data sets", len(fields))
	}
	for d, f := range fields {
		if err := decodeField(each[d], f); err != nil {
			return fmt.Errorf("data set %d: %w", d, err)
		}
	}
	return nil
}

func decodeField(raw span, f field) error {
	rank := rankOf(f.value)
	switch {
	case raw == nil:
		return nil
	case rank < 0:
		return json.Unmarshal(raw, f.value)
	}
	if string(raw) == "null" && rank > 0 {
		return nil
	}
	a, err := npy.FromJSON(raw)
	if err != nil {
		return err
	}
	return setNumbers(f.value, a)
}
