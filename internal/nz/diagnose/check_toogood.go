package diagnose

import (
	"math"
	"slices"
)

// tooGood finds a χ² far below its degrees of freedom, in all the data or in one probe.
func (f *Fit) tooGood() *Finding {
	if inverse := f.inverseCovariance(); inverse != nil || len(f.Probes) == 0 {
		return inverse
	}
	isLow := func(c Chi2, share float64) bool {
		return c.DOF > 0 && c.Value < share*c.DOF && isRare(1-c.Chance(), 1+len(f.Probes))
	}
	low := f.Whole
	if !isLow(low, tooGoodShare) {
		// How many of the unknowns a probe fixes is not known. All of them, or half its points, is too many.
		k := slices.IndexFunc(f.Probes, func(p Chi2) bool {
			return isLow(Chi2{Value: p.Value, DOF: max(p.DOF-f.Measured, p.DOF/2)}, tooGoodProbeShare)
		})
		if k < 0 {
			return nil
		}
		low = f.Probes[k]
	}
	causes := "the covariance may be too large, or be for a smaller area"
	if low.Pairs > 0 && f.OwnCovariance {
		causes = "the sky fraction or a density may be too small, or the shape noise too large"
	}
	if low.Pairs > 0 && !f.inRealSpace() {
		causes += "; or the spectra may be those of a masked sky, without their mixing matrices, which makes them too small"
	}
	return Found(TooGood, "the data scatter far less than their errors: %v", low).about(low).Advise("That is right only for a simulation without noise. Otherwise %s", causes)
}

// inverseCovariance knows one by errors that are vast, but whose reciprocals would suit the data.
func (f *Fit) inverseCovariance() *Finding {
	if f.OwnCovariance || len(f.Points) == 0 {
		return nil
	}
	var asGiven, inverted []float64
	for k, p := range f.Points {
		asGiven, inverted = append(asGiven, math.Abs(p.Value)/f.Sigma[k]), append(inverted, math.Abs(p.Value)*f.Sigma[k])
	}
	slices.Sort(inverted)
	if median := inverted[len(inverted)/2]; slices.Max(asGiven) > 1e-2 || median < 0.1 || median > 1e4 {
		return nil
	}
	return Found(CovInverse, "every point is at least %.0g times smaller than its error, but of a size with 1 over its error", 1/slices.Max(asGiven)).
		Advise("The matrix seems to be an inverse covariance: give the covariance itself")
}
