package texttable

import (
	"bytes"
	"errors"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

// marks records which decimal marks a file is seen to use beyond doubt.
type marks struct{ point, comma bool }

var (
	errNotNumber = errors.New("is not a number; correct it, or remove the row")
	errAmbiguous = errors.New("could have a decimal mark or a thousands separator; " +
		"save the file with decimal points and without thousands separators")

	// oneGroup is a number such as 1,234 or 1.234, whose mark alone does not tell what it is.
	oneGroup = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)
	// These have thousands separators: 1,234.5, 1.234,5 and 1 234,5.
	commaGroups = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$`)
	pointGroups = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?$`)
	spaceGroups = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?$`)
	// Fortran drops the letter from an exponent of three digits.
	bareExponent = regexp.MustCompile(`^([-+]?\d*\.\d+)([-+]\d{3})$`)
)

// observe learns from one field of the file.
func (m *marks) observe(field []byte) {
	last := bytes.LastIndexAny(field, ".,")
	if last < 0 || bytes.Count(field, field[last:last+1]) > 1 || oneGroup.Match(field) || !isNumber(field) {
		return
	}
	m.point = m.point || field[last] == '.'
	m.comma = m.comma || field[last] == ','
}

// parse reads a number in a file that has these marks.
func (m marks) parse(field []byte) (float64, error) {
	commasOnly := m.comma && !m.point
	if commasOnly && isPointGroup(field) || !commasOnly && bytes.IndexByte(field, ',') >= 0 && oneGroup.Match(field) {
		return 0, errAmbiguous
	}
	if x, ok := parseAnyMark(field); ok {
		return x, nil
	}
	return 0, errNotNumber
}

// parseAnyMark takes a lone comma or point for the decimal mark.
func parseAnyMark(field []byte) (float64, bool) {
	if len(field) == 0 {
		return 0, false
	}
	// Respelling comes first because a failed ParseFloat allocates its error.
	var room [32]byte
	plain := append(room[:0], field...)
	for i, c := range plain {
		switch c {
		case ',':
			plain[i] = '.'
		case 'D', 'd':
			plain[i] = 'e'
		case '_', 'x', 'X': // Go's own spellings; in a table these are labels
			return 0, false
		}
	}
	if x, err := strconv.ParseFloat(string(plain), 64); err == nil {
		return x, true
	}
	return parseRare(string(field))
}

func parseRare(text string) (float64, bool) {
	text = strings.ReplaceAll(width.Narrow.String(text), "\u2212", "-")
	switch {
	case text == "" || !strings.ContainsAny(text[:1], "0123456789+-."):
		return 0, false
	case strings.EqualFold(text[1:], "nan") && strings.ContainsAny(text[:1], "+-"): // from C's printf
		text = text[1:]
	case oneGroup.MatchString(text):
		if strings.Contains(text, ",") {
			return 0, false
		}
	case commaGroups.MatchString(text):
		text = strings.ReplaceAll(text, ",", "")
	case pointGroups.MatchString(text):
		text = strings.ReplaceAll(text, ".", "")
	case spaceGroups.MatchString(text):
		text = strings.NewReplacer(" ", "", "'", "", "’", "").Replace(text)
	}
	text = bareExponent.ReplaceAllString(strings.ReplaceAll(text, ",", "."), "${1}e$2")
	x, err := strconv.ParseFloat(text, 64)
	return x, err == nil
}

func isNumber(field []byte) bool {
	_, ok := parseAnyMark(field)
	return ok
}

func isDigits(field []byte) bool { return len(field) > 0 && len(bytes.Trim(field, "0123456789")) == 0 }

// isPointGroup reports whether field is like 1.234.
func isPointGroup(field []byte) bool {
	return len(field) > 4 && field[len(field)-4] == '.' && oneGroup.Match(field)
}

// isNull reports whether a field is a mark for a missing value.
func isNull(field []byte) bool {
	if len(field) > 0 && field[0] >= '0' && field[0] <= '9' {
		return false
	}
	// A row of stars is Fortran's mark for a value too wide for its field.
	if len(bytes.Trim(field, "-*?.—–")) == 0 {
		return true
	}
	for _, word := range []string{"na", "n/a", "<na>", "null", "none", "indef", `\n`} {
		if bytes.EqualFold(field, []byte(word)) {
			return true
		}
	}
	return field[0] == '#' && startsWithCellError(field)
}

// exponentLength measures the exponent that ends a number, with its letter.
func exponentLength(field []byte) int {
	for n := 1; n <= len("e+000") && n < len(field); n++ {
		if c := field[len(field)-n] | 0x20; c == 'e' || c == 'd' {
			return n
		}
	}
	return 0
}
