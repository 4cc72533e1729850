package result

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/memory"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

func writeArrayResults(w io.Writer, file []field, fits [][]field) error {
	columns := byKey(fits)
	for _, f := range file {
		columns = append(columns, []field{f})
	}
	arrays := map[string]*npy.Array{}
	for _, column := range columns {
		a, err := stackFields(column)
		if err != nil {
			return invalid.Errorf("key %q: %w", column[0].key, err)
		}
		if a != nil {
			arrays[column[0].key] = a
		}
	}
	return npy.WriteArchive(w, arrays)
}

// arrayOf returns a field as an array that needs no pickle, or nil if it is
// unknown. Lists of objects become JSON text.
func arrayOf(value any) (*npy.Array, error) {
	if rankOf(value) >= 0 {
		return numbersOf(value), nil
	}
	switch v := value.(type) {
	case *int:
		return npy.Scalar(npy.Int, float64(*v)), nil
	case *uint64:
		return npy.Unsigned(*v), nil
	case *bool:
		return npy.Scalar(npy.Bool, map[bool]float64{true: 1}[*v]), nil
	case *string:
		return npy.Texts([]string{*v}), nil
	case **string:
		if *v == nil {
			return nil, nil
		}
		return arrayOf(*v)
	case *[]string:
		if len(*v) == 0 {
			return nil, nil
		}
		return npy.Texts(*v, len(*v)), nil
	}
	text, err := json.Marshal(value)
	return npy.Texts([]string{string(text)}), err
}

// stackFields gives several data sets a leading axis.
func stackFields(column []field) (*npy.Array, error) {
	if len(column) == 1 {
		return arrayOf(column[0].value)
	}
	if rankOf(column[0].value) > 0 {
		return stackArrays(column)
	}
	stacked := &npy.Array{Shape: []int{len(column)}}
	for _, f := range column {
		a, err := arrayOf(f.value)
		if err != nil {
			return nil, err
		}
		stacked.Kind, stacked.Strings, stacked.Values = a.Kind, append(stacked.Strings, a.Strings...), append(stacked.Values, a.Values...)
	}
	return stacked, nil
}

// stackArrays copies nothing until it is written, and then one data set at a
// time. NaN pads the rows that one of them lacks, as when its trace is shorter.
func stackArrays(column []field) (*npy.Array, error) {
	var longest []int
	for _, f := range column {
		shape, fixed := shapeOf(f.value), fixedAxes(f.value)
		if shape != nil && longest != nil && !slices.Equal(shape[fixed:], longest[fixed:]) {
			return nil, fmt.Errorf("the data sets have shapes %v and %v, which one array cannot hold; write JSON", shape, longest)
		}
		if shape != nil && (longest == nil || shape[0] > longest[0]) {
			longest = shape
		}
	}
	if longest == nil {
		return nil, nil
	}
	return &npy.Array{Shape: append([]int{len(column)}, longest...), Parts: func(yield func([]float64) bool) {
		for _, f := range column {
			values := cmp.Or(numbersOf(f.value), &npy.Array{}).Values
			if !yield(values) || !yield(slices.Repeat([]float64{math.NaN()}, npy.Count(longest)-len(values))) {
				return
			}
		}
	}}, nil
}

// fixedAxes returns the first axis of a field that all data sets must agree in:
// a list of matrices or of trace points may differ in length.
func fixedAxes(value any) int {
	switch value.(type) {
	case *[]*mat.Dense, *[]photoz.TracePoint:
		return 1
	}
	return 0
}

type arrayResults struct{ *npy.Archive }

func openArrayResults(file io.ReaderAt, size int64) (store, error) {
	archive, err := npy.OpenLargeArchive(file, size, memory.Limit())
	return arrayResults{archive}, err
}

func (s arrayResults) read(f field) error { return s.readEach([]field{f}) }

func (s arrayResults) readEach(fields []field) error {
	if !slices.Contains(s.Keys(), fields[0].key) {
		return nil
	}
	a, err := s.Read(fields[0].key)
	if err != nil {
		return err
	}
	if len(fields) == 1 {
		return setFromArray(fields[0].value, a)
	}
	if len(a.Shape) == 0 || a.Shape[0] != len(fields) {
		return fmt.Errorf("it has shape %s, but there are %d data sets", npy.FormatShape(a.Shape), len(fields))
	}
	for d, f := range fields {
		if err := setFromArray(f.value, withoutPadding(a.Index(d), f.value)); err != nil {
			return fmt.Errorf("data set %d: %w", d, err)
		}
	}
	return nil
}

// withoutPadding drops the last rows of a where they are all NaN. A single vector or
// matrix is never padded in part, so it stays whole or goes.
func withoutPadding(a *npy.Array, value any) *npy.Array {
	if len(a.Shape) == 0 || len(a.Values) == 0 {
		return a
	}
	end := len(a.Values)
	for end > 0 && math.IsNaN(a.Values[end-1]) {
		end--
	}
	width := npy.Count(a.Shape[1:])
	rows := (end + width - 1) / width
	if rows > 0 && fixedAxes(value) == 0 {
		return a
	}
	return npy.Floats(a.Values[:rows*width], append([]int{rows}, a.Shape[1:]...)...)
}

// setFromArray is the inverse of arrayOf.
func setFromArray(value any, a *npy.Array) error {
	if rankOf(value) >= 0 {
		return setNumbers(value, a)
	}
	if names, isList := value.(*[]string); isList {
		*names = a.Strings
		return nil
	}
	switch value.(type) {
	case *int, *uint64, *bool:
		if len(a.Values) != 1 {
			return fmt.Errorf("it must be one number, but has shape %s", npy.FormatShape(a.Shape))
		}
	default:
		if len(a.Strings) != 1 {
			return fmt.Errorf("it must be one string, but has shape %s", npy.FormatShape(a.Shape))
		}
	}
	switch v := value.(type) {
	case *int:
		*v = int(a.Values[0])
	case *uint64:
		*v = uint64(a.Values[0]) // rounded; the settings keep the exact seed
	case *bool:
		*v = a.Values[0] != 0
	case *string:
		*v = a.Strings[0]
	case **string:
		*v = &a.Strings[0]
	default:
		return json.Unmarshal([]byte(a.Strings[0]), value)
	}
	return nil
}
