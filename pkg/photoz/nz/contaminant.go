package nz

import (
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/nz/diagnose"
	"github.com/photoz-selfcal/photoz/internal/nz/infer"
	"github.com/photoz-selfcal/photoz/internal/nz/model"
)

// A map must lower χ² by leastGain, and by gainEach for each response that was chosen to fit it, as noise alone gains that.
const leastGain, gainEach = 10.0, 2.0

// margin is what a trial gains beyond that.
func margin(t diagnose.Trial) float64 {
	if t.Free == 0 {
		return math.Inf(-1)
	}
	return t.Gain - leastGain - gainEach*t.Free
}

// likeliestMap returns a candidate with no pattern if there is none.
func (f *fit) likeliestMap(score *infer.Score) (best model.Candidate, amplitude float64, trial diagnose.Trial) {
	candidates := f.model.Candidates(score.Weighted, f.sigmas())
	for _, c := range candidates {
		own, variance, gain := score.Test([][]float64{c.Pattern})
		if own[0] <= 0 {
			own[0], gain = math.Sqrt(variance[0]), 0
		}
		if t := (diagnose.Trial{Cause: diagnose.Cause{Name: diagnose.Map}, Gain: gain, Free: float64(c.Free), Tries: len(candidates)}); margin(t) > margin(trial) && own[0] > 0 {
			best, amplitude, trial = c, own[0], t
		}
	}
	return best, amplitude, trial
}

// findContaminant adds the likeliest one, if it was asked for or if the data ask for it, and reports whether it did.
func (f *fit) findContaminant() bool {
	asked := f.contaminants < f.opts.Contaminants
	if f.selection.direct || !asked && (f.opts.Contaminants != 0 || f.contaminants == maxContaminants) {
		return false
	}
	residuals := f.residuals()
	best, amplitude, trial := f.likeliestMap(residuals.Score)
	// Noise that was left in would pass for a map, and must be named instead.
	if best.Pattern == nil || !asked && (margin(trial) < 0 || margin(residuals.NoiseInAutos()) > margin(trial) || margin(residuals.NoiseInCross()) > margin(trial)) {
		return false
	}
	x := f.model.AddContaminant(best, amplitude)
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
