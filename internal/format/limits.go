package format

import (
	"fmt"
	"io"
	"math"

	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/invalid"
)

// What a spectra file may hold. Catalogues stream, and results may fill the memory.
const (
	MaxBins  = 100
	MaxBands = 10_000
	MaxSets  = 100_000
	// MaxPoints limits a list of points, or a matrix in text.
	MaxPoints = 2_000_000
	// MaxBytes applies after decompression.
	MaxBytes = npy.MaxBytes
)

// Version numbers the layout of the files that we write. It rises only when an
// older reader would misread them; new keys alone do not raise it.
const Version = 1

// CheckVersion refuses a later layout than ours.
func CheckVersion(version float64) error {
	if version > Version {
		return fmt.Errorf("it is in format %g, but this version of photoz knows only up to format %d; update photoz", version, Version)
	}
	return nil
}

// CheckSize refuses spectra beyond the limits, before they are allocated.
func CheckSize(bins, bands int) error {
	switch {
	case bins > MaxBins:
		return fmt.Errorf("there are %d redshift bins; the limit is %d", bins, MaxBins)
	case bands > MaxBands:
		return fmt.Errorf("there are %d bands; the limit is %d", bands, MaxBands)
	}
	return nil
}

// CheckCovarianceSize refuses a matrix that is too large to hold.
func CheckCovarianceSize(rows int) error {
	if most := int(math.Sqrt(MaxBytes / 8)); rows > most {
		return fmt.Errorf("the covariance has %d rows; the limit is %d", rows, most)
	}
	return nil
}

func errTooLarge(limit int64) error {
	return invalid.Errorf("it holds more than the limit of %.3g GiB, once decompressed", float64(limit)/(1<<30))
}

// Readable returns a writer that fails once a file is too large to read back.
func Readable(w io.Writer) io.Writer { return &limitedWriter{w, MaxBytes} }

type limitedWriter struct {
	w    io.Writer
	left int
}

func (l *limitedWriter) Write(p []byte) (int, error) {
	if l.left -= len(p); l.left < 0 {
		return 0, errTooLarge(MaxBytes)
	}
	return l.w.Write(p)
}

// CheckSet refuses a data set that a file does not have.
func CheckSet(set, sets int) error {
	if set < 0 || set >= sets {
		return fmt.Errorf("there is no data set %d among its %d, counted from 0", set, sets)
	}
	return nil
}
