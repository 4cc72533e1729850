package typeset

import (
	"sync"

	"codeberg.org/go-fonts/dejavu/dejavusans"
	"codeberg.org/go-fonts/liberation/liberationserifitalic"
	"codeberg.org/go-fonts/liberation/liberationserifregular"
	"golang.org/x/image/font"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/vg"
)

// em is the size at which outlines are read; they are then scaled to 1.
const em = 2048

var (
	roman  = embedded(liberationserifregular.TTF)
	italic = embedded(liberationserifitalic.TTF)
	// fallback has the mathematical signs that Liberation lacks, such as ⟨ and ⟩.
	fallback = embedded(dejavusans.TTF)
)

func embedded(ttf []byte) func() *sfnt.Font {
	return sync.OnceValue(func() *sfnt.Font {
		f, err := sfnt.Parse(ttf)
		if err != nil {
			panic("typeset: an embedded font is broken: " + err.Error())
		}
		return f
	})
}

// glyph is a character's outline at size 1.
type glyph struct {
	outline    vg.Path
	advance    vg.Length
	top, right vg.Length
}

type glyphKey struct {
	r       rune
	slanted bool
}

var glyphs sync.Map // of glyphKey to *glyph

// find gives a character that no font has the index 0: an empty box, so that it
// is seen to be missing.
func find(r rune, slanted bool) (*sfnt.Font, sfnt.GlyphIndex) {
	fonts := []func() *sfnt.Font{italic, roman, fallback}
	if !slanted {
		fonts = fonts[1:]
	}
	for _, f := range fonts {
		if index, err := f().GlyphIndex(nil, r); err == nil && index != 0 {
			return f(), index
		}
	}
	return fallback(), 0
}

func lookup(r rune, slanted bool) *glyph {
	key := glyphKey{r, slanted}
	if cached, ok := glyphs.Load(key); ok {
		return cached.(*glyph)
	}
	f, index := find(r, slanted)
	g := new(glyph)
	// Neither call fails on a glyph that the embedded font itself has named.
	segments, _ := f.LoadGlyph(nil, index, fixed.I(em), nil)
	advance, _ := f.GlyphAdvance(nil, index, fixed.I(em), font.HintingNone)
	bounds := segments.Bounds()
	g.outline = outline(segments)
	g.advance, g.top, g.right = unit(advance), -unit(bounds.Min.Y), unit(bounds.Max.X)
	glyphs.Store(key, g)
	return g
}

func unit(x fixed.Int26_6) vg.Length { return vg.Length(x) / (64 * em) }

func outline(segments sfnt.Segments) vg.Path {
	var path vg.Path
	var pen vg.Point
	for _, s := range segments {
		var p [3]vg.Point
		for i, arg := range s.Args {
			p[i] = vg.Point{X: unit(arg.X), Y: -unit(arg.Y)}
		}
		switch s.Op {
		case sfnt.SegmentOpMoveTo:
			path.Move(p[0])
		case sfnt.SegmentOpLineTo:
			path.Line(p[0])
		case sfnt.SegmentOpQuadTo:
			// PDF has no quadratic curves, and vgpdf draws them as a different cubic.
			pull := p[0].Scale(2.0 / 3)
			path.CubeTo(pen.Scale(1.0/3).Add(pull), p[1].Scale(1.0/3).Add(pull), p[1])
		case sfnt.SegmentOpCubeTo:
			path.CubeTo(p[0], p[1], p[2])
		}
		pen = path[len(path)-1].Pos
	}
	return path
}
