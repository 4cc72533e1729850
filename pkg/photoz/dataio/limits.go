package dataio

import (
	"fmt"

	"github.com/photoz-selfcal/photoz/internal/npy"
)

// What a spectra file may hold. Catalogues stream, and have no such limits.
const (
	maxBins  = 100
	maxBands = 10_000
	maxSets  = 100_000
	// maxBytes applies after decompression.
	maxBytes = npy.MaxBytes
)

// checkSize refuses spectra beyond the limits, before they are allocated.
func checkSize(bins, bands int) error {
	switch {
	case bins > maxBins:
		return fmt.Errorf("there are %d redshift bins; the limit is %d", bins, maxBins)
	case bands > maxBands:
		return fmt.Errorf("there are %d bands; the limit is %d", bands, maxBands)
	}
	return nil
}
