package model

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// quantile returns the cell in which the shares, summed from z = 0, pass this.
func quantile(shares []float64, share float64) int {
	for s, own := range shares {
		share -= own
		if share < 0 {
			return s
		}
	}
	return len(shares) - 1
}

func normalise(shares []float64) { floats.Scale(1/floats.Sum(shares), shares) }

// findCore takes the tails off the start: what is faint, and what rises again
// beyond a dip. A stack of posteriors has both, whether or not galaxies lie there.
func (b *Bin) findCore() {
	g := b.grid
	for s, share := range b.Start {
		b.Start[s] = max(0, share)
	}
	normalise(b.Start)
	// Smoothing keeps the lumps of a noisy estimate from counting as dips.
	low, high, smooth := quantile(b.Start, 0.15), quantile(b.Start, 0.85), g.constant(tiny)
	for s, share := range b.Start {
		g.addGaussian(smooth, g.X[s], min(0.03, max(g.width, (g.X[high]-g.X[low])/6)), share)
	}
	envelope := slices.Clone(smooth)
	for s := high + 1; s < len(smooth); s++ {
		envelope[s] = min(envelope[s], envelope[s-1])
	}
	for s := low - 1; s >= 0; s-- {
		envelope[s] = min(envelope[s], envelope[s+1])
	}
	faint := tailLevel.Value * floats.Max(smooth)
	for s, share := range b.Start {
		below := faint / envelope[s]
		b.core = append(b.core, share*envelope[s]/smooth[s]/(1+below*below*below))
	}
	b.tails = floats.SubTo(g.constant(0), b.Start, b.core)
	normalise(b.core)
	b.mean, b.Width = stat.PopMeanStdDev(g.X, b.core)
	b.Width = max(b.Width, g.width)
	b.usualBlur = min(blurUsual.Value, b.Width/4)
	if b.HasCliffs() {
		b.usualBlur = min(blurOfHistogram.Value, 1.5*b.Width)
	}
}

// Core returns the starting estimate without its tails.
func (b *Bin) Core() []float64 { return b.core }

// HasCliffs reports whether the start is a histogram of point estimates, whose
// shape says less of the truth than one that allows for the errors.
func (b *Bin) HasCliffs() bool {
	peak := floats.Max(b.core)
	// Lumps can be as steep, but do not fall to nothing. An edge may lie inside a cell.
	for s := range len(b.core) - 2 {
		if low, high := min(b.core[s], b.core[s+2]), max(b.core[s], b.core[s+2]); high > 0.5*peak && low < 0.01*peak {
			return true
		}
	}
	return false
}
