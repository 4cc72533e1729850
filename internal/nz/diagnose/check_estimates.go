package diagnose

import (
	"cmp"
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/words"
)

const unrepresentative = "It is likely not representative of the bins, or has wrong redshifts, or the sample variance of a small field. Calibrate without it, and compare"

// Estimate is the fit to a direct measurement of one bin's n(z).
type Estimate struct {
	Bin string
	Chi2
}

// Disagreement checks all the estimates of one kind. code is SpecZTension or ClusteringZTension.
func Disagreement(code string, estimates []Estimate) *Finding {
	e := slices.MinFunc(estimates, func(a, b Estimate) int { return cmp.Compare(a.Chance(), b.Chance()) })
	if !isRare(e.Chance(), len(estimates)) {
		return nil
	}
	points := words.Count(int(e.DOF), "point")
	if code == SpecZTension {
		return Found(code, "the spectroscopic sample disagrees with the spectra: that of %.60q has χ² = %.1f for %s", e.Bin, e.Value, points).
			Of(e.Bin).about(e.Chi2).Advise(unrepresentative)
	}
	return Found(code, "no n(z) that the start and the other data allow fits the clustering redshifts: the estimate for %.60q has χ² = %.1f for %s", e.Bin, e.Value, points).
		Of(e.Bin).about(e.Chi2).Advise("Check that they belong to that bin, and their errors")
}

// Sample sets a spectroscopic sample of a bin against a calibration without any.
type Sample struct {
	Bin string
	// Size is the effective one. Below is its share below the calibration's median.
	Size, Mean, Width, Below float64
	// These are the calibration's.
	FitMean, FitMeanSigma, FitWidth, BelowSigma float64
}

func (s Sample) sigmas() float64 {
	byMean := math.Abs(s.Mean-s.FitMean) / math.Hypot(s.FitMeanSigma, max(s.Width, s.FitWidth)/math.Sqrt(s.Size))
	return max(byMean, math.Abs(s.Below-0.5)/math.Hypot(s.BelowSigma, 0.5/math.Sqrt(s.Size)))
}

// Unrepresentative compares each sample's mean and median. The joint fit's χ² would miss much, as it moves n(z) to lie between the two.
func Unrepresentative(samples []Sample) *Finding {
	if len(samples) == 0 {
		return nil
	}
	s := slices.MaxFunc(samples, func(a, b Sample) int { return cmp.Compare(a.sigmas(), b.sigmas()) })
	if !isRare(chanceOf(s.sigmas()), 2*len(samples)) {
		return nil
	}
	return Found(SpecZTension, "the spectroscopic sample disagrees with the spectra by %.1fσ: in %.60q its mean is %.4f, and %.1f%% of it lies below their median, "+
		"while they alone give %.4f ± %.4f", s.sigmas(), s.Bin, s.Mean, 100*s.Below, s.FitMean, s.FitMeanSigma).Of(s.Bin).with("sigmas", s.sigmas()).Advise(unrepresentative)
}
