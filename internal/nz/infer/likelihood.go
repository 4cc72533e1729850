package infer

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sort"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/parallel"
)

// leastChunk is the size up to which small blocks of the covariance are
// merged, so that each is worth sharing between cores.
const leastChunk = 128

// Likelihood is the evidence of points with Gaussian errors, whose covariance is in blocks.
type Likelihood struct {
	Predictor Predictor
	Values    []float64
	// Weight multiplies χ², and so divides the covariance.
	Weight  *float64
	Workers int
	Crew    linalg.Crew

	chunks []chunk
	// normal is the lower triangle of JᵀC⁻¹J at normalAt, where a new descent often starts.
	normal, normalAt []float64
	// The lanes add up to it. Their number is fixed, so that the cores do not change the order of the sum.
	lanes    [2]lane
	gathered sync.Pool
}

// lane sums over every other chunk, with the unknowns in the order of widestFirst. weighted is the present one's C⁻¹J.
type lane struct{ normal, weighted []float64 }

// chunk is a run of points that correlate with no others.
type chunk struct {
	first, size int
	blocks      []*mat.SymDense
	inverse     []float64
}

// SingularError names a point that has no variance left once those before it are known.
type SingularError struct{ Point int }

func (e SingularError) Error() string {
	return fmt.Sprintf("the covariance is singular at point %d", e.Point)
}

// SetCovariance inverts the blocks, which are in the order of the points.
func (s *Likelihood) SetCovariance(ctx context.Context, blocks []*mat.SymDense) error {
	s.chunks, s.normalAt = nil, nil
	first := 0
	for _, block := range blocks {
		size := block.SymmetricDim()
		if last := len(s.chunks) - 1; last < 0 || s.chunks[last].size+size > leastChunk {
			s.chunks = append(s.chunks, chunk{first: first})
		}
		c := &s.chunks[len(s.chunks)-1]
		c.size, c.blocks, first = c.size+size, append(c.blocks, block), first+size
	}
	return parallel.For(ctx, len(s.chunks), s.Workers, nil, func(number int) error {
		c, at := &s.chunks[number], 0
		c.inverse = make([]float64, c.size*c.size)
		for _, block := range c.blocks {
			copyUpper(c.inverse[at*c.size+at:], c.size, block)
			at += block.SymmetricDim()
		}
		factor := linalg.Cholesky{Crew: s.Crew.Among(len(s.chunks))}
		if !factor.Factor(c.inverse, c.size) {
			return SingularError{c.first + factor.FirstDropped()}
		}
		factor.InverseTo(c.inverse, make([]float64, len(c.inverse)))
		return nil
	})
}

func copyUpper(into []float64, stride int, block *mat.SymDense) {
	raw := block.RawSymmetric()
	for i := range raw.N {
		copy(into[i*stride+i:], raw.Data[i*raw.Stride+i:i*raw.Stride+raw.N])
	}
}

// Chi2 returns that of some residuals under their own covariance. It overwrites them.
func Chi2(residuals []float64, covariance *mat.SymDense, crew linalg.Crew) float64 {
	size, factor := len(residuals), linalg.Cholesky{Crew: crew}
	matrix := make([]float64, size*size)
	copyUpper(matrix, size, covariance)
	factor.Factor(matrix, size)
	factor.Whiten(residuals, 1)
	return floats.Dot(residuals, residuals)
}

// Residuals returns the values less their prediction at x.
func (s *Likelihood) Residuals(x []float64) []float64 {
	residuals := s.Predictor.Predict(x, false)
	return floats.SubTo(residuals, s.Values, residuals)
}

// Misfit is part of [Evidence].
func (s *Likelihood) Misfit(x, gradient []float64) float64 {
	residuals := s.Residuals(x)
	if chi2 := floats.Dot(residuals, s.Weigh(residuals, gradient)); !math.IsNaN(chi2) {
		return chi2
	}
	return math.Inf(1)
}

// Weigh returns C⁻¹·residuals, and adds Jᵀ times that to gradient.
func (s *Likelihood) Weigh(residuals, gradient []float64) []float64 {
	weighted, groups := make([]float64, len(residuals)), s.Predictor.Jacobian()
	parallel.Each(len(s.chunks), s.Workers, func(number int) {
		c := &s.chunks[number]
		for from := 0; from < c.size; from += 8 { // a few rows at a time stream from memory best
			if rows := residuals[c.first+from:][:min(8, c.size-from)]; numeric.NextNonzero(rows, 0) < len(rows) {
				linalg.AddRows(weighted[c.first:][:c.size], *s.Weight, rows, 1, c.inverse[from*c.size:], c.size, len(rows))
			}
		}
	})
	parallel.Each(len(groups), s.Workers, func(number int) {
		g := groups[number]
		linalg.AddRows(gradient[g.First:][:g.Count], 1, numeric.Pick(weighted, g.Points), 1, g.Values, g.Count, len(g.Points))
	})
	return weighted
}

// Linearise is part of [Evidence].
func (s *Likelihood) Linearise(x, matrix []float64) {
	if !slices.Equal(x, s.normalAt) {
		s.Predictor.Predict(x, true)
		s.takeNormal(len(x))
		s.normalAt = slices.Clone(x)
	}
	for i := range x {
		floats.AddScaled(matrix[i*len(x):][:i+1], *s.Weight, s.normal[i*len(x):][:i+1])
	}
}

// widestFirst renumbers the unknowns so that groups with many points come first, and returns the old numbers.
// Two groups then meet over the points of the one that has fewer.
func widestFirst(all []*Group) (groups []Group, unknowns []int) {
	for _, g := range slices.SortedStableFunc(slices.Values(all), func(a, b *Group) int { return len(b.Points) - len(a.Points) }) {
		groups = append(groups, Group{Span{len(unknowns), g.Count}, g.Points, g.Values})
		for k := range g.Count {
			unknowns = append(unknowns, g.First+k)
		}
	}
	return groups, unknowns
}

func (s *Likelihood) takeNormal(size int) {
	groups, unknowns := widestFirst(s.Predictor.Jacobian())
	n := len(unknowns)
	parallel.Each(len(s.lanes), s.Workers, func(number int) {
		clear(Sized(&s.lanes[number].normal, n*n))
		for k := number; k < len(s.chunks); k += len(s.lanes) {
			s.addNormal(&s.lanes[number], &s.chunks[k], groups, n)
		}
	})
	clear(Sized(&s.normal, size*size))
	for row, i := range unknowns {
		for column, j := range unknowns[:row+1] {
			s.normal[max(i, j)*size+min(i, j)] = s.lanes[0].normal[row*n+column] + s.lanes[1].normal[row*n+column]
		}
	}
}

// addNormal adds a chunk's JᵀC⁻¹J. Most unknowns move few
// of the points, which makes this far cheaper than whitening J.
func (s *Likelihood) addNormal(l *lane, c *chunk, groups []Group, n int) {
	// Narrow groups share a job, or two cores would fight over each line of the cache.
	const leastColumns = 48
	var jobs [][]Group
	for _, g := range groups {
		from, to := sort.SearchInts(g.Points, c.first), sort.SearchInts(g.Points, c.first+c.size)
		if last := len(jobs) - 1; last < 0 || g.First-jobs[last][0].First >= leastColumns {
			jobs = append(jobs, nil)
		}
		jobs[len(jobs)-1] = append(jobs[len(jobs)-1], Group{g.Span, g.Points[from:to], g.Values[from*g.Count : to*g.Count]})
	}
	crew := s.Crew.Among(min(len(s.lanes), len(s.chunks)))
	eachGroup := func(do func(g Group, jacobian linalg.View)) {
		crew.Each(len(jobs), c.size*c.size*n, func(job int) {
			for _, g := range jobs[job] {
				do(g, linalg.Rows(g.Values, g.Count))
			}
		})
	}
	weighted := Sized(&l.weighted, c.size*n)
	clear(weighted)
	eachGroup(func(g Group, jacobian linalg.View) {
		s.withRows(c.inverse, c.size, c.size, g.Points, c.first, func(rows linalg.View) {
			linalg.AddProduct(linalg.Rows(weighted[g.First:], n), 1, rows.T(), jacobian, c.size, len(g.Points), g.Count)
		})
	})
	// Each group meets those before it, which fills the lower triangle.
	eachGroup(func(g Group, jacobian linalg.View) {
		end := g.First + g.Count
		s.withRows(weighted, n, end, g.Points, c.first, func(rows linalg.View) {
			linalg.AddProduct(linalg.Rows(l.normal[g.First*n:], n), 1, jacobian.T(), rows, g.Count, len(g.Points), end)
		})
	})
}

// withRows gathers the first columns of the rows of some points, the first of all being offset.
func (s *Likelihood) withRows(matrix []float64, stride, columns int, points []int, offset int, use func(rows linalg.View)) {
	if len(points)*stride == len(matrix) {
		use(linalg.Rows(matrix, stride))
		return
	}
	buffer, _ := s.gathered.Get().(*[]float64)
	if buffer == nil {
		buffer = new([]float64)
	}
	defer s.gathered.Put(buffer)
	rows := Sized(buffer, len(points)*columns)
	for r, k := range points {
		copy(rows[r*columns:][:columns], matrix[(k-offset)*stride:])
	}
	use(linalg.Rows(rows, columns))
}
