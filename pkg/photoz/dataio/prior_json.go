package dataio

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/npy"
)

func parseMatrixJSON(text []byte) (*matrixFile, error) {
	var top json.RawMessage
	decoder := json.NewDecoder(bytes.NewReader(text))
	if err := decoder.Decode(&top); err != nil {
		return nil, jsonFault(text, err)
	}
	if decoder.More() {
		return nil, errManyResults
	}
	var object map[string]json.RawMessage
	if json.Unmarshal(top, &object) != nil {
		array, err := jsonMatrix("the matrix", top)
		if err != nil {
			return nil, err
		}
		return unnamedMatrices(array)
	}
	var format float64
	if json.Unmarshal(object["format"], &format) == nil && format > formatVersion {
		return nil, errLaterFormat(format)
	}
	var results []map[string]json.RawMessage
	if json.Unmarshal(object["results"], &results) == nil && len(results) > 0 {
		if object = results[0]; len(results) > 1 {
			return nil, errManyResults
		}
	}
	maps.DeleteFunc(object, func(_ string, value json.RawMessage) bool { return string(value) == "null" })
	return namedMatrices(slices.Sorted(maps.Keys(object)), func(key string) (*npy.Array, error) {
		return jsonMatrix(key, object[key])
	})
}

func jsonFault(text []byte, err error) error {
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	if !ok {
		return fmt.Errorf("the JSON is cut short: %w", err)
	}
	line := 1 + bytes.Count(text[:min(int(syntax.Offset), len(text))], []byte("\n"))
	return fmt.Errorf("line %d is not valid JSON: %w (JSON has no comments or trailing commas, and null for NaN or Infinity)", line, err)
}

// jsonMatrix reads one number or a list of rows, with NaN for null.
func jsonMatrix(name string, text json.RawMessage) (*npy.Array, error) {
	var scalar float64
	if json.Unmarshal(text, &scalar) == nil {
		return npy.Scalar(npy.Float, scalar), nil
	}
	var rows [][]*float64
	if json.Unmarshal(text, &rows) != nil || len(rows) == 0 {
		return nil, fmt.Errorf("%s must be a list of rows of numbers, without quotes, such as [[0.9, 0.2], [0.1, 0.8]]", name)
	}
	var values []float64
	for i, row := range rows {
		if len(row) != len(rows[0]) {
			return nil, fmt.Errorf("row %d of %s has %d numbers, but row 0 has %d", i, name, len(row), len(rows[0]))
		}
		for _, x := range row {
			if values = append(values, math.NaN()); x != nil {
				values[len(values)-1] = *x
			}
		}
	}
	return npy.Floats(values, len(rows), len(rows[0])), nil
}
