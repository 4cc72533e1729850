package survey

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// FluxSpectra holds the spectra of n photo-z bins, each split into F flux bins,
// with their mean noise subtracted. Flux bin a of photo-z bin j has the index j·F + a.
type FluxSpectra struct {
	// GG holds a symmetric nF×nF matrix for each band.
	GG []*mat.Dense
	// Shear, if there is any, is n×nF in each band: the sources are whole
	// photo-z bins, and the lenses flux bins.
	Shear []*mat.Dense
	// NBar is n×F: the galaxies per steradian in each flux bin.
	NBar *mat.Dense

	// CosmicVariance asks for the Gaussian covariance instead of shot noise alone.
	CosmicVariance bool
	// The rest are as in [photoz.Spectra]. Without Modes there are no errors.
	Modes      []float64
	ShearShear []*mat.Dense
	ShearRMS   float64
	Ell, ZMean []float64
}

// Combine returns the spectra of the weighted overdensities Σₐ w[j][a]·δ[j][a],
// ready for [photoz.Solve]. Their errors are those of the effective density
// 1/Σₐ(w²/n̄). weights is n×F, with rows from [FluxWeights].
//
// The result obeys PᵀCP if the flux bins share one P and either all the rows of
// weights are the same, or the bias is a factor for flux times a factor for
// redshift and every row has the same Σ w·bias.
func (f *FluxSpectra) Combine(weights mat.Matrix) (*photoz.Spectra, error) {
	if err := f.validate(weights); err != nil {
		return nil, err
	}
	sum := fluxSum(weights)
	s := &photoz.Spectra{Ell: slices.Clone(f.Ell), ZMean: slices.Clone(f.ZMean)}
	for _, gg := range f.GG {
		var combined, symmetric mat.Dense
		combined.Product(sum, gg, sum.T())
		symmetric.Add(&combined, combined.T())
		symmetric.Scale(0.5, &symmetric)
		s.GG = append(s.GG, &symmetric)
	}
	for _, shear := range f.Shear {
		var combined mat.Dense
		combined.Mul(shear, sum.T())
		s.Shear = append(s.Shear, &combined)
	}
	for _, band := range f.ShearShear {
		s.ShearShear = append(s.ShearShear, mat.DenseCopyOf(band))
	}
	if len(f.Modes) > 0 {
		sources := make([]float64, s.Bins())
		for j := range sources {
			sources[j] = mat.Sum(f.NBar.RowView(j))
		}
		noise{f.Modes, effectiveDensities(weights, f.NBar), sources, f.ShearRMS, f.CosmicVariance}.describe(s)
	}
	if err := s.Validate(); err != nil {
		return nil, err
	}
	return s, nil
}

func (f *FluxSpectra) validate(weights mat.Matrix) error {
	if f == nil || f.NBar == nil || f.NBar.IsEmpty() || !numeric.Positive(flatten(f.NBar)...) {
		return invalid.Errorf("every flux bin needs a positive galaxy density (NBar)")
	}
	n, fluxBins := f.NBar.Dims()
	if err := (&photoz.Spectra{GG: f.GG}).Validate(); err != nil {
		return err
	}
	if dense, ok := weights.(*mat.Dense); weights == nil || ok && dense == nil {
		return invalid.Errorf("the weights are missing")
	}
	if rows, cols := weights.Dims(); rows != n || cols != fluxBins {
		return invalid.Errorf("the weights are %d×%d, but there are %d photo-z bins (rows) of %d flux bins (columns)", rows, cols, n, fluxBins)
	}
	if !numeric.Positive(effectiveDensities(weights, f.NBar)...) {
		return invalid.Errorf("the weights of each photo-z bin must be finite, and not all 0")
	}
	for _, stack := range []struct {
		name       string
		bands      []*mat.Dense
		rows, cols int
	}{{"GG", f.GG, n * fluxBins, n * fluxBins}, {"Shear", f.Shear, n, n * fluxBins}, {"ShearShear", f.ShearShear, n, n}} {
		for l, band := range stack.bands {
			if band == nil || band.RawMatrix().Rows != stack.rows || band.RawMatrix().Cols != stack.cols {
				return invalid.Errorf("%s, band %d, must be %d×%d for %d photo-z bins of %d flux bins", stack.name, l, stack.rows, stack.cols, n, fluxBins)
			}
		}
	}
	switch {
	case len(f.Modes) == 0 && !f.CosmicVariance:
	case len(f.Modes) != len(f.GG) || !numeric.Positive(f.Modes...):
		return invalid.Errorf("errors need a positive number of Modes for each of the %d bands", len(f.GG))
	case len(f.Shear) > 0 && !numeric.Positive(f.ShearRMS):
		return invalid.Errorf("the errors of Shear need a positive ShearRMS")
	}
	return nil
}

// ExpectedFlux is [Mock.Expected] for the separate flux bins.
func (m *Mock) ExpectedFlux() *FluxSpectra { return m.fluxSpectra(mix(m.fluxMixing(), m.base)) }

// ObserveFlux is [Mock.Observe] for the separate flux bins. It is a draw of its
// own, and not the sky that Observe gives for the same seed.
func (m *Mock) ObserveFlux(seed uint64) (*FluxSpectra, error) {
	maps, err := m.newFields(m.fluxMixing(), flatten(m.fluxDensities()))
	if err != nil {
		return nil, err
	}
	return m.fluxSpectra(maps.draw(seed)), nil
}

func (m *Mock) fluxSpectra(bands []*mat.SymDense) *FluxSpectra {
	s := m.split(bands)
	return &FluxSpectra{
		GG: s.GG, Shear: s.Shear, NBar: m.fluxDensities(),
		CosmicVariance: m.design.CosmicVariance, Modes: m.Modes(), ShearShear: s.ShearShear, ShearRMS: m.design.ShearRMS,
		Ell: m.Ell(), ZMean: m.ZMean(),
	}
}
