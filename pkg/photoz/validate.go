package photoz

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// columnSumTolerance lets through a matrix that was rounded to float32.
const columnSumTolerance = 1e-6

// Validate checks that s has consistent shapes, finite values, positive errors
// and the symmetries that spectra and covariances have. Its errors name a field
// by its key in the spectra file. [Solve] calls it, and also checks that the
// covariance is positive definite and that the data can give an answer.
func (s *Spectra) Validate() error {
	if s == nil || s.Bins() == 0 {
		return invalid.Errorf("there are no galaxy-galaxy spectra (gg)")
	}
	n, bands := s.Bins(), s.Bands()
	if n < 2 {
		return invalid.Errorf("gg has 1 redshift bin; scatter between bins needs at least 2")
	}
	for _, stack := range []struct {
		key                 string
		bands               []*mat.Dense
		symmetric, positive bool
	}{
		{"gg", s.GG, true, false},
		{"shear", s.Shear, false, false},
		{"gg_sigma", s.GGSigma, true, true},
		{"shear_sigma", s.ShearSigma, false, true},
		{"shear_shear", s.ShearShear, true, false},
	} {
		if len(stack.bands) != 0 && len(stack.bands) != bands {
			return invalid.Errorf("%s has %d bands, but gg has %d", stack.key, len(stack.bands), bands)
		}
		for l, m := range stack.bands {
			if err := checkSquare(m, n, stack.symmetric, stack.positive); err != nil {
				return invalid.Errorf("%s, band %d: %w", stack.key, l, err)
			}
		}
	}
	if err := s.validateVectors(); err != nil {
		return err
	}
	return s.validateCovariances()
}

func (s *Spectra) validateVectors() error {
	for _, v := range []struct {
		key, unit string
		values    []float64
		length    int
		positive  bool
	}{
		{"modes", "bands", s.Modes, s.Bands(), true},
		{"ell", "bands", s.Ell, s.Bands(), false},
		{"nbar", "bins", s.NBar, s.Bins(), true},
		{"z_mean", "bins", s.ZMean, s.Bins(), false},
	} {
		if len(v.values) != 0 && len(v.values) != v.length {
			return invalid.Errorf("%s has %d values, but gg has %d %s", v.key, len(v.values), v.length, v.unit)
		}
		for i, x := range v.values {
			if fault := valueFault(x, v.positive); fault != "" {
				return invalid.Errorf("%s[%d] %s", v.key, i, fault)
			}
		}
	}
	if valueFault(s.ShearRMS, false) != "" || s.ShearRMS < 0 {
		return invalid.Errorf("shear_rms is %g; it must be a positive number", s.ShearRMS)
	}
	if s.ErrorModel() == ErrorsNone {
		switch {
		case len(s.Modes) > 0 || len(s.NBar) > 0:
			return invalid.Errorf("the Gaussian covariance needs both modes and nbar, but only one is given")
		case len(s.ShearSigma) > 0:
			return invalid.Errorf("shear_sigma is given, but gg has no errors: add gg_sigma")
		}
	}
	return nil
}

func (s *Spectra) validateCovariances() error {
	n, bands := s.Bins(), s.Bands()
	if len(s.GGCov) != 0 && len(s.GGCov) != n {
		return invalid.Errorf("gg_cov covers %d bins, but gg has %d", len(s.GGCov), n)
	}
	for i, row := range s.GGCov {
		if len(row) != n {
			return invalid.Errorf("gg_cov[%d] covers %d bins, but gg has %d", i, len(row), n)
		}
		for j := i; j < n; j++ {
			if err := checkCovariance(row[j], bands); err != nil {
				return invalid.Errorf("gg_cov, pair (%d, %d): %w", i, j, err)
			}
		}
	}
	if s.Cov == nil {
		return nil
	}
	size, _ := s.Cov.Dims()
	if points := bands * n * (n + 1) / 2; size != points && !s.covCoversShear() {
		message := fmt.Sprintf("cov has %d rows, but gg has %d points (pairs i ≤ j in each band)", size, points)
		if len(s.Shear) > 0 {
			message += fmt.Sprintf(", or %d with shear", points+bands*n*n)
		}
		return invalid.Errorf("%s", message)
	}
	if err := checkCovariance(s.Cov, size); err != nil {
		return invalid.Errorf("cov: %w", err)
	}
	return nil
}

func (s *Spectra) covCoversShear() bool {
	n := s.Bins()
	size, _ := s.Cov.Dims()
	return len(s.Shear) > 0 && size == s.Bands()*(n*(n+1)/2+n*n)
}

func checkCovariance(m *mat.Dense, size int) error {
	if err := checkSquare(m, size, true, false); err != nil {
		return err
	}
	for i := range size {
		if m.At(i, i) <= 0 {
			return fmt.Errorf("not positive definite: the variance at [%d][%d] is %g", i, i, m.At(i, i))
		}
	}
	return nil
}

func checkSquare(m *mat.Dense, n int, symmetric, positive bool) error {
	if m == nil {
		return fmt.Errorf("the matrix is missing")
	}
	if rows, cols := m.Dims(); rows != n || cols != n {
		return fmt.Errorf("the matrix is %d×%d, not %d×%d", rows, cols, n, n)
	}
	for i := range n {
		for j, x := range m.RawRowView(i) {
			if fault := valueFault(x, positive); fault != "" {
				return fmt.Errorf("entry [%d][%d] %s", i, j, fault)
			}
			if symmetric && j < i && !numeric.Mirrored(m.At, i, j) {
				return fmt.Errorf("the matrix is not symmetric: [%d][%d] is %g but [%d][%d] is %g", j, i, m.At(j, i), i, j, x)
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
	if err := checkSquare(dense, n, false, false); err != nil {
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
