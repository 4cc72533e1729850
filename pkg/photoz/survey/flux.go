package survey

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// FluxBin is the galaxies in a range of flux. Their overdensity is
// Bias·δ + g·κ. All the flux bins of a mock share its P and its n(z).
type FluxBin struct {
	// Share is their part of each photo-z bin, in any units.
	Share float64
	// Bias multiplies the design's bias.
	Bias float64
	// The magnification factor of a true bin with mean redshift z is
	// g = G + GSlope·(z − 1). For a sample above a flux limit, g = 2(α − 1) = 5s − 2.
	G, GSlope float64
}

func (f FluxBin) g(z float64) float64 { return f.G + f.GSlope*(z-1) }

func validateFlux(bins []FluxBin) error {
	for a, f := range bins {
		if !numeric.Positive(f.Share, f.Bias) || !numeric.Finite(f.G, f.GSlope) {
			return invalid.Errorf("flux bin %d is %+v; it needs a positive Share and Bias, and a finite G", a, f)
		}
	}
	return nil
}

// FluxWeights returns the weights w of the flux bins of one photo-z bin that
// remove magnification, Σ w·g = 0, keep the clustering, Σ w·bias = 1, and have the
// least shot noise, Σ w²/density. The densities may be in any one unit.
//
// A nil bias counts every flux bin as 1. The weights then still remove
// magnification; see [FluxSpectra.Combine] for when that is safe.
func FluxWeights(g, bias, density []float64) ([]float64, error) {
	if bias == nil {
		bias = make([]float64, len(g))
		floats.AddConst(1, bias)
	}
	if len(g) == 0 || len(bias) != len(g) || len(density) != len(g) {
		return nil, invalid.Errorf("each flux bin needs a g, a bias and a density; there are %d, %d and %d", len(g), len(bias), len(density))
	}
	if !numeric.Finite(g...) || !numeric.Positive(bias...) || !numeric.Positive(density...) {
		return nil, invalid.Errorf("the flux bins need a finite g, and a positive bias and density")
	}
	dot := func(x, y []float64) (sum float64) {
		for a, n := range density {
			sum += n * x[a] * y[a]
		}
		return sum
	}
	// The answer is the density times the part of the bias that is orthogonal to g.
	weights, along := make([]float64, len(g)), 0.0
	if norm := dot(g, g); norm > 0 {
		along = dot(bias, g) / norm
	}
	floats.AddScaledTo(weights, bias, -along, g)
	kept := dot(weights, weights)
	if !numeric.Finite(kept) || kept <= 1e-12*dot(bias, bias) {
		return nil, invalid.Errorf("no weights remove magnification and keep the clustering: that needs at least 2 flux bins that differ in g/bias")
	}
	for a, n := range density {
		weights[a] *= n / kept
	}
	return weights, nil
}

// flux returns the flux bins, of which there is always one.
func (m *Mock) flux() []FluxBin {
	if len(m.design.Flux) == 0 {
		return []FluxBin{{Share: 1, Bias: 1}}
	}
	return m.design.Flux
}

func (m *Mock) fluxShares() []float64 {
	var shares []float64
	for _, f := range m.flux() {
		shares = append(shares, f.Share)
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return shares
}

// FluxWeights returns a row of [FluxWeights] for each photo-z bin, from the g
// that an observer would measure in it: the mean over its true redshifts.
func (m *Mock) FluxWeights() (*mat.Dense, error) {
	flux := m.flux()
	weights := mat.NewDense(m.bins(), len(flux), nil)
	g, bias := make([]float64, len(flux)), make([]float64, len(flux))
	for j, z := range m.ZTrue() {
		for a, f := range flux {
			g[a], bias[a] = f.g(z), f.Bias
		}
		row, err := FluxWeights(g, bias, m.fluxShares())
		if err != nil {
			return nil, err
		}
		weights.SetRow(j, row)
	}
	return weights, nil
}

func (m *Mock) weighFlux() (err error) {
	if m.design.NullMagnification {
		m.weights, err = m.FluxWeights()
		return err
	}
	m.weights = mat.NewDense(m.bins(), len(m.flux()), nil)
	for j := range m.bins() {
		m.weights.SetRow(j, m.fluxShares())
	}
	return nil
}

// sampleBias is the bias of the weighted sample, which is the same in every photo-z bin.
func (m *Mock) sampleBias() float64 {
	sum := 0.0
	for a, f := range m.flux() {
		sum += m.weights.At(0, a) * f.Bias
	}
	return sum
}

// fluxDensities returns the galaxies per steradian, photo-z bin × flux bin.
func (m *Mock) fluxDensities() *mat.Dense {
	var nbar mat.Dense
	nbar.Outer(1, mat.NewVecDense(m.bins(), m.nbar), mat.NewVecDense(len(m.flux()), m.fluxShares()))
	return &nbar
}

func (m *Mock) effectiveDensities() []float64 {
	if !m.design.NullMagnification {
		return m.nbar
	}
	return effectiveDensities(m.weights, m.fluxDensities())
}

// effectiveDensities returns 1/Σ(w²/n̄) for each photo-z bin: the density of
// unweighted galaxies with the same shot noise.
func effectiveDensities(weights, nbar mat.Matrix) []float64 {
	bins, fluxBins := nbar.Dims()
	densities := make([]float64, bins)
	for j := range densities {
		power := 0.0
		for a := range fluxBins {
			power += math.Pow(weights.At(j, a), 2) / nbar.At(j, a)
		}
		densities[j] = 1 / power
	}
	return densities
}

// fluxMixing gives the density of each flux bin of each photo-z bin, and then
// each convergence, in terms of the fields of Mock.limber.
func (m *Mock) fluxMixing() *mat.Dense {
	n, flux := m.bins(), m.flux()
	mixing := mat.NewDense(n*len(flux)+n, 2*n, nil)
	for i, z := range m.zMean {
		for j, share := range m.p.RawRowView(i) {
			for a, f := range flux {
				mixing.Set(j*len(flux)+a, i, share*f.Bias)
				mixing.Set(j*len(flux)+a, n+i, share*f.g(z))
			}
			mixing.Set(n*len(flux)+j, n+i, share)
		}
	}
	return mixing
}

// sampleMixing is fluxMixing with the flux bins of each photo-z bin added up.
func (m *Mock) sampleMixing() *mat.Dense {
	n, byFlux := m.bins(), m.fluxMixing()
	lenses := n * len(m.flux())
	var densities, mixing mat.Dense
	densities.Mul(fluxSum(m.weights), byFlux.Slice(0, lenses, 0, 2*n))
	mixing.Stack(&densities, byFlux.Slice(lenses, lenses+n, 0, 2*n))
	return &mixing
}

// fluxSum returns the matrix that adds up the flux bins of each photo-z bin.
func fluxSum(weights mat.Matrix) *mat.Dense {
	bins, fluxBins := weights.Dims()
	sum := mat.NewDense(bins, bins*fluxBins, nil)
	for j := range bins {
		for a := range fluxBins {
			sum.Set(j, j*fluxBins+a, weights.At(j, a))
		}
	}
	return sum
}
