package fit

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/linalg"
)

// ClosedForm returns the P that is exact for noise-free clustering, with its
// rows in no particular order, or nil where the data do not give one.
//
// Every band is Pᵀ·diag(c)·P, so the generalised eigenvectors of two different
// sums of bands are the rows of P up to scale, and the column sums fix the
// scale. The sums are chosen so that neither the order nor the units of the
// bands matter.
func ClosedForm(data, sigma Bands) []float64 {
	n := data.N
	mean, scale, weight := meanShape(data, sigma)
	var root linalg.Cholesky
	if !root.Factor(mean, n) {
		return nil
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(n, strongestContrast(data, &root, scale, weight)), true) {
		return nil
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	columns := vectors.RawMatrix().Data

	ones, rowScale := make([]float64, n), make([]float64, n)
	for i := range ones {
		ones[i] = 1
	}
	root.Whiten(ones, 1)
	linalg.Mul(rowScale, ones, columns, 1, n, n)
	root.Colour(columns, n)
	p := make([]float64, n*n)
	for at := range p {
		p[at] = rowScale[at/n] * columns[at%n*n+at/n]
	}
	Normalise(p, n)
	return p
}

// meanShape averages the bands, each scaled to unit trace and weighted by its
// signal-to-noise ratio.
func meanShape(data, sigma Bands) (mean, scale, weight []float64) {
	n := data.N
	mean, scale, weight = make([]float64, n*n), make([]float64, len(data.GG)), make([]float64, len(data.GG))
	for l, gg := range data.GG {
		signal, noise := 0.0, 0.0
		for i := range n {
			signal += math.Abs(gg[i*n+i])
			noise += sigma.GG[l][i*n+i]
		}
		if signal > 0 {
			scale[l], weight[l] = 1/signal, signal/noise
			linalg.AddRows(mean, scale[l], weight[l:], 1, gg, 0, 1)
		}
	}
	return mean, scale, weight
}

// strongestContrast whitens the bands by their mean, and sums their departures
// from it in proportion to how much each resembles the largest.
func strongestContrast(data Bands, root *linalg.Cholesky, scale, weight []float64) []float64 {
	n := data.N
	departures, half := table(len(data.GG), n*n), make([]float64, n*n)
	largest, largestSize := departures[0], 0.0
	for l, d := range departures {
		copy(half, data.GG[l])
		root.Whiten(half, n)
		linalg.Transpose(d, half, n, n)
		root.Whiten(d, n)
		trace := 0.0
		for i := range n {
			trace += d[i*n+i]
		}
		for i := range n {
			d[i*n+i] -= trace / float64(n)
		}
		for i := range d {
			d[i] *= scale[l] * weight[l]
		}
		if size := dot(d, d); size > largestSize {
			largest, largestSize = d, size
		}
	}
	contrast := make([]float64, n*n)
	for _, d := range departures {
		linalg.AddRows(contrast, dot(d, largest), []float64{1}, 1, d, 0, 1)
	}
	return contrast
}

// RandomStart returns a scatter matrix with a diagonal of about 0.4 to 0.95 and
// the rest spread unevenly, mostly over neighbouring bins.
func RandomStart(n int, rng *rand.Rand) []float64 {
	p := make([]float64, n*n)
	spread := 0.1 + 0.5*rng.Float64()
	for a := range n {
		sum := 0.0
		for k := range n {
			if k != a {
				p[k*n+a] = rng.ExpFloat64() / float64((k-a)*(k-a))
				sum += p[k*n+a]
			}
		}
		lost := spread * (0.5 + 0.5*rng.Float64())
		for k := range n {
			p[k*n+a] *= lost / sum
		}
		p[a*n+a] = 1 - lost
	}
	return p
}
