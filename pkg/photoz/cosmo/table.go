package cosmo

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// Table is a tabulated matter power spectrum. It interpolates ln P with cubics
// in ln k and ln(1+z), goes on as a power law beyond the first and last k, and
// is NaN outside its redshifts.
type Table struct {
	lnK, lnShift []float64
	lnP          []float64 // a row for each redshift
}

// NewTable returns the power that has p[i][j], in (Mpc/h)³, at redshift z[i]
// and wavenumber k[j], in h/Mpc: the arrays that CAMB's
// get_matter_power_spectrum returns.
func NewTable(k, z []float64, p mat.Matrix) (*Table, error) {
	switch {
	case len(k) < 2 || k[0] <= 0 || !numeric.Increasing(k):
		return nil, invalid.Errorf("a power table needs at least 2 wavenumbers, positive and increasing")
	case len(z) == 0 || z[0] < 0 || !numeric.Increasing(z):
		return nil, invalid.Errorf("the redshifts of a power table must be 0 or more, and increasing")
	}
	if dense, ok := p.(*mat.Dense); p == nil || ok && dense == nil {
		return nil, invalid.Errorf("the power table has no values")
	}
	if rows, cols := p.Dims(); rows != len(z) || cols != len(k) {
		return nil, invalid.Errorf("the power table is %d×%d, but has %d redshifts (rows) and %d wavenumbers (columns)", rows, cols, len(z), len(k))
	}
	t := &Table{}
	for _, x := range k {
		t.lnK = append(t.lnK, math.Log(x))
	}
	for i, zi := range z {
		t.lnShift = append(t.lnShift, math.Log1p(zi))
		for j, kj := range k {
			if !numeric.Positive(p.At(i, j)) {
				return nil, invalid.Errorf("the power at z = %g, k = %g is %g; it must be positive", zi, kj, p.At(i, j))
			}
			t.lnP = append(t.lnP, math.Log(p.At(i, j)))
		}
	}
	return t, nil
}

// At returns P(k, z).
func (t *Table) At(k, z float64) float64 {
	const rounding = 1e-9
	lnShift, lnK := math.Log1p(z), math.Log(k)
	if lnShift < t.lnShift[0]-rounding || lnShift > t.lnShift[len(t.lnShift)-1]+rounding {
		return math.NaN()
	}
	firstZ, countZ, weightZ := numeric.Stencil(t.lnShift, lnShift)
	firstK, grid := 0, t.lnK
	switch last := len(grid) - 1; {
	case lnK < grid[0]:
		grid = grid[:2]
	case lnK > grid[last]:
		firstK, grid = last-1, grid[last-1:]
	}
	offset, countK, weightK := numeric.Stencil(grid, lnK)
	sum := 0.0
	for i := range countZ {
		row := t.lnP[(firstZ+i)*len(t.lnK)+firstK+offset:]
		for j := range countK {
			sum += weightZ[i] * weightK[j] * row[j]
		}
	}
	return math.Exp(sum)
}
