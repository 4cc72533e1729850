package dataio

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestForeignFilesSayHowToConvert(t *testing.T) {
	const hdf5Magic = "\x89HDF\r\n\x1a\n"
	for _, name := range []string{"dict.npy", "dict.npz", "protocol-0.pkl", "protocol-4.pkl"} {
		content, err := os.ReadFile("testdata/arrays/" + name)
		noError(t, err)
		expectRefused(t, content, nil, "pickle", "np.savez")
	}
	for content, want := range map[string]string{
		hdf5Magic + "rest":                       "save_fits",
		strings.Repeat("\x00", 512) + hdf5Magic:  "HDF5",
		string(gzipBytes(t, []byte(hdf5Magic))):  "HDF5",
		"\xfd7zXZ\x00":                           "unxz",
		"version https://git-lfs.github.com/spe": "git lfs pull",
		"PAR1":                                   "dataio.BinCatalogue",
		"":                                       "empty",
	} {
		expectRefused(t, []byte(content), nil, want)
	}
	dir := t.TempDir()
	_, err := ReadSpectra(dir, nil)
	expectBadInput(t, err, dir, "folder")
	_, err = ReadSpectra(filepath.Join(dir, "absent"), nil)
	if expectBadInput(t, err, "absent"); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("%v does not match os.ErrNotExist", err)
	}
}

func TestTruncatedFilesAreRefused(t *testing.T) {
	for _, name := range []string{"arrays/draws.npy", "arrays/wtheta.npz", "arrays/fortran-big-float32.npy.gz", "sacc/2.4-block.fits.gz"} {
		whole, err := os.ReadFile("testdata/" + name)
		noError(t, err)
		for size := 4; size < len(whole); size += 1 + len(whole)/40 {
			expectRefused(t, whole[:size], nil, "truncated")
		}
		expectRefused(t, whole[:len(whole)-1], nil, "truncated")
	}
}

func TestHashIsOfTheStoredFile(t *testing.T) {
	// The test vector of FIPS 180.
	const abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
	if source, err := SourceOf(scratchFile(t, []byte("abc"))); err != nil || source.SHA256 != abc {
		t.Errorf("got %v, %v", source, err)
	}
	const path = "testdata/arrays/fortran-big-float32.npy.gz"
	want, err := SourceOf(path)
	noError(t, err)
	if got := inputOf(t, path, nil).Sources[0]; got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestOptionsThatWouldBeIgnoredAreRefused(t *testing.T) {
	arrays, sacc := npyBytes(t, patterned(2, 3, 1)), unpackedBytes(t, "testdata/sacc/2.4-full.fits.gz")
	for want, opts := range map[string]ReadOptions{
		`ReadOptions.Axes is "up"`:     {Axes: "up"},
		`ReadOptions.Space is "outer"`: {Space: "outer"},
		"must be finite":               {ScaleMin: math.NaN()},
		"is above the highest":         {ScaleMin: 2, ScaleMax: 1},
		"not both":                     {Sigma: "a", Cov: "b"},
		"are for SACC files":           {Lenses: []string{"a"}},
		"2 redshifts for 3 bins":       {ZMean: []float64{1, 2}},
	} {
		expectRefused(t, arrays, &opts, want)
	}
	expectRefused(t, sacc, &ReadOptions{Sigma: "a"}, "are for NumPy files")
}
