package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// EffectiveSize is that of a sample without weights that is as precise (Kish's formula).
func EffectiveSize(weights []float64) float64 {
	return math.Pow(floats.Sum(weights)/floats.Norm(weights, 2), 2)
}

// SpecZ returns the evidence of a sample of a bin, counted in ranges that hold some galaxies. Their errors are Poisson's
// for the model's counts, as those for the sample's own would favour low ones.
func (m *Model) SpecZ(b *Bin, redshifts, weights []float64) *Estimate {
	const (
		fewestCells, mostCells, enough = 2, 16, 8
		// The model's shapes are good to about 1%, and the first galaxy in an empty range is no miracle.
		shapeError, leastCount = 0.01, 0.5
	)
	e, g, size := &Estimate{bin: b}, m.Grid, EffectiveSize(weights)
	unit := size / floats.Sum(weights)
	counts, squares := make([]float64, len(g.X)), make([]float64, len(g.X))
	for k, z := range redshifts {
		s, w := min(int(math.Log1p(max(z, 0))/g.width), len(g.X)-1), unit*weights[k]
		counts[s], squares[s] = counts[s]+w, squares[s]+w*w
	}
	var low, high, meanWeight []float64
	for from, to := 0, 1; to <= len(g.X); to++ {
		expected := max(size*floats.Sum(e.bin.Start[from:to]), floats.Sum(counts[from:to])/4)
		if to == len(g.X) || to-from == mostCells || to-from >= fewestCells && expected >= enough {
			low, high = append(low, math.Expm1(float64(from)*g.width)), append(high, math.Expm1(float64(to)*g.width))
			e.values = append(e.values, floats.Sum(counts[from:to]))
			meanWeight, from = append(meanWeight, (floats.Sum(squares[from:to])+enough)/(floats.Sum(counts[from:to])+enough)), to
		}
	}
	e.ranges, e.whiten = g.meanDensities(low, high), mat.NewDense(len(low), len(low), nil)
	for i := range low {
		e.lnFactor.base = append(e.lnFactor.base, math.Log(size*(high[i]-low[i])))
	}
	expected := slices.Clone(e.values)
	e.follow = func(predicted []float64) {
		for i := range expected {
			count := (expected[i] + max(predicted[i], 0)) / 2 // going all the way would swing from pass to pass
			expected[i] = count
			e.whiten.Set(i, i, 1/math.Sqrt(meanWeight[i]*(count+leastCount)+shapeError*shapeError*count*count))
		}
	}
	e.follow(e.values)
	return e
}
