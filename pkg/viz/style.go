package viz

import (
	"image/color"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Style changes the look of a series. Any number of them can be given.
type Style int

// The colours are Okabe and Ito's, which people with any common form of colour
// blindness can tell apart. A series without one takes the next in this order.
const (
	Blue Style = iota + 1
	Red
	Green
	Orange
	Purple
	Sky
	Black
	Yellow
	Grey
)

// The kinds of line.
const (
	Solid Style = iota + 100
	Dashed
	Dotted
	Thin
)

// The markers. A line that is given one shows its points; Open leaves it hollow.
const (
	Circle Style = iota + 200
	Square
	Triangle
	Diamond
	Cross
	Open
)

var inks = map[Style]color.NRGBA{
	Blue: rgb(0x0072B2), Red: rgb(0xD55E00), Green: rgb(0x009E73), Orange: rgb(0xE69F00), Purple: rgb(0xCC79A7),
	Sky: rgb(0x56B4E9), Black: rgb(0x000000), Yellow: rgb(0xF0E442), Grey: rgb(0x808080),
}

// cycle leaves out yellow, which is faint on white.
const cycle = int(Black)

// Color returns the colour that series number i, from 0, takes by default. Use
// it in a loop to give several series the same colour.
func Color(i int) Style { return Blue + Style((i%cycle+cycle)%cycle) }

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 0xff}
}

// look is a list of styles, resolved. What was not given is 0.
type look struct {
	color, dashes, marker Style
	thin, open            bool
}

func lookOf(styles []Style) look {
	var l look
	for _, s := range styles {
		switch {
		case s >= Blue && s <= Grey:
			l.color = s
		case s >= Solid && s <= Dotted:
			l.dashes = s
		case s >= Circle && s <= Cross:
			l.marker = s
		}
		l.thin = l.thin || s == Thin
		l.open = l.open || s == Open
	}
	return l
}

func (l look) line() draw.LineStyle {
	style := draw.LineStyle{Color: inks[l.color], Width: 1.3}
	if l.thin {
		style.Width = 0.7
	}
	switch l.dashes {
	case Dashed:
		style.Dashes = []vg.Length{4.5, 2.5}
	case Dotted:
		style.Dashes = []vg.Length{1.2, 2}
	default:
	}
	return style
}

func (l look) fill(opacity float64) color.Color {
	ink := inks[l.color]
	ink.A = uint8(255 * opacity)
	return ink
}
