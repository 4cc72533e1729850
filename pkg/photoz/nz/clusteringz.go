package nz

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/words"
)

// ClusteringZ is an estimate from cross-correlations with spectroscopic galaxies:
// one bin's n(z) in any unit, times an unknown smooth function. It may be negative.
type ClusteringZ struct {
	// Tracer names the bin. Where none has a name there must be one for each bin, in the order of [Result.Bins].
	Tracer string
	// NZ is the mean between each Low and High.
	Low, High, NZ []float64
	Cov           mat.Symmetric
}

func (m *model) addClusteringZ(s *selection) error {
	_, all := s.binsNamed("")
	for number, c := range m.opts.ClusteringZ {
		bins, _ := s.binsNamed(c.Tracer)
		switch {
		case (c.Tracer == "") != (m.opts.ClusteringZ[0].Tracer == ""), c.Tracer == "" && len(m.opts.ClusteringZ) != len(all):
			return invalid.Errorf("nz.Options.ClusteringZ has %s for the bins %s: give one for each, in that order, or name the bin of each",
				words.Count(len(m.opts.ClusteringZ), "estimate"), words.List(all))
		case c.Tracer == "":
			bins = []int{number}
		case len(bins) != 1:
			return invalid.Errorf("nz.Options.ClusteringZ is given for %q, but must name one of the bins %s", c.Tracer, words.List(all))
		}
		e := &estimate{probe: ClusteringZProbe, name: fmt.Sprintf("the estimate for %.60q", all[bins[0]]), bin: m.bins[bins[0]], values: c.NZ}
		if err := m.fillClusteringZ(e, c); err != nil {
			return invalid.Errorf("nz.Options.ClusteringZ: %s %w", e.name, err)
		}
		m.estimates = append(m.estimates, e)
	}
	return nil
}

func (m *model) fillClusteringZ(e *estimate, c ClusteringZ) error {
	size := len(c.NZ)
	if size == 0 || len(c.Low) != size || len(c.High) != size || c.Cov == nil || c.Cov.SymmetricDim() != size || !numeric.Finite(c.NZ...) {
		return errors.New("needs finite values, and two edges and a row of the covariance for each")
	}
	var away []float64
	for i, low := range c.Low {
		if !(0 <= low && low < c.High[i] && low < m.grid.reach) {
			return fmt.Errorf("has a range from z = %g to %g; each must rise, and start between 0 and %g", low, c.High[i], m.grid.reach)
		}
		away = append(away, math.Log1p((low+c.High[i])/2)-e.bin.mean)
	}
	var factor mat.Cholesky
	var root mat.TriDense
	if !factor.Factorize(c.Cov) {
		return errors.New("has a covariance that is not positive definite; it needs more jackknife samples than points")
	}
	factor.LTo(&root)
	if err := root.InverseTri(&root); err != nil {
		return errors.New("has a covariance that is nearly singular; it needs more jackknife samples than points")
	}
	e.ranges, e.whiten = m.grid.meanDensities(c.Low, c.High), mat.DenseCopyOf(&root)

	start := times(e.whiten, times(e.ranges, e.bin.start))
	level := floats.Dot(start, times(e.whiten, c.NZ)) / floats.Dot(start, start)
	if !(level*floats.Norm(start, 2) > 2) { // it hardly shows the starting estimate, so only its size can tell its unit
		level = 0
		for i, value := range c.NZ {
			level += math.Hypot(value, math.Sqrt(c.Cov.At(i, i))) * (c.High[i] - c.Low[i])
		}
	}
	// The factor is mostly the bins' bias, whose trend no cross-correlation can tell from a shift.
	e.lnFactor.base = slices.Repeat([]float64{math.Log(level)}, size)
	e.lnFactor.add(m.next(), 1, slices.Repeat([]float64{1}, size))
	e.lnFactor.add(m.next(), 1.2, away)
	e.lnFactor.add(m.next(), 0.7, product(away, away))
	for centre := -0.5; centre < 1; centre += 0.17 {
		e.lnFactor.add(m.next(), 0.03, bumpAt(away, centre, 0.12))
	}
	return nil
}
