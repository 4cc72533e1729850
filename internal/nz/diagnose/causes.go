package diagnose

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nz/infer"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// The explanations of a misfit.
const (
	NoiseInAutos = "noise-in-auto-spectra"
	NoiseInCross = "noise-in-a-cross-spectrum"
	OnePoint     = "one-point"
	Map          = "contaminant"
	WrongMask    = "footprint"
	WrongStarts  = "starting-estimates"
	SmallErrors  = "covariance"
)

// Cause is one explanation of a misfit.
type Cause struct {
	Name string `json:"cause"`
	// Removed is the χ² that it removes, beyond what its freedom would gain by chance.
	Removed float64  `json:"chi2_removed"`
	Tracers []string `json:"tracers,omitempty"`
	Point   string   `json:"point,omitempty"`
	// Level is the noise in the first tracer's spectrum, or the factor on the variances.
	Level float64 `json:"level,omitempty"`
	// Certain says that it is beyond chance, and removes most of the excess.
	Certain bool `json:"certain"`
}

// Trial is what some freedom would gain, if the fit had it. It has Free unknowns, and was the best of Tries.
type Trial struct {
	Cause
	Gain, Free float64
	Tries      int
}

// Residuals are those of a fit to spectra, with what asks how much of them a pattern would explain.
type Residuals struct {
	Points []twopoint.Point
	Score  *infer.Score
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

// NoiseInAutos fits a constant to the auto-spectrum of each tracer but these, and names those that need it most.
func (r Residuals) NoiseInAutos(but ...twopoint.Field) (noise Trial) {
	pairs, patterns := r.constants(func(p twopoint.Point) bool { return isAuto(p) && !slices.Contains(but, p.Fields()[0]) })
	if noise.Name, noise.Free = NoiseInAutos, float64(len(pairs)); noise.Free == 0 {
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
func (r Residuals) NoiseInCross() (noise Trial) {
	pairs, patterns := r.constants(func(p twopoint.Point) bool { return p.Statistic == twopoint.Clustering && !isAuto(p) })
	for k, pair := range pairs {
		if level, _, gain := r.Score.Test(patterns[k : k+1]); level[0] > 0 && gain > noise.Gain {
			noise = Trial{Cause{Name: NoiseInCross, Tracers: []string{pair[0].Tracer, pair[1].Tracer}, Level: level[0]}, gain, 1, len(pairs)}
		}
	}
	return noise
}

// OnePoint frees the point that pulls hardest. As points correlate, that need not be the one that lies farthest from the model.
func (r Residuals) OnePoint(sigmas []float64) Trial {
	force := floats.MulTo(make([]float64, len(sigmas)), r.Score.Weighted, sigmas)
	floats.Mul(force, force)
	k, pattern := floats.MaxIdx(force), make([]float64, len(sigmas))
	pattern[k] = 1
	_, _, gain := r.Score.Test([][]float64{pattern})
	return Trial{Cause{Name: OnePoint, Tracers: slices.Compact(slices.Clone(r.Points[k].Tracers[:])), Point: fmt.Sprint(r.Points[k])}, gain, 1, len(sigmas)}
}

// smallErrors takes the factor on the variances from the median pull, which a fault in some of the spectra leaves alone.
func smallErrors(fit Chi2, pulls []float64) Cause {
	// These are the median square of a unit Gaussian, and its relative error in one point.
	const medianSquare, medianNoise = 0.455, 2.33
	points, excess := float64(len(pulls)), fit.Value-fit.DOF
	squares := slices.Sorted(slices.Values(floats.MulTo(make([]float64, len(pulls)), pulls, pulls)))
	factor, noise := min(squares[len(squares)/2]/medianSquare*points, fit.Value)/fit.DOF, medianNoise/math.Sqrt(points)
	c := Cause{Name: SmallErrors, Removed: (factor - 1 - noise) * fit.DOF, Level: factor}
	c.Certain = c.Removed > mainCause*excess && isRare(chanceOf((factor-1)/noise), 1)
	return c
}

// Rank orders the trials, and a covariance that is too small, by the χ² that each removes.
func (g Given) Rank(fit Chi2, pulls []float64, trials ...Trial) []Cause {
	excess, slack := fit.Value-fit.DOF, modelSlack
	if g.Catalogues {
		slack = catalogueSlack
	}
	causes := []Cause{smallErrors(fit, pulls)}
	for _, t := range trials {
		if t.Free <= 0 || t.Free+1 >= fit.DOF {
			continue
		}
		// What misfit it leaves makes every gain larger.
		scale := max(1, (fit.Value-t.Gain)/(fit.DOF-t.Free))
		t.Removed = t.Gain - scale*t.Free
		t.Certain = t.Removed > mainCause*excess && isRare(Chi2{Value: t.Gain / scale / slack, DOF: t.Free}.Chance(), max(1, t.Tries))
		// photoz measure subtracts the noise that the footprint implies, so only a wrong footprint leaves any, or leaves a map.
		if g.Catalogues && slices.Contains([]string{NoiseInAutos, NoiseInCross, Map}, t.Name) {
			t.Name = WrongMask
		}
		causes = append(causes, t.Cause)
	}
	causes = slices.DeleteFunc(causes, func(c Cause) bool { return !(c.Removed > 0) || !numeric.Finite(c.Removed, c.Level) })
	slices.SortStableFunc(causes, func(a, b Cause) int { return cmp.Compare(b.Removed, a.Removed) })
	var ranked []Cause
	for _, c := range causes {
		if k := slices.IndexFunc(ranked, func(other Cause) bool { return other.Name == c.Name }); k < 0 {
			ranked = append(ranked, c)
		} else if c.Certain {
			ranked[k].Certain = true
		}
	}
	return ranked
}

// Named returns the best of some ranked explanations if it is certain, and else one with no name.
func Named(causes []Cause) Cause {
	if len(causes) == 0 || !causes[0].Certain {
		return Cause{}
	}
	return causes[0]
}
