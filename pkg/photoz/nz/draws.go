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
type draws struct {
	// first has one of each pair, and both their sum.
	first, both []*mat.Dense
	// exact has a row for each draw, and a column for each bin. linear has the same for the linear forms.
	exact, linear [statisticCount]*mat.Dense
}

func (f *fit) drawPairs(ctx context.Context, onGrid *resampler, statistics []*statistics) (*draws, error) {
	const batch = 50
	bins, pairs := len(statistics), (max(leastPairs, f.opts.Samples)+batch-1)/batch*batch
	d := &draws{first: make([]*mat.Dense, pairs), both: make([]*mat.Dense, pairs)}
	for k := range d.exact {
		d.exact[k], d.linear[k] = mat.NewDense(2*pairs, bins, nil), mat.NewDense(2*pairs, bins, nil)
	}
	var sliders []slider
	for _, b := range f.model.Galaxies {
		sliders = append(sliders, newSlider(b.Shares(f.X)))
	}
	return d, parallel.For(ctx, pairs/batch, f.opts.Workers, nil, func(number int) error {
		random := parallel.Rand(f.opts.Seed, infer.Streams+number)
		for pair := number * batch; pair < (number+1)*batch; pair++ {
			d.first[pair], d.both[pair] = mat.NewDense(bins, len(onGrid.z), nil), mat.NewDense(bins, len(onGrid.z), nil)
			for side, x := range f.posterior.Pair(pair, pairs, random) {
				for j, b := range f.model.Galaxies {
					shares := b.Shares(x)
					for k, weights := range statistics[j].linear {
						d.linear[k].Set(2*pair+side, j, floats.Dot(weights, shares))
					}
					out := []*mat.Dense{d.first[pair], d.both[pair]}[side].RawRowView(j)
					for k, value := range statistics[j].of(onGrid.fill(out, sliders[j].mend(shares))) {
						d.exact[k].Set(2*pair+side, j, value)
					}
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

// describeDraws fills the result's n(z), its samples and its summaries.
func (f *fit) describeDraws(ctx context.Context, r *Result, onGrid *resampler, statistics []*statistics) error {
	d, err := f.drawPairs(ctx, onGrid, statistics)
	if err != nil {
		return err
	}
	r.NZ = mat.NewDense(len(r.Bins), len(r.Z), nil)
	var weights [][]float64
	for j := range r.Bins {
		weights = append(weights, d.typicality(j))
		for pair, both := range d.both {
			floats.AddScaled(r.NZ.RawRowView(j), weights[j][2*pair], both.RawRowView(j))
		}
	}
	var ofOutliers Summary
	for k, summary := range [statisticCount]*Summary{&r.Mean, &r.Width, &r.CoreWidth, &r.Outliers, &r.InlierMean, &ofOutliers} {
		// These few draws give a variance to 6% at best. Its linear form has that noise too, and is known from all the chains' draws.
		corrections := make([]float64, len(r.Bins))
		for j := range corrections {
			corrections[j] = 1
			if noisy := stat.StdDev(mat.Col(nil, j, d.linear[k]), nil); noisy > 1e-12 {
				corrections[j] = f.sum(j, statistics[j].linear[k]).Sigma() / noisy
			}
		}
		*summary = summarise(d.exact[k], weights, corrections)
	}
	r.OutlierError = ofOutliers.Sigma
	r.Samples = infer.Thin(d.first, f.opts.Samples)
	r.NZLow, r.NZHigh = f.band(infer.Thin(d.first, bandDraws))
	return nil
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
	bins, size := draws[0].Dims()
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
