package mathtext

import (
	"html"
	"strings"
	"unicode"
)

// Plain returns a label for a terminal or a CSV file: σ_P, χ², C_35^gg.
// Control characters, which a terminal would obey, become spaces.
func Plain(label string) string {
	return strings.Map(printable, plain(Parse(label)))
}

func printable(r rune) rune {
	if unicode.IsControl(r) {
		return ' '
	}
	return r
}

func plain(spans []Span) string {
	var out strings.Builder
	for _, s := range spans {
		out.WriteString(s.accented())
		if len(s.Sub) > 0 {
			out.WriteString("_" + plain(s.Sub))
		}
		if len(s.Sup) > 0 {
			out.WriteString(raised(plain(s.Sup)))
		}
	}
	return out.String()
}

func (s Span) accented() string {
	if s.Accent == 0 {
		return s.Text
	}
	return s.Text + string(s.Accent)
}

var raise = strings.NewReplacer("0", "⁰", "1", "¹", "2", "²", "3", "³", "4", "⁴", "5", "⁵",
	"6", "⁶", "7", "⁷", "8", "⁸", "9", "⁹", "−", "⁻")

func raised(s string) string {
	switch {
	case strings.Trim(s, "0123456789−") == "":
		return raise.Replace(s)
	case strings.ContainsAny(s, "/+− "):
		return "^(" + s + ")"
	}
	return "^" + s
}

// Jupyter typesets whatever lies between TeX delimiters in one text node, so
// each possible delimiter gets a node of its own.
var shield = strings.NewReplacer("$", "<span>$</span>", `\`, `<span>\</span>`, "\n", "<br>")

// HTML returns a label as HTML, with its text escaped.
func HTML(label string) string {
	return strings.ReplaceAll(markup(Parse(label)), "</i><i>", "")
}

func markup(spans []Span) string {
	var out strings.Builder
	for _, s := range spans {
		text := shield.Replace(html.EscapeString(s.accented()))
		if s.Italic {
			text = "<i>" + text + "</i>"
		}
		out.WriteString(text)
		if len(s.Sub) > 0 {
			out.WriteString("<sub>" + markup(s.Sub) + "</sub>")
		}
		if len(s.Sup) > 0 {
			out.WriteString("<sup>" + markup(s.Sup) + "</sup>")
		}
	}
	return out.String()
}
