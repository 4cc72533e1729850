package photoz

import (
	"slices"

	"github.com/photoz-selfcal/photoz/internal/square/cells"
	"github.com/photoz-selfcal/photoz/internal/square/fit"
)

// covarianceBlocks splits a covariance that is given as a matrix, or returns nil.
func covarianceBlocks(data *Spectra, withShear bool) (blocks []fit.Block) {
	n, bands := data.Bins(), data.Bands()
	switch data.ErrorModel() {
	case ErrorsPairCov:
		for _, pair := range cells.Order(n, 1, false) {
			cov, order := data.GGCov[pair.I][pair.J], make([]cells.Cell, bands)
			for l := range order {
				order[l] = cells.Cell{Band: l, I: pair.I, J: pair.J}
			}
			blocks = append(blocks, fit.Split(cov, order)...)
		}
	case ErrorsFullCov:
		if blocks = fit.Split(data.Cov, cells.Order(n, bands, data.covCoversShear())); !withShear {
			blocks = partsOf(blocks, func(c cells.Cell) bool { return !c.Shear })
		}
	}
	return blocks
}

func partsOf(blocks []fit.Block, keep func(c cells.Cell) bool) (parts []fit.Block) {
	for _, b := range blocks {
		if part := b.Part(keep); len(part.Cells) > 0 {
			parts = append(parts, part)
		}
	}
	return parts
}

// byBand drops the links between bands.
func byBand(blocks []fit.Block) (parts []fit.Block) {
	for _, b := range blocks {
		seen := map[int]bool{}
		for _, first := range b.Cells {
			if !seen[first.Band] {
				seen[first.Band], parts = true, append(parts, b.Part(func(c cells.Cell) bool { return c.Band == first.Band }))
			}
		}
	}
	return parts
}

// worthRoughing reports whether so many cells are linked across bands that a search would take seconds.
func worthRoughing(blocks []fit.Block, bands int) bool {
	const many = 1000
	longest, count := longestLink(blocks, bands), 0
	for _, b := range blocks {
		count += len(b.Cells)
	}
	return longest > 2 && count*longest/bands > many
}

// longestLink returns the most bands that must be solved together.
func longestLink(blocks []fit.Block, bands int) int {
	return len(slices.MaxFunc(fit.LinkedBands(blocks, bands), func(a, b []int) int { return len(a) - len(b) }))
}
