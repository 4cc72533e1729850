package photoz_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/internal/square/cells"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func solve(tb testing.TB, data *photoz.Spectra, opts *photoz.Options) *photoz.Result {
	tb.Helper()
	fit, err := photoz.Solve(tb.Context(), data, opts)
	if err != nil {
		tb.Fatal(err)
	}
	return fit
}

// paperWith returns the paper's survey after a change to its design.
func paperWith(change func(*survey.Design)) *survey.Mock {
	design := paper.Design()
	change(&design)
	return must(design.Build())
}

func paperWithCosmicVariance() *survey.Mock {
	return paperWith(func(d *survey.Design) { d.CosmicVariance = true })
}

// narrowBins returns a shot-noise survey whose scatter is a third of a bin wide.
func narrowBins(n, bands int) *survey.Mock {
	return paperWith(func(d *survey.Design) {
		d.Bins, d.Bands = survey.EqualWidthBins(n, 0.2, 2.2), survey.LogBands(bands, 50, 3000)
		d.Scatter = survey.PhotoZ{Sigma: 0.3 / float64(n)}
	})
}

func largestDifference(a, b mat.Matrix) float64 {
	var difference mat.Dense
	difference.Sub(a, b)
	return max(mat.Max(&difference), -mat.Min(&difference))
}

func relativeDifference(a, b mat.Matrix) float64 {
	var ratio mat.Dense
	ratio.DivElem(a, b)
	return max(math.Abs(mat.Max(&ratio)-1), math.Abs(mat.Min(&ratio)-1))
}

func scaleAll(factor float64, stacks ...[]*mat.Dense) {
	for _, stack := range stacks {
		for _, m := range stack {
			m.Scale(factor, m)
		}
	}
}

// diagonalCov writes the sigmas of data as a full covariance.
func diagonalCov(data *photoz.Spectra, shear bool) *mat.Dense {
	var variances []float64
	for l, sigma := range data.GGSigma {
		for i := range data.Bins() {
			for _, s := range sigma.RawRowView(i)[i:] {
				variances = append(variances, s*s)
			}
		}
		for at := 0; shear && at < data.Bins()*data.Bins(); at++ {
			s := data.ShearSigma[l].At(at/data.Bins(), at%data.Bins())
			variances = append(variances, s*s)
		}
	}
	return mat.DenseCopyOf(mat.NewDiagDense(len(variances), variances))
}

// pairCov gives each pair's sigmas the same correlation between all bands.
func pairCov(data *photoz.Spectra, correlation float64) [][]*mat.Dense {
	cov := make([][]*mat.Dense, data.Bins())
	for i := range cov {
		for j := range cov {
			m := mat.NewDense(data.Bands(), data.Bands(), nil)
			m.Apply(func(a, b int, _ float64) float64 {
				if a == b {
					return data.GGSigma[a].At(i, j) * data.GGSigma[a].At(i, j)
				}
				return correlation * (data.GGSigma[a].At(i, j) * data.GGSigma[b].At(i, j))
			}, m)
			cov[i] = append(cov[i], m)
		}
	}
	return cov
}

// withCovariance gives a mock with sigmas a full covariance, whose correlation between two cells is link's.
func withCovariance(data *photoz.Spectra, link func(a, b cells.Cell) float64) *photoz.Spectra {
	order := cells.Order(data.Bins(), data.Bands(), data.Shear != nil)
	sigma := make([]float64, len(order))
	for row, c := range order {
		if sigma[row] = data.GGSigma[c.Band].At(c.I, c.J); c.Shear {
			sigma[row] = data.ShearSigma[c.Band].At(c.I, c.J)
		}
	}
	cov := mat.NewDense(len(order), len(order), nil)
	cov.Apply(func(i, j int, _ float64) float64 {
		if i == j {
			return sigma[i] * sigma[i]
		}
		return link(order[i], order[j]) * sigma[i] * sigma[j]
	}, cov)
	return &photoz.Spectra{GG: data.GG, Shear: data.Shear, Ell: data.Ell, Cov: cov}
}

func unlinked(_, _ cells.Cell) float64 { return 0 }

func withinBands(a, b cells.Cell) float64 {
	if a.Band != b.Band {
		return 0
	}
	return 0.1
}

func everywhere(a, b cells.Cell) float64 {
	if a.I == b.I && a.J == b.J && a.Shear == b.Shear {
		return 0.02 + 0.3*math.Pow(0.5, math.Abs(float64(a.Band-b.Band)))
	}
	return 0.02 + withinBands(a, b)
}

// shotNoiseMock has shot noise alone.
func shotNoiseMock(bins, bands int, shear bool) *survey.Mock {
	d := paper.Design()
	d.Bins, d.Bands, d.Scatter = survey.EqualWidthBins(bins, 0.2, 1.2), survey.LogBands(bands, 100, 1999), survey.PhotoZ{Sigma: 0.2 / float64(bins)}
	if !shear {
		d.ShearRMS = 0
	}
	return must(d.Build())
}

// observeWith draws the noise from that covariance.
func observeWith(mock *survey.Mock, link func(a, b cells.Cell) float64) *photoz.Spectra {
	data := withCovariance(mock.Expected(), link)
	order, rng := cells.Order(data.Bins(), data.Bands(), data.Shear != nil), parallel.Rand(1, 0)
	var root linalg.Cholesky
	root.Factor(data.Cov.RawMatrix().Data, len(order))
	noise := make([]float64, len(order))
	for row := range noise {
		noise[row] = rng.NormFloat64()
	}
	root.Colour(noise, 1)
	for row, c := range order {
		if c.Shear {
			data.Shear[c.Band].Set(c.I, c.J, data.Shear[c.Band].At(c.I, c.J)+noise[row])
		} else {
			data.GG[c.Band].Set(c.I, c.J, data.GG[c.Band].At(c.I, c.J)+noise[row])
			data.GG[c.Band].Set(c.J, c.I, data.GG[c.Band].At(c.I, c.J))
		}
	}
	return data
}
