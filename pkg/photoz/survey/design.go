package survey

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz/cosmo"
)

// maxValues, the most numbers in the spectra of one mock, is 400 MB.
const maxValues = 50_000_000

// Design describes a survey. Start from paper.Design, change what you like,
// and call [Design.Build].
type Design struct {
	Cosmology cosmo.Cosmology
	// Power is the matter power; nil takes [cosmo.Nonlinear] of the Cosmology.
	Power cosmo.Power

	Redshifts Distribution
	Bins      Bins
	Scatter   Scatter
	// Bias is the galaxy bias at each true redshift; nil is 1.
	Bias func(z float64) float64

	Bands Bands
	// SkyFraction is f_sky; the whole sky has 41,253 square degrees.
	SkyFraction float64
	// Density is the galaxies per square arcminute in all the bins together.
	Density float64
	// ShearRMS is the shape noise of one galaxy; 0 makes a survey without shear.
	ShearRMS float64
	// CosmicVariance adds the chance correlations of one sky to the shot noise.
	CosmicVariance bool

	// Flux splits each photo-z bin by flux, and brings in magnification. One
	// flux bin is enough for that; with none there is no magnification.
	Flux []FluxBin
	// NullMagnification adds the flux bins with [Mock.FluxWeights], instead of
	// counting every galaxy once.
	NullMagnification bool
}

func (d *Design) validate() error {
	switch {
	case d.Redshifts == nil || d.Bins == nil || d.Scatter == nil || d.Bands == nil:
		return invalid.Errorf("a design needs Redshifts, Bins, Scatter and Bands; paper.Design is a complete one to start from")
	case !numeric.Positive(d.SkyFraction) || d.SkyFraction > 1:
		return invalid.Errorf("the sky fraction is %g; it must be above 0 and at most 1", d.SkyFraction)
	case !numeric.Positive(d.Density):
		return invalid.Errorf("the galaxy density is %g per square arcminute; it must be positive", d.Density)
	case !numeric.Finite(d.ShearRMS) || d.ShearRMS < 0:
		return invalid.Errorf("the shape noise is %g; it must be positive, or 0 for no shear", d.ShearRMS)
	}
	return validateFlux(d.Flux)
}

// Build computes the survey's spectra.
func (d Design) Build() (*Mock, error) {
	if err := d.validate(); err != nil {
		return nil, err
	}
	d.Flux = slices.Clone(d.Flux)
	m := &Mock{design: d}
	for _, step := range []func() error{m.placeGalaxies, m.weighFlux, m.computeSpectra} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func (m *Mock) placeGalaxies() (err error) {
	d := &m.design
	if m.edges, err = d.Bins.edges(d.Redshifts); err != nil {
		return err
	}
	if _, m.zMean, err = d.Redshifts.moments(m.edges); err != nil {
		return err
	}
	if m.p, m.nbar, err = d.Scatter.matrix(d.Redshifts, m.edges); err != nil {
		return err
	}
	floats.Scale(d.Density*numeric.Arcmin2PerSteradian/floats.Sum(m.nbar), m.nbar)
	return nil
}

func (m *Mock) computeSpectra() (err error) {
	d := &m.design
	if m.bandEdges, err = d.Bands.edges(); err != nil {
		return err
	}
	fields := m.bins() * (len(m.flux()) + 1)
	if bands := len(m.bandEdges) - 1; bands*fields*fields > maxValues {
		return invalid.Errorf("%d bands between %d fields are more than the %d numbers that a mock may hold", bands, fields, maxValues)
	}
	window, bands, err := d.bandPowers(m.bandEdges, m.limber)
	if err != nil {
		return err
	}
	m.base, m.ell, m.modes = bands, window.centres, window.modes
	floats.Scale(d.SkyFraction, m.modes)
	m.sample, err = m.newFields(m.sampleMixing(), m.effectiveDensities())
	return err
}

// bandPowers settles the matter power, and then averages spectra over the bands.
func (d *Design) bandPowers(edges []int, spectra func(ells []float64) ([]*mat.SymDense, error)) (window bandWindow, bands []*mat.SymDense, err error) {
	if d.Power == nil {
		if d.Power, err = cosmo.Nonlinear(d.Cosmology); err != nil {
			return window, nil, err
		}
	}
	window = newBandWindow(edges)
	if bands, err = spectra(window.grid); err != nil {
		return window, nil, err
	}
	return window, window.average(bands), nil
}

func (d *Design) bias(z float64) float64 {
	if d.Bias == nil {
		return 1
	}
	return d.Bias(z)
}

// limber returns the spectra between the density of each true bin and, after
// those, the convergence of each.
func (m *Mock) limber(ells []float64) ([]*mat.SymDense, error) {
	d, n := &m.design, m.bins()
	tracers := make([]cosmo.Tracer, 2*n)
	for i := range n {
		tracers[i] = cosmo.Tracer{N: d.Redshifts, ZMin: m.edges[i], ZMax: m.edges[i+1]}
		tracers[n+i] = tracers[i]
		tracers[i].Bias, tracers[n+i].Lensing = d.bias, 1
	}
	return cosmo.Limber(d.Cosmology, d.Power, tracers, ells)
}
