package viz

import (
	"math"
	"slices"
)

type seriesKind int

const (
	kindLine seriesKind = iota
	kindPoints
	kindBand
	kindHistogram
	kindBars
	kindFunc
	kindHLine
	kindVLine
)

// series is one set of data in a chart. low and high are the ends of its error
// bars or its band.
type series struct {
	kind            seriesKind
	label           string
	x, y, low, high []float64
	look            look
	bins            int
	barWidth        float64
	function        func(float64) float64
}

type note struct {
	x, y float64
	text string
}

// Line joins the points (x, y). As with every series, the label goes in the
// legend unless it is "", series with the same label share their colour and
// their legend entry, and a nil x stands for 1, 2, 3, …. NaN leaves a gap.
func (f *Figure) Line(label string, x, y []float64, styles ...Style) *Figure {
	return f.add("Line", &series{kind: kindLine, label: label, x: x, y: y}, styles, y)
}

// Points marks the points (x, y). For more than a few thousand, use [Density].
func (f *Figure) Points(label string, x, y []float64, styles ...Style) *Figure {
	return f.add("Points", &series{kind: kindPoints, label: label, x: x, y: y}, styles, y)
}

// ErrorBars marks the points (x, y) with bars of ±sigma.
func (f *Figure) ErrorBars(label string, x, y, sigma []float64, styles ...Style) *Figure {
	s := &series{kind: kindPoints, label: label, x: x, y: y}
	for i := range min(len(y), len(sigma)) {
		s.low, s.high = append(s.low, y[i]-math.Abs(sigma[i])), append(s.high, y[i]+math.Abs(sigma[i]))
	}
	return f.add("ErrorBars", s, styles, y, sigma)
}

// Intervals marks the points (x, y) with bars from low to high.
func (f *Figure) Intervals(label string, x, y, low, high []float64, styles ...Style) *Figure {
	return f.add("Intervals", &series{kind: kindPoints, label: label, x: x, y: y, low: low, high: high}, styles, y, low, high)
}

// Band shades the area between low and high.
func (f *Figure) Band(label string, x, low, high []float64, styles ...Style) *Figure {
	return f.add("Band", &series{kind: kindBand, label: label, x: x, low: low, high: high}, styles, low, high)
}

// Steps draws y[i] as a level from edges[i] to edges[i+1].
func (f *Figure) Steps(label string, edges, y []float64, styles ...Style) *Figure {
	if len(edges) != len(y)+1 && len(y) > 0 {
		return f.fail("Steps %q: %d values need %d edges, not %d", label, len(y), len(y)+1, len(edges))
	}
	return f.Line(label, stepEdges(edges, len(y)), twice(y), styles...)
}

// Histogram counts values in bins of equal width on the x axis, be it linear or
// logarithmic. With bins 0 it chooses their number.
func (f *Figure) Histogram(label string, values []float64, bins int, styles ...Style) *Figure {
	if bins < 0 || bins > 10000 {
		return f.fail("Histogram %q: the number of bins is %d; it must be from 0 to 10000", label, bins)
	}
	return f.add("Histogram", &series{kind: kindHistogram, label: label, x: values, bins: bins}, styles, values)
}

// Bars draws a bar of each height at x = 1, 2, 3, …; [Figure.XTicks] names them.
func (f *Figure) Bars(label string, heights []float64, styles ...Style) *Figure {
	return f.add("Bars", &series{kind: kindBars, label: label, y: heights}, styles, heights)
}

// Func draws the curve y = function(x) from one x to another.
func (f *Figure) Func(label string, function func(x float64) float64, from, to float64, styles ...Style) *Figure {
	if function == nil {
		return f.fail("Func %q: the function is nil", label)
	}
	ends := []float64{from, to}
	return f.add("Func", &series{kind: kindFunc, label: label, x: ends, function: function}, styles, ends)
}

// HLine draws a reference line across the chart at y, by default grey and dashed.
func (f *Figure) HLine(label string, y float64, styles ...Style) *Figure {
	return f.add("HLine", &series{kind: kindHLine, label: label, y: []float64{y}}, reference(styles))
}

// VLine draws a reference line up the chart at x, by default grey and dashed.
func (f *Figure) VLine(label string, x float64, styles ...Style) *Figure {
	return f.add("VLine", &series{kind: kindVLine, label: label, x: []float64{x}}, reference(styles))
}

func reference(styles []Style) []Style { return append([]Style{Grey, Dashed, Thin}, styles...) }

// Text writes a note next to the point (x, y).
func (f *Figure) Text(x, y float64, text string) *Figure {
	return f.each(func(f *Figure) { f.notes = append(f.notes, note{x, y, text}) })
}

// add checks that the columns are as long as x, and keeps a copy of s.
func (f *Figure) add(method string, s *series, styles []Style, columns ...[]float64) *Figure {
	if s.x == nil && len(columns) > 0 {
		s.x = counting(len(columns[0]))
	}
	for _, column := range columns {
		if len(column) != len(s.x) {
			return f.fail("%s %q: the slices differ in length: %d and %d", method, s.label, len(s.x), len(column))
		}
	}
	s.x, s.y, s.low, s.high = slices.Clone(s.x), slices.Clone(s.y), slices.Clone(s.low), slices.Clone(s.high)
	s.look = lookOf(styles)
	return f.each(func(f *Figure) { f.series = append(f.series, s) })
}

// counting returns 1, 2, …, n.
func counting(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = float64(i + 1)
	}
	return x
}

func twice(values []float64) []float64 {
	out := make([]float64, 0, 2*len(values))
	for _, v := range values {
		out = append(out, v, v)
	}
	return out
}

// stepEdges returns the two ends of each of n steps.
func stepEdges(edges []float64, n int) []float64 {
	if n == 0 {
		return nil
	}
	return twice(edges)[1 : 2*n+1]
}
