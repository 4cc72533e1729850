package photoz

import (
	"cmp"
	"fmt"
	"runtime"

	"github.com/photoz-selfcal/photoz/internal/memory"
	"github.com/photoz-selfcal/photoz/internal/words"
)

// numbersToFit estimates how many numbers a fit holds at its peak, with so many searching
// side by side. With none, it only takes the errors of a given P.
func (like *likelihood) numbersToFit(searchers int) float64 {
	n, bands := float64(like.fitted.N), len(like.fitted.GG)
	unknowns, linked, inverses := n, 1.0, 0.0
	if like.fitted.Shear != nil {
		unknowns += n * (n + 1) / 2
	}
	if like.blocks != nil {
		linked = float64(longestLink(like.blocks, bands))
	}
	for _, b := range like.blocks {
		inverses += 3 * float64(len(b.Cells)*len(b.Cells))
	}
	// A solver has three matrices the size of P's covariance, and the factors of the true spectra.
	// Each of the first starts has one for the clustering alone, too.
	solver := 3*n*n*n*n + (float64(bands)+linked)*linked*unknowns*unknowns + linked*unknowns*n*n + float64(bands)*n*n*(n+12)
	return inverses + max(solver, float64(searchers)*(solver+3*n*n*n*n)) + 2*n*n*n*n
}

// numbersToKeep estimates the size of a result.
func numbersToKeep(data *Spectra, opts *Options) float64 {
	// Every small matrix has a header of about this many numbers.
	const header = 8
	n := float64(data.Bins())
	kept := (7*float64(data.Bands()) + 3*float64(opts.Resamples) + 10) * (n*n + header)
	if cmp.Or(opts.Method, MethodML) == MethodML {
		kept += n * n * n * n
	}
	return kept
}

func (like *likelihood) checkMemory(data *Spectra, opts *Options, searches bool) error {
	const firstStarts = 3
	numbers := numbersToKeep(data, opts)
	if searches && opts.Method == MethodML {
		numbers += like.numbersToFit(min(cmp.Or(opts.Workers, runtime.GOMAXPROCS(0)), firstStarts))
	} else if data.Bins() <= maxBins {
		numbers += like.numbersToFit(0)
	}
	work := fmt.Sprintf("a fit of %s in %s", words.Count(data.Bins(), "bin"), words.Count(data.Bands(), "band"))
	return memory.Check(8*numbers, work, "merge bins or bands, leave shear out, or take fewer workers or resamples")
}

// checkMemoryForAll takes the sets to be like the first. Each checks its own work again.
func checkMemoryForAll(sets []*Spectra, opts *Options) error {
	if len(sets) < 2 || sets[0].validateShapes() != nil {
		return nil //nolint:nilerr // solving that set will name its fault
	}
	working := float64(min(opts.Workers, len(sets))) * newLikelihood(sets[0], opts.NoShear).numbersToFit(1)
	if sets[0].Bins() > maxBins {
		working = 0
	}
	return memory.Check(8*(float64(len(sets))*numbersToKeep(sets[0], opts)+working),
		"the results of "+words.Count(len(sets), "data set"), "split them among several runs, or take fewer resamples")
}
