package survey_test

import (
	"fmt"
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

func twoBins(d *survey.Design) {
	d.Bins, d.Scatter, d.Bands = survey.Edges{0, 0.7, 3}, survey.PhotoZ{Sigma: 0.2}, survey.BandEdges{100, 110}
	d.Density = 0.5 // so that noise and signal are alike
}

// pairs lists the measured spectra of twoBins. Maps 0 and 1 are densities, 2 and 3 convergences.
var pairs = [][2]int{{0, 0}, {0, 1}, {1, 1}, {2, 0}, {2, 1}, {3, 0}, {3, 1}}

func power(s *photoz.Spectra, a, b int) float64 {
	switch a, b = max(a, b), min(a, b); {
	case a < 2:
		return s.GG[0].At(a, b)
	case b < 2:
		return s.Shear[0].At(a-2, b)
	}
	return s.ShearShear[0].At(a-2, b-2)
}

// claimedCovariance is what the error model of s says of two pairs.
func claimedCovariance(s *photoz.Spectra, p, q [2]int) float64 {
	if s.ShotNoiseOnly {
		if p != q {
			return 0
		}
		return math.Pow(power(&photoz.Spectra{GG: s.GGSigma, Shear: s.ShearSigma}, p[0], p[1]), 2)
	}
	total := func(a, b int) float64 {
		if a != b {
			return power(s, a, b)
		}
		return power(s, a, a) + []float64{1, s.ShearRMS * s.ShearRMS}[a/2]/s.NBar[a%2]
	}
	return (total(p[0], q[0])*total(p[1], q[1]) + total(p[0], q[1])*total(p[1], q[0])) / s.Modes[0]
}

// checkDraws holds the mean and the covariance of many draws to what expected
// claims, within 4.5 of their own standard errors.
func checkDraws(t *testing.T, expected *photoz.Spectra, draw func(seed uint64) *photoz.Spectra) {
	t.Helper()
	const draws = 10_000
	misses := mat.NewDense(len(pairs), draws, nil)
	for seed := range draws {
		data := draw(uint64(seed))
		for a, p := range pairs {
			misses.Set(a, seed, power(data, p[0], p[1])-power(expected, p[0], p[1]))
		}
	}
	check := func(what string, values []float64, want float64) {
		mean, spread := stat.MeanStdDev(values, nil)
		near(t, what, mean, want, 4.5*spread/math.Sqrt(draws))
	}
	for a, p := range pairs {
		check(fmt.Sprint("the bias of ", p), misses.RawRowView(a), 0)
		for b, q := range pairs[:a+1] {
			var product mat.VecDense
			product.MulElemVec(misses.RowView(a), misses.RowView(b))
			check(fmt.Sprint("the covariance of ", p, q), product.RawVector().Data, claimedCovariance(expected, p, q))
		}
	}
}

func withModes(modes float64) func(*survey.Design) {
	return func(d *survey.Design) { d.CosmicVariance, d.SkyFraction = true, modes/(110*110-100*100) }
}

func TestDrawsHaveTheErrorsThatTheyClaim(t *testing.T) {
	if testing.Short() {
		t.Skip("Monte Carlo")
	}
	for name, change := range map[string]func(*survey.Design){
		"shot noise": func(*survey.Design) {}, "many modes": withModes(1000), "just enough modes": withModes(3.3),
		"fewer modes than maps": withModes(2.3), "less than a mode": withModes(0.4),
	} {
		t.Run(name, func(t *testing.T) {
			mock := must(build(twoBins, change))
			checkDraws(t, mock.Expected(), mock.Observe)
		})
	}
}

func TestBandPowersOfFewModesAreSkewedLikeChiSquared(t *testing.T) {
	const modes, draws = 6.5, 10_000
	mock := must(build(twoBins, withModes(modes)))
	values := make([]float64, draws)
	for seed := range values {
		values[seed] = mock.Observe(uint64(seed)).GG[0].At(1, 1)
	}
	near(t, "the skewness", stat.Skew(values, nil), math.Sqrt(8/modes), 0.2) // 4 standard errors
}

func TestObserveDependsOnTheSeedAlone(t *testing.T) {
	for _, variance := range []bool{false, true} {
		for _, shearRMS := range []float64{0, 0.3} {
			change := func(d *survey.Design) { d.CosmicVariance, d.ShearRMS = variance, shearRMS }
			mock := must(build(change))
			data, other := mock.Observe(7), mock.Observe(8)
			if !reflect.DeepEqual(data, must(build(change)).Observe(7)) || mat.Equal(data.GG[0], other.GG[0]) {
				t.Error("the data are not a function of the seed")
			}
			gaussian, shear := data.ErrorModel() == photoz.ErrorsGaussian, len(data.Shear) > 0
			if err := data.Validate(); err != nil || gaussian != variance || data.ShotNoiseOnly == variance || shear != (shearRMS > 0) {
				t.Errorf("cosmic variance %v, shape noise %g: errors %q, shear %v, %v", variance, shearRMS, data.ErrorModel(), shear, err)
			}
		}
	}
}
