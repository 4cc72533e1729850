package nz

import (
	"context"
	"math"
	"slices"
	"sort"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// leastChunk is the size up to which small blocks of the covariance are
// merged, so that each is worth sharing between cores.
const leastChunk = 128

// spectra is the evidence of the band powers. Its points are in the order of the chunks.
type spectra struct {
	*predictor
	data   *twopoint.Data
	chunks []chunk
	// weight is below 1 while the fit finds its way.
	weight float64
	// The lanes' sums add up to JᵀC⁻¹J at normalAt, where a new descent often starts.
	// Their number is fixed, so that the cores do not change the order of the sum.
	lanes    [2]lane
	normalAt []float64
	gathered sync.Pool
	crew     linalg.Crew
}

// lane sums over every other chunk. weighted is the present one's C⁻¹J.
type lane struct{ normal, weighted []float64 }

// chunk is a run of points that correlate with no others.
type chunk struct {
	first, size int
	blocks      []twopoint.Block
	inverse     []float64
}

// inBlockOrder returns d with the points of each block side by side.
func inBlockOrder(d *twopoint.Data) *twopoint.Data {
	out := &twopoint.Data{Tracers: d.Tracers}
	for _, block := range d.Covariance {
		places := make([]int, len(block.Points))
		for row, k := range block.Points {
			places[row], out.Points = len(out.Points), append(out.Points, d.Points[k])
		}
		out.Covariance = append(out.Covariance, twopoint.Block{Points: places, Matrix: block.Matrix})
	}
	return out
}

// setCovariance inverts blocks whose points follow each other.
func (s *spectra) setCovariance(ctx context.Context, blocks []twopoint.Block) error {
	s.data.Covariance, s.chunks, s.normalAt = blocks, nil, nil
	for _, block := range blocks {
		if last := len(s.chunks) - 1; last < 0 || s.chunks[last].size+len(block.Points) > leastChunk {
			s.chunks = append(s.chunks, chunk{first: block.Points[0]})
		}
		c := &s.chunks[len(s.chunks)-1]
		c.size, c.blocks = c.size+len(block.Points), append(c.blocks, block)
	}
	return parallel.For(ctx, len(s.chunks), s.opts.Workers, nil, func(number int) error {
		c := &s.chunks[number]
		c.inverse = make([]float64, c.size*c.size)
		for _, block := range c.blocks {
			at := block.Points[0] - c.first
			for i := range block.Points {
				copy(c.inverse[(at+i)*c.size+at+i:], upperRow(block, i))
			}
		}
		factor := linalg.Cholesky{Crew: s.crew.Among(len(s.chunks))}
		if !factor.Factor(c.inverse, c.size) {
			return invalid.Errorf("the covariance is not positive definite: the point %v has no variance left once the points before it are known",
				s.data.Points[c.first+factor.FirstDropped()])
		}
		factor.InverseTo(c.inverse, make([]float64, len(c.inverse)))
		return nil
	})
}

func upperRow(block twopoint.Block, i int) []float64 {
	raw := block.Matrix.RawSymmetric()
	return raw.Data[i*raw.Stride+i : i*raw.Stride+raw.N]
}

func (s *spectra) residuals(x []float64) []float64 {
	residuals := s.predict(x, false)
	for k, p := range s.data.Points {
		residuals[k] = p.Value - residuals[k]
	}
	return residuals
}

// Misfit is part of [descent.Evidence].
func (s *spectra) Misfit(x, downhill []float64) float64 {
	residuals := s.residuals(x)
	if chi2 := floats.Dot(residuals, s.weigh(residuals, downhill)); !math.IsNaN(chi2) {
		return chi2
	}
	return math.Inf(1)
}

// weigh returns C⁻¹·residuals, and adds Jᵀ times that to downhill.
func (s *spectra) weigh(residuals, downhill []float64) []float64 {
	pulls := make([]float64, len(s.points))
	s.each(len(s.chunks), func(number int) {
		c := &s.chunks[number]
		for from := 0; from < c.size; from += 8 { // a few rows at a time stream from memory best
			if rows := residuals[c.first+from:][:min(8, c.size-from)]; numeric.NextNonzero(rows, 0) < len(rows) {
				linalg.AddRows(pulls[c.first:][:c.size], s.weight, rows, 1, c.inverse[from*c.size:], c.size, len(rows))
			}
		}
	})
	s.each(len(s.groups), func(number int) {
		g := s.groups[number]
		own := make([]float64, len(g.points))
		for place, k := range g.points {
			own[place] = pulls[k]
		}
		linalg.AddRows(downhill[g.first:][:g.count], 1, own, 1, g.values, g.count, len(own))
	})
	return pulls
}

// Linearise is part of [descent.Evidence].
func (s *spectra) Linearise(x, matrix []float64) {
	if !slices.Equal(x, s.normalAt) {
		s.predict(x, true)
		s.each(len(s.lanes), func(number int) {
			clear(sized(&s.lanes[number].normal, len(matrix)))
			for k := number; k < len(s.chunks); k += len(s.lanes) {
				s.addNormal(&s.lanes[number], &s.chunks[k])
			}
		})
		s.normalAt = slices.Clone(x)
	}
	for _, l := range s.lanes {
		for i := range x {
			floats.AddScaled(matrix[i*len(x):][:i+1], s.weight, l.normal[i*len(x):][:i+1])
		}
	}
}

// addNormal adds a chunk's JᵀC⁻¹J. An unknown of one bin moves only the points
// that have that bin, which makes this far cheaper than whitening J.
func (s *spectra) addNormal(l *lane, c *chunk) {
	// Narrow groups share a job, or two cores would fight over each line of the cache.
	const leastColumns = 48
	var jobs [][]group
	for _, g := range s.groups {
		from, to := sort.SearchInts(g.points, c.first), sort.SearchInts(g.points, c.first+c.size)
		if last := len(jobs) - 1; last < 0 || g.first-jobs[last][0].first >= leastColumns {
			jobs = append(jobs, nil)
		}
		jobs[len(jobs)-1] = append(jobs[len(jobs)-1], group{g.span, g.points[from:to], g.values[from*g.count : to*g.count]})
	}
	crew := s.crew.Among(min(len(s.lanes), len(s.chunks)))
	eachGroup := func(do func(g group, jacobian linalg.View)) {
		crew.Each(len(jobs), c.size*c.size*s.count, func(job int) {
			for _, g := range jobs[job] {
				do(g, linalg.Rows(g.values, g.count))
			}
		})
	}
	n := s.count
	weighted := sized(&l.weighted, c.size*n)
	clear(weighted)
	eachGroup(func(g group, jacobian linalg.View) {
		s.withRows(c.inverse, c.size, c.size, g.points, c.first, func(rows linalg.View) {
			linalg.AddProduct(linalg.Rows(weighted[g.first:], n), 1, rows.T(), jacobian, c.size, len(g.points), g.count)
		})
	})
	// Each group meets those before it, which fills the lower triangle.
	eachGroup(func(g group, jacobian linalg.View) {
		end := g.first + g.count
		s.withRows(weighted, n, end, g.points, c.first, func(rows linalg.View) {
			linalg.AddProduct(linalg.Rows(l.normal[g.first*n:], n), 1, jacobian.T(), rows, g.count, len(g.points), end)
		})
	})
}

// withRows gathers the first columns of the rows of some points, the first of all being offset.
func (s *spectra) withRows(matrix []float64, stride, columns int, points []int, offset int, use func(rows linalg.View)) {
	if len(points)*stride == len(matrix) {
		use(linalg.Rows(matrix, stride))
		return
	}
	buffer, _ := s.gathered.Get().(*[]float64)
	if buffer == nil {
		buffer = new([]float64)
	}
	defer s.gathered.Put(buffer)
	rows := sized(buffer, len(points)*columns)
	for r, k := range points {
		copy(rows[r*columns:][:columns], matrix[(k-offset)*stride:])
	}
	use(linalg.Rows(rows, columns))
}
