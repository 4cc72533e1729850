package nz

import (
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/nz/diagnose"
	"github.com/photoz-selfcal/photoz/internal/nz/model"
)

// A map must lower χ² by leastGain, and by gainEach for each response that was chosen to fit it, as noise alone gains that.
const leastGain, gainEach = 10.0, 2.0

// findContaminant adds the likeliest one, if it was asked for or if the data ask for it, and reports whether it did.
func (f *fit) findContaminant() bool {
	asked := f.contaminants < f.opts.Contaminants
	if f.selection.direct || !asked && (f.opts.Contaminants != 0 || f.contaminants == maxContaminants) {
		return false
	}
	var best model.Candidate
	residuals, bestAmplitude, bestMargin := f.residuals(), 0.0, math.Inf(-1)
	for _, c := range f.model.Candidates(residuals.Score.Weighted, f.sigmas()) {
		amplitude, variance, gain := residuals.Score.Test([][]float64{c.Pattern})
		if amplitude[0] <= 0 {
			amplitude[0], gain = math.Sqrt(variance[0]), 0
		}
		if margin := gain - leastGain - gainEach*float64(c.Free); margin > bestMargin && amplitude[0] > 0 {
			best, bestAmplitude, bestMargin = c, amplitude[0], margin
		}
	}
	if best.Pattern == nil || !asked && bestMargin < 0 {
		return false
	}
	// Noise that was left in would pass for a map, and must be named instead.
	explainsMore := func(noise diagnose.Noise) bool {
		return noise.Free > 0 && noise.Gain-leastGain-gainEach*float64(noise.Free) > bestMargin
	}
	if !asked && (explainsMore(residuals.NoiseInAutos()) || explainsMore(residuals.NoiseInCross())) {
		return false
	}
	x := f.model.AddContaminant(best, bestAmplitude)
	f.Extend(f.model.Unknowns)
	copy(f.X[len(f.X)-len(x):], x)
	f.contaminants++
	return true
}

func (f *fit) sigmas() []float64 {
	sigmas := slices.Clone(f.spectra.Values)
	for _, block := range f.selection.Covariance {
		for row, k := range block.Points {
			sigmas[k] = math.Sqrt(block.Matrix.At(row, row))
		}
	}
	return sigmas
}
