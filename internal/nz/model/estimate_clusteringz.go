package model

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// ClusteringZ returns the evidence of a bin's mean n(z) between each low and high, times an unknown
// smooth factor. An error continues a sentence whose subject is the estimate.
func (m *Model) ClusteringZ(b *Bin, lows, highs, values []float64, cov mat.Symmetric) (*Estimate, error) {
	e := &Estimate{bin: b, values: values}
	size := len(values)
	if size == 0 || len(lows) != size || len(highs) != size || cov == nil || cov.SymmetricDim() != size || !numeric.Finite(values...) {
		return nil, errors.New("needs finite values, and two edges and a row of the covariance for each")
	}
	var away []float64
	for i, low := range lows {
		if !(0 <= low && low < highs[i] && low < m.Grid.Reach) {
			return nil, fmt.Errorf("has a range from z = %g to %g; each must rise, and start between 0 and %g", low, highs[i], m.Grid.Reach)
		}
		away = append(away, math.Log1p((low+highs[i])/2)-e.bin.mean)
	}
	var factor mat.Cholesky
	var root mat.TriDense
	if !factor.Factorize(cov) {
		return nil, errors.New("has a covariance that is not positive definite; it needs more jackknife samples than points")
	}
	factor.LTo(&root)
	if err := root.InverseTri(&root); err != nil {
		return nil, errors.New("has a covariance that is nearly singular; it needs more jackknife samples than points")
	}
	e.ranges, e.whiten = m.Grid.meanDensities(lows, highs), mat.DenseCopyOf(&root)

	start := times(e.whiten, times(e.ranges, e.bin.Start))
	level := floats.Dot(start, times(e.whiten, values)) / floats.Dot(start, start)
	if !(level*floats.Norm(start, 2) > 2) { // it hardly shows the starting estimate, so only its size can tell its unit
		level = 0
		for i, value := range values {
			level += math.Hypot(value, math.Sqrt(cov.At(i, i))) * (highs[i] - lows[i])
		}
	}
	// The factor is mostly the bins' bias, whose trend no cross-correlation can tell from a shift.
	e.lnFactor.base = slices.Repeat([]float64{math.Log(level)}, size)
	m.free(&e.lnFactor, factorLevel, slices.Repeat([]float64{1}, size))
	m.free(&e.lnFactor, factorTrend, away)
	m.free(&e.lnFactor, factorCurvature, product(away, away))
	m.freeBumps(&e.lnFactor, factorBumps, away)
	return e, nil
}
