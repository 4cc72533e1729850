package texttable

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/photoz-selfcal/photoz/internal/invalid"
)

// headSize is how much of a file tells its encoding.
const headSize = 512

// IsText reports whether head, the first bytes of an uncompressed file, looks
// like text in an encoding that [Open] reads.
func IsText(head []byte) bool {
	if wideEncoding(head) != nil {
		return true
	}
	controls := 0
	for _, c := range head {
		if c < '\t' || c > '\r' && c < ' ' {
			controls++
		}
	}
	// Real text holds a few: a NUL that pads a field, a colour code, DOS's end mark.
	return controls <= 2+len(head)/25
}

// Decode returns the text of r, gunzipped, as UTF-8 with no byte-order mark.
// Legacy code pages pass through: they agree with ASCII on digits and separators.
func Decode(r io.Reader) (io.Reader, error) {
	in, head, err := peek(r)
	if err == nil && bytes.HasPrefix(head, []byte{0x1f, 0x8b}) {
		var unzipped *gzip.Reader
		if unzipped, err = gzip.NewReader(in); err != nil {
			return nil, damagedGzip(err)
		}
		in, head, err = peek(gzipErrors{unzipped})
	}
	switch wide := wideEncoding(head); {
	case err != nil:
		return nil, err
	case wide != nil:
		return wide.NewDecoder().Reader(in), nil
	case !IsText(head):
		return nil, invalid.Errorf("this is binary data, not a text table")
	case bytes.HasPrefix(head, []byte("\ufeff")):
		_, err = in.Discard(len("\ufeff"))
	}
	return in, err
}

func peek(r io.Reader) (*bufio.Reader, []byte, error) {
	in := bufio.NewReader(r)
	head, err := in.Peek(headSize)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return in, head, err
}

// wideEncoding returns the kind of UTF-16 or UTF-32 that head is in, or nil.
func wideEncoding(head []byte) encoding.Encoding {
	switch {
	case bytes.HasPrefix(head, []byte{0xff, 0xfe, 0, 0}), bytes.HasPrefix(head, []byte{0, 0, 0xfe, 0xff}):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte{0xff, 0xfe}), bytes.HasPrefix(head, []byte{0xfe, 0xff}):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case mostlyPaddedASCII(head, 0):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case mostlyPaddedASCII(head, 1):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// mostlyPaddedASCII reports whether most pairs of bytes hold a character at
// the given offset and a zero beside it.
func mostlyPaddedASCII(head []byte, offset int) bool {
	pairs, padded := len(head)/2, 0
	for p := range pairs {
		if c := head[2*p+offset]; c >= '\t' && c < 0x7f && head[2*p+1-offset] == 0 {
			padded++
		}
	}
	return 2*padded > pairs
}

// gzipErrors marks a broken stream as bad input.
type gzipErrors struct{ io.Reader }

func (g gzipErrors) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damagedGzip(err)
	}
	return n, err
}

func damagedGzip(err error) error {
	return invalid.Errorf("the gzip stream is truncated or damaged: %w", err)
}
