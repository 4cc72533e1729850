package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/nz/infer"
	"github.com/photoz-selfcal/photoz/internal/nztable"
)

// Realisations are a survey's own draws of one bin's n(z), which take the place of the model's shapes.
// The same row is the same draw in every bin. With one row, the n(z) is known.
type Realisations struct {
	nztable.Realisations
	// OfShear says that they already hold the blends.
	OfShear bool
}

// Ensemble is a Gaussian that has the mean and the covariance of all the realisations. A shift is far from linear
// in n(z), and would leave the Gaussian no tails. So it describes each one's shift, and its shape once that is undone.
type Ensemble struct {
	infer.Span
	// Places has a row for each realisation, with the values of those unknowns that give it.
	Places *mat.Dense
	// bins has an entry for each of the setup's, which may be nil.
	bins []*realised
}

// newEnsemble gives each bin coordinates of its own, and then correlates those.
func (m *Model) newEnsemble() *Ensemble {
	e := &Ensemble{bins: make([]*realised, len(m.Bins))}
	own := make([]components, len(m.Realised))
	m.each(len(own), func(j int) {
		if m.Realised[j] != nil {
			e.bins[j] = &realised{grid: m.Grid, last: m.population.lastCell(), shift: curve{base: []float64{0}}}
			own[j] = e.bins[j].principalComponents(m.SharesOf(&m.Realised[j].Realisations))
		}
	})
	var coordinates [][]float64
	var ranks []int
	for _, c := range own {
		for rank, coordinate := range c.coordinates {
			coordinates, ranks = append(coordinates, coordinate), append(ranks, rank)
		}
	}
	if e.First = len(m.Unknowns); coordinates == nil {
		return e
	}
	values := mat.NewDense(len(coordinates), len(coordinates[0]), slices.Concat(coordinates...))
	root := correlationRoot(values, ranks)
	for range coordinates {
		m.Unknowns.Add(infer.Unknown{Label: "a mode of the ensemble"})
	}
	e.Count, e.Places = len(coordinates), &mat.Dense{}
	_ = root.SolveTo(e.Places, false, values) // no pivot is small
	e.Places = mat.DenseCopyOf(e.Places.T())
	first := 0
	for j, c := range own {
		for k := 0; c.shapes != nil && k < first+len(c.shapes); k++ {
			row, shift := m.Grid.constant(0), 0.0
			for rank, shape := range c.shapes {
				floats.AddScaled(row, root.At(first+rank, k), shape)
				shift += root.At(first+rank, k) * c.shifts[rank]
			}
			e.bins[j].shape.add(e.First+k, 1, row)
			e.bins[j].shift.add(e.First+k, 1, []float64{shift})
		}
		first += len(c.shapes)
	}
	return e
}

// SharesOf returns a row for each realisation. The cells' shares are linear in the table, so each redshift is spread only once.
func (m *Model) SharesOf(r *nztable.Realisations) *mat.Dense {
	shares := mat.NewDense(len(r.NZ), len(m.Grid.Z), nil)
	for k := range r.Z {
		from, to := max(k-1, 0), min(k+2, len(r.Z))
		hat := make([]float64, to-from)
		hat[k-from] = 1
		for cell, mass := range product(m.Grid.masses(&nztable.Table{Z: r.Z[from:to], NZ: hat}), m.population.within) {
			for row := 0; mass != 0 && row < len(r.NZ); row++ {
				shares.RawRowView(row)[cell] += mass * r.NZ[row][k]
			}
		}
	}
	for row := range r.NZ {
		normalise(shares.RawRowView(row))
	}
	return shares
}

// components describe a bin's realisations. Each coordinate has unit variance, correlates with no other, and adds a shape and a shift.
type components struct {
	shapes, coordinates [][]float64
	shifts              []float64
}

// principalComponents sets the mean shape. It takes the shift first and the mean redshift next,
// so that their errors are the realisations' own. It overwrites shares.
func (r *realised) principalComponents(shares *mat.Dense) (c components) {
	// What is left has this share of the variance, or is finer than the spectra can see.
	const leastShare, mostComponents = 1e-5, 40
	count, _ := shares.Dims()
	if count == 1 {
		r.shape.base = shares.RawRowView(0)
		return c
	}
	// Faint outliers hardly show in n(z), and yet rule the lensing. So the cumulative distribution counts as much.
	_, given := centred(shares)
	plain, cumulative := mat.Norm(given, 2), mat.Norm(cumulated(given), 2)
	shifts := r.align(shares)
	r.shape.base, shares = centred(shares)
	features := cumulated(shares)
	features.Apply(func(row, s int, sum float64) float64 { return sum/cumulative + shares.At(row, s)/plain }, features)
	take := func(coordinate []float64, least float64) {
		for _, earlier := range c.coordinates {
			floats.AddScaled(coordinate, -floats.Dot(coordinate, earlier)/float64(count-1), earlier)
		}
		if size := floats.Norm(coordinate, 2); size > least && len(c.shapes) < mostComponents {
			floats.Scale(math.Sqrt(float64(count-1))/size, coordinate)
			c.coordinates, c.shifts = append(c.coordinates, coordinate), append(c.shifts, floats.Dot(shifts, coordinate)/float64(count-1))
			c.shapes = append(c.shapes, scaled(1/float64(count-1), times(shares.T(), coordinate)))
		}
	}
	least := math.Sqrt(leastShare) * floats.Norm(times(given, r.grid.Z), 2)
	take(slices.Clone(shifts), least)
	take(times(shares, r.grid.Z), least)
	for _, taken := range c.coordinates {
		features.RankOne(features, -1/float64(count-1), mat.NewVecDense(count, taken), mat.NewVecDense(len(r.grid.Z), times(features.T(), taken)))
	}
	var gram mat.SymDense
	var eigen mat.EigenSym
	var vectors mat.Dense
	gram.SymOuterK(1, features.T())
	eigen.Factorize(&gram, true)
	eigen.VectorsTo(&vectors)
	for k := range min(len(r.grid.Z), mostComponents) {
		take(times(features, mat.Col(nil, len(r.grid.Z)-1-k, &vectors)), math.Sqrt(leastShare))
	}
	return c
}

// centred returns the mean of the rows, and each less that.
func centred(rows *mat.Dense) (mean []float64, left *mat.Dense) {
	count, _ := rows.Dims()
	mean, left = times(rows.T(), slices.Repeat([]float64{1 / float64(count)}, count)), &mat.Dense{}
	left.Apply(func(_, s int, value float64) float64 { return value - mean[s] }, rows)
	return mean, left
}

func cumulated(rows *mat.Dense) *mat.Dense {
	sums := mat.DenseCopyOf(rows)
	for row := range sums.RawMatrix().Rows {
		floats.CumSum(sums.RawRowView(row), sums.RawRowView(row))
	}
	return sums
}

// correlationRoot returns the Cholesky factor of the coordinates' correlations. Few realisations would
// tie the bins together by chance, so the correlations of each bin's later components are shrunk.
func correlationRoot(coordinates *mat.Dense, ranks []int) *mat.TriDense {
	size, count := coordinates.Dims()
	bins, trust := 0.0, make([]float64, size)
	for _, rank := range ranks {
		if rank == 0 {
			bins++
		}
	}
	var correlations mat.SymDense
	correlations.SymOuterK(1/float64(count-1), coordinates)
	for i, rank := range ranks {
		trust[i] = 1 / math.Sqrt(1+2*bins*(float64(rank)+0.1)/float64(count))
		for j := range i {
			correlations.SetSym(i, j, trust[i]*trust[j]*correlations.At(i, j))
		}
	}
	var factor mat.Cholesky
	var root mat.TriDense
	factor.Factorize(&correlations)
	factor.LTo(&root)
	return &root
}
