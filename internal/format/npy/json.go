package npy

import (
	"encoding/json"
	"errors"
	"math"
	"slices"
)

// FromJSON reads a number or nested lists of them, with NaN for null.
func FromJSON(text []byte) (*Array, error) {
	var nested any
	if err := json.Unmarshal(text, &nested); err != nil {
		return nil, err
	}
	a := &Array{}
	for list, _ := nested.([]any); len(list) > 0; list, _ = list[0].([]any) {
		a.Shape = append(a.Shape, len(list))
	}
	if !collectNested(a, nested, a.Shape) {
		return nil, errors.New("it is not a regular array of numbers")
	}
	return a, nil
}

// collectNested appends the numbers to a, and reports whether they have this shape.
func collectNested(a *Array, nested any, shape []int) bool {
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
