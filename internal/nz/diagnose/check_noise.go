package diagnose

import (
	"cmp"
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nz/infer"
	"github.com/photoz-selfcal/photoz/internal/warning"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Residuals are those of a fit to spectra, with what asks how much of them a pattern would explain.
type Residuals struct {
	Points []twopoint.Point
	Score  *infer.Score
}

// Noise is a constant in some spectra.
type Noise struct {
	Tracers []string
	// Level is the constant of the most significant spectrum, and Gain the χ² that all of them, Free in number, remove.
	Level, Gain float64
	Free        int
}

func isAuto(p twopoint.Point) bool { return p.Fields()[0] == p.Fields()[1] }

// constants returns one for each of these spectra. Correlation functions have no noise.
func (r Residuals) constants(has func(p twopoint.Point) bool) (pairs [][2]twopoint.Field, patterns [][]float64) {
	for k, p := range r.Points {
		if pair := p.Fields(); has(p) && !p.RealSpace {
			if !slices.Contains(pairs, pair) {
				pairs, patterns = append(pairs, pair), append(patterns, make([]float64, len(r.Points)))
			}
			patterns[slices.Index(pairs, pair)][k] = 1
		}
	}
	return pairs, patterns
}

// NoiseInAutos fits a constant to each auto-spectrum, and names those that need it most.
func (r Residuals) NoiseInAutos() (noise Noise) {
	pairs, patterns := r.constants(isAuto)
	if noise.Free = len(pairs); noise.Free == 0 {
		return noise
	}
	levels, covariance, gain := r.Score.Test(patterns)
	sigmas := func(i int) float64 { return math.Abs(levels[i]) / math.Sqrt(covariance[i*len(pairs)+i]) }
	order := numeric.Range(len(pairs))
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(sigmas(b), sigmas(a)) })
	for k, i := range order {
		if k == 0 || sigmas(i) > 4 {
			noise.Tracers = append(noise.Tracers, pairs[i][0].Tracer)
		}
	}
	noise.Level, noise.Gain = levels[order[0]], gain
	return noise
}

// NoiseInCross finds the clustering of two tracers in which a positive constant gains the most.
func (r Residuals) NoiseInCross() (noise Noise) {
	pairs, patterns := r.constants(func(p twopoint.Point) bool { return p.Statistic == twopoint.Clustering && !isAuto(p) })
	for k, pair := range pairs {
		if level, _, gain := r.Score.Test(patterns[k : k+1]); level[0] > 0 && gain > noise.Gain {
			noise = Noise{[]string{pair[0].Tracer, pair[1].Tracer}, level[0], gain, 1}
		}
	}
	return noise
}

// ShotNoise asks what a constant in each auto-spectrum would gain, and then whether one in a cross-spectrum does better.
func (r Residuals) ShotNoise(fit Chi2) *Finding {
	autos := r.NoiseInAutos()
	count := float64(autos.Free)
	if count == 0 || fit.DOF <= count+1 {
		return nil
	}
	excess := fit.Value - fit.DOF - 3*math.Sqrt(2*fit.DOF)
	scale := max(1, (fit.Value-autos.Gain)/(fit.DOF-count))
	inAutos := autos.Gain > excess/2 && Chi2{Value: autos.Gain / scale, DOF: count}.Chance() < noiseAlarm
	if inAutos || excess > 0 {
		// Each auto-spectrum's constant gains 1 by chance.
		if cross := r.NoiseInCross(); cross.Gain > max(leastCrossNoise*scale, excess/2, autos.Gain-count) {
			return Found(warning.ShotNoise, "shot noise seems to be left in the cross-spectrum of %.60q and %.60q: a constant of about %.2g would lower χ² by about %.0f",
				cross.Tracers[0], cross.Tracers[1], cross.Level, cross.Gain).Of(cross.Tracers...).
				Advise("Galaxies or randoms that both have put it there. Subtract it, as photoz measure does, and calibrate again")
		}
	}
	if !inAutos {
		return nil
	}
	fault := "left in the auto-spectra"
	if autos.Level < 0 {
		fault = "subtracted twice, or overestimated"
	}
	return Found(warning.ShotNoise, "shot or shape noise seems to be %s, above all in %s: a constant in each, of about %.2g in the first, would lower χ² by about %.0f",
		fault, words.List(autos.Tracers), autos.Level, autos.Gain).Of(autos.Tracers...).Advise("The spectra must have no mean noise: mend them, and calibrate again")
}
