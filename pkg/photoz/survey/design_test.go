package survey_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"

	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/cosmo"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

func TestEqualNumberBinsFollowTheGammaFunction(t *testing.T) {
	const z0, bins = 0.3, 7
	mock := must(build(func(d *survey.Design) {
		d.Redshifts, d.Bins, d.Scatter = survey.Smail(z0, 2, 1), survey.EqualNumberBins(bins, 0.1, 3), survey.PhotoZ{Sigma: 0.02}
	}))
	share := func(order, low, high float64) float64 {
		return mathext.GammaIncReg(order, high/z0) - mathext.GammaIncReg(order, low/z0)
	}
	edges := mock.Edges()
	for i, mean := range mock.ZMean() {
		inBin := share(3, edges[i], edges[i+1])
		near(t, "a bin's share", inBin/share(3, 0.1, 3), 1.0/bins, rounding)
		near(t, "its mean redshift", mean, 3*z0*share(4, edges[i], edges[i+1])/inBin, rounding)
	}
}

func TestTabulatedDistribution(t *testing.T) {
	mock := must(build(func(d *survey.Design) {
		d.Redshifts = must(survey.Tabulated([]float64{0, 1, 1.5}, []float64{0, 2, 0}))
		d.Bins, d.Scatter = survey.EqualWidthBins(2, 0, 2), survey.Given(mat.NewDiagDense(2, []float64{1, 1}))
	}))
	// Two triangles, of areas 1 and ½.
	near(t, "the ratio of densities", mock.NBar()[0]/mock.NBar()[1], 2, rounding)
	near(t, "the first centroid", mock.ZMean()[0], 2.0/3, rounding)
	near(t, "the second centroid", mock.ZMean()[1], 7.0/6, rounding)
}

func TestBandsTileTheMultipoles(t *testing.T) {
	random := parallel.Rand(1, 0)
	for trial := range 40 {
		first := 2 + random.IntN(100)
		last := first + random.IntN(1<<(trial%13))
		count := 1 + random.IntN(min(600, last-first+1))
		bands := []survey.Bands{survey.LogBands(count, first, last), survey.EqualModeBands(count, first, last)}[trial%2]
		mock := must(build(func(d *survey.Design) { d.Bands = bands }))
		edges := mock.BandEdges()
		if len(edges) != count+1 || edges[0] != first || edges[count] != last+1 || slices.Min(mock.Modes()) <= 0 {
			t.Fatalf("%+v gives the edges %v", bands, edges)
		}
		near(t, "the sum of the modes", floats.Sum(mock.Modes()), 0.5*float64((last+1)*(last+1)-first*first), 0)
	}
	logarithmic := must(build(func(d *survey.Design) { d.Bands = survey.LogBands(3, 10, 9999) }))
	if got := logarithmic.BandEdges(); !slices.Equal(got, []int{10, 100, 1000, 10000}) {
		t.Errorf("three decades have the edges %v", got)
	}
}

func TestBandPowerIsTheWeightedMeanOfTheCurve(t *testing.T) {
	mock := must(build(func(d *survey.Design) { d.Bands = survey.BandEdges{20, 21, 150, 300} }))
	edges := mock.BandEdges()
	var sums []*mat.Dense
	for b, modes := range mock.Modes() {
		sum := mat.NewDense(5, 5, nil)
		curve := must(mock.Curves(floats.Span(make([]float64, edges[b+1]-edges[b]+1), float64(edges[b]), float64(edges[b+1]))))
		for l, ell := range curve.Ell[:len(curve.Ell)-1] {
			floats.AddScaled(sum.RawMatrix().Data, 0.5*(2*ell+1)/modes, curve.GG[l].RawMatrix().Data)
		}
		sums = append(sums, sum)
	}
	sameBands(t, "gg", mock.Expected().GG, sums, 1e-4) // cubics through 16 points for each e-fold of ℓ
}

func TestExpectedIsTheForwardModelOfTheTruth(t *testing.T) {
	mock := must(build(func(d *survey.Design) {
		d.Bias, d.Flux = func(z float64) float64 { return 1 + z }, []survey.FluxBin{{Share: 1, Bias: 1}, {Share: 3, Bias: 2}}
	}))
	model, expected := must(photoz.Forward(mock.P(), mock.Truth())), mock.Expected()
	sameBands(t, "gg", expected.GG, model.GG, rounding)
	sameBands(t, "shear", expected.Shear, model.Shear, rounding)
	if shear := mock.Truth().Shear[0]; shear.At(0, 1) != 0 || shear.At(1, 0) <= 0 {
		t.Errorf("the true shear is not lower triangular:\n%.2g", mat.Formatted(shear))
	}
	gg, shear, err := photoz.ShotNoise(mock.Modes(), mock.NBar(), 0.2)
	if err != nil || !expected.ShotNoiseOnly || expected.ErrorModel() != photoz.ErrorsSigma {
		t.Fatalf("the errors are %q, with ShotNoiseOnly %v: %v", expected.ErrorModel(), expected.ShotNoiseOnly, err)
	}
	sameBands(t, "gg_sigma", expected.GGSigma, gg, rounding)
	sameBands(t, "shear_sigma", expected.ShearSigma, shear, rounding)
}

func TestBiasAndCosmologyReachTheSpectra(t *testing.T) {
	linear := func(sigma8, bias float64) *photoz.Spectra {
		return must(build(func(d *survey.Design) {
			d.Cosmology.Sigma8, d.Bias = sigma8, func(float64) float64 { return bias }
			d.Power = must(cosmo.EisensteinHu(d.Cosmology))
		})).Expected()
	}
	one, other := linear(0.8, 1), linear(0.4, 2)
	sameBands(t, "gg at the same b·σ₈", other.GG, one.GG, rounding)
	near(t, "the ratio of shear", other.Shear[2].At(4, 1)/one.Shear[2].At(4, 1), 0.5, rounding)
	lower := must(build(func(d *survey.Design) { d.Cosmology.Sigma8 = 0.4 })).Expected()
	if ratio := lower.GG[0].At(4, 4) / paper.Survey().Expected().GG[0].At(4, 4); ratio > 0.3 {
		t.Errorf("less than half of σ₈ leaves %g of the power", ratio)
	}
}

func TestMatchesAnIndependentCode(t *testing.T) {
	read := func(name string) *photoz.Spectra {
		return must(dataio.ReadSpectra(testkit.Mock(t, name), nil)).Sets[0]
	}
	fitted := func(d *survey.Design) { d.Power = must(cosmo.EisensteinHu(d.Cosmology)).Halofit() }
	got, want, sky := must(build(withCosmicVariance, fitted)).Expected(), read("noise_free.npz"), read("sky.npz")
	// That code does not publish its grids or its exact edges; 1% is far below a slip in a formula.
	sameBands(t, "gg", got.GG, want.GG, 0.01)
	sameBands(t, "shear", got.Shear, want.Shear, 0.01)
	for l := range want.Ell {
		near(t, "ell", got.Ell[l], want.Ell[l], 1e-9)
		near(t, "modes", got.Modes[l], sky.Modes[l], 0)
	}
	near(t, "the galaxy density", floats.Sum(got.NBar)/floats.Sum(sky.NBar), 1, rounding)
}

func TestPhotoZModelMatchesSimulatedGalaxies(t *testing.T) {
	const galaxies, z0 = 400_000, 0.3
	island := survey.Island{TrueMin: 0.33, TrueMax: 0.6, Fraction: 0.2, Photo: 1.55, Width: 0.1}
	mock := must(build(func(d *survey.Design) {
		d.Redshifts, d.Bins = survey.Smail(z0, 2, 1), survey.EqualWidthBins(4, 0.2, 2)
		d.Scatter = survey.PhotoZ{Sigma: 0.08, Bias: -0.03, Islands: []survey.Island{island}}
	}))
	binner, random := must(survey.NewBinner(mock.Edges())), parallel.Rand(1, 0)
	for range galaxies {
		z := z0 * (random.ExpFloat64() + random.ExpFloat64() + random.ExpFloat64())
		photo := z + (1+z)*(0.08*random.NormFloat64()-0.03)
		if z >= 0.33 && z < 0.6 && random.Float64() < 0.2 {
			photo = 1.55 + 0.1*random.NormFloat64()
		}
		binner.Add(photo, z, 1)
	}
	counted, nbar := binner.Result(), mock.NBar()
	for i := range nbar {
		for j := range nbar {
			due := float64(counted.Used) * mock.P().At(i, j) * nbar[j] / floats.Sum(nbar)
			near(t, "the count in a cell", counted.Counts.At(i, j), due, 4*math.Sqrt(due)+1) // Poisson
		}
	}
}

func TestMockCannotBeChangedFromOutside(t *testing.T) {
	p, flux := paper.StandIn(), []survey.FluxBin{{Share: 1, Bias: 1, G: 1}}
	mock := must(build(withCosmicVariance, func(d *survey.Design) { d.Scatter, d.Flux = survey.Given(p), flux }))
	before, data := mock.ExpectedFlux(), mock.Expected()
	p.Zero()
	mock.P().Zero()
	data.GG[0].Zero()
	flux[0].G, data.NBar[0], data.Modes[0], data.ZMean[0] = 0, 0, 0, 0
	sameBands(t, "gg by flux", mock.ExpectedFlux().GG, before.GG, 0)
	sameBands(t, "gg", mock.Expected().GG, before.GG, 0)
	if err := mock.Observe(1).Validate(); err != nil {
		t.Error(err)
	}
}

func TestBadDesignNamesItsCause(t *testing.T) {
	type design = *survey.Design
	for want, change := range map[string]func(design){
		"needs Redshifts":        func(d design) { *d = survey.Design{} },
		"sky fraction is 18000":  func(d design) { d.SkyFraction = 18000 },
		"density is NaN":         func(d design) { d.Density = math.NaN() },
		"beyond floating point":  func(d design) { d.Density = 1e-300 },
		"shape noise is -1":      func(d design) { d.ShearRMS = -1 },
		"n(z) gives NaN":         func(d design) { d.Redshifts = survey.Smail(0, 2, 1) },
		"must increase, and lie": func(d design) { d.Bins = survey.Edges{0, 2, 1} },
		"bins, not 1":            func(d design) { d.Bins = survey.EqualNumberBins(1, 0, 4) },
		"but there are 10 bins":  func(d design) { d.Bins = survey.EqualNumberBins(10, 0, 4) },
		"must cover redshifts":   func(d design) { d.Bins = survey.EqualWidthBins(5, 0, 12) },
		"sums to":                func(d design) { d.Scatter = survey.Given(paper.StandIn().T()) },
		"P is missing":           func(d design) { d.Scatter = survey.Given(nil) },
		"Sigma must be positive": func(d design) { d.Scatter = survey.PhotoZ{} },
		"puts no galaxies":       func(d design) { d.Scatter = survey.PhotoZ{Sigma: 0.001, Bias: 1} },
		"outlier island 0":       func(d design) { d.Scatter = survey.PhotoZ{Sigma: 0.1, Islands: make([]survey.Island, 1)} },
		"cannot pass 1": func(d design) {
			d.Scatter = survey.PhotoZ{Sigma: 0.1, Islands: []survey.Island{{TrueMax: 1, Fraction: 5, Photo: 2, Width: 0.1}}}
		},
		"11 bands, not 12":     func(d design) { d.Bands = survey.LogBands(12, 20, 30) },
		"run from 0 to 1000":   func(d design) { d.Bands = survey.LogBands(6, 0, 1000) },
		"20 follows 20":        func(d design) { d.Bands = survey.BandEdges{20, 20} },
		"Sigma8 is 0":          func(d design) { d.Cosmology.Sigma8 = 0 },
		"bias or the lensing":  func(d design) { d.Bias = func(float64) float64 { return math.Inf(1) } },
		"flux bin 0":           func(d design) { d.Flux = []survey.FluxBin{{G: 1}} },
		"at least 2 flux bins": func(d design) { d.Flux, d.NullMagnification = []survey.FluxBin{{Share: 1, Bias: 1, G: 1}}, true },
		"that a mock may hold": func(d design) {
			d.Bins, d.Scatter, d.Bands = survey.EqualWidthBins(100, 0, 4), survey.PhotoZ{Sigma: 0.05}, survey.LogBands(2000, 20, 3000)
		},
	} {
		refused(t, failure(build(change)), want)
	}
	refused(t, failure(survey.Tabulated([]float64{0, 1}, []float64{1})), "a value for each")
	refused(t, failure(survey.Tabulated([]float64{0, 1}, []float64{1, -1})), "0 or more")
}

func refused(t *testing.T, err error, want string) {
	t.Helper()
	if !errors.Is(err, photoz.ErrInput) || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an input error with %q", err, want)
	}
}

func BenchmarkBuild(b *testing.B) {
	for _, c := range []struct {
		name   string
		change func(*survey.Design)
	}{
		{"paper", func(*survey.Design) {}},
		{"other-cosmology", func(d *survey.Design) { d.Cosmology.OmegaM = 0.3 }},
		{"600-bands", func(d *survey.Design) { d.Bands = survey.LogBands(600, 20, 3000) }},
		{"40-bins", func(d *survey.Design) {
			d.Bins, d.Scatter = survey.EqualNumberBins(40, 0, 4), survey.PhotoZ{Sigma: 0.02}
		}},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				must(build(c.change))
			}
		})
	}
}
