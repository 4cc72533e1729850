package viz

import (
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// shapes is a series in points from the frame's lower left corner. The same
// shapes are drawn, and searched for a free place for the legend.
type shapes struct {
	look    look
	areas   [][]vg.Point
	opacity float64
	lines   [][]vg.Point
	markers []vg.Point
	radius  vg.Length
	below   []vg.Point // points under a logarithmic axis
}

// plane maps data to a frame.
type plane struct {
	x, y scale
	size vg.Point
}

func (p plane) at(x, y float64) vg.Point {
	return vg.Point{X: vg.Length(p.x.fraction(x)) * p.size.X, Y: vg.Length(p.y.fraction(y)) * p.size.Y}
}

func (p plane) shapesOf(s *series, small bool) shapes {
	out := shapes{look: s.look, radius: markerRadius(len(s.x), small)}
	switch s.kind {
	case kindLine:
		for _, run := range runs(len(s.x), func(i int) bool { return onAxis(s.x[i], p.x.log) && onAxis(s.y[i], p.y.log) }) {
			line := p.path(s.x[run[0]:run[1]], s.y[run[0]:run[1]])
			out.lines = append(out.lines, thinned(line))
			if s.look.marker != 0 || len(line) == 1 {
				out.markers = append(out.markers, line...)
			}
		}
	case kindPoints:
		p.addPoints(&out, s)
	case kindBand:
		p.addBand(&out, s)
	case kindHistogram:
		outline := p.path(s.x, s.y)
		out.areas, out.lines, out.opacity = [][]vg.Point{outline}, [][]vg.Point{outline}, 0.25
	case kindBars:
		out.opacity = 1
		for i, x := range s.x {
			if left, right := x-0.46*s.barWidth, x+0.46*s.barWidth; usable(s.y[i]) {
				out.areas = append(out.areas, p.path([]float64{left, left, right, right}, []float64{0, s.y[i], s.y[i], 0}))
			}
		}
	case kindHLine:
		if p.y.holds(s.y[0]) {
			out.lines = [][]vg.Point{{p.at(p.x.low, s.y[0]), p.at(p.x.high, s.y[0])}}
		}
	case kindVLine:
		if p.x.holds(s.x[0]) {
			out.lines = [][]vg.Point{{p.at(s.x[0], p.y.low), p.at(s.x[0], p.y.high)}}
		}
	default:
	}
	return out
}

func markerRadius(count int, small bool) vg.Length {
	switch {
	case count > 500:
		return 1
	case count > 60 || small:
		return 1.7
	}
	return 2.6
}

func (p plane) path(x, y []float64) []vg.Point {
	points := make([]vg.Point, len(x))
	for i := range x {
		points[i] = p.at(x[i], y[i])
	}
	return points
}

func (p plane) addPoints(out *shapes, s *series) {
	out.look.thin, out.look.dashes = true, Solid
	for i, x := range s.x {
		if !p.x.holds(x) || !usable(s.y[i]) {
			continue
		}
		if at := p.at(x, s.y[i]); p.y.log && s.y[i] <= 0 {
			out.below = append(out.below, vg.Point{X: at.X})
		} else {
			out.markers = append(out.markers, at)
		}
		if s.low != nil && !math.IsNaN(s.low[i]) && !math.IsNaN(s.high[i]) {
			out.lines = append(out.lines, errorBar(p.at(x, s.low[i]), p.at(x, s.high[i]), 0.8*out.radius)...)
		}
	}
}

func (p plane) addBand(out *shapes, s *series) {
	out.opacity = 0.25
	for _, run := range runs(len(s.x), func(i int) bool {
		return onAxis(s.x[i], p.x.log) && !math.IsNaN(s.low[i]) && !math.IsNaN(s.high[i])
	}) {
		x := s.x[run[0]:run[1]]
		back := thinned(p.path(x, s.high[run[0]:run[1]]))
		slices.Reverse(back)
		low := slices.Clone(s.low[run[0]:run[1]])
		for i := range low {
			if p.y.log && low[i] <= 0 { // just off the axis, so that the edge slopes down to it
				low[i] = p.y.value(-0.05)
			}
		}
		out.areas = append(out.areas, append(thinned(p.path(x, low)), back...))
	}
}

func errorBar(low, high vg.Point, halfCap vg.Length) [][]vg.Point {
	side := vg.Point{X: halfCap}
	return [][]vg.Point{{low, high}, {low.Sub(side), low.Add(side)}, {high.Sub(side), high.Add(side)}}
}

// runs returns the start and end of each stretch of indices that are good.
func runs(n int, good func(i int) bool) (found [][2]int) {
	start := 0
	for i := 0; i <= n; i++ {
		if i < n && good(i) {
			continue
		}
		if i > start {
			found = append(found, [2]int{start, i})
		}
		start = i + 1
	}
	return found
}

// thinned keeps the ends and the extremes of the points in each sliver of the
// frame, so that a trace of 10⁵ iterations looks the same in a small file.
func thinned(line []vg.Point) []vg.Point {
	const sliver = 0.25
	var kept []vg.Point
	for start := 0; start < len(line); {
		end, lowest, highest := start, start, start
		for ; end < len(line) && math.Abs(float64(line[end].X-line[start].X)) < sliver; end++ {
			if line[end].Y < line[lowest].Y {
				lowest = end
			}
			if line[end].Y > line[highest].Y {
				highest = end
			}
		}
		end = max(end, start+1)
		for _, i := range slices.Compact([]int{start, min(lowest, highest), max(lowest, highest), end - 1}) {
			kept = append(kept, line[i])
		}
		start = end
	}
	return kept
}

// draw clips the shapes to c, whose lower left corner is their origin.
func (s shapes) draw(c draw.Canvas) {
	// gonum/plot's clipping can lose what lies exactly on an edge.
	const slack = 0.01
	clip := draw.Crop(c, -slack, slack, -slack, slack)
	for _, area := range s.areas {
		c.FillPolygon(s.look.fill(s.opacity), clip.ClipPolygonXY(moved(area, c.Min)))
	}
	for _, line := range s.lines {
		if len(line) > 1 {
			c.StrokeLines(s.look.line(), clip.ClipLinesXY(moved(line, c.Min))...)
		}
	}
	for _, at := range moved(s.markers, c.Min) {
		if clip.Contains(at) {
			drawMarker(c, s.look, at, s.radius)
		}
	}
	for _, at := range moved(s.below, c.Min) {
		c.FillPolygon(inks[s.look.color], moved([]vg.Point{{Y: 0.5}, {X: -2.2, Y: 4.5}, {X: 2.2, Y: 4.5}}, at))
	}
}

func moved(points []vg.Point, by vg.Point) []vg.Point {
	out := make([]vg.Point, len(points))
	for i, p := range points {
		out[i] = p.Add(by)
	}
	return out
}

// touches reports whether any part of the shapes lies in box.
func (s shapes) touches(box vg.Rectangle) bool {
	clip := draw.Canvas{Rectangle: box}
	wide := draw.Crop(clip, -s.radius, s.radius, -s.radius, s.radius)
	return slices.ContainsFunc(s.markers, wide.Contains) || slices.ContainsFunc(s.below, wide.Contains) ||
		slices.ContainsFunc(s.lines, func(line []vg.Point) bool { return len(line) > 1 && len(clip.ClipLinesXY(line)) > 0 }) ||
		slices.ContainsFunc(s.areas, func(area []vg.Point) bool { return enclosed(clip.ClipPolygonXY(area)) > 1 })
}

// enclosed returns the area of a polygon, in square points.
func enclosed(corners []vg.Point) float64 {
	var twiceArea vg.Length
	for i, p := range corners {
		q := corners[(i+1)%len(corners)]
		twiceArea += p.X*q.Y - q.X*p.Y
	}
	return math.Abs(float64(twiceArea)) / 2
}
