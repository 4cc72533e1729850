// Package npy reads and writes NumPy's .npy and .npz files.
//
// It stands in for npyio, which allocates what a header claims, panics on
// damaged headers, and writes slices of at most two axes.
package npy

import (
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// Kind is the kind of an array's elements.
type Kind int

// The kinds of element.
const (
	Float Kind = iota
	Int
	Bool
	Text
)

// Array is an array in C order. Text is in Strings; all else is in Values.
type Array struct {
	Kind    Kind
	Shape   []int
	Values  []float64
	Strings []string
	// Parts, if set, yields the Values of an array to be written, a piece at a time.
	Parts iter.Seq[[]float64]

	// unsigned, if set, is written in place of Values, which would round it.
	unsigned *uint64
}

// Floats returns an array of the given shape that shares values.
func Floats(values []float64, shape ...int) *Array {
	return &Array{Shape: shape, Values: values}
}

// Scalar returns an array with no axes.
func Scalar(kind Kind, value float64) *Array {
	return &Array{Kind: kind, Values: []float64{value}}
}

// Unsigned returns a uint64 with no axes, which is written exactly.
func Unsigned(value uint64) *Array {
	return &Array{Kind: Int, Values: []float64{float64(value)}, unsigned: &value}
}

// Texts returns an array of strings of the given shape.
func Texts(values []string, shape ...int) *Array {
	return &Array{Kind: Text, Shape: shape, Strings: values}
}

// Index returns a[i], which shares a's elements.
func (a *Array) Index(i int) *Array {
	part, count := &Array{Kind: a.Kind, Shape: a.Shape[1:]}, Count(a.Shape[1:])
	if a.Kind == Text {
		part.Strings = a.Strings[i*count : (i+1)*count : (i+1)*count]
	} else {
		part.Values = a.Values[i*count : (i+1)*count : (i+1)*count]
	}
	return part
}

// Transpose returns a copy of a whose axis k is a's axis axes[k].
func (a *Array) Transpose(axes ...int) *Array {
	out := &Array{Kind: a.Kind, Shape: make([]int, len(axes))}
	steps := make([]int, len(axes))
	for k, axis := range axes {
		out.Shape[k], steps[k] = a.Shape[axis], Count(a.Shape[axis+1:])
	}
	out.Values = gather(a.Values, out.Shape, steps)
	out.Strings = gather(a.Strings, out.Shape, steps)
	return out
}

// gather walks shape in C order, moving steps[k] through from along axis k.
func gather[T any](from []T, shape, steps []int) []T {
	to := slices.Clone(from)
	index, at := make([]int, len(shape)), 0
	for i := range to {
		to[i] = from[at]
		for k := len(shape) - 1; k >= 0; k-- {
			index[k]++
			at += steps[k]
			if index[k] < shape[k] {
				break
			}
			index[k], at = 0, at-shape[k]*steps[k]
		}
	}
	return to
}

// Count returns the number of elements in an array of this shape.
func Count(shape []int) int {
	count := 1
	for _, length := range shape {
		count *= length
	}
	return count
}

// FormatShape spells a shape as Python does.
func FormatShape(shape []int) string {
	if len(shape) == 1 {
		return fmt.Sprintf("(%d,)", shape[0])
	}
	lengths := make([]string, len(shape))
	for k, length := range shape {
		lengths[k] = strconv.Itoa(length)
	}
	return "(" + strings.Join(lengths, ", ") + ")"
}

// FromMatrix returns a copy of m.
func FromMatrix(m *mat.Dense) *Array {
	rows, cols := m.Dims()
	return Floats(numeric.Flatten(m), rows, cols)
}

// FromRows needs rows of one length, and at least one.
func FromRows(rows [][]float64) *Array {
	return Floats(slices.Concat(rows...), len(rows), len(rows[0]))
}
