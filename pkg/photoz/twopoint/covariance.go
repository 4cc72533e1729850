package twopoint

import (
	"math"
	"slices"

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
func (b Block) Split() []Block {
	left := make([]int, len(b.Points))
	for row := range left {
		left[row] = row
	}
	var blocks []Block
	for len(left) > 0 {
		rows := []int{left[0]}
		left = left[1:]
		for next := 0; next < len(rows) && len(left) > 0; next++ {
			left = slices.DeleteFunc(left, func(other int) bool {
				linked := b.Matrix.At(rows[next], other) != 0
				if linked {
					rows = append(rows, other)
				}
				return linked
			})
		}
		slices.Sort(rows)
		points := make([]int, len(rows))
		for k, row := range rows {
			points[k] = b.Points[row]
		}
		blocks = append(blocks, Block{points, b.part(rows)})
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
			if x := b.Matrix.At(i, j); math.IsNaN(x) || math.IsInf(x, 0) {
				return invalid.Errorf("the covariance is not finite, or not symmetric, between the points %v and %v", points[k], points[b.Points[j]])
			}
		}
	}
	return nil
}
