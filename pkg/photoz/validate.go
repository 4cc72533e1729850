package photoz

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/square/cells"
)

// columnSumTolerance lets through a matrix that was rounded to float32.
const columnSumTolerance = 1e-6

// Validate checks that s has consistent shapes, finite values, positive errors
// and the symmetries that spectra and covariances have. It passes over the values
// of errors that others take the place of. Its errors name a field by its key in
// the spectra file. [Solve] calls it, and also checks that the covariance is
// positive definite and that the data can give an answer.
func (s *Spectra) Validate() error {
	if err := s.validateShapes(); err != nil {
		return err
	}
	for _, stack := range s.stacks() {
		for l := 0; l < len(stack.bands) && stack.used; l++ {
			if err := checkValues(stack.bands[l], stack.symmetric, stack.positive); err != nil {
				return invalid.Errorf("%s, band %d: %w", stack.key, l, err)
			}
		}
	}
	if err := s.validateVectors(); err != nil {
		return err
	}
	switch model := s.ErrorModel(); {
	case model == ErrorsNone && len(s.Modes)+len(s.NBar) > 0:
		return invalid.Errorf("the Gaussian covariance needs both modes and nbar, but only one is given")
	case model == ErrorsNone && len(s.ShearSigma) > 0:
		return invalid.Errorf("shear_sigma is given, but gg has no errors: add gg_sigma")
	case model == ErrorsPairCov:
		return s.eachPairCovariance(checkCovariance)
	case model == ErrorsFullCov:
		if err := checkCovariance(s.Cov); err != nil {
			return invalid.Errorf("cov: %w", err)
		}
	}
	return nil
}

type stackRule struct {
	key                       string
	bands                     []*mat.Dense
	symmetric, positive, used bool
}

func (s *Spectra) stacks() []stackRule {
	model := s.ErrorModel()
	return []stackRule{
		{"gg", s.GG, true, false, true},
		{"shear", s.Shear, false, false, true},
		{"gg_sigma", s.GGSigma, true, true, model == ErrorsSigma},
		{"shear_sigma", s.ShearSigma, false, true, len(s.Shear) > 0 && !s.errorsCoverShear()},
		{"shear_shear", s.ShearShear, true, false, len(s.Shear) > 0 && model == ErrorsGaussian},
	}
}

type vectorRule struct {
	key, unit      string
	values         []float64
	length         int
	positive, used bool
}

func (s *Spectra) vectors() []vectorRule {
	gaussian := s.ErrorModel() == ErrorsGaussian
	return []vectorRule{
		{"modes", "bands", s.Modes, s.Bands(), true, gaussian},
		{"ell", "bands", s.Ell, s.Bands(), false, true},
		{"nbar", "bins", s.NBar, s.Bins(), true, gaussian},
		{"z_mean", "bins", s.ZMean, s.Bins(), false, true},
	}
}

func (s *Spectra) validateVectors() error {
	for _, v := range s.vectors() {
		for i, x := range v.values {
			if fault := valueFault(x, v.positive); fault != "" && v.used {
				return invalid.Errorf("%s[%d] %s", v.key, i, fault)
			}
		}
	}
	if valueFault(s.ShearRMS, false) != "" || s.ShearRMS < 0 {
		return invalid.Errorf("shear_rms is %g; it must be a positive number", s.ShearRMS)
	}
	return nil
}

func (s *Spectra) validateShapes() error {
	if s == nil || s.Bins() == 0 {
		return invalid.Errorf("there are no galaxy-galaxy spectra (gg)")
	}
	n, bands := s.Bins(), s.Bands()
	if n < 2 {
		return invalid.Errorf("gg has 1 redshift bin; scatter between bins needs at least 2")
	}
	for _, stack := range s.stacks() {
		if len(stack.bands) != 0 && len(stack.bands) != bands {
			return invalid.Errorf("%s has %d bands, but gg has %d", stack.key, len(stack.bands), bands)
		}
		for l, m := range stack.bands {
			if err := checkShape(m, n); err != nil {
				return invalid.Errorf("%s, band %d: %w", stack.key, l, err)
			}
		}
	}
	for _, v := range s.vectors() {
		if len(v.values) != 0 && len(v.values) != v.length {
			return invalid.Errorf("%s has %d values, but gg has %d %s", v.key, len(v.values), v.length, v.unit)
		}
	}
	if len(s.GGCov) != 0 && len(s.GGCov) != n {
		return invalid.Errorf("gg_cov covers %d bins, but gg has %d", len(s.GGCov), n)
	}
	if err := s.eachPairCovariance(func(m *mat.Dense) error { return checkShape(m, bands) }); err != nil || s.Cov == nil {
		return err
	}
	size, _ := s.Cov.Dims()
	if points := cells.Count(n, bands, false); size != points && !s.covCoversShear() {
		message := fmt.Sprintf("cov has %d rows, but gg has %d points (pairs i ≤ j in each band)", size, points)
		if len(s.Shear) > 0 {
			message += fmt.Sprintf(", or %d with shear", cells.Count(n, bands, true))
		}
		return invalid.Errorf("%s", message)
	}
	if err := checkShape(s.Cov, size); err != nil {
		return invalid.Errorf("cov: %w", err)
	}
	return nil
}

func (s *Spectra) eachPairCovariance(check func(m *mat.Dense) error) error {
	for i, row := range s.GGCov {
		if len(row) != s.Bins() {
			return invalid.Errorf("gg_cov[%d] covers %d bins, but gg has %d", i, len(row), s.Bins())
		}
		for j := i; j < len(row); j++ {
			if err := check(row[j]); err != nil {
				return invalid.Errorf("gg_cov, pair (%d, %d): %w", i, j, err)
			}
		}
	}
	return nil
}

func (s *Spectra) covCoversShear() bool {
	rows, columns := s.Cov.Dims()
	return len(s.Shear) > 0 && rows == columns && rows == cells.Count(s.Bins(), s.Bands(), true)
}

// errorsCoverShear reports whether shear has errors other than ShearSigma.
func (s *Spectra) errorsCoverShear() bool {
	model := s.ErrorModel()
	return model == ErrorsGaussian && len(s.ShearShear) > 0 && s.ShearRMS != 0 || model == ErrorsFullCov && s.covCoversShear()
}

func checkCovariance(m *mat.Dense) error {
	if err := checkValues(m, true, false); err != nil {
		return err
	}
	for i := range m.RawMatrix().Rows {
		if m.At(i, i) <= 0 {
			return fmt.Errorf("not positive definite: the variance at [%d][%d] is %g", i, i, m.At(i, i))
		}
	}
	return nil
}

// checkSquare asks for an n×n matrix of finite numbers.
func checkSquare(m *mat.Dense, n int) error {
	if err := checkShape(m, n); err != nil {
		return err
	}
	return checkValues(m, false, false)
}

func checkShape(m *mat.Dense, n int) error {
	if m == nil {
		return fmt.Errorf("the matrix is missing")
	}
	if rows, cols := m.Dims(); rows != n || cols != n {
		return fmt.Errorf("the matrix is %d×%d, not %d×%d", rows, cols, n, n)
	}
	return nil
}

// checkValues goes down strips of columns, whose mirror images then stay in the cache.
func checkValues(m *mat.Dense, symmetric, positive bool) error {
	const strip = 512
	raw := m.RawMatrix()
	for step := range (raw.Cols + strip - 1) / strip * raw.Rows {
		i, left := step%raw.Rows, step/raw.Rows*strip
		row := m.RawRowView(i)[:min(left+strip, raw.Cols)]
		for j := left; j < len(row); j++ {
			// A zero can only be wrong as a mirror image, which shows from the other side.
			if row[j] == 0 && !positive {
				j = numeric.NextNonzero(row, j) - 1
				continue
			}
			if x := row[j]; !(math.Abs(x) <= math.MaxFloat64) || positive && x <= 0 {
				return fmt.Errorf("entry [%d][%d] %s", i, j, valueFault(x, positive))
			}
			if other := raw.Data[j*raw.Stride+i]; symmetric && other != row[j] && numeric.Finite(other) && !numeric.Mirrored(m.At, i, j) {
				return fmt.Errorf("the matrix is not symmetric: [%d][%d] is %g but [%d][%d] is %g", i, j, row[j], j, i, other)
			}
		}
	}
	return nil
}

func valueFault(x float64, positive bool) string {
	switch {
	case math.IsNaN(x) || math.IsInf(x, 0):
		return fmt.Sprintf("is %g; it must be a finite number", x)
	case positive && x <= 0:
		return fmt.Sprintf("is %g; it must be positive", x)
	}
	return ""
}

// CheckScatter returns an error unless p is a scatter matrix: square, with no
// negative entry, and with columns that sum to 1.
func CheckScatter(p mat.Matrix) error {
	values, n, err := squareValues(p, "P")
	if err != nil {
		return err
	}
	for j := range n {
		sum := 0.0
		for i := range n {
			if values[i*n+j] < 0 {
				return invalid.Errorf("P[%d][%d] is %g; a fraction cannot be negative", i, j, values[i*n+j])
			}
			sum += values[i*n+j]
		}
		if math.Abs(sum-1) > columnSumTolerance {
			return invalid.Errorf("column %d of P sums to %.7g, not 1 (rows are true bins, columns photo-z bins)", j, sum)
		}
	}
	return nil
}

// squareValues copies a finite square matrix by rows.
func squareValues(p mat.Matrix, name string) (values []float64, n int, err error) {
	if dense, ok := p.(*mat.Dense); p == nil || ok && (dense == nil || dense.IsEmpty()) {
		return nil, 0, invalid.Errorf("%s is missing", name)
	}
	dense := mat.DenseCopyOf(p)
	n, _ = dense.Dims()
	if err := checkSquare(dense, n); err != nil {
		return nil, 0, invalid.Errorf("%s: %w", name, err)
	}
	return dense.RawMatrix().Data, n, nil
}

// checkScatterOf is CheckScatter for a matrix that must have n bins.
func checkScatterOf(p mat.Matrix, n int) error {
	if err := CheckScatter(p); err != nil {
		return err
	}
	if bins, _ := p.Dims(); bins != n {
		return invalid.Errorf("P has %d bins, but the spectra have %d", bins, n)
	}
	return nil
}
