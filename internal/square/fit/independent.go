package fit

import (
	"math"
	"math/rand/v2"

	"github.com/photoz-selfcal/photoz/internal/linalg"
)

// Independent returns the noise of spectra whose points have the given
// standard errors and no correlation. Either of GG and Shear may be nil.
func Independent(sigma Bands) Noise {
	n := sigma.N
	noise := &independent{sigma: sigma, weight: sigma.zeros()}
	for l, band := range sigma.GG {
		for i := range n {
			for j := i; j < n; j++ {
				w := 1 / (band[i*n+j] * band[i*n+j])
				if i != j {
					w /= 2 // the matrix holds each pair twice
				}
				noise.weight.GG[l][i*n+j], noise.weight.GG[l][j*n+i] = w, w
			}
		}
	}
	for l, band := range sigma.Shear {
		for i, s := range band {
			noise.weight.Shear[l][i] = 1 / (s * s)
		}
	}
	return noise
}

type independent struct{ sigma, weight Bands }

func (e *independent) weigh(dst, src Bands, _ *scratch) {
	for l, w := range e.weight.GG {
		multiply(dst.GG[l], w, src.GG[l])
	}
	for l, w := range e.weight.Shear {
		multiply(dst.Shear[l], w, src.Shear[l])
	}
}

func multiply(dst, a, b []float64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] = a[i] * b[i]
	}
}

func (e *independent) addDraw(dst Bands, rng *rand.Rand) {
	n := dst.N
	for l, band := range e.sigma.GG {
		for i := range n {
			for j := i; j < n; j++ {
				dst.GG[l][i*n+j] += band[i*n+j] * rng.NormFloat64()
			}
		}
		linalg.Mirror(dst.GG[l], n)
	}
	for l, band := range e.sigma.Shear {
		for i, s := range band {
			dst.Shear[l][i] += s * rng.NormFloat64()
		}
	}
}

func (e *independent) setSigma(dst Bands) {
	for l, band := range e.sigma.GG {
		copy(dst.GG[l], band)
	}
	for l, band := range e.sigma.Shear {
		copy(dst.Shear[l], band)
	}
}

func (e *independent) logDet() float64 {
	sum, n := 0.0, e.sigma.N
	for _, band := range e.sigma.GG {
		for i := range n {
			for _, s := range band[i*n+i : (i+1)*n] {
				sum += 2 * math.Log(s)
			}
		}
	}
	for _, band := range e.sigma.Shear {
		for _, s := range band {
			sum += 2 * math.Log(s)
		}
	}
	return sum
}
