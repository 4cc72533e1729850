package survey

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// Scatter is a source of the scatter matrix: [Given] or [PhotoZ].
type Scatter interface {
	// matrix returns P and the galaxies in each photo-z bin, in any units.
	matrix(n Distribution, edges []float64) (p *mat.Dense, counts []float64, err error)
}

type given struct{ p mat.Matrix }

// Given is the scatter that the matrix p describes. As in the paper, n(z) then
// gives the number of galaxies in each photo-z bin, and also their
// distribution inside each true bin.
func Given(p mat.Matrix) Scatter { return given{p} }

func (g given) matrix(n Distribution, edges []float64) (*mat.Dense, []float64, error) {
	if err := photoz.CheckScatter(g.p); err != nil {
		return nil, nil, err
	}
	if size, _ := g.p.Dims(); size != len(edges)-1 {
		return nil, nil, invalid.Errorf("the scatter matrix is %d×%d, but there are %d bins: give a matrix of that size, or a PhotoZ model", size, size, len(edges)-1)
	}
	counts, _, err := n.moments(edges)
	return mat.DenseCopyOf(g.p), counts, err
}

// PhotoZ is a model of photo-z errors, which gives a scatter matrix for any
// bins. With it n(z) is the distribution of true redshifts, and the survey keeps
// the galaxies that have both redshifts inside the bins.
type PhotoZ struct {
	// The core is a Gaussian of width Sigma·(1+z) around z + Bias·(1+z).
	Sigma, Bias float64
	// Islands are the outliers.
	Islands []Island
}

// Island is a group of outliers: of the galaxies with TrueMin ≤ z < TrueMax, a
// Fraction gets a photo-z from a Gaussian with mean Photo and this Width.
type Island struct {
	TrueMin, TrueMax, Fraction float64
	Photo, Width               float64
}

func (s Island) share(z float64) float64 {
	if z < s.TrueMin || z >= s.TrueMax {
		return 0
	}
	return s.Fraction
}

func (m PhotoZ) validate() error {
	if !numeric.Positive(m.Sigma) || !numeric.Finite(m.Bias) {
		return invalid.Errorf("the photo-z model has Sigma %g and Bias %g; Sigma must be positive and Bias finite", m.Sigma, m.Bias)
	}
	for i, s := range m.Islands {
		if !numeric.Increasing([]float64{s.TrueMin, s.TrueMax}) || !numeric.Finite(s.Photo, s.Fraction) || !numeric.Positive(s.Width) || s.Fraction < 0 {
			return invalid.Errorf("outlier island %d is %+v; it needs TrueMin < TrueMax, a positive Width and a Fraction of 0 or more", i, s)
		}
		if total := m.outliers(s.TrueMin); total > 1 {
			return invalid.Errorf("the outlier islands take a fraction %g of the galaxies at z = %g; it cannot pass 1", total, s.TrueMin)
		}
	}
	return nil
}

func (m PhotoZ) outliers(z float64) float64 {
	total := 0.0
	for _, s := range m.Islands {
		total += s.share(z)
	}
	return total
}

// chance returns the probability that a galaxy at z has low ≤ photo-z < high.
func (m PhotoZ) chance(z, low, high float64) float64 {
	between := func(mean, width float64) float64 {
		a, b := (low-mean)/width, (high-mean)/width
		if a > 0 { // the lower tail keeps its digits
			a, b = -b, -a
		}
		return distuv.UnitNormal.CDF(b) - distuv.UnitNormal.CDF(a)
	}
	sum := (1 - m.outliers(z)) * between(z+m.Bias*(1+z), m.Sigma*(1+z))
	for _, s := range m.Islands {
		if share := s.share(z); share > 0 {
			sum += share * between(s.Photo, s.Width)
		}
	}
	return sum
}

// panelEnd returns where a panel of the integral over true redshift must end
// to resolve the core and to cross no edge of an island.
func (m PhotoZ) panelEnd(low, limit float64) float64 {
	high := min(limit, low+math.Max(1e-4, min(0.05, m.Sigma*(1+low))))
	for _, s := range m.Islands {
		for _, edge := range []float64{s.TrueMin, s.TrueMax} {
			if edge > low {
				high = min(high, edge)
			}
		}
	}
	return high
}

func (m PhotoZ) matrix(n Distribution, edges []float64) (*mat.Dense, []float64, error) {
	if err := m.validate(); err != nil {
		return nil, nil, err
	}
	bins := len(edges) - 1
	p, counts := mat.NewDense(bins, bins, nil), make([]float64, bins)
	for i := range bins {
		row := p.RawRowView(i)
		for low := edges[i]; low < edges[i+1]; {
			high := m.panelEnd(low, edges[i+1])
			for q, x := range redshiftRule.Nodes {
				z := low + x*(high-low)
				galaxies := redshiftRule.Weights[q] * (high - low) * n(z)
				for j := range row {
					row[j] += galaxies * m.chance(z, edges[j], edges[j+1])
				}
			}
			low = high
		}
		floats.Add(counts, row)
	}
	for j, count := range counts {
		if !numeric.Positive(count) {
			return nil, nil, invalid.Errorf("the photo-z model puts no galaxies between photo-z %g and %g", edges[j], edges[j+1])
		}
	}
	p.Apply(func(_, j int, x float64) float64 { return x / counts[j] }, p)
	return p, counts, nil
}
