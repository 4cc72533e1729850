package texttable

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/photoz-selfcal/photoz/internal/invalid"
)

// readPairs returns the columns zp and zs of a table, as text to compare.
func readPairs(r io.Reader) (string, error) {
	table, err := Open(r, []string{"zp", "zs"})
	if err != nil {
		return "", err
	}
	zp, zs := Find(table.Names(), "zp"), Find(table.Names(), "zs")
	if len(zp) != 1 || len(zs) != 1 {
		return "", invalid.Errorf("the names are %q", table.Names())
	}
	var pairs [][2]float64
	for table.Next() {
		var pair [2]float64
		for i, column := range []int{zp[0], zs[0]} {
			if pair[i], err = table.Float(column); err != nil {
				return "", err
			}
		}
		pairs = append(pairs, pair)
	}
	return fmt.Sprint(pairs), table.Err()
}

const (
	cleanTable = "id,zp,zs\n1,0.25,0.5\n2,1.125,-99\n"
	cleanPairs = "[[0.25 0.5] [1.125 -99]]"
)

func encoded(e encoding.Encoding, text string) string {
	out, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return out
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := io.WriteString(w, text)
	if err := errors.Join(err, w.Close()); err != nil {
		panic(err)
	}
	return out.String()
}

var asSaved = map[string]string{
	"clean":                   cleanTable,
	"padded commas":           "# id zp zs\n1, 0.25, 0.5\n2, 1.125, -99\n",
	"padded semicolons":       "# id zp zs\n1; 0,25; 0,5\n2; 1,125; -99\n",
	"byte-order mark":         "\ufeffzp,zs\n0.25,0.5\n1.125,-99\n",
	"UTF-16 LE":               encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), cleanTable),
	"UTF-16 BE":               encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), cleanTable),
	"UTF-16 LE, no mark":      encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), cleanTable),
	"UTF-16 BE, no mark":      encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), cleanTable),
	"UTF-32":                  encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), cleanTable),
	"code page":               encoded(charmap.Windows1252, "né,zp,zs\nà,0.25,0.5\nü,1.125,-99\n"),
	"gzip":                    gzipped(cleanTable),
	"gzip of UTF-16":          gzipped(encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), cleanTable)),
	"CRLF":                    strings.ReplaceAll(cleanTable, "\n", "\r\n"),
	"CR":                      strings.ReplaceAll(cleanTable, "\n", "\r"),
	"CR CR LF":                strings.ReplaceAll(cleanTable, "\n", "\r\r\n"),
	"no last line end":        strings.TrimSpace(cleanTable),
	"DOS end mark":            cleanTable + "\x1a",
	"tabs":                    "name\tzp\tzs\ngal 1\t0.25\t0.5\n\t1.125\t-99\n",
	"tabs that align":         "id\t\tzp\tzs\n1\t\t0.25\t0.5\n123456789\t1.125\t-99\n",
	"tabs and spaces":         "id zp\tzs\n1 0.25\t0.5\n2 1.125\t-99\n",
	"no-break spaces":         "zp\u00a0zs\n0.25\u00a0\u00a00.5\n1.125\u00a0\u221299\n",
	"semicolons":              "zp;zs\n0,25;0,5\n1,125;-99\n",
	"spaces, decimal commas":  "zp zs\n0,25 0,5\n1,125 -99,0\n",
	"quoted decimal commas":   "zp,zs\n\"0,25\",\"0,5\"\n\"1,125\",-99\n",
	"spaces after commas":     "id, zp , zs\n1, 0.25 , 0.5\n2, \"1.125\", -99\n",
	"Markdown":                "```\n| zp | zs |\n|---|---:|\n| 0.25 | 0.5 |\n| 1.125 | -99 |\n```\n",
	"Fortran":                 "zp zs\n2.5D-01 5.0d-1\n0.1125+001 -9.9E+01\n",
	"quotes":                  "\"name\",\"zp\",\"zs\"\n\"a, \"\"b\"\"\",\"0.25\",\"0.5\"\n5\" disc,1.125,-99\n",
	"line break in quotes":    "name,zp,zs\n\"two\nlines\",0.25,0.5\nb,1.125,-99\n",
	"sexagesimal":             "ra,dec,zp,zs\n12 30 01.5,-05 10 11,0.25,0.5\n12 31 01.5,+05 10 11,1.125,-99\n",
	"letter case and words":   "ID,Z P,Z_S\n1,0.25,0.5\n2,1.125,-99\n",
	"blank rows":              "\n\nid,zp,zs\n\n1,0.25,0.5\n  \n,,\n2,1.125,-99\n,,\n",
	"titles":                  "sep=,\nTable 1,,\n2024\nRows,2,\n\nObject,Redshifts,\n" + cleanTable,
	"units":                   "id,zp,zs\n,-,-\n1,0.25,0.5\n2,1.125,-99\n",
	"units in names":          "# r [h^-1 Mpc] zp (best) zs\n1 0.25 0.5\n2 1.125 -99\n",
	"totals":                  cleanTable + "Total,1.375,-98.5\n",
	"trailing separators":     strings.ReplaceAll(cleanTable, "\n", ",\n"),
	"trailing in data only":   "zp,zs\n0.25,0.5,\n1.125,-99,\n",
	"names that are numbers":  "zp,zs,0.1,0.2,0.3\n0.25,0.5,0,1,0\n1.125,-99,1,0,0\n",
	"# in its own cell":       "#;id;zp;zs\n1;0,25;0,5\n2;1,125;-99\n",
	"pandas index":            ",zp,zs\n0,0.25,0.5\n1,1.125,-99\n",
	"index named #":           "#,zp,zs\n0,0.25,0.5\n1,1.125,-99\n",
	"joined files":            "zp,zs\n0.25,0.5\n\ufeffzp,zs\n1.125,-99\n",
	"remarks":                 "zp zs # redshifts\n0.25 0.5 # good\n# 9 9\n1.125 -99\n",
	"cell error first":        "id,zp,zs\n#N/A,0.25,0.5\n#REF!,1.125,-99\n",
	"savetxt with commas":     "# zp zs\n0.25,0.5\n1.125,-99\n",
	"columns prefix":          "% Columns: zp, zs\n0.25 0.5\n1.125 -99\n",
	"quoted comment":          "\"# made by me, today\",\n# zp,zs\n0.25,0.5\n1.125,-99\n",
	"sentence after header":   "# id zp zs\n# zs against zp\n1 0.25 0.5\n2 1.125 -99\n",
	"EAZY":                    "# id zs zp\n# EAZY 2015-05-08 version\n1 0.5 0.25\n2 -99.0000 1.125\n",
	"BPZ":                     "## File a.bpz\n##ZMAX=10.0\n##\n# 1 ID\n# 2 ZP\n# 3 ZS\n#\n1 0.25 0.5\n2 1.125 -99\n",
	"numbered from 0":         "# 0 ID\n# 1 ZP\n# 2 ZS\n1 0.25 0.5\n2 1.125 -99\n",
	"Column n:":               "# Column 1: zp, the estimate\n# Column 2: zs\n0.25 0.5\n1.125 -99\n",
	"SExtractor with vectors": "#   1 FLUX_APER  Flux vector  [count]\n#   3 ZP  Photo-z\n#   4 ZS  Spec-z\n#   5 MAG_APER\n7 8 0.25 0.5 1 2\n7 8 1.125 -99 1 2\n",
	"CLASS":                   "# 1:zp (h/Mpc)   2:zs (Mpc/h)^3\n0.25 0.5\n1.125 -99\n",
	"LePhare": "# CAT_FMT : MEME\n# Format: \n# IDENT 1 ZP 2 MAG_OBS()3-4 ZS 5 STRING_INPUT 6\n# Format topcat: \n" +
		"# IDENT  ZP  MAG_OBS0  MAG_OBS1  ZS  STRING_INPUT \n1 0.25 20 21 0.5 150.1 2.2 flag, 3\n2 1.125 20 21 -99\n",
	"LePhare with commas": "# Output format :\n# IDENT 1 , ZP 2 ,\n# MAG_OBS() 3 , ZS 5 ,\n######\n1 0.25 20 21 0.5\n2 1.125 20 21 -99\n",
	"ECSV": "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: zs, datatype: float64}\n# schema: astropy-2.0\n" +
		"name zp zs\n\"a b\" 0.25 0.5\n\"\" 1.125 -99\n",
	"IPAC": "\\catalogue = 'x'\n|  id |    zp |   zs |\n| int | double | double |\n   1    0.25    0.5\n   2   1.125    -99\n",
}

func TestSavedFormsGiveTheCleanResult(t *testing.T) {
	for name, text := range asSaved {
		// One byte at a time puts the end of a buffer inside every CRLF.
		for _, r := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
			if got, err := readPairs(r); got != cleanPairs || err != nil {
				t.Errorf("%s: got %s, %v", name, got, err)
			}
		}
	}
}

func TestMissingValuesKeepTheirRow(t *testing.T) {
	for _, mark := range []string{`""`, "NaN", "-nan", "NA", "n/a", "NULL", "None", "--", "#N/A", "#DIV/0!", "*****", "..."} {
		for _, sep := range []string{",", " ", "\t"} {
			text := strings.ReplaceAll("zp,zs\n"+mark+",NA\n0.5,"+mark+"\n1,2\n", ",", sep)
			if got, err := readPairs(strings.NewReader(text)); got != "[[NaN NaN] [0.5 NaN] [1 2]]" || err != nil {
				t.Errorf("%q: got %s, %v", text, got, err)
			}
		}
	}
}

func TestNumbers(t *testing.T) {
	for text, want := range map[string]float64{
		"1.0D-07": 1e-7, "1,5d+02": 150, "0.1-100": 1e-101, "+.5": 0.5, "−1e−3": -1e-3, "０．２５": 0.25,
		"1,234.5": 1234.5, "1.234,5": 1234.5, "1 234,5": 1234.5, "1'234": 1234, "1,234,567": 1234567, "0,123": 0.123,
	} {
		if got, err := (marks{}).parse([]byte(text)); got != want || err != nil {
			t.Errorf("%s: got %g, %v; want %g", text, got, err, want)
		}
	}
	for _, text := range []string{"1_000", "0x10", "2015-05-08", "1-100", "1,2,3", "10²", "5%", "1e", "1e999", "12 34"} {
		if got, err := (marks{}).parse([]byte(text)); err == nil {
			t.Errorf("%s was read as %g", text, got)
		}
	}
}

var faulty = map[string]struct{ text, want string }{
	"empty":                {"", "the file is empty"},
	"header only":          {"zp,zs\n", "no rows of numbers"},
	"binary":               {"\x00\x01\x02\x03\x04\x00\x00\x00", "binary data"},
	"VOTable":              {"<?xml version=\"1.0\"?>\n<TD>1</TD>\n", "convert a VOTable"},
	"names moved along":    {"#;zp;zs;mag\n0,5;0,7;21;\n", "line 1 has # in a cell of its own"},
	"word":                 {"zp,zs\nabout 1,2\n3,4\n", `line 2, column "zp": "about 1" is not a number`},
	"words only":           {"zp zs\n1 2\nlow high\n", `line 3, column "zp": "low" is not a number`},
	"CRLF line numbers":    {"zp,zs\r\n\r\n1,2\r\n3,x\r\n", `line 4, column "zs"`},
	"lone group":           {"zp;zs\n1,234;2\n", `line 2, column "zp": "1,234" could have a decimal mark or a thousands`},
	"point group":          {"zp;zs\n0,5;1.234\n", `"1.234" could have a decimal mark or a thousands`},
	"points in one column": {"zp;zs\n800;1.5e-7\n1.000;2.5e-7\n", `line 3, column "zp": "1.000" could have a decimal mark`},
	"bare commas":          {"zp,zs\n0,25,0,5\n1,125,0,7\n", "line 1 names 2 columns, but line 2 has 4 fields"},
	"one bare comma":       {"zp,zs\n0.2,0.5\n0.3,0.5\n1,5,\n", "line 4: there are 3 fields"},
	"short row":            {"zp zs m\n1 2 3\n4 5 6\n7 8\n", "line 4: there are 2 fields, but the table has 3 columns"},
	"short first row":      {"zp zs m\n1 2\n4 5 6\n7 8 9\n", "line 2: there are 2 fields"},
	"unnamed column":       {"zp zs\n1 0.2 0.3\n2 0.4 0.5\n", "line 1 names 2 columns, but line 2 has 3 fields"},
	"IPAC with a space":    {"| zp| zs| mag|  name|\n  0.2 0.3  21  NGC 7\n", "line 1 names 4 columns, but line 2 has 5 fields"},
	"lost column":          {"# 1 id\n# 2 zp\n# 3 zs\n0.2 0.3\n", "line 3 names 3 columns, but line 4 has 2 fields"},
	"open quote":           {"zp,zs,n\n1,2,a\n3,4,\"b\n", "line 3: a quote opens"},
	"ditto marks":          {"zp,zs,n\n1,2,\"\n3,4,\"\n5,6,c\n", "line 2: a quote opens"},
	"reordered header":     {"# zp zs\n1 2\n# zs zp\n3 4\n", "line 3: the header comes again"},
	"cut exponent":         {"zp zs\n1 1.5e-07\n2 2.5e-07\n3 3.5e-07\n4 4.5e-0", `line 5: the file ends in "4.5e-0"`},
	"cut gzip":             {gzipped(cleanTable)[:30], "gzip stream is truncated"},
}

func TestFaultsAreNamed(t *testing.T) {
	for name, c := range faulty {
		got, err := readPairs(strings.NewReader(c.text))
		if !errors.Is(err, invalid.Err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %s, %v; want an input error with %q", name, got, err, c.want)
		}
	}
}

func TestFaultsBeyondTheSample(t *testing.T) {
	rows := "zp,zs\n" + strings.Repeat("0.5,0.25\n", 5000)
	zipped := gzipped(rows)
	for want, text := range map[string]string{
		"line 5002: there are 1 fields":      rows + "0.5",
		"line 5002 is longer than the limit": rows + strings.Repeat("1", MaxLineBytes+1),
		"20001 columns; the limit is 20000":  strings.Repeat("1 ", maxColumns+1),
		"gzip stream is truncated":           zipped[:len(zipped)-12],
	} {
		if _, err := readPairs(strings.NewReader(text)); !errors.Is(err, invalid.Err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want an input error with %q", err, want)
		}
	}
}

func FuzzTable(f *testing.F) {
	for _, text := range asSaved {
		f.Add(text)
	}
	for _, c := range faulty {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		_, pairsErr := readPairs(strings.NewReader(text))
		_, matrixErr := ReadMatrix(strings.NewReader(text), 1000)
		for _, err := range []error{pairsErr, matrixErr} {
			if err != nil && !errors.Is(err, invalid.Err) {
				t.Errorf("not marked as bad input: %v", err)
			}
		}
	})
}
