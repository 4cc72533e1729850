package survey

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
)

const (
	maxBins     = 200
	maxRedshift = 100
)

// Distribution is a redshift distribution n(z), in any units.
type Distribution func(z float64) float64

// Smail returns n(z) = z^alpha·exp(−(z/z0)^beta). The paper's is Smail(0.45, 2, 1);
// a larger z0 is a deeper survey.
func Smail(z0, alpha, beta float64) Distribution {
	return func(z float64) float64 {
		if z0 <= 0 {
			return math.NaN()
		}
		return math.Pow(z, alpha) * math.Exp(-math.Pow(z/z0, beta))
	}
}

// Tabulated returns the distribution that joins the points (z[i], n[i]) with
// straight lines, and is zero outside them.
func Tabulated(z, n []float64) (Distribution, error) {
	if len(z) < 2 || len(z) != len(n) || !numeric.Increasing(z) {
		return nil, invalid.Errorf("a tabulated n(z) needs at least 2 increasing redshifts and a value for each; it has %d and %d", len(z), len(n))
	}
	if !numeric.Finite(n...) || slices.Min(n) < 0 {
		return nil, invalid.Errorf("the values of a tabulated n(z) must be 0 or more")
	}
	var line interp.PiecewiseLinear
	if err := line.Fit(z, n); err != nil {
		return nil, err
	}
	low, high := z[0], z[len(z)-1]
	return func(z float64) float64 {
		if z < low || z > high {
			return 0
		}
		return line.Predict(z)
	}, nil
}

var redshiftRule = numeric.NewRule(6)

func integrate(f func(z float64) float64, low, high float64) float64 {
	return redshiftRule.Composite(f, low, high, 0.05)
}

// moments returns the number of galaxies in each bin and their mean redshift.
func (n Distribution) moments(edges []float64) (counts, means []float64, err error) {
	for i, low := range edges[:len(edges)-1] {
		high := edges[i+1]
		count := integrate(n, low, high)
		if !numeric.Positive(count) {
			return nil, nil, invalid.Errorf("n(z) gives %g galaxies between z = %g and %g; each bin needs some", count, low, high)
		}
		counts = append(counts, count)
		means = append(means, integrate(func(z float64) float64 { return z * n(z) }, low, high)/count)
	}
	return counts, means, nil
}

// Bins is a way to cut a survey in redshift: [Edges], [EqualNumberBins] or
// [EqualWidthBins]. True and photo-z bins share their edges.
type Bins interface {
	edges(n Distribution) ([]float64, error)
}

// Edges lists the edges of the redshift bins. A bin holds its lower edge and not its upper one.
type Edges []float64

func (e Edges) edges(Distribution) ([]float64, error) {
	if err := checkBinCount(len(e) - 1); err != nil {
		return nil, err
	}
	if !numeric.Increasing(e) || e[0] < 0 || e[len(e)-1] > maxRedshift {
		return nil, invalid.Errorf("the bin edges %g must increase, and lie between z = 0 and %d", []float64(e), maxRedshift)
	}
	return slices.Clone(e), nil
}

func checkBinCount(count int) error {
	if count < 2 || count > maxBins {
		return invalid.Errorf("a survey needs from 2 to %d redshift bins, not %d", maxBins, max(count, 0))
	}
	return nil
}

type spacedBins struct {
	count       int
	low, high   float64
	equalNumber bool
}

// EqualWidthBins cuts zMin ≤ z < zMax into count bins of the same width.
func EqualWidthBins(count int, zMin, zMax float64) Bins { return spacedBins{count, zMin, zMax, false} }

// EqualNumberBins cuts zMin ≤ z < zMax into count bins with the same share of n(z).
func EqualNumberBins(count int, zMin, zMax float64) Bins { return spacedBins{count, zMin, zMax, true} }

func (b spacedBins) edges(n Distribution) ([]float64, error) {
	if err := checkBinCount(b.count); err != nil {
		return nil, err
	}
	edges, err := Edges(floats.Span(make([]float64, b.count+1), b.low, b.high)).edges(n)
	if err != nil || !b.equalNumber {
		return edges, err
	}
	total, _, err := n.moments([]float64{b.low, b.high})
	if err != nil {
		return nil, err
	}
	for i := 1; i < b.count; i++ {
		low, high := edges[i-1], b.high
		for range 48 {
			edges[i] = (low + high) / 2
			if integrate(n, edges[i-1], edges[i]) < total[0]/float64(b.count) {
				low = edges[i]
			} else {
				high = edges[i]
			}
		}
	}
	return Edges(edges).edges(n)
}
