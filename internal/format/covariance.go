package format

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// mostAsymmetry is the largest difference between a covariance's triangles, as a correlation, that
// passes for an error of integration. KiDS-1000's ξ± has 0.017; misplaced rows give several tenths.
const mostAsymmetry = 0.05

// Asymmetry is the largest difference, as a correlation, that was averaged out of a file's covariance.
type Asymmetry float64

// Mend takes over the values of an n×n covariance, and gives each entry the mean of the two triangles.
// Where they differ grossly it becomes NaN, so that it is an error only where it is used.
func (a *Asymmetry) Mend(values []float64, n int) *mat.SymDense {
	at := func(i, j int) float64 { return values[i*n+j] }
	for i := range n {
		for j := i + 1; j < n; j++ {
			upper, lower := values[i*n+j], values[j*n+i]
			if upper == lower || numeric.Finite(upper, lower) && numeric.Mirrored(at, j, i) {
				continue
			}
			mean := math.NaN()
			if gap := math.Abs(upper-lower) / (math.Sqrt(at(i, i)) * math.Sqrt(at(j, j))); gap <= mostAsymmetry {
				mean, *a = (upper+lower)/2, max(*a, Asymmetry(gap))
			}
			values[i*n+j], values[j*n+i] = mean, mean
		}
	}
	return mat.NewSymDense(n, values)
}

// WarnOfAsymmetry says how much was mended, if anything was. what names the covariance.
func (w *Warnings) WarnOfAsymmetry(what string, a Asymmetry) {
	if a > 0 {
		w.Warnf(WarnCovAsymmetric, "%s is not quite symmetric: its two triangles differ by up to %.2g in the correlation coefficient. Their mean was used", what, a)
	}
}
