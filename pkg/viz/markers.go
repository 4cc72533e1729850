package viz

import (
	"image/color"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// polygon returns the corners of a regular polygon.
func polygon(centre vg.Point, radius vg.Length, corners int, turn float64) []vg.Point {
	points := make([]vg.Point, corners)
	for i := range points {
		sin, cos := math.Sincos(2 * math.Pi * (turn + float64(i)/float64(corners)))
		points[i] = centre.Add(vg.Point{X: vg.Length(sin), Y: vg.Length(cos)}.Scale(radius))
	}
	return points
}

func drawMarker(c draw.Canvas, l look, at vg.Point, radius vg.Length) {
	pen := draw.LineStyle{Color: inks[l.color], Width: 0.9}
	var corners []vg.Point
	switch l.marker {
	case Square:
		corners = polygon(at, 1.25*radius, 4, 0.125)
	case Triangle:
		corners = polygon(at, 1.35*radius, 3, 0)
	case Diamond:
		corners = polygon(at, 1.3*radius, 4, 0)
	case Cross:
		corners = polygon(at, 1.4*radius, 4, 0.125)
		pen.Width = 1.2
		c.StrokeLines(pen, []vg.Point{corners[0], corners[2]}, []vg.Point{corners[1], corners[3]})
		return
	default:
		corners = polygon(at, radius, int(8*radius), 0)
	}
	if !l.open {
		c.FillPolygon(pen.Color, corners)
		return
	}
	c.FillPolygon(color.White, corners)
	c.StrokeLines(pen, append(corners, corners[0], corners[1]))
}
