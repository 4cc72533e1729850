package diagnose

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"strings"

	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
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

// pullsOf returns 1,000 that are exactly Gaussian, for errors that are so many times too small.
func pullsOf(factor float64) (pulls []float64) {
	for k := range 1000 {
		pulls = append(pulls, factor*distuv.UnitNormal.Quantile((float64(k)+0.5)/1000))
	}
	return pulls
}

func TestTheCauseThatRemovesMostIsNamed(t *testing.T) {
	noise := func(gain float64) Trial {
		return Trial{Cause: Cause{Name: NoiseInAutos, Tracers: []string{"a"}}, Gain: gain, Free: 10}
	}
	starts := func(gain float64) Trial { return Trial{Cause: Cause{Name: WrongStarts}, Gain: gain, Free: 100} }
	for name, c := range map[string]struct {
		given        Given
		chi2, factor float64
		trials       []Trial
		cause, codes string
	}{
		"noise":                   {Given{}, 2000, 1, []Trial{starts(700), noise(900)}, NoiseInAutos, "shot-noise bad-fit"},
		"starts that pass for it": {Given{}, 2000, 1, []Trial{noise(700), starts(1000)}, WrongStarts, "bad-fit"},
		"freedom is no cause":     {Given{}, 2000, 1, []Trial{noise(900), starts(950)}, NoiseInAutos, "shot-noise bad-fit"},
		"noise after measure":     {Given{Catalogues: true}, 2000, 1, []Trial{noise(900)}, WrongMask, "footprint-mismatch bad-fit"},
		"the covariance":          {Given{}, 2000, math.Sqrt2, []Trial{noise(100)}, SmallErrors, "bad-fit"},
		"too few points to tell":  {Given{}, 1200, math.Sqrt(1.2), nil, "", "widened"},
		"a part of the excess":    {Given{}, 2000, 1, []Trial{noise(400)}, "", "bad-fit"},
		"noise in a good fit":     {Given{}, 1030, 1, []Trial{noise(70)}, NoiseInAutos, "shot-noise"},
		"chance":                  {Given{}, 1030, 1, []Trial{noise(40)}, "", ""},
		"chance in real galaxies": {Given{Catalogues: true}, 1030, 1, []Trial{noise(70)}, "", ""},
	} {
		whole := Chi2{Value: c.chi2, DOF: 1000, Pairs: 100}
		f := &Fit{Given: c.given, Whole: whole, Worst: whole, Widening: whole.Widening(), Settled: true, Points: make([]twopoint.Point, 1), Model: []float64{0}, Sigma: []float64{100}}
		f.Shape.Among, f.Nuisance.Among, f.Causes = 1, 1, c.given.Rank(whole, pullsOf(c.factor), c.trials...)
		var codes []string
		for _, found := range f.Check() {
			codes = append(codes, found.Code)
		}
		if Named(f.Causes).Name != c.cause || strings.Join(codes, " ") != c.codes {
			t.Errorf("%s: got %v, from %v", name, codes, f.Causes)
		}
	}
}

// Each check is fed what it would see of a sound run, with as many tries as a survey of ten bins has.
func TestSoundRunsAreRefusedAtTheStatedRate(t *testing.T) {
	const runs = 6000
	source := rand.NewPCG(1, 2)
	random, refused := rand.New(source), 0
	chi2 := func(dof float64) Chi2 { return Chi2{Value: distuv.ChiSquared{K: dof, Src: source}.Rand(), DOF: dof} }
	farthest := func(among int, slack float64) Farthest {
		return Farthest{Sigmas: math.Sqrt(slack) * distuv.UnitNormal.Quantile((1+math.Pow(random.Float64(), 1/float64(among)))/2), Among: among}
	}
	for range runs {
		f := &Fit{Whole: chi2(4000), Widening: 1, Settled: true, Shape: farthest(200, 1), Nuisance: farthest(900, modelSlack)}
		f.Causes = f.Rank(f.Whole, []float64{0}, Trial{Cause: Cause{Name: NoiseInAutos}, Gain: modelSlack * chi2(50).Value, Free: 50})
		var estimates []Estimate
		var samples []Sample
		for range 10 {
			f.Bins, estimates = append(f.Bins, Bin{Shift: 0.02 * random.NormFloat64(), ShiftSigma: 0.02}), append(estimates, Estimate{Chi2: chi2(40)})
			samples = append(samples, Sample{Size: 100, Width: 1, Mean: 0.1 * random.NormFloat64(), Below: 0.5 + 0.05*random.NormFloat64()})
		}
		if slices.ContainsFunc(append(f.Check(), Disagreement(ClusteringZTension, estimates), Unrepresentative(samples)), func(found *Finding) bool { return found != nil && found.Severity == Unusable }) {
			refused++
		}
	}
	// These are six of the eight checks, so 45 ± 7 are due.
	if rate := float64(refused) / runs; rate > 1.1*FalseAlarms || rate < 0.4*FalseAlarms {
		t.Errorf("%d of %d were refused", refused, runs)
	}
}
