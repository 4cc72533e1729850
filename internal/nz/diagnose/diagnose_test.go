package diagnose

import (
	"encoding/json"
	"math"
	"slices"
	"testing"
)

func TestAMisfitWidensTheErrorsByWhatItImplies(t *testing.T) {
	// σ of χ² is 21 for 200 degrees of freedom, and two of those are put down to chance.
	for chi2, want := range map[float64]float64{250: 1, 262: math.Sqrt2, 402: 3} {
		if got := (Chi2{Value: chi2, DOF: 200, Pairs: 20}).Widening(); math.Abs(got-want) > 1e-12 {
			t.Errorf("χ² = %g gives %g", chi2, got)
		}
	}
}

func TestAFindingListsTheOptionsThatItsTextNames(t *testing.T) {
	f := Found(Widened, "a %s", Option("z_max")).Advise("B %s", Option("cov_samples")).Advise("C %s", Option("z_max")).with("x", math.Inf(1)).with("y", 2)
	if got := f.Warning().Message; got != "a nz.Options.ZMax. B nz.Options.CovSamples. C nz.Options.ZMax" || !slices.Equal(f.Options, []Option{"z_max", "cov_samples"}) {
		t.Errorf("got %q, with %v", got, f.Options)
	}
	if _, err := json.Marshal(f); err != nil || len(f.Numbers) != 1 {
		t.Errorf("got %v, and %v", f.Numbers, err)
	}
}
