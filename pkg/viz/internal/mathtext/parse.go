// Package mathtext reads labels: plain text with marked stretches of a small
// subset of TeX. Nothing outside those stretches has any special meaning.
package mathtext

import (
	"strings"
	"unicode"
)

// The marks are Unicode noncharacters, which are set aside for a program's own
// use and so are in nobody's names.
const (
	begin = "\uFDD0"
	end   = "\uFDD1"
)

// maxDepth keeps endless nesting from exhausting the stack.
const maxDepth = 16

// Span is a run of text with what is attached to it.
type Span struct {
	Text     string
	Italic   bool
	Accent   rune // a combining mark over Text, or 0
	Sub, Sup []Span
}

// Mark turns each $…$ in s into a marked stretch, and all of s if it has no $.
func Mark(s string) string {
	const dollar = "\uFDD2"
	parts := strings.Split(strings.ReplaceAll(s, `\$`, dollar), "$")
	if len(parts) == 1 {
		parts = []string{"", parts[0], ""}
	}
	var out strings.Builder
	for i, part := range parts {
		switch {
		case i%2 == 0:
			out.WriteString(part)
		case i == len(parts)-1:
			out.WriteString("$" + part)
		default:
			out.WriteString(begin + part + end)
		}
	}
	return strings.ReplaceAll(out.String(), dollar, "$")
}

// Parse splits a label into spans. It accepts anything: TeX that it does not
// know stays as it was typed.
func Parse(label string) []Span {
	var spans []Span
	for label != "" {
		text, rest, _ := strings.Cut(label, begin)
		if text = strings.ReplaceAll(text, end, ""); text != "" {
			spans = append(spans, Span{Text: text})
		}
		var tex string
		tex, label, _ = strings.Cut(rest, end)
		p := parser{rest: []rune(strings.ReplaceAll(tex, begin, ""))}
		for len(p.rest) > 0 {
			spans = append(spans, p.group(false)...)
		}
	}
	return spans
}

type parser struct {
	rest  []rune
	depth int
}

func (p *parser) next() rune {
	r := p.rest[0]
	p.rest = p.rest[1:]
	return r
}

// group reads up to and including the next closing brace.
func (p *parser) group(upright bool) []Span {
	var spans []Span
	for len(p.rest) > 0 {
		switch p.rest[0] {
		case '}':
			p.next()
			return spans
		case '_', '^':
			if len(spans) == 0 {
				spans = append(spans, Span{})
			}
			last := &spans[len(spans)-1]
			if p.next() == '_' {
				last.Sub = append(last.Sub, p.atom(upright)...)
			} else {
				last.Sup = append(last.Sup, p.atom(upright)...)
			}
		default:
			if word := p.word(); word == "rm" {
				upright = true
				p.skip(len(`\rm`))
				continue
			}
			spans = append(spans, p.atom(upright)...)
		}
	}
	return spans
}

// word returns the name of the command that comes next, if one does.
func (p *parser) word() string {
	if p.rest[0] != '\\' {
		return ""
	}
	n := 1
	for n < len(p.rest) && p.rest[n] < unicode.MaxASCII && unicode.IsLetter(p.rest[n]) {
		n++
	}
	return string(p.rest[1:n])
}

// skip drops n runes and the spaces after them.
func (p *parser) skip(n int) {
	for n < len(p.rest) && p.rest[n] == ' ' {
		n++
	}
	p.rest = p.rest[n:]
}

func (p *parser) atom(upright bool) []Span {
	if len(p.rest) == 0 {
		return nil
	}
	p.depth++
	defer func() { p.depth-- }()
	if p.depth <= maxDepth {
		switch p.rest[0] {
		case '{':
			p.next()
			return p.group(upright)
		case '\\':
			return p.command(upright)
		}
	}
	r := p.next()
	switch {
	case r == '-' && !upright:
		r = '−'
	case r == '\'' && !upright:
		r = '′'
	case r == '~':
		r = ' '
	}
	return []Span{letter(r, upright)}
}

func letter(r rune, upright bool) Span {
	slanted := r == 'ℓ' || unicode.Is(unicode.Latin, r) || unicode.Is(unicode.Greek, r) && unicode.IsLower(r)
	return Span{Text: string(r), Italic: slanted && !upright}
}

func (p *parser) command(upright bool) []Span {
	name := p.word()
	if name == "" {
		return p.escape()
	}
	if r, ok := symbols[name]; ok {
		p.rest = p.rest[len(name)+1:]
		// As in TeX, the space that ends a name is not printed; a relation keeps it.
		if len(p.rest) > 1 && p.rest[0] == ' ' && !unicode.IsSymbol(r) && (unicode.IsLetter(p.rest[1]) || p.rest[1] == '\\' && r == '⟨') {
			p.next()
		}
		return []Span{letter(r, upright)}
	}
	if mark, ok := accents[name]; ok {
		p.skip(len(name) + 1)
		spans := p.atom(upright)
		if len(spans) > 0 {
			spans[0].Accent = mark
		}
		return spans
	}
	return p.construct(name, upright)
}

func (p *parser) construct(name string, upright bool) []Span {
	switch name {
	case "mathrm", "text", "textrm", "operatorname":
		p.skip(len(name) + 1)
		return p.atom(true)
	case "mathcal", "cal", "mathbf", "mathit", "left", "right":
		p.skip(len(name) + 1)
		return nil
	case "sqrt":
		p.skip(len(name) + 1)
		return append([]Span{{Text: "√"}}, bracketed(p.atom(upright))...)
	case "frac":
		p.skip(len(name) + 1)
		above := append(bracketed(p.atom(upright)), Span{Text: "/"})
		return append(above, bracketed(p.atom(upright))...)
	}
	p.rest = p.rest[len(name)+1:]
	if functions[name] {
		return []Span{{Text: name}}
	}
	return []Span{{Text: `\` + name}}
}

func bracketed(spans []Span) []Span {
	if len(spans) < 2 {
		return spans
	}
	return append(append([]Span{{Text: "("}}, spans...), Span{Text: ")"})
}

// escape reads a backslash and one character that is no letter.
func (p *parser) escape() []Span {
	r := p.next()
	if len(p.rest) > 0 {
		r = p.next()
	}
	switch r {
	case ',':
		r = '\u2009' // a thin space
	case ';', ':':
		r = ' '
	case '!':
		return nil
	}
	return []Span{{Text: string(r)}}
}
