package texttable

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/photoz-selfcal/photoz/internal/invalid"
)

// MaxLineBytes limits one line. A catalogue of 10,000 columns needs a quarter of it.
const MaxLineBytes = 1 << 20

// line is one line of the file, without its end.
type line struct {
	text   []byte
	number int
	// unended says that the file stops here with no line end.
	unended bool
}

// lineReader splits text at LF, CRLF and CR, in any mixture.
type lineReader struct {
	scanner *bufio.Scanner
	number  int
	unended bool
	// replay holds lines that were read ahead, to be returned first.
	replay []line
}

func newLineReader(r io.Reader) *lineReader {
	lines := &lineReader{scanner: bufio.NewScanner(r)}
	lines.scanner.Buffer(make([]byte, 16<<10), MaxLineBytes)
	lines.scanner.Split(lines.split)
	return lines
}

func (r *lineReader) split(data []byte, atEOF bool) (advance int, token []byte, err error) {
	end := bytes.IndexByte(data, '\n')
	searched := data
	if end >= 0 {
		searched = data[:end]
	}
	switch cr := bytes.IndexByte(searched, '\r'); {
	case end >= 0 && cr < 0:
		return end + 1, data[:end], nil
	case end >= 0 && cr == end-1:
		return end + 1, data[:cr], nil
	case cr >= 0 && (cr < len(data)-1 || atEOF):
		return cr + 1, data[:cr], nil
	case atEOF && len(data) > 0:
		r.unended = true
		return len(data), data, nil
	}
	return 0, nil, nil
}

// next returns the next line, which is valid until the next call, or io.EOF.
func (r *lineReader) next() (line, error) {
	if len(r.replay) > 0 {
		first := r.replay[0]
		r.replay = r.replay[1:]
		return first, nil
	}
	// After a failed read the scanner still offers the broken line before it.
	if r.scanner.Scan() && (!r.unended || r.scanner.Err() == nil) {
		r.number++
		return line{plainSpaces(r.scanner.Bytes()), r.number, r.unended}, nil
	}
	switch err := r.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return line{}, invalid.Errorf("line %d is longer than the limit of %d bytes", r.number+1, MaxLineBytes)
	case err != nil:
		return line{}, err
	}
	return line{}, io.EOF
}

// oddSpaces are what web pages, word processors and joined files leave behind.
var oddSpaces = strings.NewReplacer(
	"\u00a0", " ", "\u2007", " ", "\u2009", " ", "\u202f", " ", "\u3000", " ", "\u200b", "", "\ufeff", "")

func plainSpaces(text []byte) []byte {
	var bits byte
	for _, c := range text {
		bits |= c
	}
	if bits < utf8.RuneSelf {
		return text
	}
	return []byte(oddSpaces.Replace(string(text)))
}

// isSpace also takes control characters for spaces, such as a padding NUL.
func isSpace(c byte) bool { return c <= ' ' }

func trim(text []byte) []byte {
	for len(text) > 0 && isSpace(text[0]) {
		text = text[1:]
	}
	for len(text) > 0 && isSpace(text[len(text)-1]) {
		text = text[:len(text)-1]
	}
	return text
}

// comment returns the words of a line that starts with # or %.
func comment(text []byte) (words []byte, ok bool) {
	text = trim(text)
	if bytes.HasPrefix(text, []byte(`"#`)) {
		// A spreadsheet quotes a comment, or the first name of a commented header.
		text = bytes.ReplaceAll(text, []byte(`"`), nil)
	}
	if len(text) == 0 || text[0] != '#' && text[0] != '%' || startsWithCellError(text) {
		return nil, false
	}
	return bytes.TrimLeft(text, "#%"), true
}

// isFiller reports whether a line holds only separators, a rule or a code fence.
func isFiller(text []byte) bool {
	for _, c := range text {
		if !isSpace(c) && strings.IndexByte(`,;|"-=+:`, c) < 0 {
			return bytes.HasPrefix(text, []byte("```"))
		}
	}
	// One or two dashes are a missing value.
	return bytes.IndexByte(text, '-') < 0 || bytes.Contains(text, []byte("---"))
}
