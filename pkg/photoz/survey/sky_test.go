package survey_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

func lensBins(errors survey.PhotoZ) survey.Design {
	d := paper.Design()
	d.Bins, d.Bands, d.Scatter = survey.Edges{0.4, 0.7, 1}, survey.LogBands(4, 100, 1000), errors
	return d
}

func skyOf(t *testing.T, d survey.Design, physics survey.Physics) *survey.Sky {
	t.Helper()
	sky, err := d.Sky(physics)
	if err != nil {
		t.Fatal(err)
	}
	return sky
}

// A flat n(z) has closed forms: a bias b puts the galaxies of photo-z p at (p − b)/(1 + b).
func TestSkyFollowsItsPhotoZ(t *testing.T) {
	const bias, sigma = 0.02, 0.01
	d := lensBins(survey.PhotoZ{Sigma: sigma, Bias: bias})
	d.Redshifts = func(float64) float64 { return 1 }
	for j, got := range skyOf(t, d, survey.Physics{}).ZTrue() {
		// Errors that grow with z add 2σ²(1+z) to the mean, and the next order is 1e-6.
		want := (0.55 + 0.3*float64(j) - bias) / (1 + bias)
		if want += 2 * sigma * sigma * (1 + want) / ((1 + bias) * (1 + bias)); math.Abs(got-want) > 1e-5 {
			t.Errorf("bin %d has the mean %.6f, want %.6f", j, got, want)
		}
	}
}

func TestWithTinyErrorsASkyIsThePapersMock(t *testing.T) {
	d := lensBins(survey.PhotoZ{Sigma: 0.02})
	d.Bins = survey.Edges{0, 0.8, 4}
	in, err := dataio.SpectraOf(skyOf(t, d, survey.Physics{}).Expected(), nil)
	if err != nil {
		t.Fatal(err)
	}
	mock, err := d.Build()
	if err != nil {
		t.Fatal(err)
	}
	for l, want := range mock.Expected().Shear {
		// Some 4% of the first bin cross the edge, and only where they lie differs.
		if got := in.Sets[0].Shear[l].At(1, 0); math.Abs(got/want.At(1, 0)-1) > 0.04 {
			t.Errorf("band %d: galaxy-shear is %g, and in the mock %g", l, got, want.At(1, 0))
		}
	}
}

func TestSkyNoiseHasItsCovariance(t *testing.T) {
	const skies = 200
	sky := skyOf(t, lensBins(survey.PhotoZ{Sigma: 0.03}), survey.Physics{Slices: survey.DESILike(0.3), SliceSkyFraction: 0.1})
	expected, chi2 := sky.Expected(), 0.0
	for _, block := range expected.Covariance {
		var factor mat.Cholesky
		factor.Factorize(block.Matrix)
		for seed := range uint64(skies) {
			data, noise, solved := sky.Observe(seed), mat.NewVecDense(len(block.Points), nil), &mat.VecDense{}
			for row, k := range block.Points {
				noise.SetVec(row, data.Points[k].Value-expected.Points[k].Value)
			}
			if err := factor.SolveVecTo(solved, noise); err != nil {
				t.Fatal(err)
			}
			chi2 += mat.Dot(noise, solved)
		}
	}
	if count := float64(skies * len(expected.Points)); count != skies*4*(10+5*4) || math.Abs(chi2-count) > 4*math.Sqrt(2*count) {
		t.Errorf("χ² is %.0f for %.0f", chi2, count)
	}
}

func TestMoreReferenceForecastsSmallerErrors(t *testing.T) {
	f, err := lensBins(survey.PhotoZ{Sigma: 0.03}).ForecastReference(t.Context(), survey.Physics{Slices: survey.DESILike(1.1)}, []float64{0, 50, 5000}, nil)
	if err != nil {
		t.Fatal(err)
	}
	if !(f[0].Sigma[0] > 2*f[1].Sigma[0] && f[1].Sigma[0] > 1.5*f[2].Sigma[0]) || f[0].PriorShare[0] < 0.5 || f[2].PriorShare[0] > 0.05 || f[1].Spectra != 50*(6*100+14*75) {
		t.Errorf("got %+v", f)
	}
}

func TestSkiesThatCannotBeMade(t *testing.T) {
	for want, change := range map[string]func(d *survey.Design, p *survey.Physics){
		"not a scatter matrix": func(d *survey.Design, _ *survey.Physics) { d.Scatter = survey.Given(paper.StandIn()) },
		"the tail is 2":        func(_ *survey.Design, p *survey.Physics) { p.Tail = 2 },
		"within the survey":    func(_ *survey.Design, p *survey.Physics) { p.SliceSkyFraction = 0.9 },
		"slice 0 is":           func(_ *survey.Design, p *survey.Physics) { p.Slices[0].ZMax = 0 },
		"that a sky may hold":  func(d *survey.Design, _ *survey.Physics) { d.Bins = survey.EqualWidthBins(60, 0.2, 2) },
	} {
		d, physics := lensBins(survey.PhotoZ{Sigma: 0.03}), survey.Physics{Slices: survey.DESILike(0.3), SliceSkyFraction: 0.1}
		change(&d, &physics)
		if _, err := d.Sky(physics); !errors.Is(err, photoz.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
