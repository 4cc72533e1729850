// Package numeric holds the quadrature, interpolation and stacks of matrices
// that several packages share.
package numeric

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/photoz-selfcal/photoz/internal/invalid"
)

// Arcmin2PerSteradian converts densities of galaxies.
const Arcmin2PerSteradian = (180 * 60 / math.Pi) * (180 * 60 / math.Pi)

// Rule is a Gauss-Legendre rule on [0, 1]. It keeps the nodes that
// [quad.Fixed] would find again for every integral.
type Rule struct{ Nodes, Weights []float64 }

// NewRule returns the rule with n nodes, in increasing order.
func NewRule(n int) Rule {
	r := Rule{make([]float64, n), make([]float64, n)}
	quad.Legendre{}.FixedLocations(r.Nodes, r.Weights, 0, 1)
	sort.Float64s(r.Nodes) // the weights are symmetric, so reversing the nodes keeps the pairs
	return r
}

// Integrate returns the integral of f from a to b.
func (r Rule) Integrate(f func(float64) float64, a, b float64) float64 {
	sum := 0.0
	for i, x := range r.Nodes {
		sum += r.Weights[i] * f(a+x*(b-a))
	}
	return sum * (b - a)
}

// Composite is Integrate on equal panels that are no wider than width.
func (r Rule) Composite(f func(float64) float64, a, b, width float64) float64 {
	panels := max(1, int(math.Ceil((b-a)/width)))
	step, sum := (b-a)/float64(panels), 0.0
	for i := range panels {
		sum += r.Integrate(f, a+float64(i)*step, a+float64(i+1)*step)
	}
	return sum
}

// Stencil returns the weights that interpolate at x from the values at
// grid[first:first+count]: a cubic through the four nearest points or, on a
// shorter grid, a polynomial through all of them. The grid must increase.
func Stencil(grid []float64, x float64) (first, count int, weights [4]float64) {
	count = min(4, len(grid))
	first = max(0, min(sort.SearchFloat64s(grid, x)-2, len(grid)-count))
	near := grid[first : first+count]
	for i, xi := range near {
		above, below := 1.0, 1.0
		for j, xj := range near {
			if j != i {
				above *= x - xj
				below *= xi - xj
			}
		}
		weights[i] = above / below
	}
	return first, count, weights
}

// Finite reports whether every value is a number, and not infinite.
func Finite(values ...float64) bool {
	for _, x := range values {
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return false
		}
	}
	return true
}

// Positive reports whether every value is finite and above zero.
func Positive(values ...float64) bool {
	for _, x := range values {
		if !Finite(x) || x <= 0 {
			return false
		}
	}
	return true
}

// Increasing reports whether the values are finite and each is above the last.
func Increasing(values []float64) bool {
	for i := 1; i < len(values); i++ {
		if values[i] <= values[i-1] {
			return false
		}
	}
	return Finite(values...)
}

// Range returns 0, 1, …, count − 1.
func Range(count int) []int {
	all := make([]int, count)
	for i := range all {
		all[i] = i
	}
	return all
}

// Within is the one scale cut: ends are included, and 0 cuts nothing. It allows
// for rounding, as files hold 149.4999999999999 where people type 149.5.
func Within(scale, low, high float64) bool {
	const rounding = 1e-6
	return (low == 0 || scale >= low*(1-rounding)) && (high == 0 || scale <= high*(1+rounding))
}

// CheckCuts refuses scale cuts that make no sense.
func CheckCuts(low, high float64) error {
	switch {
	case !Finite(low, high) || low < 0 || high < 0:
		return invalid.Errorf("the scale cuts must be finite and not negative")
	case high != 0 && low > high:
		return invalid.Errorf("the lowest scale, %g, is above the highest, %g", low, high)
	}
	return nil
}

// ErrAllCut is the error of cuts that keep none of these scales.
func ErrAllCut(scales []float64) error {
	return invalid.Errorf("the scale cuts leave no band: the scales run from %.6g to %.6g", slices.Min(scales), slices.Max(scales))
}
