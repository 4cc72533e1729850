package result

import (
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// A trace is saved as rows of iteration, seconds and objective.
const traceColumns = 3

// rankOf returns the number of axes of a field that holds real numbers, or -1.
func rankOf(value any) int {
	switch value.(type) {
	case *float64:
		return 0
	case *[]float64:
		return 1
	case **mat.Dense, *[]photoz.TracePoint:
		return 2
	case *[]*mat.Dense:
		return 3
	}
	return -1
}

// shapeOf returns the shape of a field that holds an array, or nil. Matrices of
// different sizes give a stack a shape with no rows.
func shapeOf(value any) []int {
	switch v := value.(type) {
	case *[]float64:
		if len(*v) > 0 {
			return []int{len(*v)}
		}
	case **mat.Dense:
		if *v != nil && !(*v).IsEmpty() {
			rows, cols := (*v).Dims()
			return []int{rows, cols}
		}
	case *[]photoz.TracePoint:
		if len(*v) > 0 {
			return []int{len(*v), traceColumns}
		}
	case *[]*mat.Dense:
		if len(*v) > 0 {
			first := shapeOf(&(*v)[0])
			if first == nil || slices.ContainsFunc(*v, func(m *mat.Dense) bool { return !slices.Equal(shapeOf(&m), first) }) {
				first = []int{0, 0}
			}
			return append([]int{len(*v)}, first...)
		}
	}
	return nil
}

// numbersOf returns the real numbers of a field, or nil if it has none.
func numbersOf(value any) *npy.Array {
	shape := shapeOf(value)
	if shape == nil && rankOf(value) != 0 {
		return nil
	}
	var values []float64
	switch v := value.(type) {
	case *float64:
		values = []float64{*v}
	case *[]float64:
		values = *v
	case **mat.Dense:
		values = numeric.Flatten(*v)
	case *[]*mat.Dense:
		values = numeric.Flatten(*v...)
	case *[]photoz.TracePoint:
		for _, p := range *v {
			values = append(values, float64(p.Iteration), p.Elapsed.Seconds(), p.Objective)
		}
	}
	return npy.Floats(values, shape...)
}

// setNumbers is the inverse of numbersOf.
func setNumbers(value any, a *npy.Array) error {
	if a.Kind == npy.Text || len(a.Shape) != rankOf(value) {
		return fmt.Errorf("it must hold numbers with %d axes, but has shape %s", rankOf(value), npy.FormatShape(a.Shape))
	}
	if len(a.Values) == 0 {
		return nil
	}
	switch v := value.(type) {
	case *float64:
		*v = a.Values[0]
	case *[]float64:
		*v = a.Values
	case **mat.Dense:
		*v = mat.NewDense(a.Shape[0], a.Shape[1], a.Values)
	case *[]*mat.Dense:
		for k := range a.Shape[0] {
			*v = append(*v, mat.NewDense(a.Shape[1], a.Shape[2], a.Index(k).Values))
		}
	case *[]photoz.TracePoint:
		if a.Shape[1] != traceColumns {
			return fmt.Errorf("it must have %d columns, but has shape %s", traceColumns, npy.FormatShape(a.Shape))
		}
		for row := range slices.Chunk(a.Values, traceColumns) {
			elapsed := time.Duration(math.Round(row[1] * float64(time.Second)))
			*v = append(*v, photoz.TracePoint{Iteration: int(row[0]), Elapsed: elapsed, Objective: row[2]})
		}
	}
	return nil
}
