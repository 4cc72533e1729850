package npy

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/testkit"
)

func fixture(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func archiveOf(t *testing.T, data []byte) *Archive {
	t.Helper()
	archive, err := OpenArchive(data)
	if err != nil {
		t.Fatal(err)
	}
	return archive
}

func expectError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want %q", err, want)
	}
}

func TestEveryFormThatNumPyWrites(t *testing.T) {
	check := func(name string, a *Array, err error) {
		if err != nil || !slices.Equal(a.Shape, []int{2, 3, 4}) {
			t.Fatalf("%s: got %v, %v", name, a, err)
		}
		first := -5
		if strings.Contains(name, "u2") {
			first = 0
		}
		for k, x := range a.Values {
			if x != float64(first+k) {
				t.Fatalf("%s: got %v", name, a.Values)
			}
		}
	}
	archive := archiveOf(t, fixture(t, "forms.npz"))
	if len(archive.Keys()) != 28 {
		t.Fatalf("got the keys %v", archive.Keys())
	}
	for _, key := range archive.Keys() {
		a, err := archive.Read(key)
		check(key, a, err)
	}
	for _, name := range []string{"version-2.npy", "version-3.npy"} {
		a, err := Read(bytes.NewReader(fixture(t, name)))
		check(name, a, err)
	}
}

func TestOtherTypes(t *testing.T) {
	archive := archiveOf(t, fixture(t, "others.npz"))
	for key, want := range map[string]*Array{"names": Texts([]string{"lens θ", "b"}, 2), "flag": Scalar(Bool, 1)} {
		if got, err := archive.Read(key); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", key, got, err)
		}
	}
	for key, want := range map[string]string{
		"pickled": "allow_pickle", "complex": "real part", "half": "astype(float)", "fields": "structured", "absent": "no array",
	} {
		_, err := archive.Read(key)
		expectError(t, err, want)
	}
}

func TestNumPyReadsWhatWeWrite(t *testing.T) {
	testkit.NeedPython(t, "numpy")
	path := filepath.Join(t.TempDir(), "array.npy")
	for want, array := range map[string]*Array{
		"float64 [[[1.0, 2.0]], [[3.0, 4.5]]]": Floats([]float64{1, 2, 3, 4.5}, 2, 1, 2),
		"int64 -3":                             Scalar(Int, -3),
		"bool True":                            Scalar(Bool, 1),
		"uint64 18446744073709551615":          Unsigned(1<<64 - 1),
		`<U5 '\u03b8 = 1'`:                     Texts([]string{"θ = 1"}),
	} {
		var file bytes.Buffer
		if err := Write(&file, array); err != nil {
			t.Fatal(err)
		}
		testkit.WriteFiles(t, filepath.Dir(path), map[string]string{filepath.Base(path): file.String()})
		const show = "import sys, numpy; a = numpy.load(sys.argv[1]); print(a.dtype, ascii(a.tolist()))"
		if got := strings.TrimSpace(testkit.Run(t, "", nil, "python3", "-c", show, path)); got != want {
			t.Errorf("NumPy read %s, want %s", got, want)
		}
	}
}

func TestDamagedArrays(t *testing.T) {
	whole := fixture(t, "version-2.npy")
	for size := range whole {
		_, err := Read(bytes.NewReader(whole[:size]))
		expectError(t, err, "truncated")
	}
	edit := func(old, replacement string) []byte { return bytes.Replace(whole, []byte(old), []byte(replacement), 1) }
	for want, data := range map[string][]byte{
		"its shape is":     edit("(2, 3, 4)", "(-2,-3,4)"),
		"the limit is 1 G": edit("(2, 3, 4), }            ", "(4294967296,4294967296)}"),
		"lacks descr":      edit("descr", "other"),
		"are empty":        edit("<f8", "<U0"),
		"version 9":        edit("\x02\x00", "\x09\x00"),
		"header claims":    []byte(Magic + "\x02\x00\xff\xff\xff\xff"),
		"more data follow": slices.Concat(whole, whole),
	} {
		_, err := Read(bytes.NewReader(data))
		expectError(t, err, want)
	}
}

func TestDamagedArchives(t *testing.T) {
	array := fixture(t, "version-2.npy")
	build := func(headers ...zip.FileHeader) []byte {
		var out bytes.Buffer
		z := zip.NewWriter(&out)
		for _, h := range headers {
			h.CompressedSize64 = uint64(len(array))
			w, _ := z.CreateRaw(&h)
			_, _ = w.Write(array)
		}
		_ = z.Close()
		return out.Bytes()
	}
	_, err := OpenArchive(build(zip.FileHeader{Name: "a.npy", UncompressedSize64: 3 << 30}))
	expectError(t, err, "unpacks to 3 GiB")
	_, err = OpenArchive(build(zip.FileHeader{Name: "a.npy"}, zip.FileHeader{Name: "a"}))
	expectError(t, err, "twice")
	_, err = archiveOf(t, build(zip.FileHeader{Name: "a.npy", CRC32: 1, UncompressedSize64: uint64(len(array))})).Read("a")
	expectError(t, err, "checksum")
}

// FuzzRead checks that whatever reads also survives being written and read again.
func FuzzRead(f *testing.F) {
	f.Add(fixture(f, "version-3.npy"))
	f.Add([]byte(Magic + "\x01\x00\x33\x00{'descr':'>U1','fortran_order':True,'shape':(1,2L)}\x00\x00\x00a\x00\x00\x00b"))
	f.Fuzz(func(t *testing.T, data []byte) {
		a, err := Read(bytes.NewReader(data))
		if err != nil {
			return
		}
		var again bytes.Buffer
		if err := Write(&again, a); err != nil {
			t.Fatal(err)
		}
		if b, err := Read(&again); err != nil || !slices.Equal(a.Shape, b.Shape) {
			t.Fatalf("%v came back as %v, %v", a, b, err)
		}
	})
}

// FuzzFromJSON holds the reader to encoding/json.
func FuzzFromJSON(f *testing.F) {
	for _, text := range []string{"[[1, 2e3],\n[null, -0.5]]", "7", "[]", "[[],[]]", "[[1],2]", "[1,[2]]", "[[1],[]]", "[[[]],[1]]", `["1"]`, "[true]", "[1e999]"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var nested any
		if !json.Valid([]byte(text)) {
			return
		}
		want, regular := &Array{Values: []float64{}}, json.Unmarshal([]byte(text), &nested) == nil
		for first, isList := nested.([]any); isList; first, isList = append(first, nil)[0].([]any) {
			want.Shape = append(want.Shape, len(first))
		}
		var walk func(item any, shape []int)
		walk = func(item any, shape []int) {
			list, isList := item.([]any)
			x, isNumber := item.(float64)
			if isList && len(shape) > 0 && len(list) == shape[0] {
				for _, part := range list {
					walk(part, shape[1:])
				}
				return
			}
			regular, want.Values = regular && len(shape) == 0 && (isNumber || item == nil), append(want.Values, map[bool]float64{true: x, false: math.NaN()}[isNumber])
		}
		walk(nested, want.Shape)
		if got, err := FromJSON([]byte(text)); (err == nil) != regular || regular && fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("got %v, %v; want %v, %t", got, err, want, regular)
		}
	})
}
