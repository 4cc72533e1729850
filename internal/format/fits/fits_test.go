package fits

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
)

func astropyFile(t testing.TB) []byte {
	t.Helper()
	stored, err := os.ReadFile("testdata/astropy.fits.gz")
	if err != nil {
		t.Fatal(err)
	}
	r, err := gzip.NewReader(bytes.NewReader(stored))
	if err != nil {
		t.Fatal(err)
	}
	data, err := io.ReadAll(r)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// dump reads all of a file, and spells each image, row and LONGTEXT on a line.
func dump(data []byte) (lines []string, err error) {
	r := NewReader(bytes.NewReader(data))
	for {
		hdu, err := r.Next()
		if errors.Is(err, io.EOF) {
			return lines, nil
		}
		if err != nil {
			return nil, err
		}
		if text, ok := hdu.Header["LONGTEXT"]; ok {
			lines = append(lines, text)
		}
		if hdu.IsTable() {
			lines, err = dumpTable(lines, r)
		} else if len(hdu.Axes) > 0 {
			var pixels []float64
			pixels, err = r.Image(100)
			lines = append(lines, fmt.Sprint(hdu.Axes, pixels))
		}
		if err != nil {
			return nil, err
		}
	}
}

func dumpTable(lines []string, r *Reader) ([]string, error) {
	t, err := r.Table()
	if err != nil {
		return nil, err
	}
	for t.Next() {
		var cells []string
		for k, c := range t.Columns {
			if c.IsText() {
				cells = append(cells, t.Text(k))
			} else if c.Repeat == 0 {
				continue
			} else if _, ok := t.Float(k); ok {
				cells = append(cells, fmt.Sprint(t.AppendFloats(nil, k)))
			} else {
				cells = append(cells, "null")
			}
		}
		lines = append(lines, strings.Join(cells, " "))
	}
	return lines, t.Err()
}

func TestAsAstropyWritesIt(t *testing.T) {
	want := []string{
		"[3 2] [0 1 2 3 4 5]",
		strings.Repeat("it's long ", 12) + "indeed",
		"a [1] [0] [-3] [10] [-1.099511627776e+12] [0] [0.5] [1 2]",
		"it's [0] [200] null [10.5] [0] [5] [NaN] [3 4]",
		" [1] [255] [7] [9] [5] [9] [-2] [5 6]",
		"[1] [0.125] [1e-07]",
		"null [-2.5] [2.5]",
		"[3] [3] [-3e+10]",
	}
	for _, padding := range []int{0, 100, 2 * blockBytes} {
		if got, err := dump(append(astropyFile(t), make([]byte, padding)...)); err != nil || !slices.Equal(got, want) {
			t.Errorf("with %d bytes of padding: got %v and\n%s", padding, err, strings.Join(got, "\n"))
		}
	}
}

func TestASCIIFields(t *testing.T) {
	c := Column{decimals: 2, scale: 1}
	for field, want := range map[string]float64{" 1.5 ": 1.5, "150": 1.5, "1.5d2": 150, "1.5-101": 1.5e-101, "-1.5+101": -1.5e101} {
		if got, ok, err := c.ascii([]byte(field)); got != want || !ok || err != nil {
			t.Errorf("%q gave %v, %v, %v", field, got, ok, err)
		}
	}
	if _, ok, err := c.ascii([]byte("   ")); ok || err != nil {
		t.Errorf("a blank field gave %v, %v", ok, err)
	}
}

func TestDamagedFiles(t *testing.T) {
	whole := astropyFile(t)
	withCard := func(old, card string) []byte {
		data := slices.Clone(whole)
		copy(data[bytes.Index(data, []byte(old)):], fmt.Sprintf("%-80s", card))
		return data
	}
	for want, data := range map[string][]byte{
		"HDU 0: the file is truncated: it ends within its header": whole[:100],
		"HDU 1: the file is truncated: it ends within row 2 of 3": whole[:bytes.LastIndex(whole, []byte("it's"))],
		"HDU 2: the file is truncated: it ends within its data":   whole[:len(whole)-1],
		"HDU 3: the file is damaged":                              fmt.Appendf(slices.Clone(whole), "%-2880s", "xTENSION= 'IMAGE'   BITPIX  = 8"),
		"BITPIX is":                                               withCard("BITPIX", "BITPIX  = 7"),
		"not a count":                                             withCard("NAXIS1", "NAXIS1  = -3"),
		"it claims":                                               withCard("NAXIS1", "NAXIS1  = 9000000000000000000"),
		"the limit is 100":                                        withCard("NAXIS1", "NAXIS1  = 1000"),
		"TFORM1 is":                                               withCard("TFORM1", "TFORM1  = '5Z'"),
		"the columns take":                                        withCard("TFORM1", "TFORM1  = '4A'"),
		"lies outside":                                            withCard("TBCOL3", "TBCOL3  = 9223372036854775807"),
		"TSCAL7 is":                                               withCard("TSCAL7", "TSCAL7  = 'big'"),
		"funpack":                                                 withCard("TSCAL7", "ZTABLE  = T"),
		`row 1: column "fixed" holds "0.1x5"`:                     bytes.Replace(whole, []byte("0.125"), []byte("0.1x5"), 1),
	} {
		if _, err := dump(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAnyTextSurvivesWriting(t *testing.T) {
	for text, want := range map[string]string{
		"it's / not & a comment":      "it's / not & a comment",
		strings.Repeat("'&", 100):     strings.Repeat("'&", 100),
		strings.Repeat("abcdefg", 30): strings.Repeat("abcdefg", 30),
		"θ\nEND":                      `\u03b8\u000aEND`,
	} {
		var file bytes.Buffer
		err := errors.Join(WritePrimary(&file, nil), WriteTable(&file, []Card{{"LONGTEXT", text}}, []Field{
			{Name: "x", Floats: []float64{1.5, -2}}, {Name: "name", Texts: []string{text, "b"}},
		}))
		got, readErr := dump(file.Bytes())
		if err != nil || readErr != nil || !slices.Equal(got, []string{want, "[1.5] " + want, "[-2] b"}) {
			t.Errorf("%q came back as %q, %v, %v", text, got, err, readErr)
		}
	}
}

// FuzzReader checks that no file panics, or yields more rows than it has bytes.
func FuzzReader(f *testing.F) {
	f.Add(astropyFile(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		if lines, _ := dump(data); len(lines) > len(data) {
			t.Fatalf("%d bytes gave %d lines", len(data), len(lines))
		}
	})
}
