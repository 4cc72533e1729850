package dataio

import (
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/arrays"
	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// scratchFile saves content under a name that says nothing of its format.
func scratchFile(t testing.TB, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input.dat")
	noError(t, os.WriteFile(path, content, 0o600))
	return path
}

func noError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// unpackedBytes returns a file's content, with gzip unwrapped.
func unpackedBytes(t testing.TB, path string) []byte {
	t.Helper()
	data, err := format.Parse(path, func(file *format.File) ([]byte, error) { return file.Data, nil })
	noError(t, err)
	return data
}

func gzipBytes(t testing.TB, content []byte) []byte {
	t.Helper()
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := w.Write(content)
	noError(t, errors.Join(err, w.Close()))
	return out.Bytes()
}

func npyBytes(t testing.TB, a *npy.Array) []byte {
	t.Helper()
	var out bytes.Buffer
	noError(t, npy.Write(&out, a))
	return out.Bytes()
}

func npzBytes(t testing.TB, arrays map[string]*npy.Array) []byte {
	t.Helper()
	var out bytes.Buffer
	noError(t, npy.WriteArchive(&out, arrays))
	return out.Bytes()
}

func inputOf(t testing.TB, path string, opts *ReadOptions) *Input {
	t.Helper()
	in, err := ReadSpectra(path, opts)
	noError(t, err)
	return in
}

// expectBadInput checks that err is about bad input, and has all the phrases.
func expectBadInput(t testing.TB, err error, phrases ...string) {
	t.Helper()
	if !errors.Is(err, photoz.ErrInput) {
		t.Fatalf("got the error %v, want bad input with %q", err, phrases)
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Errorf("the error %q lacks %q", err, phrase)
		}
	}
}

func expectRefused(t testing.TB, content []byte, opts *ReadOptions, phrases ...string) {
	t.Helper()
	path := scratchFile(t, content)
	_, err := ReadSpectra(path, opts)
	expectBadInput(t, err, append(phrases, path)...)
}

func expectCodes(t testing.TB, warnings []photoz.Warning, want ...string) {
	t.Helper()
	var got []string
	for _, w := range warnings {
		got = append(got, w.Code)
	}
	if !slices.Equal(got, want) {
		t.Errorf("got the warnings %v, want the codes %v", warnings, want)
	}
}

var spectraFile = arrays.Of
