package fits

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Header maps keywords to their values, without quotes, padding or comments.
type Header map[string]string

// Int returns a whole number that must be there, and not negative.
func (h Header) Int(key string) (int, error) {
	text, ok := h[key]
	if !ok {
		return 0, fmt.Errorf("the header lacks %s", key)
	}
	value, err := strconv.Atoi(text)
	if err != nil || value < 0 {
		return 0, fmt.Errorf("%s is %.40q, not a count", key, text)
	}
	return value, nil
}

// Float returns a number that may be absent.
func (h Header) Float(key string, absent float64) (float64, error) {
	text, ok := h[key]
	if !ok || text == "" {
		return absent, nil
	}
	value, err := parseReal(text)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return 0, fmt.Errorf("%s is %.40q, not a number", key, text)
	}
	return value, nil
}

// parseReal also knows Fortran's exponents: 1.0D-07, and 1.0-107 with no letter.
func parseReal(text string) (float64, error) {
	if value, err := strconv.ParseFloat(text, 64); err == nil {
		return value, nil
	}
	text = strings.Replace(strings.ToUpper(text), "D", "E", 1)
	if sign := strings.LastIndexAny(text, "+-"); sign > 0 && !strings.Contains(text, "E") {
		text = text[:sign] + "E" + text[sign:]
	}
	return strconv.ParseFloat(text, 64)
}

// headerParser gathers a header card by card.
type headerParser struct {
	header Header
	// open is the keyword whose string a CONTINUE card may carry on, and pieces
	// what it has so far.
	open   string
	pieces []string
}

// add reads one card, and reports whether it ends the header.
func (p *headerParser) add(card string) (end bool) {
	key, rest := strings.ToUpper(strings.TrimSpace(card[:8])), card[8:]
	if name, value, found := strings.Cut(rest, "="); found && key == "HIERARCH" {
		key, rest = strings.ToUpper(strings.TrimSpace(name)), "="+value
	}
	if key == "CONTINUE" && p.open != "" {
		last := &p.pieces[len(p.pieces)-1]
		*last = strings.TrimSuffix(*last, "&")
		p.pieces = append(p.pieces, parseValue(rest))
		return false
	}
	if p.open != "" {
		p.header[p.open], p.open = strings.Join(p.pieces, ""), ""
	}
	if _, seen := p.header[key]; !seen && key != "" && rest[0] == '=' {
		p.open, p.pieces = key, append(p.pieces[:0], parseValue(rest[1:]))
	}
	return key == "END"
}

func parseValue(field string) string {
	field, quoted := strings.CutPrefix(strings.TrimSpace(field), "'")
	if !quoted {
		value, _, _ := strings.Cut(field, "/")
		return strings.TrimSpace(value)
	}
	var value strings.Builder
	for {
		piece, rest, _ := strings.Cut(field, "'")
		value.WriteString(piece)
		if field, quoted = strings.CutPrefix(rest, "'"); !quoted {
			return strings.TrimRight(value.String(), " ")
		}
		value.WriteByte('\'')
	}
}
