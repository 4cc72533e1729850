package photoz

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// Forward returns the spectra of the photo-z bins, Pᵀ·C·P in each band
// (Zhang, Yu & Zhang 2017, Eqs. 3 and 4), without noise.
func Forward(p mat.Matrix, truth *TrueSpectra) (*Spectra, error) {
	values, n, err := squareValues(p, "P")
	if err != nil {
		return nil, err
	}
	if err := truth.check(n); err != nil {
		return nil, err
	}
	bands, _ := truth.GG.Dims()
	out := &Spectra{GG: numeric.NewStack(bands, n), Shear: numeric.NewStack(len(truth.Shear), n)}
	for l, gg := range out.GG {
		power := truth.GG.RawRowView(l)
		for i := range n {
			for j := i; j < n; j++ {
				sum := 0.0
				for k, c := range power {
					sum += values[k*n+i] * c * values[k*n+j]
				}
				gg.Set(i, j, sum)
				gg.Set(j, i, sum)
			}
		}
	}
	scatter, half := mat.NewDense(n, n, values), mat.NewDense(n, n, nil)
	for l, shear := range out.Shear {
		half.Mul(truth.Shear[l], scatter)
		shear.Mul(scatter.T(), half)
	}
	return out, nil
}

func (t *TrueSpectra) check(n int) error {
	if t == nil || t.GG == nil || t.GG.IsEmpty() {
		return invalid.Errorf("the true spectra are missing")
	}
	bands, bins := t.GG.Dims()
	if bins != n {
		return invalid.Errorf("the true spectra have %d bins, but P has %d", bins, n)
	}
	if len(t.Shear) != 0 && len(t.Shear) != bands {
		return invalid.Errorf("the true galaxy-shear spectra have %d bands, but the galaxy-galaxy ones %d", len(t.Shear), bands)
	}
	for l := range bands {
		for k, x := range t.GG.RawRowView(l) {
			if fault := valueFault(x, false); fault != "" {
				return invalid.Errorf("the true spectrum of bin %d in band %d %s", k, l, fault)
			}
		}
	}
	for l, m := range t.Shear {
		if err := checkSquare(m, n); err != nil {
			return invalid.Errorf("true galaxy-shear spectra, band %d: %w", l, err)
		}
	}
	return nil
}

// ShotNoise returns the standard errors that shot noise alone gives the
// galaxy-galaxy and galaxy-shear spectra (Eqs. 5 and 6). The arguments are as
// in [Spectra]; with shearRMS 0 there are no errors for shear.
func ShotNoise(modes, nbar []float64, shearRMS float64) (gg, shear []*mat.Dense, err error) {
	if len(modes) == 0 || len(nbar) == 0 {
		return nil, nil, invalid.Errorf("shot noise needs the modes of each band and the galaxy density of each bin")
	}
	n := len(nbar)
	gg = numeric.NewStack(len(modes), n)
	if err := (&Spectra{GG: gg, Modes: modes, NBar: nbar, ShearRMS: shearRMS}).validateVectors(); err != nil {
		return nil, nil, err
	}
	if shearRMS > 0 {
		shear = numeric.NewStack(len(modes), n)
	}
	for l, count := range modes {
		for i := range n {
			for j := range n {
				sigma := 1 / math.Sqrt(count*(nbar[i]*nbar[j]))
				if shear != nil {
					shear[l].Set(i, j, shearRMS*sigma)
				}
				if i == j {
					sigma *= math.Sqrt2
				}
				gg[l].Set(i, j, sigma)
			}
		}
	}
	return gg, shear, nil
}

// MeanRedshifts returns the true mean redshift of each photo-z bin, Σᵢ P[i][j]·z[i],
// from the mean redshift z of each bin.
func MeanRedshifts(p mat.Matrix, z []float64) ([]float64, error) {
	values, n, err := squareValues(p, "P")
	if err != nil {
		return nil, err
	}
	if len(z) != n {
		return nil, invalid.Errorf("there are %d redshifts for %d bins", len(z), n)
	}
	return meanRedshifts(values, z), nil
}

func meanRedshifts(p, z []float64) []float64 {
	n := len(z)
	mean := make([]float64, n)
	for i, zi := range z {
		for j := range mean {
			mean[j] += p[i*n+j] * zi
		}
	}
	return mean
}

// Objective returns the paper's J: half the sum, over every band and every
// entry, of the squared difference between data.GG and the model.
func Objective(data *Spectra, p mat.Matrix, truth *TrueSpectra) (float64, error) {
	model, err := modelOf(data, p, truth)
	if err != nil {
		return 0, err
	}
	return objective(data, model), nil
}

func objective(data, model *Spectra) float64 {
	sum := 0.0
	for l, gg := range data.GG {
		for i := range data.Bins() {
			predicted := model.GG[l].RawRowView(i)
			for j, x := range gg.RawRowView(i) {
				sum += (x - predicted[j]) * (x - predicted[j])
			}
		}
	}
	return sum / 2
}

// modelOf is Forward for a model that must have the shape of data.
func modelOf(data *Spectra, p mat.Matrix, truth *TrueSpectra) (*Spectra, error) {
	if err := data.Validate(); err != nil {
		return nil, err
	}
	model, err := Forward(p, truth)
	if err != nil {
		return nil, err
	}
	if model.Bins() != data.Bins() || model.Bands() != data.Bands() {
		return nil, invalid.Errorf("the model has %d bins and %d bands, but the data have %d and %d",
			model.Bins(), model.Bands(), data.Bins(), data.Bands())
	}
	return model, nil
}
