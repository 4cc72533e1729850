package diagnose

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/photoz-selfcal/photoz/internal/words"
)

// Chi2 is that of all the data, or of one probe, whose DOF counts its points.
type Chi2 struct {
	// Probe is "" for all.
	Probe      string
	Value, DOF float64
	// Pairs counts the pairs of tracers. A direct estimate of n(z) has none.
	Pairs int
}

// Chance returns that of a higher χ².
func (c Chi2) Chance() float64 { return distuv.ChiSquared{K: max(c.DOF, 1)}.Survival(c.Value) }

// Widening returns the factor on the errors that its excess implies: √(1 + excess/pairs).
//
// A fault of the model is smooth over the bands of a pair of tracers, so its χ² comes from
// about one mode for each pair. The modes that the fit has taken up must be as wrong as those.
func (c Chi2) Widening() float64 {
	sigma := math.Sqrt(2*c.DOF) + 1 // the 1 allows for the skew of few degrees of freedom
	if c.Pairs == 0 || c.Value-c.DOF < excessSignificant*sigma {
		return 1
	}
	return math.Sqrt(1 + (c.Value-c.DOF-excessByChance*sigma)/float64(c.Pairs))
}

func (c Chi2) String() string {
	value := fmt.Sprintf("%.1f", c.Value)
	if c.Probe == "" {
		return fmt.Sprintf("χ² = %s for %.0f degrees of freedom", value, c.DOF)
	}
	return fmt.Sprintf("χ² = %s for the %s of %s", value, words.Count(int(c.DOF), "point"), c.Probe)
}

// about gives a finding its probe and numbers.
func (f *Finding) about(c Chi2) *Finding {
	f.Probe = c.Probe
	return f.with("chi2", c.Value).with("dof", c.DOF)
}
