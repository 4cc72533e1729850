package fit

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/photoz-selfcal/photoz/internal/linalg"
)

// correlated is noise with a covariance matrix for each block of points.
type correlated struct {
	n      int
	shear  bool
	blocks []block
}

type block struct {
	points           []point
	factor           linalg.Cholesky
	sigma, precision []float64
}

// point is one measurement: entry at of a band's matrix. mirror is the other
// entry that holds the same measurement, or at again.
type point struct {
	shear            bool
	band, at, mirror int
}

func (p point) matrix(b Bands) []float64 {
	if p.shear {
		return b.Shear[p.band]
	}
	return b.GG[p.band]
}

func (p point) name(n int) string {
	kind := "gg"
	if p.shear {
		kind = "shear"
	}
	return fmt.Sprintf("%s[%d][%d] in band %d", kind, p.at/n, p.at%n, p.band)
}

// Full returns the noise with covariance cov, in the order: band by band, the
// clustering pairs i ≤ j by rows, then the shear by rows if it is covered.
func Full(cov []float64, n, bands int, shear bool) (Noise, error) {
	var points []point
	for l := range bands {
		for i := range n {
			for j := i; j < n; j++ {
				points = append(points, point{band: l, at: i*n + j, mirror: j*n + i})
			}
		}
		for at := 0; shear && at < n*n; at++ {
			points = append(points, point{shear: true, band: l, at: at, mirror: at})
		}
	}
	noise := &correlated{n: n, shear: shear}
	return noise, noise.addBlock(points, cov)
}

// PerPair returns the noise of clustering whose pairs are independent, and
// where cov(i, j) is the covariance between the bands of the pair i ≤ j.
func PerPair(cov func(i, j int) []float64, n, bands int) (Noise, error) {
	noise := &correlated{n: n}
	for i := range n {
		for j := i; j < n; j++ {
			points := make([]point, bands)
			for l := range points {
				points[l] = point{band: l, at: i*n + j, mirror: j*n + i}
			}
			if err := noise.addBlock(points, cov(i, j)); err != nil {
				return nil, fmt.Errorf("pair (%d, %d): %w", i, j, err)
			}
		}
	}
	return noise, nil
}

func (e *correlated) addBlock(points []point, cov []float64) error {
	size := len(points)
	b := block{points: points, sigma: make([]float64, size)}
	if !b.factor.Factor(cov, size) {
		row := b.factor.FirstDropped()
		return fmt.Errorf("the covariance is not positive definite, first at row %d (%s); one estimated from "+
			"jackknife regions or mocks needs more of them than its %d rows", row, points[row].name(e.n), size)
	}
	for i := range b.sigma {
		b.sigma[i] = math.Sqrt(cov[i*size+i])
	}
	b.precision = b.factor.Inverse()
	e.blocks = append(e.blocks, b)
	return nil
}

func (e *correlated) weigh(dst, src Bands, work *scratch) {
	for i := range e.blocks {
		b := &e.blocks[i]
		size := len(b.points)
		if len(work.long) < 2*size {
			work.long = make([]float64, 2*size)
		}
		in, out := work.long[:size], work.long[size:2*size]
		for k, p := range b.points {
			in[k], out[k] = p.matrix(src)[p.at], 0
		}
		// Derivatives are mostly zero, so only the runs between zeros are summed.
		for from := 0; from < size; from++ {
			to := from
			for to < size && in[to] != 0 {
				to++
			}
			linalg.AddRows(out, 1, in[from:], 1, b.precision[from*size:], size, to-from)
			from = to
		}
		for k, p := range b.points {
			if p.at != p.mirror {
				out[k] /= 2 // the matrix holds each pair twice
			}
			matrix := p.matrix(dst)
			matrix[p.at], matrix[p.mirror] = out[k], out[k]
		}
	}
}

func (e *correlated) addDraw(dst Bands, rng *rand.Rand) {
	for i := range e.blocks {
		b := &e.blocks[i]
		draw := make([]float64, len(b.points))
		for k := range draw {
			draw[k] = rng.NormFloat64()
		}
		b.factor.Colour(draw, 1)
		for k, p := range b.points {
			matrix := p.matrix(dst)
			matrix[p.at] += draw[k]
			matrix[p.mirror] = matrix[p.at]
		}
	}
}

func (e *correlated) setSigma(dst Bands) {
	for i := range e.blocks {
		for k, p := range e.blocks[i].points {
			matrix := p.matrix(dst)
			matrix[p.at], matrix[p.mirror] = e.blocks[i].sigma[k], e.blocks[i].sigma[k]
		}
	}
}

func (e *correlated) logDet() float64 {
	sum := 0.0
	for i := range e.blocks {
		sum += e.blocks[i].factor.LogDet()
	}
	return sum
}
