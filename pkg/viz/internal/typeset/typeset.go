// Package typeset lays labels out as outlines. Outlines look the same in PNG,
// SVG and PDF and need no font on the reader's side, whereas gonum/plot's own
// text is limited to Windows-1252 in PDF and has no sub- or superscripts.
package typeset

import (
	"strings"
	"unicode"

	"gonum.org/v1/plot/vg"

	"github.com/photoz-selfcal/photoz/pkg/viz/internal/mathtext"
)

// Proportions, as fractions of the font size.
const (
	ascent     = 0.72
	descent    = 0.22
	lineHeight = 1.2
	scriptSize = 0.72
	supRaise   = 0.40
	subDrop    = 0.17
	// A superscript over a subscript pushes both further out.
	stackedRaise = 0.48
	stackedDrop  = 0.29
)

// Text is a label that is ready to draw. It spans Width, from Descent below its
// first baseline to Ascent above.
type Text struct {
	Width, Ascent, Descent vg.Length

	size   vg.Length
	placed []placement
}

type placement struct {
	*glyph
	at   vg.Point
	size vg.Length
}

// Height returns the text's full height, which is 0 for no text.
func (t *Text) Height() vg.Length { return t.Ascent + t.Descent }

// Set lays out a label, with its lines centred.
func Set(label string, size vg.Length) *Text {
	t := &Text{size: size}
	if label == "" {
		return t
	}
	var starts []int
	var widths []vg.Length
	for i, line := range strings.Split(label, "\n") {
		starts = append(starts, len(t.placed))
		baseline := -vg.Length(i) * lineHeight * size
		widths = append(widths, t.run(mathtext.Parse(line), vg.Point{Y: baseline}, size))
		t.Width = max(t.Width, widths[i])
	}
	starts = append(starts, len(t.placed))
	for i, width := range widths {
		for k := starts[i]; k < starts[i+1]; k++ {
			t.placed[k].at.X += (t.Width - width) / 2
		}
	}
	return t
}

// run places spans from pen on, and returns where they end.
func (t *Text) run(spans []mathtext.Span, pen vg.Point, size vg.Length) vg.Length {
	t.Ascent, t.Descent = max(t.Ascent, pen.Y+ascent*size), max(t.Descent, descent*size-pen.Y)
	for i, s := range spans {
		var overhang vg.Length
		for _, r := range s.Text {
			if unicode.IsControl(r) {
				r = ' '
			}
			g := lookup(r, s.Italic)
			t.placed = append(t.placed, placement{g, pen, size})
			t.accent(s, g, pen, size)
			pen.X += g.advance * size
			overhang = max(0, g.right-g.advance) * size
		}
		switch {
		case len(s.Sub)+len(s.Sup) > 0:
			pen.X = t.scripts(s, pen, size, overhang)
		case s.Italic && (i+1 == len(spans) || !spans[i+1].Italic):
			pen.X += overhang
		}
	}
	return pen.X
}

func (t *Text) scripts(s mathtext.Span, pen vg.Point, size, overhang vg.Length) vg.Length {
	const gap = 0.04
	end, raise, drop := pen.X, vg.Length(supRaise), vg.Length(subDrop)
	if len(s.Sup) > 0 && len(s.Sub) > 0 {
		raise, drop = stackedRaise, stackedDrop
	}
	if len(s.Sup) > 0 {
		end = t.run(s.Sup, pen.Add(vg.Point{X: overhang + gap*size, Y: raise * size}), scriptSize*size)
	}
	if len(s.Sub) > 0 {
		end = max(end, t.run(s.Sub, pen.Add(vg.Point{X: gap * size, Y: -drop * size}), scriptSize*size))
	}
	return end + gap*size
}

var spacingAccents = map[rune]rune{mathtext.Hat: 'ˆ', mathtext.Tilde: '˜', mathtext.Bar: 'ˉ'}

func (t *Text) accent(s mathtext.Span, base *glyph, pen vg.Point, size vg.Length) {
	r, ok := spacingAccents[s.Accent]
	if !ok {
		return
	}
	const xHeight, slant = 0.46, 0.2 // the font draws its accents for a small upright letter
	mark := lookup(r, false)
	shift := vg.Point{X: (base.advance - mark.advance) / 2, Y: max(0, base.top-xHeight)}
	if s.Italic {
		shift.X += slant * (base.top - xHeight/2)
	}
	t.placed = append(t.placed, placement{mark, pen.Add(shift.Scale(size)), size})
	t.Ascent = max(t.Ascent, pen.Y+(shift.Y+mark.top)*size)
}

// Anchor says which point of a text goes to a given place: X is 0 at its left
// and 1 at its right, Y is 0 at its bottom and 1 at its top.
type Anchor struct {
	X, Y vg.Length
	// Upward turns the text to read from bottom to top; X and Y turn with it.
	Upward bool
}

// Path returns the outline of the text, to be filled.
func (t *Text) Path(at vg.Point, anchor Anchor) vg.Path {
	origin := vg.Point{X: -anchor.X * t.Width, Y: t.Descent - anchor.Y*t.Height()}
	if anchor.Y == 0.5 && t.Height() < 2*t.size {
		// Centring the digits, not the box, lines 10⁻³ up with 0.1.
		origin.Y = -0.33 * t.size
	}
	var path vg.Path
	for _, g := range t.placed {
		place := func(p vg.Point) vg.Point {
			p = p.Scale(g.size).Add(g.at).Add(origin)
			if anchor.Upward {
				p = vg.Point{X: -p.Y, Y: p.X}
			}
			return p.Add(at)
		}
		for _, c := range g.outline {
			moved := vg.PathComp{Type: c.Type, Pos: place(c.Pos)}
			for _, control := range c.Control {
				moved.Control = append(moved.Control, place(control))
			}
			path = append(path, moved)
		}
	}
	return path
}
