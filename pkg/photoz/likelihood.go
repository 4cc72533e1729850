package photoz

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/square/cells"
	"github.com/photoz-selfcal/photoz/internal/square/fit"
)

// ChiSquared returns χ² of data against the model that p and truth give, under
// the error model of data. Galaxy-shear counts where truth has it and data has
// it with errors.
func ChiSquared(data *Spectra, p mat.Matrix, truth *TrueSpectra) (float64, error) {
	problem, model, err := compare(data, p, truth)
	if err != nil {
		return 0, err
	}
	return problem.Chi2(model), nil
}

// LogLikelihood returns the normalised Gaussian log-likelihood that goes with
// [ChiSquared]. For independent errors it is the paper's Eq. 7.
func LogLikelihood(data *Spectra, p mat.Matrix, truth *TrueSpectra) (float64, error) {
	problem, model, err := compare(data, p, truth)
	if err != nil {
		return 0, err
	}
	return -(problem.Chi2(model) + problem.LogDet() + float64(problem.Points())*math.Log(2*math.Pi)) / 2, nil
}

func compare(data *Spectra, p mat.Matrix, truth *TrueSpectra) (*fit.Problem, fit.Bands, error) {
	spectra, err := modelOf(data, p, truth)
	if err != nil {
		return nil, fit.Bands{}, err
	}
	if data.ErrorModel() == ErrorsNone {
		return nil, fit.Bands{}, invalid.Errorf("χ² needs errors, and these spectra have none; Objective needs none")
	}
	like := newLikelihood(data, spectra.Shear == nil)
	if err := like.setNoise(data); err != nil {
		return nil, fit.Bands{}, err
	}
	model := bandsOf(spectra)
	return like.problemAt(model), model, nil
}

// likelihood is a data set with its error model, in the solver's terms.
type likelihood struct {
	errorModel ErrorModel
	// fitted has shear only if that is in the likelihood; shear is set whenever
	// it may order the rows.
	fitted            fit.Bands
	shear, shearSigma [][]float64
	// One of noise and sky is set: the Gaussian covariance depends on the model.
	noise []fit.Noise
	sky   *fit.Sky
	// whyNoShear says what keeps the data's shear out of the likelihood.
	whyNoShear string
	// blocks holds a covariance that is given as a matrix. Where that is large and links the bands,
	// rough is the same without those links.
	blocks []fit.Block
	rough  []fit.Noise
	crew   linalg.Crew
}

// newLikelihood does all that is cheap, and leaves the noise unset.
func newLikelihood(data *Spectra, noShear bool) *likelihood {
	like := &likelihood{errorModel: data.ErrorModel(), fitted: bandsOf(data)}
	if !noShear {
		like.shear, like.shearSigma = like.fitted.Shear, valuesOf(data.ShearSigma)
	}
	if slices.ContainsFunc(like.shearSigma, func(band []float64) bool { return !numeric.Positive(band...) }) {
		like.shearSigma = nil // other errors take their place, so they were not checked
	}
	if like.shear != nil {
		like.whyNoShear = missingShearErrors(data)
	}
	if like.shear == nil || like.whyNoShear != "" {
		like.fitted.Shear = nil
	}
	like.blocks = covarianceBlocks(data, like.fitted.Shear != nil)
	return like
}

// clustering returns the problem that a search starts with: the provisional one, without shear.
func (like *likelihood) clustering(data *Spectra) (*fit.Problem, error) {
	alone := &likelihood{errorModel: like.errorModel, fitted: like.fitted.Clustering(), crew: like.crew}
	if alone.blocks = partsOf(like.blocks, func(c cells.Cell) bool { return !c.Shear }); like.rough != nil {
		alone.blocks = byBand(alone.blocks)
	}
	err := alone.setNoise(data)
	return alone.provisional(), err
}

func missingShearErrors(data *Spectra) string {
	model := data.ErrorModel()
	switch {
	case model == ErrorsNone:
		return "the spectra have no errors"
	case model == ErrorsGaussian && (len(data.ShearShear) == 0 || data.ShearRMS == 0):
		return "its Gaussian covariance needs shear_shear and shear_rms"
	case data.errorsCoverShear():
		return ""
	case len(data.ShearSigma) == 0:
		return "it has no errors (shear_sigma)"
	}
	return ""
}

func (like *likelihood) setNoise(data *Spectra) (err error) {
	n, bands := data.Bins(), data.Bands()
	sigma := fit.Bands{N: n}
	if like.fitted.Shear != nil && !data.errorsCoverShear() {
		sigma.Shear = like.shearSigma
	}
	switch like.errorModel {
	case ErrorsNone:
		like.setUniformNoise(like.rms())
		return nil
	case ErrorsGaussian:
		like.sky = fit.NewSky(data.Modes, data.NBar, data.ShearRMS, valuesOf(data.ShearShear))
		return nil
	case ErrorsSigma:
		sigma.GG = valuesOf(data.GGSigma)
	default:
		like.noise, err = fit.Correlated(like.crew, like.blocks, n, bands)
		if err == nil && worthRoughing(like.blocks, bands) {
			like.rough, err = fit.Correlated(like.crew, byBand(like.blocks), n, bands)
		}
	}
	if err != nil {
		return invalid.Errorf("%s: %w", like.errorModel, err)
	}
	if sigma.GG != nil || sigma.Shear != nil {
		if like.noise = append(like.noise, fit.Independent(sigma)); like.rough != nil {
			like.rough = append(like.rough, fit.Independent(sigma))
		}
	}
	return nil
}

// setUniformNoise gives the errors under which χ² is J/scale².
func (like *likelihood) setUniformNoise(scale float64) {
	n := like.fitted.N
	band := make([]float64, n*n)
	for at := range band {
		band[at] = scale
		if at%(n+1) == 0 {
			band[at] *= math.Sqrt2
		}
	}
	sigma := fit.Bands{N: n}
	for range like.fitted.GG {
		sigma.GG = append(sigma.GG, band)
	}
	like.noise = []fit.Noise{fit.Independent(sigma)}
}

// rms is the typical size of the clustering spectra.
func (like *likelihood) rms() float64 {
	sum, count := 0.0, 0
	for _, band := range like.fitted.GG {
		for _, x := range band {
			sum, count = sum+x*x, count+1
		}
	}
	return math.Sqrt(sum / float64(count))
}

// provisional returns the problem that a search solves, before there is a model.
func (like *likelihood) provisional() *fit.Problem {
	switch {
	case like.sky != nil:
		return like.problem(like.sky.Provisional(like.fitted))
	case like.rough != nil:
		return like.problem(like.rough...)
	}
	return like.problem(like.noise...)
}

// problemAt returns the problem whose covariance is that of model.
func (like *likelihood) problemAt(model fit.Bands) *fit.Problem {
	if like.sky != nil {
		return like.problem(like.sky.Gaussian(like.fitted, model))
	}
	return like.problem(like.noise...)
}

func (like *likelihood) problem(noise ...fit.Noise) *fit.Problem {
	return &fit.Problem{Data: like.fitted, Noise: noise, Crew: like.crew}
}

// bandsOf copies spectra, and evens out the rounding that Validate lets through.
func bandsOf(s *Spectra) fit.Bands {
	bands := fit.Bands{N: s.Bins(), GG: valuesOf(s.GG), Shear: valuesOf(s.Shear)}
	for _, gg := range bands.GG {
		linalg.Mirror(gg, bands.N)
	}
	return bands
}

func valuesOf(stack []*mat.Dense) [][]float64 {
	if len(stack) == 0 {
		return nil
	}
	values := make([][]float64, len(stack))
	for l, m := range stack {
		values[l] = numeric.Flatten(m)
	}
	return values
}

func stackOf(values [][]float64, n int) []*mat.Dense {
	return numeric.Stack(slices.Concat(values...), n)
}
