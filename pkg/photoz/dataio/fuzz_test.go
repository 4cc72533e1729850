package dataio

import (
	"io"
	"path/filepath"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/format"
)

func fuzzContent(data []byte) (*format.File, bool) {
	kind, err := format.Recognise(data)
	return &format.File{Data: data, Kind: kind}, err == nil
}

// FuzzSpectraFile checks that no file panics, and that what reads can be written.
func FuzzSpectraFile(f *testing.F) {
	for _, name := range []string{"arrays/draws.npy", "arrays/wtheta.npz", "sacc/1.0.2-block.fits.gz", "sacc/2.4-diagonal.fits.gz"} {
		f.Add(unpackedBytes(f, "testdata/"+name), 0.0)
	}
	f.Add(newSACCDraft("l0", "l1", "s0", "s1").bytes(f), 150.0)
	f.Fuzz(func(t *testing.T, data []byte, cut float64) {
		file, ok := fuzzContent(data)
		if !ok {
			return
		}
		if in, err := parseSpectra(file, &ReadOptions{ScaleMin: cut}); err == nil {
			_, err := spectraFile(in.Sets)
			noError(t, err)
		}
	})
}

// FuzzResultFile checks that no file panics, and that what reads can be printed.
func FuzzResultFile(f *testing.F) {
	for _, r := range []*Results{resultsWithEverything(fitWithEverything(1)), resultsWithEverything(bareFit(), bareFit())} {
		for _, name := range []string{"r.json", "r.npz"} {
			path := filepath.Join(f.TempDir(), name)
			noError(f, WriteResults(path, r))
			f.Add(unpackedBytes(f, path))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, ok := fuzzContent(data)
		if !ok {
			return
		}
		if r, err := parseResults(file); err == nil {
			noError(t, r.WriteLines(io.Discard))
			if r.Fits[0].String() == "" {
				t.Error("the summary is empty")
			}
		}
	})
}
