package diagnose

import (
	"fmt"
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// shiftSigmas says how far the bin lies outside its shift prior.
func (b Bin) shiftSigmas() float64 {
	// Ripples and outliers move the median by up to a twentieth of the width.
	// The more the prior holds a bin back, the less it is expected to move.
	return math.Abs(b.Shift-b.ShiftMean) / (math.Hypot(b.ShiftSigma, b.StartWidth/20) * math.Sqrt(max(1-b.PriorShare, 0.4)))
}

func (f *Fit) tension() *Finding {
	isFar := func(b Bin) bool { return !b.HasEnsemble && isRare(chanceOf(b.shiftSigmas()), len(f.Bins)) }
	if first := slices.IndexFunc(f.Bins, isFar); first >= 0 {
		b, names, subject := f.Bins[first], f.binsWhere(isFar), "1 bin lies"
		if len(names) > 1 {
			subject = fmt.Sprint(len(names), " bins lie")
		}
		return Found(photoz.WarnPriorTension, "%s far outside the shift prior: %.60q moved by %.3f(1+z), or %.1fσ", subject, b.Name, b.Shift, b.shiftSigmas()).
			Of(names...).with("shift", b.Shift).with("sigmas", b.shiftSigmas()).
			Advise("The prior holds the answer back. Check that each starting estimate belongs to its tracer, and mend it, or widen %s", Option("shift_prior"))
	}
	far := func(u Farthest) *Finding {
		return Found(photoz.WarnPriorTension, "the fit needs %s to lie %.1fσ from its prior", u.Label, u.Sigmas).with("sigmas", u.Sigmas)
	}
	switch {
	case isRare(chanceOf(f.Shape.Sigmas), f.Shape.Among):
		return far(f.Shape).Advise("Check that each starting estimate belongs to its tracer, and has about the right width")
	case isRare(chanceOf(f.Nuisance.Sigmas/math.Sqrt(modelSlack)), f.Nuisance.Among):
		return far(f.Nuisance).Advise("State what you know of it in %s, or check the data", Option("known"))
	}
	return nil
}
