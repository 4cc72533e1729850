package texttable

import (
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

var (
	greek = strings.NewReplacer("ℓ", "ell", "θ", "theta", "σ", "sigma", "ξ", "xi", "Δ", "delta")
	unit  = regexp.MustCompile(`\s*(\[[^\]]*\]|\([^)]*\))$`)
)

// Key reduces a column's name to its letters and digits in lower case, so that
// Z_PHOT, z-phot and "Z Phot" are the same.
func Key(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(greek.Replace(name)))
}

// Find returns the positions of the names that have the same [Key] as want. If
// none has, it tries them without a unit in brackets, as in "theta [deg]".
func Find(names []string, want string) []int {
	var exact, withUnit []int
	key := Key(want)
	for i, name := range names {
		switch {
		case key == "":
		case Key(name) == key:
			exact = append(exact, i)
		case strings.ContainsAny(name, "([") && Key(unit.ReplaceAllString(name, "")) == key:
			withUnit = append(withUnit, i)
		}
	}
	if exact != nil {
		return exact
	}
	return withUnit
}

// vocabulary holds the keys of the names that the caller hopes to find.
type vocabulary map[string]bool

func newVocabulary(names []string) vocabulary {
	v := make(vocabulary, len(names))
	for _, name := range names {
		if key := Key(name); key != "" {
			v[key] = true
		}
	}
	return v
}

func (v vocabulary) count(names []string) int {
	known := 0
	for _, name := range names {
		if v[Key(name)] || v[Key(unit.ReplaceAllString(name, ""))] {
			known++
		}
	}
	return known
}
