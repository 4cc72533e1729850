package fit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/square/order"
)

// ByDiagonal returns p with its rows in the order that has the largest trace.
func ByDiagonal(p []float64, n int) []float64 { return order.Rows(p, order.ByDiagonal(p, n)) }

// doubtfulSwaps returns the few matrices that differ from p by a swap of two rows
// and have nearly its trace, so that the diagonal is no guide between them.
func doubtfulSwaps(p []float64, n int) [][]float64 {
	const slightLoss, most = 0.3, 3
	loss := func(pair [2]int) float64 {
		k, m := pair[0], pair[1]
		return math.Abs(p[k*n+k] + p[m*n+m] - p[k*n+m] - p[m*n+k])
	}
	var pairs [][2]int
	for k := range n {
		for m := range k {
			if pair := [2]int{k, m}; loss(pair) < slightLoss {
				pairs = append(pairs, pair)
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b [2]int) int { return cmp.Compare(loss(a), loss(b)) })
	var swaps [][]float64
	for _, pair := range pairs[:min(len(pairs), most)] {
		swapped, k, m := slices.Clone(p), pair[0]*n, pair[1]*n
		copy(swapped[k:k+n], p[m:])
		copy(swapped[m:m+n], p[k:])
		swaps = append(swaps, swapped)
	}
	return swaps
}

// ByShear returns p with its rows in the order that leaves the least lensing of
// foreground by background. Rows change places only on clear evidence. sigma
// holds the errors of the shear; if nil, they are judged from the data.
func ByShear(p []float64, n int, shear, sigma [][]float64) []float64 {
	cost := lensingSignificance(p, n, shear, sigma)
	if cost == nil {
		return p
	}
	bands := float64(len(shear))
	noise := order.Above(cost, order.ByTriangle(cost, n)) / (bands * float64(triangle(n-1)))
	if sigma != nil {
		noise = max(noise, 1)
	}
	// Without signal, a swap gains the difference of two χ², with a scatter of 2√bands.
	reluctance := noise * (4 + 6*math.Sqrt(bands))
	for k := range n {
		for m := range k {
			cost[k*n+m] += reluctance
		}
	}
	return order.Rows(p, order.ByTriangle(cost, n))
}

// lensingSignificance sums the squared signal-to-noise ratio of P⁻ᵀ·shear·P⁻¹
// over the bands. It returns nil for a singular p.
func lensingSignificance(p []float64, n int, shear, sigma [][]float64) []float64 {
	var inverse mat.Dense
	if inverse.Inverse(mat.NewDense(n, n, p)) != nil {
		return nil
	}
	q, squares := inverse.RawMatrix().Data, make([]float64, n*n)
	multiply(squares, q, q)
	t := table(5, n*n)
	cost, signal, variance, spread, work := t[0], t[1], t[2], t[3], t[4]
	for l, band := range shear {
		if sigma != nil {
			multiply(variance, sigma[l], sigma[l])
		} else {
			size := dot(band, band)
			for i := range variance {
				variance[i] = size
			}
		}
		sandwich(signal, q, band, work, n)
		sandwich(spread, squares, variance, work, n)
		for i, x := range signal {
			if spread[i] > 0 {
				cost[i] += x * x / spread[i]
			}
		}
	}
	return cost
}

// sandwich sets dst to qᵀ·a·q.
func sandwich(dst, q, a, work []float64, n int) {
	linalg.Mul(work, a, q, n, n, n)
	linalg.MulT(dst, q, work, n, n, n)
}
