package mathtext

import (
	"flag"
	"html"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // the command line can still choose another
	m.Run()
}

func TestTeX(t *testing.T) {
	for _, c := range []struct{ tex, plain, html string }{
		{`\sigma_P`, "σ_P", "<i>σ</i><sub><i>P</i></sub>"},
		{`C_{35}^{gg}`, "C_35^gg", "<i>C</i><sub>35</sub><sup><i>gg</i></sup>"},
		{`10^{-5}`, "10⁻⁵", "10<sup>−5</sup>"},
		{`J^{1/2}`, "J^(1/2)", "<i>J</i><sup>1/2</sup>"},
		{`photo-$z$ bin_1`, "photo-z bin_1", "photo-<i>z</i> bin_1"},
		{`\langle z^{\rm true}\rangle`, "⟨z^true⟩", "⟨<i>z</i><sup>true</sup>⟩"},
		{`f_\mathrm{sky} \leq 1`, "f_sky ≤ 1", "<i>f</i><sub>sky</sub> ≤ 1"},
		{`\Delta z < |x|`, "Δz < |x|", "Δ<i>z</i> &lt; |<i>x</i>|"},
		{`\bar n`, "n\u0304", "<i>n\u0304</i>"},
		{`\frac{a+b}{2}\sqrt{J}`, "(a+b)/2√J", "(<i>a</i>+<i>b</i>)/2√<i>J</i>"},
		{`\ln 2\%`, "ln 2%", "ln 2%"},
		{`\nope`, `\nope`, `<span>\</span>nope`},
		{`$x$ costs \$5 or $6`, "x costs $5 or $6", "<i>x</i> costs <span>$</span>5 or <span>$</span>6"},
	} {
		if got := Plain(Mark(c.tex)); got != c.plain {
			t.Errorf("%s as text is %q, want %q", c.tex, got, c.plain)
		}
		if got := HTML(Mark(c.tex)); got != c.html {
			t.Errorf("%s as HTML is %q, want %q", c.tex, got, c.html)
		}
	}
}

var awkward = rapid.StringOf(rapid.RuneFrom([]rune(`ab1 _^${}\<>&"'-σ`)))

func TestUnmarkedTextStaysText(t *testing.T) {
	ourTags := strings.NewReplacer("<span>", "", "</span>", "")
	rapid.Check(t, func(t *rapid.T) {
		name := awkward.Draw(t, "name")
		if got := Plain(Mark("x") + name + Mark("y")); got != "x"+name+"y" {
			t.Fatalf("as text it became %q", got)
		}
		escaped := ourTags.Replace(HTML(name))
		if strings.ContainsAny(escaped, `<>"`) || html.UnescapeString(escaped) != name {
			t.Fatalf("as HTML it became %q", escaped)
		}
	})
}

func TestBrokenTeXGivesOnlyOurTags(t *testing.T) {
	ourTags := regexp.MustCompile(`</?(i|sub|sup|span)>`)
	pieces := rapid.SampledFrom([]string{"{", "}", "_", "^", `\`, `\frac`, `\rm`, `\bar`, `\sqrt`, `\sigma`, " ", "x", "<", "$", begin, end})
	rapid.Check(t, func(t *rapid.T) {
		page := HTML(Mark(strings.Join(rapid.SliceOf(pieces).Draw(t, "pieces"), "")))
		if strings.ContainsAny(ourTags.ReplaceAllString(page, ""), "<>"+begin+end) {
			t.Fatalf("got %q", page)
		}
	})
	if got := Plain(Mark(strings.Repeat("{", 1e5) + "x")); !strings.HasSuffix(got, "x") {
		t.Error("deep nesting lost its text")
	}
}

func TestPlainDisarmsTerminalCodes(t *testing.T) {
	if got := Plain("a\x1b[2J\rb"); got != "a [2J b" {
		t.Errorf("got %q", got)
	}
}
