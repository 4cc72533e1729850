package dataio

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/photoz-selfcal/photoz/internal/npy"
	"github.com/photoz-selfcal/photoz/internal/texttable"
)

// MarshalJSON writes the value alone: arrays as nested lists, and null for what is unknown.
func (f field) MarshalJSON() ([]byte, error) {
	if rankOf(f.value) < 0 {
		return json.Marshal(f.value)
	}
	a := numbersOf(f.value)
	if a == nil {
		return []byte("null"), nil
	}
	return appendNested(nil, a.Values, a.Shape), nil
}

func appendNested(out []byte, values []float64, shape []int) []byte {
	if len(shape) == 0 {
		if valueIsBad(values[0]) {
			return append(out, "null"...)
		}
		return strconv.AppendFloat(out, values[0], 'g', -1, 64)
	}
	out = append(out, '[')
	for part := range slices.Chunk(values, len(values)/shape[0]) {
		out = append(appendNested(out, part, shape[1:]), ',')
	}
	out[len(out)-1] = ']'
	return out
}

func writeLine(w io.Writer, fields []field) error { return writeObject(w, fields, "", "") }

// writeObject keeps the fields in order, and puts indent before each and end after the last.
func writeObject(w io.Writer, fields []field, indent, end string) error {
	separator := "{"
	for _, f := range fields {
		value, err := f.MarshalJSON()
		if err != nil {
			return fmt.Errorf("key %q: %w", f.key, err)
		}
		if _, err := fmt.Fprintf(w, "%s%s%q:%s", separator, indent, f.key, value); err != nil {
			return err
		}
		separator = ","
	}
	_, err := io.WriteString(w, end+"}\n")
	return err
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

type jsonResults map[string]json.RawMessage

func openJSONResults(data []byte) (resultStore, error) {
	text, err := texttable.Decode(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	var store jsonResults
	if err := json.NewDecoder(text).Decode(&store); err != nil {
		return nil, fmt.Errorf("its JSON is truncated or damaged: %w", err)
	}
	return store, nil
}

func (s jsonResults) read(f field) error { return decodeField(s[f.key], f) }

func (s jsonResults) readEach(fields []field) error {
	raw := s[fields[0].key]
	if len(fields) == 1 || raw == nil {
		return s.read(fields[0])
	}
	var each []json.RawMessage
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

func decodeField(raw json.RawMessage, f field) error {
	rank := rankOf(f.value)
	switch {
	case raw == nil:
		return nil
	case rank < 0:
		return json.Unmarshal(raw, f.value)
	}
	var nested any
	if err := json.Unmarshal(raw, &nested); err != nil || nested == nil && rank > 0 {
		return err
	}
	a := &npy.Array{}
	for list, _ := nested.([]any); len(list) > 0; list, _ = list[0].([]any) {
		a.Shape = append(a.Shape, len(list))
	}
	if !collectNested(a, nested, a.Shape) {
		return errors.New("it is not a regular array of numbers")
	}
	return setNumbers(f.value, a)
}

// collectNested appends the numbers to a, and reports whether they have this shape.
func collectNested(a *npy.Array, nested any, shape []int) bool {
	switch v := nested.(type) {
	case nil:
		a.Values = append(a.Values, math.NaN())
	case float64:
		a.Values = append(a.Values, v)
	case []any:
		return len(shape) > 0 && len(v) == shape[0] &&
			!slices.ContainsFunc(v, func(part any) bool { return !collectNested(a, part, shape[1:]) })
	default:
		return false
	}
	return len(shape) == 0
}
