package diagnose

import (
	"fmt"
	"math"

	"github.com/photoz-selfcal/photoz/internal/warning"
)

// shiftSigmas says how far the bin lies outside its shift prior.
func (b Bin) shiftSigmas() float64 {
	// Ripples and outliers move the median by up to a twentieth of the width.
	// The more the prior holds a bin back, the less it is expected to move.
	return math.Abs(b.Shift-b.ShiftMean) / (math.Hypot(b.ShiftSigma, b.StartWidth/20) * math.Sqrt(max(1-b.PriorShare, 0.4)))
}

func (f *Fit) tension() *Finding {
	isFar := func(b Bin) bool { return b.shiftSigmas() > farShift }
	for _, b := range f.Bins {
		if !isFar(b) {
			continue
		}
		names, subject := f.binsWhere(isFar), "1 bin lies"
		if len(names) > 1 {
			subject = fmt.Sprint(len(names), " bins lie")
		}
		return Found(warning.PriorTension, "%s far outside the shift prior: %.60q moved by %.3f(1+z), or %.1fσ", subject, b.Name, b.Shift, b.shiftSigmas()).
			Of(names...).with("shift", b.Shift).with("sigmas", b.shiftSigmas()).
			Advise("The prior holds the answer back: widen %s, or mend the starting estimate", Option("shift_prior"))
	}
	if f.FarthestBy > farUnknown {
		return Found(warning.PriorTension, "the fit needs %s to lie %.1fσ from its prior", f.Farthest, f.FarthestBy).with("sigmas", f.FarthestBy).
			Advise("State what you know of it in %s, or check the data", Option("known"))
	}
	return nil
}
