package typeset

import (
	"math"
	"testing"

	"gonum.org/v1/plot/vg"

	"github.com/photoz-selfcal/photoz/pkg/viz/internal/mathtext"
)

func TestFontsCoverEverySymbol(t *testing.T) {
	typed := []rune("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺₀₁₂₃₄₅₆₇₈₉ᵀ−–—…√°′″±×·½éñüåøЖ\u2009ˆ˜ˉ")
	for r := ' '; r <= '~'; r++ {
		typed = append(typed, r)
	}
	for _, r := range append(typed, mathtext.Symbols()...) {
		if _, index := find(r, false); index == 0 {
			t.Errorf("no glyph for %q", r)
		}
	}
}

func TestMissingGlyphIsSeen(t *testing.T) {
	if _, index := find('中', false); index != 0 {
		t.Fatal("the fonts have this character; test with another")
	}
	if len(Set("中", 10).Path(vg.Point{}, Anchor{})) == 0 {
		t.Error("a missing character draws nothing")
	}
}

func TestScriptsAreSmallerAndStacked(t *testing.T) {
	placed := Set(mathtext.Mark("C_a^b"), 10).placed
	base, sup, sub := placed[0], placed[1], placed[2]
	if sup.at.Y <= 0 || sub.at.Y >= 0 || sup.size >= base.size || sub.size >= base.size {
		t.Errorf("superscript at %v, size %v; subscript at %v, size %v", sup.at, sup.size, sub.at, sub.size)
	}
	if math.Abs(float64(sup.at.X-sub.at.X)) > 1 {
		t.Errorf("the scripts start at %v and %v, not one above the other", sup.at.X, sub.at.X)
	}
}

func TestInkStaysInItsBox(t *testing.T) {
	const size, slack = 10, 1.5 // italics and brackets overhang their boxes a little
	for _, label := range []string{"0.9250\n±0.0031", mathtext.Mark(`\bar P_{ij}^{\rm true}/\sigma_{\langle z\rangle}`), "gjpqy"} {
		text := Set(label, size)
		for _, c := range text.Path(vg.Point{}, Anchor{}) {
			if p := c.Pos; p.X < -slack || p.X > text.Width+slack || p.Y < -slack || p.Y > text.Height()+slack {
				t.Fatalf("%q has ink at %v, outside %v × %v", label, p, text.Width, text.Height())
			}
		}
	}
}
