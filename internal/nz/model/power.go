package model

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Power returns the spectrum of any two fields in the band of a point, for a Gaussian covariance.
func (m *Model) Power(x []float64) func(point int, a, b twopoint.Field) float64 {
	s, spectra := m.newState(m.at(x, false)), (*mat.SymDense)(nil)
	return func(point int, a, b twopoint.Field) float64 {
		if number := m.points[point].band; spectra == nil || number != s.number {
			s.enter(number, m.everyField())
			spectra = s.possibleSpectra()
		}
		return spectra.At(m.place(a), m.place(b))
	}
}

// possibleSpectra gives no mix of the fields a negative power. The terms are free
// to, since the shot noise that is taken off can be more than galaxies have.
func (s *bandState) possibleSpectra() *mat.SymDense {
	n := len(s.kernels)
	spectra, rms := mat.NewSymDense(n, nil), make([]float64, n)
	for a := range n {
		rms[a] = math.Sqrt(math.Abs(s.spectrum(a, a)) + tiny)
		for b := range a + 1 {
			spectra.SetSym(a, b, s.spectrum(a, b)/rms[a]/rms[b])
		}
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	if eigen.Factorize(spectra, true) {
		eigen.VectorsTo(&vectors)
		for k, value := range eigen.Values(nil) {
			spectra.SymRankOne(spectra, max(0, -value), vectors.ColView(k))
		}
	}
	for a := range n {
		for b := range a + 1 {
			spectra.SetSym(a, b, spectra.At(a, b)*rms[a]*rms[b])
		}
	}
	return spectra
}
