package fit

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/square/cells"
)

// Block is the covariance of some cells that correlate with no others. They are
// in rising order of band, with all the clustering first.
type Block struct {
	Cells []cells.Cell
	// Matrix holds the covariance of Cells[i] in the row and the column Rows[i].
	Matrix *mat.Dense
	Rows   []int
}

// Split returns the smallest blocks of a covariance whose rows are these cells.
func Split(cov *mat.Dense, order []cells.Cell) (blocks []Block) {
	raw := cov.RawMatrix()
	for _, rows := range numeric.Blocks(raw.Data, raw.Rows, raw.Stride) {
		if len(rows) > 1 {
			isShear := func(row int) bool { return order[row].Shear }
			rows = append(slices.DeleteFunc(slices.Clone(rows), isShear), slices.DeleteFunc(rows, func(row int) bool { return !isShear(row) })...)
		}
		blocks = append(blocks, Block{Cells: numeric.Pick(order, rows), Matrix: cov, Rows: rows})
	}
	return blocks
}

// Part returns the block of the cells that pass.
func (b Block) Part(keep func(c cells.Cell) bool) Block {
	kept := cells.Rows(b.Cells, keep)
	return Block{numeric.Pick(b.Cells, kept), b.Matrix, numeric.Pick(b.Rows, kept)}
}

func (b Block) sigma(i int) float64 { return math.Sqrt(b.Matrix.At(b.Rows[i], b.Rows[i])) }

// LinkedBands returns the groups of bands that the blocks tie together.
func LinkedBands(blocks []Block, bands int) [][]int {
	links := numeric.NewLinks(bands)
	for _, b := range blocks {
		for _, c := range b.Cells {
			links.Join(b.Cells[0].Band, c.Band)
		}
	}
	return links.Groups()
}

// Correlated returns the noise of blocks that cover the clustering, and perhaps the
// shear. A probe in which nothing correlates gets the far cheaper [Independent].
func Correlated(crew linalg.Crew, blocks []Block, n, bands int) ([]Noise, error) {
	e, hasShear, linked := &correlated{n: n}, false, false
	for _, b := range blocks {
		endsInShear := b.Cells[len(b.Cells)-1].Shear
		hasShear, linked, e.shear = hasShear || endsInShear, linked || len(b.Cells) > 1, e.shear || endsInShear && len(b.Cells) > 1
	}
	sigma := newBands(n, bands, hasShear && !e.shear)
	for _, b := range blocks {
		if !linked || b.Cells[0].Shear && !e.shear {
			set(sigma, b.Cells[0], b.sigma(0))
		} else {
			e.blocks = append(e.blocks, block{Block: b})
		}
	}
	if !linked {
		return []Noise{Independent(sigma)}, nil
	}
	for i := range e.blocks {
		if err := e.blocks[i].invert(crew); err != nil {
			return nil, err
		}
	}
	e.groups = groupBlocks(e.blocks, LinkedBands(blocks, bands), n, e.shear)
	if sigma.Shear == nil {
		return []Noise{e}, nil
	}
	return []Noise{e, Independent(Bands{N: n, Shear: sigma.Shear})}, nil
}

// correlated is noise with a covariance matrix for each block of cells.
type correlated struct {
	n      int
	shear  bool
	blocks []block
	groups []group
}

type block struct {
	Block
	factor    linalg.Cholesky
	precision []float64
}

func (b *block) invert(crew linalg.Crew) error {
	size := len(b.Cells)
	b.factor.Crew, b.precision = crew, numeric.Submatrix(b.Matrix, b.Rows).RawMatrix().Data
	if !b.factor.Factor(b.precision, size) && !crew.Stopped() {
		row := b.factor.FirstDropped()
		return fmt.Errorf("the covariance is not positive definite, first at row %d (%v); one estimated from "+
			"jackknife regions or mocks needs more of them than its %d rows", b.Rows[row], b.Cells[row], size)
	}
	b.factor.InverseTo(b.precision, make([]float64, size*size))
	return nil
}

func matrixOf(b Bands, c cells.Cell) []float64 {
	if c.Shear {
		return b.Shear[c.Band]
	}
	return b.GG[c.Band]
}

func get(b Bands, c cells.Cell) float64 { return matrixOf(b, c)[c.I*b.N+c.J] }

// set also sets the mirror image of a cell of clustering.
func set(b Bands, c cells.Cell, x float64) {
	if matrixOf(b, c)[c.I*b.N+c.J] = x; !c.Shear {
		b.GG[c.Band][c.J*b.N+c.I] = x
	}
}

func (e *correlated) weigh(dst, src Bands, work *scratch) {
	for i := range e.blocks {
		b := &e.blocks[i]
		size := len(b.Cells)
		vectors := sized(&work.long, 2*size)
		in, out := vectors[:size], vectors[size:]
		for k, c := range b.Cells {
			in[k], out[k] = get(src, c), 0
		}
		for from := 0; from < size; from += 8 { // a few rows at a time stream from memory best
			if rows := in[from:min(from+8, size)]; numeric.NextNonzero(rows, 0) < len(rows) {
				linalg.AddRows(out, 1, rows, 1, b.precision[from*size:], size, len(rows))
			}
		}
		for k, c := range b.Cells {
			if !c.Shear && c.I != c.J {
				out[k] /= 2 // the matrix holds each pair twice
			}
			set(dst, c, out[k])
		}
	}
}

// sized returns the buffer with this length, and whatever it held.
func sized(buffer *[]float64, length int) []float64 {
	if cap(*buffer) < length {
		*buffer = make([]float64, length)
	}
	return (*buffer)[:length]
}

func (e *correlated) addDraw(dst Bands, rng *rand.Rand) {
	for i := range e.blocks {
		b := &e.blocks[i]
		draw := make([]float64, len(b.Cells))
		for k := range draw {
			draw[k] = rng.NormFloat64()
		}
		b.factor.Colour(draw, 1)
		for k, c := range b.Cells {
			set(dst, c, get(dst, c)+draw[k])
		}
	}
}

func (e *correlated) setSigma(dst Bands) {
	for i := range e.blocks {
		for k, c := range e.blocks[i].Cells {
			set(dst, c, e.blocks[i].sigma(k))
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
