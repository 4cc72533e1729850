package photoz_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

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
