package texttable

import "bytes"

// separator is the byte between fields.
type separator byte

// spaces stands for any run of spaces and tabs.
const spaces separator = ' '

// separators is in order of preference, where several fit a file equally well.
var separators = []separator{'\t', ';', ',', '|', spaces}

// split appends the fields of text, without their padding and quotes, and
// reports whether the last one has a quote that is still open.
func (s separator) split(fields [][]byte, text []byte) (_ [][]byte, open bool) {
	for {
		for len(text) > 0 && isSpace(text[0]) && (s == spaces || text[0] != byte(s)) {
			text = text[1:]
		}
		if s == spaces && (len(text) == 0 || startsRemark(text)) {
			return fields, false
		}
		quoted := quotedLength(text)
		if quoted < 0 {
			return append(fields, text), true
		}
		end := quoted + s.fieldLength(text[quoted:])
		field := trim(text[:end])
		if quoted > 0 && len(field) == quoted {
			field = trim(field[1 : quoted-1])
		}
		fields = append(fields, field)
		if end == len(text) {
			return fields, false
		}
		text = text[end+1:]
	}
}

func (s separator) fieldLength(text []byte) int {
	for i, c := range text {
		if c == byte(s) || s == spaces && isSpace(c) {
			return i
		}
	}
	return len(text)
}

// quotedLength measures the quoted text that starts text: 0 for none, and −1
// if its quote is never closed. A doubled quote does not close it.
func quotedLength(text []byte) int {
	if len(text) == 0 || text[0] != '"' {
		return 0
	}
	for i := 1; i < len(text); i++ {
		if text[i] != '"' {
			continue
		}
		if i++; i == len(text) || text[i] != '"' {
			return i
		}
	}
	return -1
}

// startsRemark reports whether the rest of a row is a comment.
func startsRemark(text []byte) bool { return text[0] == '#' && !startsWithCellError(text) }

// cellErrors are what a spreadsheet writes for a cell that has no value.
var cellErrors = []string{"#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NULL!", "#NAME?"}

func startsWithCellError(text []byte) bool {
	for _, word := range cellErrors {
		if len(text) >= len(word) && bytes.EqualFold(text[:len(word)], []byte(word)) {
			return true
		}
	}
	return false
}

// filled returns fields without the empty ones at its end.
func filled[T string | []byte](fields []T) []T {
	for len(fields) > 0 && len(fields[len(fields)-1]) == 0 {
		fields = fields[:len(fields)-1]
	}
	return fields
}
