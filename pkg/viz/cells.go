package viz

import (
	"fmt"
	"image/color"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/photoz-selfcal/photoz/pkg/viz/internal/typeset"
)

const (
	mostLabelled = 40  // rows or columns; a larger matrix is an image
	smallestType = 5.5 // points
)

func (h *heat) naturalFrame() vg.Point {
	if h.values == nil {
		return vg.Point{X: 200, Y: 200}
	}
	rows, columns := h.values.Dims()
	n := vg.Length(max(rows, columns))
	side := max(130, min(40*n, 200+14*n, 16.5*mostLabelled))
	if h.unlabelled || n > mostLabelled {
		side = min(side, 320)
	}
	return vg.Point{X: max(40, side*vg.Length(columns)/n), Y: max(30, side*vg.Length(rows)/n)}
}

func (f *Figure) layOutHeat(b *block) {
	if f.heat.values == nil {
		f.layOutDensity(b)
		return
	}
	h := f.heat
	rows, columns := h.values.Dims()
	colors := h.colorScale(h.values.RawMatrix().Data)
	p := plane{x: scale{low: 0.5, high: float64(columns) + 0.5}, y: scale{low: float64(rows) + 0.5, high: 0.5}, size: b.frame}
	b.add(func(c draw.Canvas) { h.paint(c, colors) })
	if labels := h.labels(vg.Point{X: b.frame.X / vg.Length(columns), Y: b.frame.Y / vg.Length(rows)}); labels != nil {
		b.add(func(c draw.Canvas) {
			for k, label := range labels {
				i, j := k/columns, k%columns
				at := c.Min.Add(p.at(float64(j+1), float64(i+1)))
				write(c, label, at, typeset.Anchor{X: 0.5, Y: 0.5}, inkOn(colors.of(h.values.At(i, j))))
			}
		})
	}
	f.addSeries(b, f.resolved(), p)
	x := newAxis(cellAxis(f.x, columns), p.x, bottom, b.frame.X, false)
	y := newAxis(cellAxis(f.y, rows), p.y, left, b.frame.Y, false)
	x.inward, y.inward = false, false
	b.addAxes(x, y)
	b.addColorBar(colors, h.color.label)
}

// cellAxis numbers the cells from 0, unless they have names.
func cellAxis(spec axisSpec, cells int) axisSpec {
	if spec.names != nil {
		return spec
	}
	stride := 1
	for cells/stride > mostLabelled {
		stride *= 10
	}
	for k := 0; k < cells; k += stride {
		spec.names = append(spec.names, tick{value: float64(k + 1), label: strconv.Itoa(k)})
	}
	return spec
}

func (h *heat) paint(c draw.Canvas, colors colorScale) {
	rows, columns := h.values.Dims()
	at := func(row, column float64) vg.Point {
		return vg.Point{X: c.X(min(1, column/float64(columns))), Y: c.Y(max(0, 1-row/float64(rows)))}
	}
	if max(rows, columns) > mostLabelled {
		drawCells(c, rows, columns, func(i, j int) color.NRGBA { return colors.of(h.values.At(i, j)) })
	} else {
		reach := 1 + 0.5*float64(columns)/float64(c.Size().X)
		for k, v := range h.values.RawMatrix().Data {
			// Each cell reaches under the next ones, or viewers show seams between them.
			i, j := float64(k/columns), float64(k%columns)
			c.FillPolygon(colors.of(v), []vg.Point{at(i, j), at(i, j+reach), at(i+reach, j+reach), at(i+reach, j)})
		}
	}
	pen := draw.LineStyle{Color: inks[Grey], Width: 0.3}
	for k := h.block; h.block > 0 && k < rows; k += h.block {
		edge := float64(k)
		c.StrokeLines(pen, []vg.Point{at(edge, 0), at(edge, float64(columns))}, []vg.Point{at(0, edge), at(float64(rows), edge)})
	}
}

// labels returns the most detailed labels that fit cells of this size, or nil.
func (h *heat) labels(cell vg.Point) []*typeset.Text {
	if rows, columns := h.values.Dims(); h.unlabelled || max(rows, columns) > mostLabelled {
		return nil
	}
	for _, withErrors := range []bool{h.sigma != nil, false} {
		for _, format := range h.formats() {
			texts := h.texts(format, withErrors)
			size := vg.Length(numberSize)
			for _, text := range texts {
				if set := typeset.Set(text, 1); text != "" {
					size = min(size, 0.88*cell.X/set.Width, 0.85*cell.Y/set.Height())
				}
			}
			if size < smallestType+format.reserve {
				continue
			}
			labels := make([]*typeset.Text, len(texts))
			for k, text := range texts {
				labels[k] = typeset.Set(text, size)
			}
			return labels
		}
	}
	return nil
}

func (h *heat) texts(format cellFormat, withErrors bool) []string {
	values := h.values.RawMatrix().Data
	texts := make([]string, len(values))
	for k, v := range values {
		texts[k] = nonFinite(v)
		if texts[k] == "" {
			texts[k] = format.write(v)
		}
		if withErrors && texts[k] != "" {
			texts[k] += format.errorLine(h.sigma.RawMatrix().Data[k])
		}
	}
	return texts
}

// errorLine never rounds an error to zero, which would claim an exact value.
func (f cellFormat) errorLine(sigma float64) string {
	switch text := f.write(sigma); {
	case math.IsNaN(sigma):
		return ""
	case math.IsInf(sigma, 0):
		return "\n±∞"
	case sigma == 0:
		return "\n±0"
	case strings.Trim(text, "0.") == "":
		return "\n±" + scientific(fmt.Sprintf("%.0e", sigma))
	default:
		return "\n±" + text
	}
}

// cellFormat writes a value. It is used if its type can be larger than the
// smallest by the reserve, as fewer digits in larger type read better.
type cellFormat struct {
	write   func(float64) string
	reserve vg.Length
}

// formats lists the ways to write the values, from the most digits to the fewest.
func (h *heat) formats() []cellFormat {
	verb := func(verb string) func(float64) string {
		return func(v float64) string { return scientific(fmt.Sprintf(verb, v)) }
	}
	values := h.values.RawMatrix().Data
	size := largest(values)
	switch {
	case h.format != "":
		return []cellFormat{{verb(h.format), -1}}
	case size < 1e7 && allWhole(values):
		return []cellFormat{{verb("%.0f"), 0}}
	case size < 1e-3 || size >= 1e5:
		return []cellFormat{{orZero(verb("%.1e")), 1}, {orZero(verb("%.0e")), 0}}
	}
	// Three digits of the largest value, and four of a fraction's.
	decimals := min(4, max(0, 3-int(math.Floor(math.Log10(size*(1-1e-9))))))
	if size > 1.5 {
		decimals = max(0, decimals-1)
	}
	full := func(v float64) string {
		if v != 0 && size < 0.1 && math.Abs(v) < 0.5e-4 && math.Abs(v) > 1e-9*size {
			return verb("%.0e")(v)
		}
		return verb("%." + strconv.Itoa(decimals) + "f")(v)
	}
	fewest := max(0, 1-int(math.Floor(math.Log10(size*(1-1e-9)))))
	return []cellFormat{{full, 2.5}, {terse(min(decimals, fewest+1)), 3}, {terse(min(decimals, fewest)), 0}}
}

func orZero(write func(float64) string) func(float64) string {
	return func(v float64) string {
		if v == 0 {
			return "0"
		}
		return write(v)
	}
}

// terse drops the zero before the point, and leaves blank what rounds to zero.
func terse(decimals int) func(float64) string {
	return func(v float64) string {
		digits := strconv.FormatFloat(math.Abs(v), 'f', decimals, 64)
		if strings.Trim(digits, "0.") == "" {
			return ""
		}
		if digits = strings.TrimPrefix(digits, "0"); v < 0 {
			return "−" + digits
		}
		return digits
	}
}

func allWhole(values []float64) bool {
	for _, v := range values {
		if usable(v) && v != math.Round(v) {
			return false
		}
	}
	return true
}

// nonFinite returns the sign for NaN or an infinity, and "" for a number.
func nonFinite(v float64) string {
	switch {
	case math.IsNaN(v):
		return "–"
	case math.IsInf(v, 1):
		return "∞"
	case math.IsInf(v, -1):
		return "−∞"
	}
	return ""
}
