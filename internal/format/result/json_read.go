package result

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/format/texttable"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/memory"
)

// jsonResults holds a file's values. Their text would be three times their size, so each list is read item by item.
type jsonResults map[string]jsonValue

// jsonValue is text, or a long array of numbers, or else a list.
type jsonValue struct {
	text  []byte
	array *npy.Array
	items []jsonValue
}

func openJSONResults(file io.Reader, errOther error) (store, error) {
	text, err := texttable.Decode(file)
	if err != nil {
		return nil, err
	}
	r := jsonReader{Decoder: json.NewDecoder(text)}
	r.UseNumber()
	if first, _ := r.Token(); first != json.Delim('{') {
		return nil, errOther
	}
	keys, err := r.members(r.value)
	if err != nil && !errors.Is(err, invalid.Err) {
		err = fmt.Errorf("its JSON is truncated or damaged: %w", err)
	}
	return keys, err
}

type jsonReader struct {
	*json.Decoder
	buffer json.RawMessage
	// checked is how far into the file the memory is known to reach.
	checked int64
}

// members reads the rest of an object.
func (r *jsonReader) members(read func() (jsonValue, error)) (jsonResults, error) {
	keys := jsonResults{}
	for r.More() {
		key, err := r.Token()
		if err != nil {
			return nil, err
		}
		if keys[fmt.Sprint(key)], err = read(); err != nil {
			return nil, err
		}
	}
	_, err := r.Token()
	return keys, err
}

func (r *jsonReader) value() (v jsonValue, err error) {
	token, err := r.Token()
	switch {
	case err != nil:
	case token == json.Delim('['):
		for err == nil && r.More() {
			v.items = append(v.items, jsonValue{})
			v.items[len(v.items)-1], err = r.item()
		}
		if err == nil {
			_, err = r.Token()
		}
	case token == json.Delim('{'):
		var members jsonResults
		if members, err = r.members(r.item); err == nil {
			v.text, err = json.Marshal(members)
		}
	default:
		v.text, err = json.Marshal(token)
	}
	return v, err
}

func (r *jsonReader) item() (jsonValue, error) {
	const long, stretch = 256, 64 << 20
	if r.InputOffset() > r.checked+stretch {
		if err := memory.Check(stretch, "reading the next part of it", "use a larger machine"); err != nil {
			return jsonValue{}, err
		}
		r.checked = r.InputOffset()
	}
	if err := r.Decode(&r.buffer); err != nil {
		return jsonValue{}, err
	}
	if len(r.buffer) > long {
		if a, err := npy.FromJSON(r.buffer); err == nil {
			return jsonValue{array: a}, nil
		}
	}
	return jsonValue{text: slices.Clone(r.buffer)}, nil
}

// MarshalJSON gives back the text of a value.
func (v jsonValue) MarshalJSON() ([]byte, error) {
	switch {
	case v.text != nil:
		return v.text, nil
	case v.array == nil:
		return json.Marshal(append([]jsonValue{}, v.items...))
	}
	var text bytes.Buffer
	w := bufio.NewWriter(&text)
	writeNested(w, v.array.Values, v.array.Shape)
	err := w.Flush()
	return text.Bytes(), err
}

func (v jsonValue) numbers() (*npy.Array, error) {
	switch {
	case v.array != nil:
		return v.array, nil
	case v.text != nil:
		return npy.FromJSON(v.text)
	}
	stacked := npy.Floats(nil, len(v.items))
	for k, item := range v.items {
		a, err := item.numbers()
		if err != nil {
			return nil, err
		}
		if k == 0 {
			stacked.Shape = append(stacked.Shape, a.Shape...)
		}
		if !slices.Equal(a.Shape, stacked.Shape[1:]) {
			return nil, npy.ErrIrregular
		}
		stacked.Values = append(stacked.Values, a.Values...)
	}
	return stacked, nil
}

func (v jsonValue) decode(f field) error {
	rank := rankOf(f.value)
	if rank < 0 {
		text, err := v.MarshalJSON()
		return cmp.Or(err, json.Unmarshal(text, f.value))
	}
	if string(v.text) == "null" && rank > 0 {
		return nil
	}
	a, err := v.numbers()
	if err != nil {
		return err
	}
	return setNumbers(f.value, a)
}

func (s jsonResults) read(f field) error { return s.readEach([]field{f}) }

func (s jsonResults) readEach(fields []field) error {
	v, present := s[fields[0].key]
	switch {
	case !present:
		return nil
	case len(fields) == 1:
		return v.decode(fields[0])
	case len(v.items) != len(fields):
		return fmt.Errorf("it must be a list with an entry for each of the %d data sets", len(fields))
	}
	for d, f := range fields {
		if err := v.items[d].decode(f); err != nil {
			return fmt.Errorf("data set %d: %w", d, err)
		}
	}
	return nil
}
