package survey

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// fields is a set of maps, densities and then convergences, whose band powers can be drawn.
type fields struct {
	signal []*mat.SymDense
	// noise is the white noise power of each map.
	noise, modes []float64
	// roots are the Cholesky factors of signal + noise, or nil without cosmic variance.
	roots []*mat.TriDense
}

// newFields returns the maps that mixing makes of the true bins' fields, where
// the density maps have these galaxies per steradian.
func (m *Mock) newFields(mixing *mat.Dense, densities []float64) (*fields, error) {
	f := &fields{signal: mix(mixing, m.base), modes: m.modes}
	for _, nbar := range densities {
		f.noise = append(f.noise, 1/nbar)
	}
	rms := m.design.ShearRMS
	if rms == 0 {
		rms = 1 // nobody sees these maps, and noise keeps their covariance regular
	}
	for _, nbar := range m.nbar {
		f.noise = append(f.noise, rms*rms/nbar)
	}
	for l, signal := range f.signal {
		loudest, faintest := slices.Max(f.noise), slices.Min(f.noise)
		if !numeric.Finite(signal.RawSymmetric().Data...) || !numeric.Positive(loudest*loudest/f.modes[l], faintest*faintest/f.modes[l]) {
			return nil, invalid.Errorf("band %d is beyond floating point: check the density, the sky fraction, the shape noise and the bias", l)
		}
		if !m.design.CosmicVariance {
			continue
		}
		total := mat.NewSymDense(len(f.noise), slices.Clone(signal.RawSymmetric().Data))
		for i, noise := range f.noise {
			total.SetSym(i, i, total.At(i, i)+noise)
		}
		var factor mat.Cholesky
		if !factor.Factorize(total) {
			return nil, invalid.Errorf("band %d has too little noise to draw from: lower the galaxy density", l)
		}
		root := &mat.TriDense{}
		factor.LTo(root)
		f.roots = append(f.roots, root)
	}
	return f, nil
}

// mix returns mixing·C·mixingᵀ for each C.
func mix(mixing mat.Matrix, spectra []*mat.SymDense) []*mat.SymDense {
	size, _ := mixing.Dims()
	out := make([]*mat.SymDense, len(spectra))
	var half mat.Dense
	for l, c := range spectra {
		half.Mul(mixing, c)
		whole := mat.NewDense(size, size, nil)
		whole.Mul(&half, mixing.T())
		out[l] = mat.NewSymDense(size, whole.RawMatrix().Data)
	}
	return out
}

// draw returns measured band powers, less their mean noise.
func (f *fields) draw(seed uint64) []*mat.SymDense {
	bands := make([]*mat.SymDense, len(f.signal))
	for l := range bands {
		random := parallel.Rand(seed, l)
		if f.roots == nil {
			bands[l] = f.drawShotNoise(l, random)
		} else {
			bands[l] = f.drawWishart(l, random)
		}
	}
	return bands
}

// drawShotNoise follows Zhang, Yu & Zhang 2017, Eqs. 5 and 6.
func (f *fields) drawShotNoise(l int, random *rand.Rand) *mat.SymDense {
	out := mat.NewSymDense(len(f.noise), nil)
	for i, noise := range f.noise {
		for j := i; j < len(f.noise); j++ {
			variance := noise * f.noise[j] / f.modes[l]
			if i == j {
				variance *= 2
			}
			out.SetSym(i, j, f.signal[l].At(i, j)+math.Sqrt(variance)*random.NormFloat64())
		}
	}
	return out
}

// drawWishart uses Bartlett's decomposition. With fewer modes than maps a
// Wishart distribution exists only for a whole number of modes, which gonum's
// does not allow. We then round up, and stretch the fluctuation so that its
// covariance is that of the real number.
func (f *fields) drawWishart(l int, random *rand.Rand) *mat.SymDense {
	size, modes := len(f.noise), f.modes[l]
	if modes <= float64(size-1) {
		modes = math.Ceil(modes)
	}
	bartlett := mat.NewDense(size, size, nil)
	for j := 0; j < size && float64(j) < modes; j++ {
		bartlett.Set(j, j, math.Sqrt(distuv.ChiSquared{K: modes - float64(j), Src: random}.Rand()))
		for i := j + 1; i < size; i++ {
			bartlett.Set(i, j, random.NormFloat64())
		}
	}
	var amplitudes mat.Dense
	amplitudes.Mul(f.roots[l], bartlett)
	out := &mat.SymDense{}
	out.SymOuterK(1/modes, &amplitudes)
	stretch := math.Sqrt(modes / f.modes[l])
	for i, noise := range f.noise {
		out.SetSym(i, i, out.At(i, i)-noise)
		for j := i; j < size; j++ {
			signal := f.signal[l].At(i, j)
			out.SetSym(i, j, signal+stretch*(out.At(i, j)-signal))
		}
	}
	return out
}

// noise is what the errors of spectra depend on. Weighting by flux makes the
// effective density of the lenses lower than that of the sources.
type noise struct {
	modes, lenses, sources []float64
	shearRMS               float64
	cosmicVariance         bool
}

// describe gives s its error model.
func (n noise) describe(s *photoz.Spectra) {
	if n.cosmicVariance {
		n.describeGaussian(s)
		return
	}
	s.ShotNoiseOnly, s.ShearShear = true, nil
	bins := len(n.lenses)
	for _, modes := range n.modes {
		gg, shear := mat.NewDense(bins, bins, nil), mat.NewDense(bins, bins, nil)
		for i := range bins {
			for j, lenses := range n.lenses {
				gg.Set(i, j, 1/math.Sqrt(modes*(n.lenses[i]*lenses)))
				shear.Set(i, j, n.shearRMS/math.Sqrt(modes*(n.sources[i]*lenses)))
			}
			gg.Set(i, i, math.Sqrt2*gg.At(i, i))
		}
		s.GGSigma = append(s.GGSigma, gg)
		if len(s.Shear) > 0 {
			s.ShearSigma = append(s.ShearSigma, shear)
		}
	}
}

// describeGaussian works around Spectra having one density for each bin: it
// scales ShearRMS to the lenses' density, and puts the shape noise that this
// leaves out on the diagonal of ShearShear, where the covariance adds it back.
func (n noise) describeGaussian(s *photoz.Spectra) {
	s.Modes, s.NBar = slices.Clone(n.modes), slices.Clone(n.lenses)
	if len(s.Shear) == 0 {
		return
	}
	least := math.Inf(1)
	for i, lenses := range n.lenses {
		least = min(least, lenses/n.sources[i])
	}
	s.ShearRMS = n.shearRMS * math.Sqrt(least)
	for i, lenses := range n.lenses {
		rest := n.shearRMS * n.shearRMS * (lenses/n.sources[i] - least) / lenses
		for _, band := range s.ShearShear {
			band.Set(i, i, band.At(i, i)+rest)
		}
	}
}
