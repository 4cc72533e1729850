package viz

import (
	"image"
	"image/color"
	"math"

	"gonum.org/v1/plot/palette/brewer"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

var noValue = rgb(0xBBBBBB)

// colorScale maps values to ColorBrewer's colour-blind-safe ramps.
type colorScale struct {
	scale
	stops []color.Color
}

func ramp(name string, count int) []color.Color {
	p, err := brewer.GetPalette(brewer.TypeAny, name, count)
	if err != nil {
		panic("viz: gonum/plot has lost a ColorBrewer ramp: " + err.Error())
	}
	return p.Colors()
}

func (h *heat) colorScale(values []float64) colorScale {
	spec, all, positive := h.color, emptyExtent(), emptyExtent()
	all.include(false, values...)
	positive.include(true, values...)
	if spec.limits != nil {
		all.include(false, spec.limits.low)
	}
	// Rounding error is not a negative value.
	signed := all.low < -1e-9*largest(values)
	if h.autoLog {
		spec.log = !signed && (looksLikeScatter(positive) || positive.high > 100*positive.low) && (spec.limits == nil || spec.limits.low != 0)
	}
	switch {
	case spec.log:
		if h.autoLog {
			positive = fractionRange(positive, len(values))
		}
		return colorScale{spec.scale(positive, 0), ramp("YlGnBu", 9)}
	case signed:
		size := largest(values)
		stops := ramp("RdBu", 9)
		reversed := make([]color.Color, len(stops))
		for i, stop := range stops {
			reversed[len(stops)-1-i] = stop
		}
		return colorScale{spec.scale(extent{-size, size}, 0), reversed}
	}
	if all.high <= 0 {
		all.high = 1
	}
	return colorScale{spec.scale(extent{0, all.high}, 0), ramp("YlGnBu", 9)}
}

// looksLikeScatter tells P itself from its errors and from counts.
func looksLikeScatter(data extent) bool { return data.high > 0.3 && data.high < 1.001 }

// fractionRange gives all scatter matrices the same colours, so that they can
// be compared. With many bins the smallest entries are noise, and are left pale.
func fractionRange(data extent, cells int) extent {
	span := 1e-4
	if cells > 8*8 {
		span = 1e-3
	}
	if looksLikeScatter(data) {
		return extent{span, 1}
	}
	return extent{max(data.low, span*data.high), data.high}
}

func (s colorScale) of(v float64) color.NRGBA {
	if math.IsNaN(v) {
		return noValue
	}
	return s.at(s.fraction(v))
}

// at has few enough levels to leave room for text in a PNG of 256 colours.
func (s colorScale) at(fraction float64) color.NRGBA {
	const levels = 96
	position := math.Round(min(1, max(0, fraction))*levels) / levels * float64(len(s.stops)-1)
	i := min(int(position), len(s.stops)-2)
	r0, g0, b0, _ := s.stops[i].RGBA()
	r1, g1, b1, _ := s.stops[i+1].RGBA()
	mix := func(a, b uint32) uint8 {
		return uint8((float64(a) + (position-float64(i))*(float64(b)-float64(a))) / 257)
	}
	return color.NRGBA{R: mix(r0, r1), G: mix(g0, g1), B: mix(b0, b1), A: 0xff}
}

// luminance is the relative luminance of WCAG 2.
func luminance(c color.NRGBA) float64 {
	linear := func(v uint8) float64 {
		if x := float64(v) / 255; x > 0.04045 {
			return math.Pow((x+0.055)/1.055, 2.4)
		}
		return float64(v) / 255 / 12.92
	}
	return 0.2126*linear(c.R) + 0.7152*linear(c.G) + 0.0722*linear(c.B)
}

// inkOn returns black or white, whichever has more contrast with the background.
func inkOn(background color.NRGBA) color.NRGBA {
	if luminance(background) > 0.179 {
		return rgb(0x000000)
	}
	return rgb(0xFFFFFF)
}

func (b *block) addColorBar(s colorScale, label string) {
	const offset, width, steps = 8, 9, 256
	a := newAxis(axisSpec{label: label}, s.scale, right, b.frame.Y, false)
	a.inward = false
	under, over := a.overhang()
	b.right, b.bottom, b.top = max(b.right, offset+width+a.depth()), max(b.bottom, under), max(b.top, over)
	b.add(func(c draw.Canvas) {
		c.Min.X, c.Max.X = c.Max.X+offset, c.Max.X+offset+width
		drawCells(c, steps, 1, func(row, _ int) color.NRGBA { return s.at(1 - float64(row)/(steps-1)) })
		a.draw(c)
		drawFrame(c)
	})
}

// drawCells fills c with an image of a grid, row 0 on top. Each cell gets
// several pixels, as viewers blur the pixels of an image into each other.
func drawCells(c draw.Canvas, rows, columns int, colorOf func(row, column int) color.NRGBA) {
	const pixelsPerPoint = 3
	repeat := func(length vg.Length, cells int) int {
		return max(1, int(min(length*pixelsPerPoint, 2000))/cells)
	}
	across, down := repeat(c.Size().X, columns), repeat(c.Size().Y, rows)
	img := image.NewNRGBA(image.Rect(0, 0, columns*across, rows*down))
	for row := range rows {
		for column := range columns {
			ink := colorOf(row, column)
			for k := range across * down {
				img.SetNRGBA(column*across+k%across, row*down+k/across, ink)
			}
		}
	}
	c.DrawImage(c.Rectangle, img)
}
