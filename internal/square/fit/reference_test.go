package fit

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/square/cells"
)

// This file is the textbook form of the problem, with one long data vector and
// its covariance written out, which the structured code must agree with.

const testBins, testBands = 4, 3

// entry names one element of the data vector.
type entry struct {
	shear      bool
	band, i, j int
}

func entries(shear bool) (list []entry) {
	for l := range testBands {
		for i := range testBins {
			for j := i; j < testBins; j++ {
				list = append(list, entry{false, l, i, j})
			}
		}
		for at := 0; shear && at < testBins*testBins; at++ {
			list = append(list, entry{true, l, at / testBins, at % testBins})
		}
	}
	return list
}

func (e entry) of(b Bands) float64 {
	if e.shear {
		return b.Shear[e.band][e.i*testBins+e.j]
	}
	return b.GG[e.band][e.i*testBins+e.j]
}

func vector(b Bands) *mat.VecDense {
	var values []float64
	for _, e := range entries(b.Shear != nil) {
		values = append(values, e.of(b))
	}
	return mat.NewVecDense(len(values), values)
}

// predict is the forward model. linear holds every band's power, then the lower
// triangle of every band's lensing.
func predict(p, linear []float64, shear bool) Bands {
	const n = testBins
	out, scatter := newBands(n, testBands, shear), mat.NewDense(n, n, p)
	for l := range out.GG {
		mat.NewDense(n, n, out.GG[l]).Product(scatter.T(), mat.NewDiagDense(n, linear[l*n:][:n]), scatter)
	}
	for l := range out.Shear {
		lensing, next := mat.NewDense(n, n, nil), testBands*n+l*triangle(n)
		for i := range n {
			for j := 0; j <= i; j, next = j+1, next+1 {
				lensing.Set(i, j, linear[next])
			}
		}
		mat.NewDense(n, n, out.Shear[l]).Product(scatter.T(), lensing, scatter)
	}
	return out
}

func uniform(rng *rand.Rand, count int, low, high float64) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = low + (high-low)*rng.Float64()
	}
	return values
}

// example is a noise-free problem, and its covariance written out.
type example struct {
	Problem
	p, linear []float64
	cov       *mat.SymDense
}

func covarianceOf(list []entry, between func(a, b entry) float64) *mat.SymDense {
	cov := mat.NewSymDense(len(list), nil)
	for r, a := range list {
		for c, b := range list {
			cov.SetSym(r, c, between(a, b))
		}
	}
	linalg.Mirror(cov.RawSymmetric().Data, len(list))
	return cov
}

func forEachNoise(t *testing.T, check func(t *testing.T, e example, rng *rand.Rand)) {
	for _, kind := range []string{"independent", "gaussian", "diagonal", "bands", "pairs", "patches", "full"} {
		for suffix, shear := range map[string]bool{"": false, " with shear": true} {
			t.Run(kind+suffix, func(t *testing.T) {
				rng := rand.New(rand.NewPCG(5, 5))
				check(t, newExample(t, kind, shear, rng), rng)
			})
		}
	}
}

func newExample(t *testing.T, kind string, shear bool, rng *rand.Rand) example {
	const n = testBins
	e := example{p: RandomStart(n, rng), linear: uniform(rng, testBands*n, 1, 4)}
	if shear {
		e.linear = append(e.linear, uniform(rng, testBands*triangle(n), 0, 0.3)...)
	}
	e.Data = predict(e.p, e.linear, shear)
	sigma := e.Data.zeros()
	for _, band := range sigma.GG {
		copy(band, uniform(rng, n*n, 1e-3, 3e-3))
		linalg.Mirror(band, n)
	}
	for _, band := range sigma.Shear {
		copy(band, uniform(rng, n*n, 1e-3, 3e-3))
	}
	correlatedBy := func(correlation func(a, b entry) float64) {
		e.cov = covarianceOf(entries(shear), func(a, b entry) float64 {
			if a == b {
				return a.of(sigma) * a.of(sigma)
			}
			return correlation(a, b) * a.of(sigma) * b.of(sigma)
		})
	}
	// Each kind says which points correlate.
	linked := map[string]func(a, b entry) bool{
		"diagonal": func(_, _ entry) bool { return false },
		"full":     func(_, _ entry) bool { return true },
		"bands":    func(a, b entry) bool { return a.band == b.band },
		"pairs":    func(a, b entry) bool { return !a.shear && !b.shear && a.i == b.i && a.j == b.j },
		"patches":  func(a, b entry) bool { return a.band%2 == b.band%2 && a.j%2 == b.j%2 && a.i > 0 && b.i > 0 },
	}
	switch kind {
	case "independent":
		correlatedBy(func(_, _ entry) float64 { return 0 })
		e.Noise = []Noise{Independent(sigma)}
	case "gaussian":
		var noise Noise
		noise, e.cov = wick(e.Data, rng)
		e.Noise = []Noise{noise}
	default:
		correlatedBy(func(a, b entry) float64 {
			if !linked[kind](a, b) {
				return 0
			}
			return 0.2 + 0.3/float64(1+(a.band-b.band)*(a.band-b.band))
		})
		var err error
		blocks := Split(mat.DenseCopyOf(e.cov), cells.Order(n, testBands, shear))
		if e.Noise, err = Correlated(linalg.Crew{}, blocks, n, testBands); err != nil {
			t.Fatal(err)
		}
	}
	return e
}

// wick writes out the covariance of Gaussian fields' band powers. Fields below
// testBins are densities, and the rest convergences.
func wick(model Bands, rng *rand.Rand) (Noise, *mat.SymDense) {
	const n = testBins
	sky := &Sky{Modes: uniform(rng, testBands, 1e6, 3e6), ShotNoise: uniform(rng, n, 0.1, 0.3), ShapeNoise: uniform(rng, n, 0.1, 0.3)}
	for range testBands {
		sky.Convergence = append(sky.Convergence, withDiagonal(uniform(rng, n*n, 0.5, 0.5), uniform(rng, n, 0.5, 1)))
	}
	total := func(l, a, b int) float64 {
		switch a, b = max(a, b), min(a, b); {
		case a < n:
			return withDiagonal(model.GG[l], sky.ShotNoise)[a*n+b]
		case b < n:
			return model.Shear[l][(a-n)*n+b]
		}
		return withDiagonal(sky.Convergence[l], sky.ShapeNoise)[(a-n)*n+b-n]
	}
	first := func(e entry) int {
		if e.shear {
			return e.i + n
		}
		return e.i
	}
	return sky.Gaussian(model, model), covarianceOf(entries(model.Shear != nil), func(x, y entry) float64 {
		if x.band != y.band {
			return 0
		}
		l, a, b, c, d := x.band, first(x), x.j, first(y), y.j
		return (total(l, a, c)*total(l, b, d) + total(l, a, d)*total(l, b, c)) / sky.Modes[l]
	})
}
