package texttable

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// header is one reading of the lines above the data as names for its columns.
type header struct {
	names []string
	// line is where the names end.
	line      int
	commented bool
	// foreign says that the names have another separator than the data.
	foreign bool
	// numbered says that each name came with its column, so some may have none.
	numbered bool
	// known counts the names that the caller hopes for.
	known int
}

// freeText is the last column of LePhare, which holds any number of words or none.
const freeText = "STRING_INPUT"

func (h *header) endsInFreeText() bool {
	return len(h.names) > 1 && strings.EqualFold(h.names[len(h.names)-1], freeText)
}

// startsWithMark reports whether the # stands in a cell of its own. It may head
// an index, or a spreadsheet may have split "# id z" and so moved the names along.
func (h *header) startsWithMark() bool {
	return h.commented && !h.numbered && len(h.names) > 1 && h.names[0] == ""
}

// fits reports whether h can name rows of so many fields, of which the first
// used hold values.
func (h *header) fits(fields, used int) bool {
	named := len(filled(h.names))
	switch {
	case h.endsInFreeText():
		return named-1 <= fields
	case h.numbered:
		return named <= fields
	}
	return len(h.names) == fields || used <= named && named <= fields
}

// lineHeaders returns the ways to read one line as a row of names.
func lineHeaders(l line, own separator, known vocabulary) []header {
	text, commented := comment(l.text)
	if !commented {
		text = l.text
	}
	var headers []header
	for _, sep := range separators {
		fields, _ := sep.split(nil, text)
		if sep == spaces && isBetweenBars(text) {
			continue // a bar would pass for a name, and move the others along
		}
		if sep == '|' && sep != own && len(fields[0]) == 0 {
			fields = fields[1:] // IPAC draws bars around the names alone
		}
		if sep != own {
			fields = filled(fields) // a closing separator that the rows lack is no column
		}
		names, numbers := namesOf(fields, sep)
		isData := 2*numbers > len(names) && known.count(names) < 2
		if len(names) == 0 || isData || sep != own && len(names) == 1 || sep == spaces && isProse(names) {
			continue
		}
		if names[0] = namesPrefix.ReplaceAllString(names[0], ""); names[0] == "" && len(fields[0]) > 0 {
			names = names[1:]
		}
		headers = append(headers, header{names: names, line: l.number, commented: commented, foreign: sep != own})
	}
	return headers
}

func isBetweenBars(text []byte) bool {
	text = trim(text)
	return len(text) > 1 && text[0] == '|' && text[len(text)-1] == '|'
}

var namesPrefix = regexp.MustCompile(`(?i)^(columns?|cols|fields|names|format)\s*[:=]\s*`)

// namesOf joins each unit in brackets to its name, and counts the names that are numbers.
func namesOf(fields [][]byte, sep separator) (names []string, numbers int) {
	inUnit := false
	for _, field := range fields {
		name := string(field)
		if sep == spaces && len(names) > 0 && (inUnit || strings.IndexAny(name, "[(") == 0) {
			names[len(names)-1] += " " + name
			inUnit = !strings.ContainsAny(name, "])")
			continue
		}
		if isNumber(field) {
			numbers++
		}
		names = append(names, name)
	}
	return names, numbers
}

// isProse tells a sentence that mentions columns from a row of their names.
func isProse(words []string) bool {
	return slices.ContainsFunc(words, func(word string) bool {
		return slices.Contains([]string{"the", "of", "and", "from", "is", "are", "for", "with", "vs", "versus", "against", "="},
			strings.ToLower(word))
	})
}

// maxRuns bounds the numbered lists that are tried; those nearest the data are kept.
const maxRuns = 16

var (
	// BPZ and SExtractor: "# 2 Z_B  remarks". Also "# Column 2: z_b".
	numberThenName = regexp.MustCompile(`^(?i:col(?:umn)?\.?\s*)?\(?(\d+)(?:\s*[:=.)]\s*|\s+)(\pL[^\s,;]*)`)
	// CLASS: "# 1:k (h/Mpc)  2:P (Mpc/h)^3".
	numberColonName = regexp.MustCompile(`(?:^|[\s,])(\d+):\s?(\pL[^\s,;]*)`)
	// LePhare: "# IDENT 1 Z_BEST 2 MAG_OBS()3-9", with or without commas.
	nameThenNumber = regexp.MustCompile(`(\pL[\w.]*)(?:\(\)\s*|\s+)(\d+)(?:\s*-\s*\d+)?(?:[\s,]+|$)`)
)

type numberedName struct {
	number int
	name   string
}

// numberedNames reads the columns that one comment names by number.
func numberedNames(text string) []numberedName {
	matches, numberAt, nameAt := numberColonName.FindAllStringSubmatch(text, -1), 1, 2
	if len(matches) < 2 {
		matches = numberThenName.FindAllStringSubmatch(text, 1)
	}
	if matches == nil && nameThenNumber.ReplaceAllString(text, "") == "" {
		matches, numberAt, nameAt = nameThenNumber.FindAllStringSubmatch(text, -1), 2, 1
	}
	var found []numberedName
	for _, match := range matches {
		if number, err := strconv.Atoi(match[numberAt]); err == nil && number <= maxColumns {
			found = append(found, numberedName{number, match[nameAt]})
		}
	}
	return found
}

// numberedHeaders returns each run of rising column numbers in the comments.
// A run starts at 1, or at 0 where the columns are counted from there.
func numberedHeaders(above []line, fields int) []header {
	var runs []header
	first, last := 0, maxColumns
	for _, l := range above {
		text, _ := comment(l.text)
		for _, column := range numberedNames(string(trim(text))) {
			if column.number <= 1 && column.number <= last {
				runs = append(runs[max(len(runs)-maxRuns, 0):], header{commented: true, numbered: true})
				first, last = column.number, -1
			}
			// One beyond the data may be LePhare's free text, or show that a column was lost.
			if column.number <= last || column.number-first > fields {
				continue
			}
			run := &runs[len(runs)-1]
			run.names = append(run.names, make([]string, column.number-first-len(run.names))...)
			run.names = append(run.names, column.name)
			run.line, last = l.number, column.number
		}
	}
	return slices.DeleteFunc(runs, func(h header) bool { return len(h.names) < 2 })
}

// betterThan ranks h, which comes later in the file, against other.
func (h *header) betterThan(other *header) bool {
	switch {
	case other == nil:
		return true
	case h.known != other.known:
		return h.known > other.known
	case h.foreign != other.foreign:
		return other.foreign
	case h.known == 0 && h.commented != other.commented:
		return other.commented
	}
	return !other.numbered || h.numbered || h.known > 0
}
