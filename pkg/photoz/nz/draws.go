package nz

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/nz/infer"
	"github.com/photoz-selfcal/photoz/internal/parallel"
)

const (
	leastPairs = 600
	// bandDraws of them set the edges of the band.
	bandDraws = 256
)

// draws holds n(z) in pairs whose Gaussian parts are opposite, so that these leave no noise in an average.
// Its distributions are the counts of each bin, and then the shear of each.
type draws struct {
	// first has one of each pair, and both their sum, with a row for each distribution.
	first, both []*mat.Dense
	// x has the unknowns of each of first, if a cosmology fit needs them.
	x [][]float64
	// exact has a row for each draw, and a column for each distribution. linear has the same for the linear forms.
	exact, linear [statisticCount]*mat.Dense
}

func (f *fit) drawPairs(ctx context.Context, onGrid *resampler, statistics []*statistics) (*draws, error) {
	const batch = 50
	bins, pairs := len(statistics), (max(leastPairs, f.opts.Samples)+batch-1)/batch*batch
	d := &draws{first: make([]*mat.Dense, pairs), both: make([]*mat.Dense, pairs), x: make([][]float64, pairs)}
	for k := range d.exact {
		d.exact[k], d.linear[k] = mat.NewDense(2*pairs, 2*bins, nil), mat.NewDense(2*pairs, 2*bins, nil)
	}
	var sliders []slider
	for _, b := range f.model.Galaxies {
		sliders = append(sliders, newSlider(b.Shares(f.X)))
	}
	record := func(draw, column int, shares []float64, filled density) {
		for k, value := range statistics[column%bins].of(filled) {
			d.exact[k].Set(draw, column, value)
			d.linear[k].Set(draw, column, floats.Dot(statistics[column%bins].linear[k], shares))
		}
	}
	return d, parallel.For(ctx, pairs/batch, f.opts.Workers, nil, func(number int) error {
		random := parallel.Rand(f.opts.Seed, infer.Streams+number)
		for pair := number * batch; pair < (number+1)*batch; pair++ {
			d.first[pair], d.both[pair] = mat.NewDense(2*bins, len(onGrid.z), nil), mat.NewDense(2*bins, len(onGrid.z), nil)
			for side, x := range f.posterior.Pair(pair, pairs, random) {
				draw, out := 2*pair+side, []*mat.Dense{d.first[pair], d.both[pair]}[side]
				if side == 0 && f.selection.reserved != nil {
					d.x[pair] = x
				}
				for j, b := range f.model.Galaxies {
					shares := b.Shares(x)
					mended := sliders[j].mend(slices.Clone(shares))
					if b.HasEnsemble() { // its faint tails go below 0 as often as above
						record(draw, j, shares, onGrid.fillKeepingMean(out.RawRowView(j), mended, floats.Dot(shares, f.model.Grid.Z)))
					} else {
						record(draw, j, shares, onGrid.fill(out.RawRowView(j), mended))
					}
					if !b.IsBlended() {
						out.SetRow(bins+j, out.RawRowView(j))
						record(draw, bins+j, shares, density{onGrid.z, out.RawRowView(bins + j)})
						continue
					}
					sheared := b.Sheared(shares, x)
					mean := d.exact[meanRedshift].At(draw, j) + floats.Dot(sheared, f.model.Grid.Z) - floats.Dot(shares, f.model.Grid.Z)
					record(draw, bins+j, sheared, onGrid.fillKeepingMean(out.RawRowView(bins+j), b.Sheared(mended, x), mean))
				}
			}
			d.both[pair].Add(d.both[pair], d.first[pair])
		}
		return nil
	})
}

// typicality weighs each pair by how near a bin's mean redshift lies to that of most draws, as
// Cauchy's M-estimator does. A plain average would follow the few that have a far island which nothing measures.
func (d *draws) typicality(bin int) []float64 {
	// A pair that lies so many σ away has half the weight. σ comes from the quartiles.
	const halfWeight, rounds = 0.5, 20
	means := mat.Col(nil, bin, d.exact[meanRedshift])
	sorted := slices.Sorted(slices.Values(means))
	at := func(share float64) float64 { return stat.Quantile(share, stat.Empirical, sorted, nil) }
	centre, scale, weights := at(0.5), halfWeight*(at(0.75)-at(0.25))/1.349+math.SmallestNonzeroFloat32, make([]float64, len(means))
	for range rounds {
		for k := 0; k < len(means); k += 2 {
			away := ((means[k]+means[k+1])/2 - centre) / scale
			weights[k], weights[k+1] = 1/(1+away*away), 1/(1+away*away)
		}
		centre = stat.Mean(means, weights)
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}

// correction returns the factor on a statistic's error. These few draws give a variance to 6% at best.
// Its linear form has that noise too, and is known from all the chains' draws.
func (d *draws) correction(statistic, column int, known infer.Linear) float64 {
	if noisy := stat.StdDev(mat.Col(nil, column, d.linear[statistic]), nil); noisy > 1e-12 {
		return known.Sigma() / noisy
	}
	return 1
}

// describeDraws fills the result's n(z), its samples and its summaries.
func (f *fit) describeDraws(r *Result, d *draws, statistics []*statistics) {
	bins, nz := len(r.Bins), mat.NewDense(2*len(r.Bins), len(r.Z), nil)
	var weights [][]float64
	for j := range 2 * bins {
		weights = append(weights, d.typicality(j))
		for pair, both := range d.both {
			floats.AddScaled(nz.RawRowView(j), weights[j][2*pair], both.RawRowView(j))
		}
	}
	var ofOutliers Summary
	x := f.posterior.Mean()
	for k, summary := range [statisticCount]*Summary{&r.Mean, &r.Width, &r.CoreWidth, &r.Outliers, &r.InlierMean, &ofOutliers} {
		corrections := slices.Repeat([]float64{1}, 2*bins)
		for j, b := range f.model.Galaxies {
			linear := statistics[j].linear[k]
			corrections[j] = d.correction(k, j, f.sum(j, linear))
			if k == meanRedshift { // the only one that is kept of the shear
				corrections[bins+j] = d.correction(k, bins+j, f.posterior.Linear(b.ShearedGradient(linear, x)))
			}
		}
		both := summarise(d.exact[k], weights, corrections)
		if *summary = both.part(0, bins); k == meanRedshift {
			r.ShearMean, r.CrossCov = both.part(bins, 2*bins), mat.DenseCopyOf(mat.DenseCopyOf(both.Cov).Slice(0, bins, bins, 2*bins))
		}
	}
	r.OutlierError = ofOutliers.Sigma
	r.NZ, r.ShearNZ = halves(nz)
	for _, draw := range infer.Thin(d.first, f.opts.Samples) {
		counts, shear := halves(draw)
		r.Samples, r.ShearSamples = append(r.Samples, counts), append(r.ShearSamples, shear)
	}
	r.NZLow, r.NZHigh = f.band(infer.Thin(d.first, bandDraws))
}

// halves returns the upper and the lower rows, as matrices that share m's memory.
func halves(m *mat.Dense) (upper, lower *mat.Dense) {
	raw := m.RawMatrix()
	middle := len(raw.Data) / 2
	return mat.NewDense(raw.Rows/2, raw.Cols, raw.Data[:middle:middle]), mat.NewDense(raw.Rows/2, raw.Cols, raw.Data[middle:])
}

func (s Summary) part(from, to int) Summary {
	cov := mat.NewSymDense(to-from, nil)
	cov.CopySym(s.Cov.SliceSym(from, to))
	return Summary{s.Value[from:to:to], s.Sigma[from:to:to], cov}
}

// summarise returns the weighted means of the columns, and the covariance of the draws about those.
func summarise(draws *mat.Dense, weights [][]float64, corrections []float64) Summary {
	s := Summary{Cov: &mat.SymDense{}}
	stat.CovarianceMatrix(s.Cov, draws, nil)
	var offsets []float64
	for j := range corrections {
		column := mat.Col(nil, j, draws)
		s.Value = append(s.Value, stat.Mean(column, weights[j]))
		offsets = append(offsets, stat.Mean(column, nil)-s.Value[j])
		for i := range j + 1 {
			s.Cov.SetSym(i, j, s.Cov.At(i, j)*corrections[i]*corrections[j]+offsets[i]*offsets[j])
		}
		s.Sigma = append(s.Sigma, math.Sqrt(s.Cov.At(j, j)))
	}
	return s
}

func (f *fit) band(draws []*mat.Dense) (low, high *mat.Dense) {
	bins, size := len(f.model.Galaxies), draws[0].RawMatrix().Cols
	low, high = mat.NewDense(bins, size, nil), mat.NewDense(bins, size, nil)
	parallel.Each(bins, f.opts.Workers, func(j int) {
		values := make([]float64, len(draws))
		for k := range size {
			for d, draw := range draws {
				values[d] = draw.At(j, k)
			}
			slices.Sort(values)
			low.Set(j, k, stat.Quantile(coreLow, stat.Empirical, values, nil))
			high.Set(j, k, stat.Quantile(coreHigh, stat.Empirical, values, nil))
		}
	})
	return low, high
}
