package nz

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/nz/model"
)

// The numbers that sum up a bin. outliersPull is its mean less that of its inliers.
const (
	meanRedshift = iota
	rmsWidth
	coreWidth
	outlierFraction
	inlierMean
	outliersPull
	statisticCount
)

const (
	// outlierDistance, times 1+z, is the usual threshold of a catastrophic photo-z.
	outlierDistance = 0.15
	// The central 68% lies between these quantiles: of a bin for its core, and of the draws for the band.
	coreLow, coreHigh = 0.1587, 0.8413
)

// statistics measures one bin.
type statistics struct {
	// Outliers lie below low, or above high.
	low, high float64
	// linear holds, for each statistic, its gradient by the shares of the cells.
	linear [statisticCount][]float64
}

// newStatistics makes them linear about these shares.
func newStatistics(g *model.Grid, onGrid *resampler, start, shares []float64) *statistics {
	d := onGrid.density(start)
	low, high := d.quantile(0.05), d.quantile(0.95)
	s := &statistics{low: low - outlierDistance*(1+low), high: high + outlierDistance*(1+high)}
	d = onGrid.density(shares)
	at := s.of(d)
	below, above := d.quantile(coreLow), d.quantile(coreHigh)
	for _, z := range g.Z {
		step := func(edge float64) float64 { return min(max(0.5+(edge-z)/(g.Width()*(1+z)), 0), 1) } // the part of the cell below it
		inside, away := step(s.high)-step(s.low), z-at[meanRedshift]
		own := [statisticCount]float64{
			meanRedshift: z, rmsWidth: away * away / (2 * at[rmsWidth]), outlierFraction: 1 - inside,
			coreWidth:  (step(below)/d.near(below) - step(above)/d.near(above)) / 2,
			inlierMean: inside * (z - at[inlierMean]) / max(1-at[outlierFraction], 0.01),
		}
		own[outliersPull] = own[meanRedshift] - own[inlierMean]
		for k, value := range own {
			s.linear[k] = append(s.linear[k], value)
		}
	}
	return s
}

func (s *statistics) of(d density) (values [statisticCount]float64) {
	values[meanRedshift], values[rmsWidth] = d.moments()
	values[coreWidth] = (d.quantile(coreHigh) - d.quantile(coreLow)) / 2
	values[outlierFraction] = max(0, 1-d.between(s.low, s.high))
	from, _ := slices.BinarySearch(d.z, s.low)
	to, _ := slices.BinarySearch(d.z, s.high)
	values[inlierMean] = values[meanRedshift]
	if inside := floats.Sum(d.n[from:to]); inside > 0 {
		values[inlierMean] = floats.Dot(d.z[from:to], d.n[from:to]) / inside
	}
	values[outliersPull] = values[meanRedshift] - values[inlierMean]
	return values
}
