package twopoint

import (
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// Block is the covariance of some points, which correlate with no others.
type Block struct {
	// Points holds the place in [Data.Points] of each row.
	Points []int
	Matrix *mat.SymDense
}

// Split returns the smallest blocks that b falls into, whatever the order of its rows.
func (b Block) Split() (blocks []Block) {
	raw := b.Matrix.RawSymmetric()
	for _, rows := range numeric.Blocks(raw.Data, raw.N, raw.Stride) {
		blocks = append(blocks, Block{numeric.Pick(b.Points, rows), b.part(rows)})
	}
	return blocks
}

// part returns the matrix of these rows, which rise.
func (b Block) part(rows []int) *mat.SymDense {
	if len(rows) == len(b.Points) {
		return b.Matrix
	}
	var part mat.SymDense
	part.SubsetSym(b.Matrix, rows)
	return &part
}

// CheckBlocks makes sure that the covariance, if there is one, has each point
// once. [Data.Select] needs that, and [Data.Validate] includes it.
func (d *Data) CheckBlocks() error {
	covered, rows := make([]bool, len(d.Points)), 0
	for number, b := range d.Covariance {
		if b.Matrix == nil || b.Matrix.SymmetricDim() != len(b.Points) {
			return invalid.Errorf("the covariance's block %d needs a matrix with a row for each of its %d points", number, len(b.Points))
		}
		for _, k := range b.Points {
			if k < 0 || k >= len(covered) || covered[k] {
				return invalid.Errorf("the covariance's block %d has the point %d, which does not exist or is there twice", number, k)
			}
			covered[k], rows = true, rows+1
		}
	}
	if d.Covariance != nil && rows != len(d.Points) {
		return invalid.Errorf("the covariance has %d rows, but there are %d data points", rows, len(d.Points))
	}
	return nil
}

func (b Block) validate(points []Point) error {
	for i, k := range b.Points {
		if variance := b.Matrix.At(i, i); !numeric.Positive(variance) {
			return invalid.Errorf("the covariance is not positive definite: the variance of the point %v is %g", points[k], variance)
		}
	}
	for i, k := range b.Points {
		for j := i + 1; j < len(b.Points); j++ {
			if x := b.Matrix.At(i, j); !numeric.Finite(x) {
				return invalid.Errorf("the covariance is not finite, or not symmetric, between the points %v and %v", points[k], points[b.Points[j]])
			}
		}
	}
	return nil
}
