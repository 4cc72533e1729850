// Package nzprior condenses a calibration into the priors that cosmology fits take.
package nzprior

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/nztable"
)

// Prior lists a calibration's tracers, of which some may be the same galaxies.
// It has a row for each n(z) that they need: a bin's counts, or its shear.
type Prior struct {
	Names []string
	// RowOf has the row of each tracer, and Bins the bin of each row.
	RowOf, Bins []int
	Z           []float64
	NZ          *mat.Dense
	Samples     []*mat.Dense
	MeanCov     *mat.SymDense
}

// Result is the part of nz.Result that a prior needs. One that an earlier version saved has nothing of the shear.
type Result struct {
	Tracers                     [][]string
	Sources                     []string
	Z                           []float64
	NZ, ShearNZ                 *mat.Dense
	Samples, ShearSamples       []*mat.Dense
	MeanCov, CrossCov, ShearCov mat.Matrix
}

// New keeps the order of the bins. A source gets the n(z) of its shear, and a lens that of its counts.
func New(r Result) *Prior {
	p, bins := &Prior{Z: r.Z}, len(r.Tracers)
	// rows counts through the bins' counts, and then through their shear.
	var rows []int
	for j, names := range r.Tracers {
		for _, name := range names {
			row := j
			if r.ShearNZ != nil && slices.Contains(r.Sources, name) {
				row += bins
			}
			if !slices.Contains(rows, row) {
				rows, p.Bins = append(rows, row), append(p.Bins, j)
			}
			p.Names, p.RowOf = append(p.Names, name), append(p.RowOf, slices.Index(rows, row))
		}
	}
	pick := func(kinds ...*mat.Dense) *mat.Dense {
		picked := mat.NewDense(len(rows), len(r.Z), nil)
		for at, row := range rows {
			picked.SetRow(at, kinds[row/bins].RawRowView(row%bins))
		}
		return picked
	}
	p.NZ, p.MeanCov = pick(r.NZ, r.ShearNZ), mat.NewSymDense(len(rows), nil)
	for k, sample := range r.Samples {
		kinds := []*mat.Dense{sample}
		if r.ShearNZ != nil {
			kinds = append(kinds, r.ShearSamples[k])
		}
		p.Samples = append(p.Samples, pick(kinds...))
	}
	for a := range rows {
		for b := range a + 1 {
			low, high := min(rows[a], rows[b]), max(rows[a], rows[b])
			block := []mat.Matrix{r.MeanCov, r.CrossCov, r.ShearCov}[low/bins+high/bins]
			p.MeanCov.SetSym(a, b, block.At(low%bins, high%bins))
		}
	}
	return p
}

// Only returns the prior of these tracers, in this order.
func (p *Prior) Only(names []string) *Prior {
	part := *p
	part.Names, part.RowOf = names, nil
	for _, name := range names {
		part.RowOf = append(part.RowOf, p.RowOf[slices.Index(p.Names, name)])
	}
	return &part
}

// Table returns a tracer's n(z) in p.NZ or in one of the samples, or nil if it was not calibrated.
func (p *Prior) Table(name string, in *mat.Dense) *nztable.Table {
	if k := slices.Index(p.Names, name); k >= 0 {
		return &nztable.Table{Name: name, Z: p.Z, NZ: in.RawRowView(p.RowOf[k])}
	}
	return nil
}

// FewestSamples is what [Prior.ShiftsAndStretches] and [Prior.Components] need for errors that are good to 10%.
const FewestSamples = 50

// spread gives each tracer its bin's rows of a covariance. A part in 10⁶ on the diagonal lets twins be factored.
func (p *Prior) spread(ofBins mat.Symmetric) *mat.SymDense {
	each := ofBins.SymmetricDim() / len(p.Bins)
	row := func(i int) int { return each*p.RowOf[i/each] + i%each }
	cov := mat.NewSymDense(each*len(p.Names), nil)
	for i := range cov.SymmetricDim() {
		for j := range i {
			cov.SetSym(i, j, ofBins.At(row(i), row(j)))
		}
		cov.SetSym(i, i, (1+1e-6)*ofBins.At(row(i), row(i))+1e-30)
	}
	return cov
}

// Shifts returns the covariance of the tracers' mean redshifts.
func (p *Prior) Shifts() *mat.SymDense { return p.spread(p.MeanCov) }

// ShiftsAndStretches returns the covariance of (δ₀, w₀, δ₁, w₁, …) in sacc's
// n((z − mean)·w + mean − δ), where a larger w makes the rms width smaller.
func (p *Prior) ShiftsAndStretches() *mat.SymDense {
	draws := mat.NewDense(len(p.Samples), 2*len(p.Bins), nil)
	for k, sample := range p.Samples {
		for j := range p.Bins {
			mean, width := stat.PopMeanStdDev(p.Z, sample.RawRowView(j))
			_, usual := stat.PopMeanStdDev(p.Z, p.NZ.RawRowView(j))
			draws.Set(k, 2*j, mean)
			draws.Set(k, 2*j+1, -width/usual)
		}
	}
	var cov mat.SymDense
	stat.CovarianceMatrix(&cov, draws, nil)
	return p.spread(&cov)
}

// Components returns M, with a row for each tracer and redshift, such that the
// samples are n(z) + M·(unit Gaussians). sacc wants as many columns for each tracer.
//
// Faint outliers hardly show in n(z), and yet rule its mean. So these are the principal
// components of each bin's shape and mean together, enough for 99% of the variance of both.
func (p *Prior) Components() *mat.Dense {
	const mostSamples, wanted = 500, 0.99
	count, bins, size := min(len(p.Samples), mostSamples), len(p.Bins), len(p.Z)
	changes, features := mat.NewDense(count, bins*size, nil), mat.NewDense(count, bins*(size+1), nil)
	for k := range count {
		changes.SetRow(k, p.Samples[k*len(p.Samples)/count].RawMatrix().Data)
	}
	for column := range bins * size {
		values := mat.Col(nil, column, changes)
		floats.AddConst(-stat.Mean(values, nil), values)
		floats.Scale(1/math.Sqrt(float64(count-1)), values)
		changes.SetCol(column, values)
	}
	for j := range bins {
		shape, mean := changes.Slice(0, count, j*size, (j+1)*size), &mat.Dense{}
		mean.Mul(shape, mat.NewDense(size, 1, p.Z))
		features.Slice(0, count, j*size, (j+1)*size).(*mat.Dense).Scale(1/max(mat.Norm(shape, 2), 1e-300), shape)
		features.Slice(0, count, bins*size+j, bins*size+j+1).(*mat.Dense).Scale(1/max(mat.Norm(mean, 2), 1e-300), mean)
	}
	var gram mat.SymDense
	var eigen mat.EigenSym
	var vectors, all mat.Dense
	gram.SymOuterK(1, features)
	eigen.Factorize(&gram, true)
	eigen.VectorsTo(&vectors)
	all.Mul(changes.T(), &vectors)
	values, kept, held := eigen.Values(nil), 0, 0.0
	for ; kept < count && held < wanted*floats.Sum(values); kept++ {
		held += values[count-1-kept]
	}
	tracers := len(p.Names)
	matrix := mat.NewDense(tracers*size, max(1, (kept+tracers-1)/tracers)*tracers, nil)
	matrix.Apply(func(i, k int, _ float64) float64 {
		if k >= count {
			return 0
		}
		return all.At(p.RowOf[i/size]*size+i%size, count-1-k)
	}, matrix)
	return matrix
}
