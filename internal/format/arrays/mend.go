package arrays

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/mirror"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/square/cells"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// subtractNoise takes an array like gg, or one with the auto-spectra's noise alone.
func (f *arrayFile) subtractNoise() error {
	noise, name := f.arrays[noiseKey], f.opts.Subtract
	switch {
	case name == "":
		return nil
	case noise == nil:
		return fmt.Errorf("ReadOptions.Subtract names %q, but the file has no array with that key", name)
	case f.holds(noise.Shape):
		for d, stack := range f.split(noise) {
			for l, m := range stack {
				f.in.Sets[d].GG[l].Sub(f.in.Sets[d].GG[l], m)
			}
		}
		return nil
	}
	autos := slices.Delete(f.shape(), 1, 2)
	if !slices.Equal(noise.Shape, autos) && !slices.Equal(noise.Shape, []int{f.bins}) {
		return fmt.Errorf("%q has shape %s, but noise must have %s, %s or %s", name, npy.FormatShape(noise.Shape),
			npy.FormatShape(f.shape()), npy.FormatShape(autos), npy.FormatShape([]int{f.bins}))
	}
	if len(noise.Shape) == 2 && f.axes == BandsLast {
		noise = noise.Transpose(1, 0)
	}
	for _, set := range f.in.Sets {
		for l, gg := range set.GG {
			for i := range f.bins {
				gg.Set(i, i, gg.At(i, i)-noise.Values[(l*f.bins+i)%len(noise.Values)])
			}
		}
	}
	return nil
}

// mergeTriangles makes symmetric all that should be. The errors come first, as they measure the spectra's differences.
func (f *arrayFile) mergeTriangles() error {
	first := f.in.Sets[0]
	fromErrors := f.merge("gg_sigma", func(s *photoz.Spectra) []*mat.Dense { return s.GGSigma }, nil)
	fromShear := f.merge("shear_shear", func(s *photoz.Spectra) []*mat.Dense { return s.ShearShear }, nil)
	fromPairs := f.mergePairCovariances(first.GGCov)
	var sigma func(s *photoz.Spectra, c cells.Cell) float64
	switch first.ErrorModel() {
	case photoz.ErrorsSigma:
		sigma = func(s *photoz.Spectra, c cells.Cell) float64 { return s.GGSigma[c.Band].At(c.I, c.J) }
	case photoz.ErrorsPairCov:
		sigma = func(s *photoz.Spectra, c cells.Cell) float64 { return math.Sqrt(s.GGCov[c.I][c.J].At(c.Band, c.Band)) }
	case photoz.ErrorsFullCov:
		errors := map[cells.Cell]float64{}
		for row, c := range cells.OfRows(f.bins, first.Bands(), first.Cov.RawMatrix().Rows) {
			errors[c] = math.Sqrt(first.Cov.At(row, row))
		}
		sigma = func(_ *photoz.Spectra, c cells.Cell) float64 { return errors[c] }
	}
	fromSpectra := f.merge("gg", func(s *photoz.Spectra) []*mat.Dense { return s.GG }, sigma)
	if first.ErrorModel() != photoz.ErrorsSigma {
		fromErrors = ""
	}
	f.in.WarnOfCopies(cmp.Or(fromSpectra, fromErrors, fromPairs, fromShear))
	return nil
}

// merge returns the report of the differences. sigma may be nil.
func (f *arrayFile) merge(key string, stack func(s *photoz.Spectra) []*mat.Dense, sigma func(s *photoz.Spectra, c cells.Cell) float64) string {
	merger, order := mirror.Merger{Triangle: f.opts.Triangle}, cells.Order(f.bins, len(stack(f.in.Sets[0])), false)
	order = slices.DeleteFunc(order, func(c cells.Cell) bool { return c.I == c.J })
	for _, set := range f.in.Sets {
		for _, c := range order {
			merger.See(stack(set)[c.Band].At(c.I, c.J), stack(set)[c.Band].At(c.J, c.I))
		}
	}
	for _, set := range f.in.Sets {
		for _, c := range order {
			m, spread := stack(set)[c.Band], 0.0
			if sigma != nil {
				spread = sigma(set, c)
			}
			upper, lower := m.At(c.I, c.J), m.At(c.J, c.I)
			size := math.Sqrt(math.Abs(m.At(c.I, c.I))) * math.Sqrt(math.Abs(m.At(c.J, c.J)))
			weight := merger.Weigh(upper, lower, size, spread, func() string { return fmt.Sprintf("%s[%d][%d] in band %d", key, c.I, c.J, c.Band) })
			value := mirror.Mix(weight, upper, lower)
			if key == "gg_sigma" && weight == 0.5 && min(upper, lower) > 0 {
				value = math.Hypot(upper, lower) / math.Sqrt2 // variances are averaged, in every format
			}
			m.Set(c.I, c.J, value)
			m.Set(c.J, c.I, value)
		}
	}
	return merger.Report()
}

// mergePairCovariances judges each matrix by its trace.
func (f *arrayFile) mergePairCovariances(pairs [][]*mat.Dense) (report string) {
	merger, order := mirror.Merger{Triangle: f.opts.Triangle}, cells.Order(len(pairs), 1, false)
	for _, c := range order {
		if c.I != c.J {
			merger.See(mat.Trace(pairs[c.I][c.J]), mat.Trace(pairs[c.J][c.I]))
		}
	}
	for _, c := range order {
		upper, lower := pairs[c.I][c.J], pairs[c.J][c.I]
		if c.I != c.J {
			weight := merger.Weigh(mat.Trace(upper), mat.Trace(lower), 0, 0, func() string { return fmt.Sprintf("the trace of gg_cov[%d][%d]", c.I, c.J) })
			upper.Apply(func(a, b int, x float64) float64 { return mirror.Mix(weight, x, lower.At(a, b)) }, upper)
		}
		fillTriangle(upper)
		pairs[c.J][c.I] = upper
	}
	return merger.Report()
}

// fillTriangle mirrors a covariance of which only one triangle was filled.
func fillTriangle(cov *mat.Dense) {
	n, _ := cov.Dims()
	isFilled := func(part []float64) bool {
		for k := numeric.NextNonzero(part, 0); k < len(part); k = numeric.NextNonzero(part, k+1) {
			if !math.IsNaN(part[k]) {
				return true
			}
		}
		return false
	}
	var upper, lower bool
	for i := 0; i < n && (!upper || !lower); i++ {
		upper, lower = upper || isFilled(cov.RawRowView(i)[i+1:]), lower || isFilled(cov.RawRowView(i)[:i])
	}
	for i := 0; i < n && upper != lower; i++ {
		for j := range i {
			if upper {
				cov.Set(i, j, cov.At(j, i))
			} else {
				cov.Set(j, i, cov.At(i, j))
			}
		}
	}
}
