package viz

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/photoz-selfcal/photoz/pkg/viz/internal/typeset"
)

// Lengths, in points.
const (
	titleSize  = 11.5
	labelSize  = 11
	numberSize = 9.5
	smallSize  = 8
	tickLength = 4
	gap        = 4
)

var framePen = draw.LineStyle{Color: color.Black, Width: 0.6}

type side int

const (
	bottom side = iota
	left
	right
)

// axis is the ticks and the text along one side of a frame.
type axis struct {
	side    side
	length  vg.Length
	ticks   []placedTick
	title   *typeset.Text
	inward  bool // ticks point into the frame, from this side and the opposite one
	upright bool // labels are turned, to fit side by side
}

type placedTick struct {
	at    vg.Length
	minor bool
	label *typeset.Text
}

func newAxis(spec axisSpec, s scale, where side, length vg.Length, small bool) *axis {
	a := &axis{side: where, length: length, title: typeset.Set(spec.label, labelSize), inward: true}
	size := vg.Length(numberSize)
	if small {
		size, a.title = smallSize, typeset.Set(spec.label, numberSize)
	}
	if spec.names != nil {
		a.place(spec.names, s, size)
		a.upright = where == bottom && a.crowded() && a.widest() > 2*size
	} else {
		spacing := map[side]vg.Length{bottom: 4 * size, left: 2.7 * size, right: 3 * size}[where]
		for room := min(9, int(length/spacing)+1); ; room-- {
			if a.place(s.ticks(room), s, size); room <= 2 || !a.crowded() {
				break
			}
		}
	}
	a.thinLabels(spec.bare)
	return a
}

func (a *axis) place(ticks []tick, s scale, size vg.Length) {
	a.ticks = nil
	for _, t := range ticks {
		if s.holds(t.value) {
			a.ticks = append(a.ticks, placedTick{vg.Length(s.fraction(t.value)) * a.length, t.minor, typeset.Set(t.label, size)})
		}
	}
}

func (a *axis) labelled() []placedTick {
	return slices.DeleteFunc(slices.Clone(a.ticks), func(t placedTick) bool { return t.label.Width == 0 })
}

// reach is how far a label extends along the axis from its tick.
func (a *axis) reach(t placedTick) vg.Length {
	if a.side == bottom && !a.upright {
		return t.label.Width/2 + 2
	}
	return t.label.Height() / 2
}

func (a *axis) crowded() bool { return a.crowdedAt(1) }

// crowdedAt reports whether labels would overlap if only every stride-th were kept.
func (a *axis) crowdedAt(stride int) bool {
	labelled := a.labelled()
	for i := stride; i < len(labelled); i += stride {
		this, last := labelled[i], labelled[i-stride]
		if max(this.at-last.at, last.at-this.at) < a.reach(this)+a.reach(last) {
			return true
		}
	}
	return false
}

func (a *axis) thinLabels(all bool) {
	stride := 1
	for a.crowdedAt(stride) {
		stride++
	}
	for i, t := range a.labelled() {
		if all || i%stride != 0 {
			*t.label = typeset.Text{}
		}
	}
}

func (a *axis) widest() (width vg.Length) {
	for _, t := range a.ticks {
		width = max(width, t.label.Width)
	}
	return width
}

// labelDepth is the room from the frame to the far side of the tick labels.
func (a *axis) labelDepth() vg.Length {
	depth := a.widest()
	if depth == 0 {
		return 0
	}
	if a.side == bottom && !a.upright {
		depth = 0
		for _, t := range a.ticks {
			depth = max(depth, t.label.Height())
		}
	}
	return depth + gap
}

// depth is the room that the axis needs outside the frame.
func (a *axis) depth() vg.Length {
	if a.title.Width == 0 {
		return a.labelDepth()
	}
	return a.labelDepth() + gap + a.title.Height()
}

// overhang is how far the text reaches past the two ends of the axis.
func (a *axis) overhang() (start, end vg.Length) {
	start = max(0, (a.title.Width-a.length)/2)
	end = start
	for _, t := range a.labelled() {
		start, end = max(start, a.reach(t)-t.at), max(end, t.at+a.reach(t)-a.length)
	}
	return start, end
}

// point lies along the axis and outside the frame by these lengths.
func (a *axis) point(frame vg.Rectangle, along, outside vg.Length) vg.Point {
	switch a.side {
	case bottom:
		return vg.Point{X: frame.Min.X + along, Y: frame.Min.Y - outside}
	case left:
		return vg.Point{X: frame.Min.X - outside, Y: frame.Min.Y + along}
	default:
		return vg.Point{X: frame.Max.X + outside, Y: frame.Min.Y + along}
	}
}

func (a *axis) draw(c draw.Canvas) {
	labels := map[side]typeset.Anchor{bottom: {X: 0.5, Y: 1}, left: {X: 1, Y: 0.5}, right: {Y: 0.5}}[a.side]
	title := map[side]typeset.Anchor{bottom: {X: 0.5, Y: 1}, left: {X: 0.5, Upward: true}, right: {X: 0.5, Y: 1, Upward: true}}[a.side]
	if a.upright {
		labels = typeset.Anchor{X: 1, Y: 0.5, Upward: true}
	}
	var ascent vg.Length
	for _, t := range a.ticks {
		ascent = max(ascent, t.label.Ascent)
	}
	for _, t := range a.ticks {
		outside := vg.Length(gap)
		if a.side == bottom && !a.upright {
			outside += ascent - t.label.Ascent // one baseline for 0 and 10⁻³
		}
		write(c, t.label, a.point(c.Rectangle, t.at, outside), labels, color.Black)
	}
	write(c, a.title, a.point(c.Rectangle, a.length/2, a.labelDepth()+gap), title, color.Black)
	a.drawTicks(c)
}

func (a *axis) drawTicks(c draw.Canvas) {
	across := c.Size().X
	if a.side == bottom {
		across = c.Size().Y
	}
	var path vg.Path
	mark := func(at, from, to vg.Length) {
		path.Move(a.point(c.Rectangle, at, from))
		path.Line(a.point(c.Rectangle, at, to))
	}
	for _, t := range a.ticks {
		length := min(tickLength, a.length/25+1)
		if t.minor {
			length /= 2
		}
		if a.inward {
			mark(t.at, 0, -length)
			mark(t.at, -across, length-across)
		} else {
			mark(t.at, 0, length/2)
		}
	}
	if len(path) > 0 {
		c.SetLineStyle(framePen)
		c.Stroke(path)
	}
}

func write(c draw.Canvas, text *typeset.Text, at vg.Point, anchor typeset.Anchor, ink color.Color) {
	if path := text.Path(at, anchor); len(path) > 0 {
		c.SetColor(ink)
		c.Fill(path)
	}
}

func drawFrame(c draw.Canvas) {
	c.SetLineStyle(framePen)
	c.Stroke(c.Path())
}
