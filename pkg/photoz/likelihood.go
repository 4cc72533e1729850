package photoz

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/fit"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/numeric"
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
	like, err := newLikelihood(data, spectra.Shear == nil)
	if err != nil {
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
}

func newLikelihood(data *Spectra, noShear bool) (*likelihood, error) {
	like := &likelihood{errorModel: data.ErrorModel(), fitted: bandsOf(data)}
	if !noShear {
		like.shear, like.shearSigma = like.fitted.Shear, valuesOf(data.ShearSigma)
	}
	if like.shear != nil {
		like.whyNoShear = missingShearErrors(data)
	}
	if like.shear == nil || like.whyNoShear != "" {
		like.fitted.Shear = nil
	}
	// Each worker keeps a factorisation for the true shear spectra of every band.
	const mostBytes = 4 << 30
	unknowns := float64(data.Bins() * (data.Bins() + 1) / 2)
	if bytes := 8 * float64(len(like.fitted.Shear)) * unknowns * unknowns; bytes > mostBytes {
		return nil, invalid.Errorf("fitting shear in %d bins and %d bands would take %.0f GB a core: merge bands, or leave shear out",
			data.Bins(), data.Bands(), bytes/1e9)
	}
	return like, like.setNoise(data)
}

func missingShearErrors(data *Spectra) string {
	model := data.ErrorModel()
	switch {
	case model == ErrorsNone:
		return "the spectra have no errors"
	case model == ErrorsGaussian && (len(data.ShearShear) == 0 || data.ShearRMS == 0):
		return "its Gaussian covariance needs shear_shear and shear_rms"
	case model == ErrorsGaussian, model == ErrorsFullCov && data.covCoversShear():
		return ""
	case len(data.ShearSigma) == 0:
		return "it has no errors (shear_sigma)"
	}
	return ""
}

func (like *likelihood) setNoise(data *Spectra) error {
	n, bands := data.Bins(), data.Bands()
	sigma := fit.Bands{N: n}
	if like.fitted.Shear != nil {
		sigma.Shear = like.shearSigma
	}
	var correlated fit.Noise
	var err error
	switch like.errorModel {
	case ErrorsNone:
		like.setUniformNoise(like.rms())
		return nil
	case ErrorsGaussian:
		like.sky = fit.NewSky(data.Modes, data.NBar, data.ShearRMS, valuesOf(data.ShearShear))
		return nil
	case ErrorsSigma:
		sigma.GG = valuesOf(data.GGSigma)
	case ErrorsPairCov:
		correlated, err = fit.PerPair(func(i, j int) []float64 { return valuesOfMatrix(data.GGCov[i][j]) }, n, bands)
	case ErrorsFullCov:
		cov, withShear := valuesOfMatrix(data.Cov), data.covCoversShear()
		if withShear {
			sigma.Shear = nil
			if like.fitted.Shear == nil {
				cov, withShear = clusteringPart(cov, n, bands), false
			}
		}
		correlated, err = fit.Full(cov, n, bands, withShear)
	}
	if err != nil {
		return invalid.Errorf("%s: %w", like.errorModel, err)
	}
	if correlated != nil {
		like.noise = append(like.noise, correlated)
	}
	if sigma.GG != nil || sigma.Shear != nil {
		like.noise = append(like.noise, fit.Independent(sigma))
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

// clusteringPart leaves the shear out of a full covariance.
func clusteringPart(cov []float64, n, bands int) []float64 {
	pairs, perBand := n*(n+1)/2, n*(n+1)/2+n*n
	part := make([]float64, 0, pairs*bands*pairs*bands)
	for row := range perBand * bands {
		if row%perBand >= pairs {
			continue
		}
		for l := range bands {
			part = append(part, cov[(row*bands+l)*perBand:][:pairs]...)
		}
	}
	return part
}

// provisional returns the problem to solve before there is a model.
func (like *likelihood) provisional() *fit.Problem {
	if like.sky != nil {
		return &fit.Problem{Data: like.fitted, Noise: []fit.Noise{like.sky.Provisional(like.fitted)}}
	}
	return &fit.Problem{Data: like.fitted, Noise: like.noise}
}

// problemAt returns the problem whose covariance is that of model.
func (like *likelihood) problemAt(model fit.Bands) *fit.Problem {
	if like.sky != nil {
		return &fit.Problem{Data: like.fitted, Noise: []fit.Noise{like.sky.Gaussian(like.fitted, model)}}
	}
	return like.provisional()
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
		values[l] = valuesOfMatrix(m)
	}
	return values
}

func valuesOfMatrix(m *mat.Dense) []float64 {
	rows, cols := m.Dims()
	values := make([]float64, 0, rows*cols)
	for i := range rows {
		values = append(values, m.RawRowView(i)...)
	}
	return values
}

func stackOf(values [][]float64, n int) []*mat.Dense {
	return numeric.Stack(slices.Concat(values...), n)
}
