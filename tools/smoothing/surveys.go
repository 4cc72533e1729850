package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/photoz-selfcal/photoz/internal/square/fit"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

type trial struct {
	name   string
	design survey.Design
}

// surveys had no part in the choice of the rule, but for the first two.
func surveys() []trial {
	lowToHigh := []island{{0.2, 0.35, 0.05, 1.05}}
	onSky := paper.Design()
	onSky.CosmicVariance = true
	clustering := lensSurvey(photoZ{sigma: 0.035, shift: -0.01, wave: -0.01, tails: 0.03}.matrix(10))
	clustering.ShearRMS = 0
	small := lensSurvey(photoZ{sigma: 0.03, wave: 0.01, tails: 0.05}.matrix(8))
	small.SkyFraction = 0.04
	return []trial{
		{"narrow", lensSurvey(photoZ{sigma: 0.02, wave: 0.016, islands: lowToHigh}.matrix(10))},
		{"wide", lensSurvey(photoZ{sigma: 0.04, wave: 0.016, islands: lowToHigh}.matrix(10))},
		{"very wide", lensSurvey(photoZ{sigma: 0.05, shift: 0.005, islands: []island{{0.2, 0.4, 0.04, 1.05}}}.matrix(10))},
		{"islands", lensSurvey(photoZ{sigma: 0.03, shift: -0.008, islands: []island{{0.3, 0.4, 0.2, 0.95}, {0.9, 1.1, 0.06, 0.45}}}.matrix(10))},
		{"break", lensSurvey(photoZ{sigma: 0.018, worseAbove: 0.75}.matrix(10))},
		{"no shear", clustering},
		{"small area", small},
		{"rough", lensSurvey(roughened(photoZ{sigma: 0.025, tails: 0.1}.matrix(10), 1, 2))},
		{"paper", paper.Design()},
		{"paper, cosmic variance", onSky},
	}
}

func named(names ...string) []trial {
	return slices.DeleteFunc(surveys(), func(t trial) bool { return !slices.Contains(names, t.name) })
}

const zMin, zMax = 0.2, 1.2

var lensRedshifts = survey.Smail(0.5, 2, 1.1)

// lensSurvey has bins of equal width, shear and cosmic variance.
func lensSurvey(p *mat.Dense) survey.Design {
	n, _ := p.Dims()
	design := paper.Design()
	design.Redshifts, design.Bins, design.Scatter = lensRedshifts, survey.EqualWidthBins(n, zMin, zMax), survey.Given(p)
	design.Bias = func(z float64) float64 { return 1 + z/2 }
	design.Bands = survey.LogBands(12, 100, 1999)
	design.SkyFraction, design.Density, design.CosmicVariance = 0.4, 20, true
	return design
}

// photoZ has more shapes than [survey.PhotoZ].
type photoZ struct {
	// The core has the width sigma·(1+z), and is offset by shift·(1+z) plus a sine
	// of amplitude wave, as when a spectral break crosses the filters.
	sigma, shift, wave float64
	// tails is the share of the galaxies with four times that width.
	tails float64
	// worseAbove, if set, is the redshift above which the width doubles.
	worseAbove float64
	islands    []island
}

// island sends a share of the galaxies between two true redshifts to one photo-z.
type island struct{ from, to, share, photo float64 }

// below returns the chance that a galaxy at z gets a photo-z under edge.
func (s photoZ) below(edge, z float64) float64 {
	const wavelength = 0.95
	width := s.sigma * (1 + z)
	if s.worseAbove > 0 && z > s.worseAbove {
		width *= 2
	}
	x := (edge - z - s.shift*(1+z) - s.wave*math.Sin(2*math.Pi*(z-0.08)/wavelength)) / width
	chance := (1-s.tails)*distuv.UnitNormal.CDF(x) + s.tails*distuv.UnitNormal.CDF(x/4)
	for _, is := range s.islands {
		if is.from <= z && z < is.to {
			chance *= 1 - is.share
			if is.photo < edge {
				chance += is.share
			}
		}
	}
	return chance
}

func (s photoZ) matrix(n int) *mat.Dense {
	const stepsInBin = 20
	p, width := make([]float64, n*n), (zMax-zMin)/float64(n)
	for step := range n * stepsInBin {
		z := zMin + (float64(step)+0.5)*width/stepsInBin
		for j := range n {
			edge := zMin + float64(j)*width
			p[step/stepsInBin*n+j] += lensRedshifts(z) * (s.below(edge+width, z) - s.below(edge, z))
		}
	}
	fit.Normalise(p, n)
	return mat.NewDense(n, n, p)
}

// roughened multiplies each entry off the diagonal by its own log-normal factor.
func roughened(p *mat.Dense, spread float64, seed uint64) *mat.Dense {
	n, _ := p.Dims()
	rng, values := rand.New(rand.NewPCG(seed, 0)), p.RawMatrix().Data
	for at := range values {
		if at%(n+1) != 0 {
			values[at] *= math.Exp(spread * (rng.NormFloat64() - spread/2))
		}
	}
	fit.Normalise(values, n)
	return p
}
