package fit

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/linalg"
)

// Sky is what the covariance of Gaussian density and convergence fields needs
// besides the spectra themselves.
type Sky struct {
	Modes []float64
	// ShotNoise and ShapeNoise are the mean noise power of each bin's density
	// and convergence. Convergence holds the convergence spectra without it.
	ShotNoise, ShapeNoise []float64
	Convergence           [][]float64
}

// NewSky returns the Sky of a survey with nbar galaxies per steradian in each bin.
func NewSky(modes, nbar []float64, shearRMS float64, convergence [][]float64) *Sky {
	sky := &Sky{Modes: modes, Convergence: convergence}
	for _, density := range nbar {
		sky.ShotNoise = append(sky.ShotNoise, 1/density)
		sky.ShapeNoise = append(sky.ShapeNoise, shearRMS*shearRMS/density)
	}
	return sky
}

// gaussianBand holds Cov(C_ab, C_cd) = (T_ac·T_bd + T_ad·T_bc)/modes for one band,
// where T is signal plus noise.
//
// Write the convergence as R times the density plus a remainder, and let A and
// E be the power of the density and of that remainder. Then δshear − R·δgg is
// independent of δgg, and both have Kronecker covariances:
//
//	χ² = modes·[½ tr(A⁻¹·δgg·A⁻¹·δgg) + tr(E⁻¹·s·A⁻¹·sᵀ)],  s = δshear − R·δgg.
type gaussianBand struct {
	modes                float64
	density, remainder   []float64 // A and E
	densityU, remainderU linalg.Cholesky
	// densityW and remainderW are A⁻¹ and E⁻¹, each times √modes.
	densityW, remainderW []float64
	r, rT                []float64
}

type gaussian struct {
	n     int
	bands []gaussianBand
}

// Gaussian returns the noise of data, cosmic variance included, if its
// expected value is model.
func (s *Sky) Gaussian(data, model Bands) Noise { return s.gaussian(data, model, false) }

// Provisional is [Sky.Gaussian] before there is a model: the data stand in,
// with correlations shrunk by as much as their few modes make them doubtful.
func (s *Sky) Provisional(data Bands) Noise { return s.gaussian(data, data, true) }

func (s *Sky) gaussian(data, model Bands, shrink bool) Noise {
	n := data.N
	noise := &gaussian{n: n, bands: make([]gaussianBand, len(data.GG))}
	for l := range noise.bands {
		b := &noise.bands[l]
		b.modes = s.Modes[l]
		b.density = withDiagonal(model.GG[l], s.ShotNoise)
		if shrink {
			for i := range b.density {
				if i%(n+1) != 0 {
					b.density[i] *= b.modes / (b.modes + float64(n))
				}
			}
		}
		b.densityW = invertAboveNoise(&b.densityU, b.density, s.ShotNoise)
		if data.Shear != nil {
			b.regress(s, l, data, model)
		}
		for _, weight := range [][]float64{b.densityW, b.remainderW} {
			for i := range weight {
				weight[i] *= math.Sqrt(b.modes)
			}
		}
	}
	return noise
}

// regress takes R from the model, and E from what R leaves of the data: its
// maximum-likelihood value, since the convergence spectra are not modelled.
func (b *gaussianBand) regress(s *Sky, l int, data, model Bands) {
	n := data.N
	b.r, b.rT = make([]float64, n*n), make([]float64, n*n)
	linalg.Mul(b.r, model.Shear[l], b.densityW, n, n, n)
	linalg.Transpose(b.rT, b.r, n, n)

	// E = K − R·Xᵀ − (X − R·A)·Rᵀ, with the data's K, X and A.
	b.remainder = withDiagonal(s.Convergence[l], s.ShapeNoise)
	unexplained := make([]float64, n*n)
	linalg.Transpose(unexplained, data.Shear[l], n, n)
	linalg.AddMulT(b.remainder, -1, b.rT, unexplained, n, n, n)
	linalg.AddMulT(unexplained, -1, withDiagonal(data.GG[l], s.ShotNoise), b.rT, n, n, n)
	linalg.AddMulT(b.remainder, -1, unexplained, b.rT, n, n, n)
	linalg.Mirror(b.remainder, n)
	b.remainderW = invertAboveNoise(&b.remainderU, b.remainder, s.ShapeNoise)
}

func withDiagonal(a, diagonal []float64) []float64 {
	sum := append([]float64(nil), a...)
	for i, x := range diagonal {
		sum[i*len(diagonal)+i] += x
	}
	return sum
}

// invertAboveNoise factors and inverts a power matrix. True power is never
// below the noise, but an estimate from few modes can be, and would then get
// far too much weight; so power is first raised to half the noise in every
// direction where it is lower.
func invertAboveNoise(factor *linalg.Cholesky, power, noise []float64) []float64 {
	const floor = 0.5
	n := len(noise)
	scaled := make([]float64, n*n)
	for i := range scaled {
		scaled[i] = power[i] / math.Sqrt(noise[i/n]*noise[i%n])
	}
	for i := range n {
		scaled[i*n+i] -= floor
	}
	var eigen mat.EigenSym
	if !factor.Factor(scaled, n) && eigen.Factorize(mat.NewSymDense(n, scaled), true) {
		var vectors mat.Dense
		eigen.VectorsTo(&vectors)
		for k, value := range eigen.Values(nil) {
			for i := range power {
				power[i] -= min(value, 0) * vectors.At(i/n, k) * vectors.At(i%n, k) * math.Sqrt(noise[i/n]*noise[i%n])
			}
		}
	}
	factor.Factor(power, n)
	return factor.Inverse()
}

func (e *gaussian) weigh(dst, src Bands, work *scratch) {
	n := e.n
	for l := range e.bands {
		b, gg := &e.bands[l], dst.GG[l]
		linalg.Mul(work.a, src.GG[l], b.densityW, n, n, n)
		clear(gg)
		linalg.AddMulT(gg, 0.5, b.densityW, work.a, n, n, n)
		if b.r != nil {
			linalg.Mul(work.b, src.Shear[l], b.densityW, n, n, n)
			linalg.AddMulT(work.b, -1, b.rT, work.a, n, n, n)
			linalg.Mul(dst.Shear[l], b.remainderW, work.b, n, n, n)
			linalg.AddMulT(gg, -1, b.r, dst.Shear[l], n, n, n)
		}
		symmetrise(gg, n)
	}
}

func symmetrise(a []float64, n int) {
	for i := range n {
		for j := range i {
			mean := (a[i*n+j] + a[j*n+i]) / 2
			a[i*n+j], a[j*n+i] = mean, mean
		}
	}
}

func (e *gaussian) addDraw(dst Bands, rng *rand.Rand) {
	n := e.n
	white, gg, shear := make([]float64, n*n), make([]float64, n*n), make([]float64, n*n)
	draw := func(out []float64, left, right *linalg.Cholesky, variance float64) {
		for i := range white {
			white[i] = rng.NormFloat64() * math.Sqrt(variance)
		}
		right.Colour(white, n)
		linalg.Transpose(out, white, n, n)
		left.Colour(out, n)
	}
	for l := range e.bands {
		b := &e.bands[l]
		draw(gg, &b.densityU, &b.densityU, 2/b.modes)
		symmetrise(gg, n)
		for i, x := range gg {
			dst.GG[l][i] += x
		}
		if b.r == nil {
			continue
		}
		draw(shear, &b.remainderU, &b.densityU, 1/b.modes)
		linalg.AddMulT(shear, 1, b.rT, gg, n, n, n)
		for i, x := range shear {
			dst.Shear[l][i] += x
		}
	}
}

func (e *gaussian) setSigma(dst Bands) {
	n := e.n
	cross := make([]float64, n*n)
	for l := range e.bands {
		b := &e.bands[l]
		for at, a := range b.density {
			dst.GG[l][at] = math.Sqrt((b.density[at/n*(n+1)]*b.density[at%n*(n+1)] + a*a) / b.modes)
		}
		if b.r == nil {
			continue
		}
		linalg.Mul(cross, b.r, b.density, n, n, n)
		for at, x := range cross {
			source := at / n
			convergence := b.remainder[source*(n+1)] + dot(cross[source*n:][:n], b.r[source*n:])
			dst.Shear[l][at] = math.Sqrt((convergence*b.density[at%n*(n+1)] + x*x) / b.modes)
		}
	}
}

func (e *gaussian) logDet() float64 {
	n, sum := float64(e.n), 0.0
	for l := range e.bands {
		b := &e.bands[l]
		sum += n*math.Ln2 + (n+1)*b.densityU.LogDet() - n*(n+1)/2*math.Log(b.modes)
		if b.r != nil {
			sum += n*(b.densityU.LogDet()+b.remainderU.LogDet()) - n*n*math.Log(b.modes)
		}
	}
	return sum
}
