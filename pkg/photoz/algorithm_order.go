package photoz

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/square/order"
)

// ShearLeak returns the paper's ε^Gg (Eq. 8): the summed size of the entries
// above the diagonal of P⁻ᵀ·Shear·P⁻¹. They stand for galaxies that are lensed
// by matter behind them, so without noise the true P gives 0.
func ShearLeak(data *Spectra, p mat.Matrix) (float64, error) {
	cost, n, err := checkedLensingSizes(data, p)
	if err != nil {
		return 0, err
	}
	sum := 0.0
	for i := range n {
		for _, x := range cost[i*n+i+1 : (i+1)*n] {
			sum += x
		}
	}
	return sum, nil
}

// OrderRows is step 2 of the paper's Algorithm 1: it returns p with its rows in
// the order that has the least [ShearLeak]. The search is exact up to 12 bins.
// Beyond that it is local, and still exact for data without noise.
func OrderRows(data *Spectra, p mat.Matrix) (*mat.Dense, error) {
	cost, n, err := checkedLensingSizes(data, p)
	if err != nil {
		return nil, err
	}
	return mat.NewDense(n, n, order.Rows(mat.DenseCopyOf(p).RawMatrix().Data, order.ByTriangle(cost, n))), nil
}

func checkedLensingSizes(data *Spectra, p mat.Matrix) (cost []float64, n int, err error) {
	values, err := matrixFor(data, p)
	if err != nil {
		return nil, 0, err
	}
	if len(data.Shear) == 0 {
		return nil, 0, invalid.Errorf("the order of the rows comes from galaxy-shear spectra, and the data have none")
	}
	n = data.Bins()
	if cost = lensingSizes(data.Shear, mat.NewDense(n, n, values)); cost == nil {
		return nil, 0, invalid.Errorf("P is singular, so it gives no true galaxy-shear spectra")
	}
	return cost, n, nil
}

// matrixFor checks data, and returns the values of a p that has its size.
func matrixFor(data *Spectra, p mat.Matrix) ([]float64, error) {
	if err := data.Validate(); err != nil {
		return nil, err
	}
	values, n, err := squareValues(p, "P")
	if err == nil && n != data.Bins() {
		err = invalid.Errorf("P has %d bins, but the spectra have %d", n, data.Bins())
	}
	return values, err
}

// lensingSizes sums |P⁻ᵀ·shear·P⁻¹| over the bands, or is nil for a singular p.
// Reordering the rows of p only reorders the rows and columns of this one
// matrix, so it gives the ε^Gg of every order.
func lensingSizes(shear []*mat.Dense, p *mat.Dense) []float64 {
	stack := unmixShear(shear, p)
	if stack == nil {
		return nil
	}
	sizes := make([]float64, len(stack[0].RawMatrix().Data))
	for _, m := range stack {
		for at, x := range m.RawMatrix().Data {
			sizes[at] += math.Abs(x)
		}
	}
	return sizes
}

// unmixShear returns P⁻ᵀ·shear·P⁻¹ for each band, or nil for a singular p.
func unmixShear(shear []*mat.Dense, p *mat.Dense) []*mat.Dense {
	var inverse, half mat.Dense
	if inverse.Inverse(p) != nil {
		return nil
	}
	n, _ := p.Dims()
	stack := numeric.NewStack(len(shear), n)
	for l, m := range stack {
		half.Mul(shear[l], &inverse)
		m.Mul(inverse.T(), &half)
	}
	return stack
}

// lowerTriangles clears the entries above the diagonals, in place.
func lowerTriangles(stack []*mat.Dense) []*mat.Dense {
	for _, m := range stack {
		n, _ := m.Dims()
		for i := range n {
			clear(m.RawRowView(i)[i+1:])
		}
	}
	return stack
}
