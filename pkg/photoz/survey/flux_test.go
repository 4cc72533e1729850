package survey_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/cosmo"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

// magnified has a mean bias of 1 and a mean g of 0.4.
func magnified(d *survey.Design) {
	d.Flux = []survey.FluxBin{{Share: 6, Bias: 0.9, G: -0.5}, {Share: 3, Bias: 1.1, G: 1}, {Share: 1, Bias: 1.3, G: 4}}
}

// evolving gives each photo-z bin weights of its own.
func evolving(d *survey.Design) { d.Flux[2].GSlope = 1.5 }

func nulled(d *survey.Design) { d.NullMagnification = true }

func TestFluxWeightsSolveTheLagrangeSystem(t *testing.T) {
	random := parallel.Rand(1, 0)
	for trial := range 100 {
		count := 2 + trial%6
		g, bias, density := make([]float64, count), make([]float64, count), make([]float64, count)
		system, target := mat.NewSymDense(count+2, nil), mat.NewVecDense(count+2, nil)
		target.SetVec(count, 1)
		for a := range count {
			g[a], bias[a], density[a] = 2*random.NormFloat64(), 0.5+random.Float64(), 0.1+random.ExpFloat64()
			system.SetSym(a, a, 1/density[a])
			system.SetSym(a, count, bias[a])
			system.SetSym(a, count+1, g[a])
		}
		var want mat.VecDense
		if err := want.SolveVec(system, target); err != nil {
			t.Fatal(err)
		}
		floats.Scale(1e8, density) // the unit must not matter
		if got := must(survey.FluxWeights(g, bias, density)); !floats.EqualApprox(got, want.RawVector().Data[:count], 1e-9) {
			t.Errorf("g %g: the weights are %g, want %g", g, got, want.RawVector().Data[:count])
		}
	}
	if got := must(survey.FluxWeights([]float64{0, 0}, nil, []float64{3, 1})); !slices.Equal(got, []float64{0.75, 0.25}) {
		t.Errorf("without magnification the weights are %g, want the shares", got)
	}
}

// The tracers of cosmo are held to CCL, so this holds the mock to it too.
func TestMagnifiedMockIsTheMixOfMagnifiedTracers(t *testing.T) {
	mock, d, ells := must(build(magnified)), paper.Design(), []float64{50, 700}
	edges := mock.Edges()
	var tracers []cosmo.Tracer
	for i := range 10 {
		tracers = append(tracers, cosmo.Tracer{N: d.Redshifts, ZMin: edges[i%5], ZMax: edges[i%5+1], Lensing: 1})
		if i < 5 {
			tracers[i].Bias, tracers[i].Lensing = func(float64) float64 { return 1 }, 0.4
		}
	}
	var gg, shear []*mat.Dense
	for l, all := range must(cosmo.Limber(d.Cosmology, must(cosmo.Nonlinear(d.Cosmology)), tracers, ells)) {
		gg, shear = append(gg, &mat.Dense{}), append(shear, &mat.Dense{})
		gg[l].Product(mock.P().T(), all.SliceSym(0, 5), mock.P())
		shear[l].Product(mock.P().T(), mat.DenseCopyOf(all).Slice(5, 10, 0, 5), mock.P())
	}
	curves := must(mock.Curves(ells))
	sameBands(t, "gg", curves.GG, gg, rounding)
	sameBands(t, "shear", curves.Shear, shear, rounding)
}

func errorOfFit(t *testing.T, data *photoz.Spectra) float64 {
	t.Helper()
	miss := largestDifference(must(photoz.Solve(t.Context(), data, nil)).P, paper.StandIn())
	t.Logf("the largest error of P is %.2g", miss)
	return miss
}

// exact is what the solver's tolerance leaves of a noise-free P.
const exact = 1e-8

func TestWeightsRemoveTheBiasOfMagnification(t *testing.T) {
	mock := must(build(magnified))
	sigma := mat.Max(must(photoz.Forecast(mock.Expected(), mock.P(), nil)).PSigma)
	if miss := errorOfFit(t, mock.Expected()); miss < 3*sigma {
		t.Errorf("magnification moves P by only %g, where its largest error bar is %g", miss, sigma)
	}
	remedied := must(mock.ExpectedFlux().Combine(must(mock.FluxWeights())))
	sameBands(t, "gg", remedied.GG, paper.Survey().Expected().GG, rounding)
	near(t, "the error of P with the weights", errorOfFit(t, remedied), 0, exact)
}

func TestWhichWeightsKeepTheModel(t *testing.T) {
	spectra, g := must(build(magnified)).ExpectedFlux(), []float64{-0.5, 1, 4}
	// Each photo-z bin is told of other densities, and so gets other weights.
	weights := func(bias []float64, variety float64) mat.Matrix {
		var rows survey.Values
		for j := range 5 {
			rows = append(rows, must(survey.FluxWeights(g, bias, []float64{6, 0.3 + variety*float64(j), 1})))
		}
		return rows
	}
	near(t, "the error with the same weights and unknown biases", errorOfFit(t, must(spectra.Combine(weights(nil, 0)))), 0, exact)
	near(t, "the error with varied weights and known biases", errorOfFit(t, must(spectra.Combine(weights([]float64{0.9, 1.1, 1.3}, 5)))), 0, exact)
	if miss := errorOfFit(t, must(spectra.Combine(weights(nil, 5)))); miss < 1e-4 {
		t.Errorf("varied weights with unknown biases should bias P, but leave it within %g", miss)
	}
}

func TestCombineGivesTheWeightedMock(t *testing.T) {
	mock := must(build(magnified, evolving, nulled))
	got, want := must(mock.ExpectedFlux().Combine(must(mock.FluxWeights()))), mock.Expected()
	sameBands(t, "gg", got.GG, want.GG, rounding)
	sameBands(t, "shear", got.Shear, want.Shear, rounding)
	sameBands(t, "gg_sigma", got.GGSigma, want.GGSigma, rounding)
	sameBands(t, "shear_sigma", got.ShearSigma, want.ShearSigma, rounding)
}

func TestCombinedDrawsHaveTheErrorsThatTheyClaim(t *testing.T) {
	if testing.Short() {
		t.Skip("Monte Carlo")
	}
	for _, variance := range []bool{false, true} {
		mock := must(build(twoBins, magnified, func(d *survey.Design) { d.CosmicVariance = variance }))
		// These rows lose very different shares of their galaxies to noise.
		weights := survey.Values{{0.6, 0.3, 0.1}, {0.5, 1, -0.5}}
		checkDraws(t, must(mock.ExpectedFlux().Combine(weights)), func(seed uint64) *photoz.Spectra {
			return must(must(mock.ObserveFlux(seed)).Combine(weights))
		})
	}
}

func TestBadFluxInputNamesItsCause(t *testing.T) {
	two := []float64{1, 2}
	refused(t, failure(survey.FluxWeights(two, two, two)), "differ in g/bias")
	refused(t, failure(survey.FluxWeights(two, nil, two[:1])), "there are 2, 2 and 1")
	refused(t, failure(survey.FluxWeights([]float64{1, math.NaN()}, nil, two)), "finite g")
	mock := must(build(magnified))
	weights := must(mock.FluxWeights())
	refused(t, failure(mock.ExpectedFlux().Combine(nil)), "weights are missing")
	refused(t, failure(mock.ExpectedFlux().Combine(weights.T())), "weights are 3×5")
	refused(t, failure(mock.ExpectedFlux().Combine(mat.NewDense(5, 3, nil))), "not all 0")
	for want, spoil := range map[string]func(*survey.FluxSpectra){
		"positive galaxy density": func(f *survey.FluxSpectra) { f.NBar = &mat.Dense{} },
		"must be 15×15":           func(f *survey.FluxSpectra) { f.GG = mock.Expected().GG },
		"must be 5×15":            func(f *survey.FluxSpectra) { f.Shear = f.GG },
		"not symmetric":           func(f *survey.FluxSpectra) { f.GG[1].Set(0, 1, 0) },
		"number of Modes":         func(f *survey.FluxSpectra) { f.Modes = f.Modes[1:] },
		"positive ShearRMS":       func(f *survey.FluxSpectra) { f.ShearRMS = 0 },
		"shear has 5 bands":       func(f *survey.FluxSpectra) { f.Shear = f.Shear[1:] },
	} {
		spectra := mock.ExpectedFlux()
		spoil(spectra)
		refused(t, failure(spectra.Combine(weights)), want)
	}
}

func TestWeightsNullAnEvolvingGOnlyOnAverage(t *testing.T) {
	mock := must(build(magnified, evolving, nulled))
	weights := must(mock.FluxWeights())
	for j, z := range mock.ZTrue() {
		near(t, "Σ w·g", floats.Dot(weights.RawRowView(j), []float64{-0.5, 1, 4 + 1.5*(z-1)}), 0, rounding)
	}
	plain, weighted := errorOfFit(t, must(build(magnified, evolving)).Expected()), errorOfFit(t, mock.Expected())
	if weighted < 100*exact || weighted > plain/10 {
		t.Errorf("the weights leave %g of an error of %g, want a small part", weighted, plain)
	}
}
