package viz

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/photoz-selfcal/photoz/pkg/viz/internal/typeset"
)

const swatchWidth = 18

type legend struct {
	entries []*legendEntry
	cell    vg.Point
}

type legendEntry struct {
	text   *typeset.Text
	series []*series
}

func newLegend(all []*series, small bool) *legend {
	size := vg.Length(numberSize)
	if small {
		size = smallSize
	}
	l, byLabel := new(legend), map[string]*legendEntry{}
	for _, s := range all {
		if s.label == "" {
			continue
		}
		entry := byLabel[s.label]
		if entry == nil {
			entry = &legendEntry{text: typeset.Set(s.label, size)}
			byLabel[s.label], l.entries = entry, append(l.entries, entry)
			l.cell = vg.Point{X: max(l.cell.X, swatchWidth+gap+entry.text.Width), Y: max(l.cell.Y, entry.text.Height()+3)}
		}
		entry.series = append(entry.series, s)
	}
	return l
}

const legendColumnGap = 10

func (l *legend) size(columns int) vg.Point {
	rows := (len(l.entries) + columns - 1) / columns
	return vg.Point{X: vg.Length(columns)*(l.cell.X+legendColumnGap) - legendColumnGap, Y: vg.Length(rows) * l.cell.Y}
}

// place puts the legend where it covers nothing: inside the frame if there is
// room, or else above it, or else to its right.
func (l *legend) place(b *block, drawn []shapes) {
	if len(l.entries) == 0 {
		return
	}
	const inset, mostRowsAbove = 8, 3
	columns := 1
	corner, free := freePlace(b.frame, l.size(1), inset, drawn)
	if !free {
		columns = min(len(l.entries), max(1, int((b.frame.X+legendColumnGap)/(l.cell.X+legendColumnGap))))
		if size := l.size(columns); size.X <= b.frame.X && len(l.entries) <= mostRowsAbove*columns {
			corner = vg.Point{X: (b.frame.X - size.X) / 2, Y: b.frame.Y + gap}
			b.top = max(b.top, gap+size.Y)
		} else {
			columns = int(l.size(1).Y/(b.frame.Y+b.bottom)) + 1
			size = l.size(columns)
			corner = vg.Point{X: b.frame.X + b.right + inset, Y: b.frame.Y - size.Y}
			b.right, b.bottom = b.right+inset+size.X, max(b.bottom, -corner.Y)
		}
	}
	b.add(func(c draw.Canvas) {
		if free && l.hasPoints() {
			l.drawFrame(c, c.Min.Add(corner))
		}
		l.draw(c, c.Min.Add(corner), columns)
	})
}

// freePlace returns the lower left corner of a box in the frame that touches
// nothing drawn, or else that of a box at the top right.
func freePlace(frame, size vg.Point, inset vg.Length, drawn []shapes) (corner vg.Point, free bool) {
	clearance := vg.Point{X: inset / 2, Y: inset / 3}
	spare := frame.Sub(size).Sub(vg.Point{X: 2 * inset, Y: 2 * inset})
	for _, place := range []vg.Point{
		{X: 1, Y: 1}, {Y: 1}, {X: 1}, {}, {X: 0.5, Y: 1}, {X: 0.5}, {X: 1, Y: 0.5}, {Y: 0.5},
	} {
		corner = vg.Point{X: inset + place.X*spare.X, Y: inset + place.Y*spare.Y}
		box := vg.Rectangle{Min: corner.Sub(clearance), Max: corner.Add(size).Add(clearance)}
		if min(spare.X, spare.Y) >= 0 && !slices.ContainsFunc(drawn, func(s shapes) bool { return s.touches(box) }) {
			return corner, true
		}
	}
	return spare.Add(vg.Point{X: inset, Y: inset}), false
}

func (l *legend) hasPoints() bool {
	return slices.ContainsFunc(l.entries, func(e *legendEntry) bool { return e.series[0].kind == kindPoints })
}

// drawFrame keeps the markers of a legend among the data from passing for data.
func (l *legend) drawFrame(c draw.Canvas, corner vg.Point) {
	margin := vg.Point{X: 3, Y: 1.5}
	frame := moved(corners(l.size(1).Add(margin.Scale(2))), corner.Sub(margin))
	c.StrokeLines(draw.LineStyle{Color: color.Gray{Y: 190}, Width: 0.5}, append(frame, frame[0]))
}

func (l *legend) draw(c draw.Canvas, corner vg.Point, columns int) {
	rows := (len(l.entries) + columns - 1) / columns
	for i, entry := range l.entries {
		origin := corner.Add(vg.Point{X: vg.Length(i/rows) * (l.cell.X + legendColumnGap), Y: vg.Length(rows-1-i%rows) * l.cell.Y})
		swatch := vg.Point{X: swatchWidth, Y: l.cell.Y}
		for _, s := range entry.series[:min(len(entry.series), 4)] {
			s.swatch(swatch).draw(draw.Canvas{Canvas: c.Canvas, Rectangle: vg.Rectangle{Min: origin, Max: origin.Add(swatch)}})
		}
		write(c, entry.text, origin.Add(vg.Point{X: swatchWidth + gap, Y: l.cell.Y / 2}), typeset.Anchor{Y: 0.5}, color.Black)
	}
}

// swatch is a sample of the series for the legend.
func (s *series) swatch(size vg.Point) shapes {
	out, middle := shapes{look: s.look, radius: 2.4, opacity: 0.25}, size.Scale(0.5)
	switch s.kind {
	case kindBand, kindHistogram, kindBars:
		out.areas = [][]vg.Point{moved(corners(vg.Point{X: size.X, Y: 7}), vg.Point{Y: middle.Y - 3.5})}
		if s.kind == kindBars {
			out.opacity = 1
		}
		if s.kind == kindHistogram {
			out.lines = [][]vg.Point{append(out.areas[0], out.areas[0][0])}
		}
		return out
	case kindPoints:
		if s.low != nil {
			out.look.thin, out.look.dashes = true, Solid
			out.lines = errorBar(middle.Sub(vg.Point{Y: 4.5}), middle.Add(vg.Point{Y: 4.5}), 2)
		}
	default:
		out.lines = [][]vg.Point{{{Y: middle.Y}, {X: size.X, Y: middle.Y}}}
	}
	if s.look.marker != 0 {
		out.markers = []vg.Point{middle}
	}
	return out
}
