package survey

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// Mock is a survey whose answer is known. It never changes: its methods return
// copies, and are safe to call from several goroutines.
type Mock struct {
	design Design

	edges, zMean, nbar []float64
	p                  *mat.Dense
	// weights[j][a] is the weight of flux bin a in photo-z bin j.
	weights *mat.Dense

	bandEdges  []int
	ell, modes []float64
	// base holds the band powers of the true bins, in the order of Mock.limber.
	base   []*mat.SymDense
	sample *fields
}

func (m *Mock) bins() int { return len(m.zMean) }

// P returns the true scatter matrix.
func (m *Mock) P() *mat.Dense { return mat.DenseCopyOf(m.p) }

// Edges returns the edges of the redshift bins.
func (m *Mock) Edges() []float64 { return slices.Clone(m.edges) }

// ZMean returns the mean of n(z) in each bin: the paper's ⟨z_P⟩.
func (m *Mock) ZMean() []float64 { return slices.Clone(m.zMean) }

// ZTrue returns the true mean redshift of each photo-z bin, which a fit estimates.
func (m *Mock) ZTrue() []float64 {
	var z mat.VecDense
	z.MulVec(m.p.T(), mat.NewVecDense(m.bins(), m.zMean))
	return z.RawVector().Data
}

// NBar returns the galaxies per steradian in each photo-z bin.
func (m *Mock) NBar() []float64 { return slices.Clone(m.nbar) }

// BandEdges returns the edges of the bands: band b holds edges[b] ≤ ℓ < edges[b+1].
func (m *Mock) BandEdges() []int { return slices.Clone(m.bandEdges) }

// Ell returns the mean multipole of each band, with the weight 2ℓ+1.
func (m *Mock) Ell() []float64 { return slices.Clone(m.ell) }

// Modes returns f_sky·Σ(2ℓ+1) for each band.
func (m *Mock) Modes() []float64 { return slices.Clone(m.modes) }

// Truth returns the band powers of the true bins, without magnification.
func (m *Mock) Truth() *photoz.TrueSpectra {
	n, bias := m.bins(), m.sampleBias()
	truth := &photoz.TrueSpectra{GG: mat.NewDense(len(m.base), n, nil)}
	for l, base := range m.base {
		for i := range n {
			truth.GG.Set(l, i, bias*bias*base.At(i, i))
		}
		if m.design.ShearRMS > 0 {
			shear := block(base, n, 0, n, n)
			shear.Scale(bias, shear)
			truth.Shear = append(truth.Shear, shear)
		}
	}
	return truth
}

// Expected returns the band powers of the photo-z bins without noise, and with
// the survey's error model: what [photoz.Forecast] needs.
func (m *Mock) Expected() *photoz.Spectra { return m.spectra(m.sample.signal) }

// Observe returns one noisy measurement, which depends on the seed alone.
//
// With shot noise only, each band power gets its own Gaussian error, as in the
// paper, and the data carry their sigmas. With cosmic variance the band powers of
// density and convergence are one Wishart draw, and the data carry what the
// Gaussian covariance needs.
func (m *Mock) Observe(seed uint64) *photoz.Spectra { return m.spectra(m.sample.draw(seed)) }

func (m *Mock) spectra(bands []*mat.SymDense) *photoz.Spectra {
	s := m.split(bands)
	s.Ell, s.ZMean = m.Ell(), m.ZMean()
	noise{m.modes, m.effectiveDensities(), m.nbar, m.design.ShearRMS, m.design.CosmicVariance}.describe(s)
	return s
}

// split cuts the spectra of some density fields and, after them, the
// convergence of each photo-z bin into their three blocks.
func (m *Mock) split(bands []*mat.SymDense) *photoz.Spectra {
	s, n := &photoz.Spectra{}, m.bins()
	for _, all := range bands {
		lenses := all.SymmetricDim() - n
		s.GG = append(s.GG, block(all, 0, 0, lenses, lenses))
		if m.design.ShearRMS > 0 {
			s.Shear = append(s.Shear, block(all, lenses, 0, n, lenses))
			s.ShearShear = append(s.ShearShear, block(all, lenses, lenses, n, n))
		}
	}
	return s
}

// Curves returns the spectra of the photo-z bins at single multipoles, with no
// average over bands and no errors: GG[l] is C(ells[l]).
func (m *Mock) Curves(ells []float64) (*photoz.Spectra, error) {
	base, err := m.limber(ells)
	if err != nil {
		return nil, err
	}
	s := m.split(mix(m.sampleMixing(), base))
	s.Ell, s.ZMean = slices.Clone(ells), m.ZMean()
	return s, nil
}

func block(m *mat.SymDense, top, left, rows, cols int) *mat.Dense {
	out := mat.NewDense(rows, cols, nil)
	for i := range rows {
		for j := range cols {
			out.Set(i, j, m.At(top+i, left+j))
		}
	}
	return out
}
