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
	// leastPairs of draws give every error to about 3%.
	leastPairs = 600
	// bandDraws of them set the edges of the band.
	bandDraws = 256
	// outlierDistance, times 1+z, is the usual threshold of a catastrophic photo-z.
	outlierDistance = 0.15
)

func (f *fit) result(ctx context.Context) (*Result, error) {
	onGrid := newResampler(f.model.Grid)
	r := &Result{Z: onGrid.z, Start: mat.NewDense(len(f.model.Galaxies), len(onGrid.z), nil), Converged: f.converged}
	for j, members := range f.selection.bins {
		var names []string
		for _, member := range members {
			names = append(names, member.Tracer)
		}
		table := f.selection.table(names[0])
		r.Bins, r.Tracers, r.StartMean = append(r.Bins, names[0]), append(r.Tracers, slices.Compact(names)), append(r.StartMean, table.Mean())
		onGrid.fill(r.Start.RawRowView(j), f.model.Galaxies[j].Start)
	}
	if err := f.describeDraws(ctx, r, onGrid); err != nil {
		return nil, err
	}
	f.addTruth(r, onGrid)
	r.PriorShare, r.Nuisances = f.priorShares(), f.nuisances()
	if err := f.judge(ctx, r); err != nil {
		return nil, err
	}
	f.advance(1)
	return r, nil
}

func (f *fit) addTruth(r *Result, onGrid *resampler) {
	r.True = mat.NewDense(len(r.Bins), len(r.Z), nil)
	for j, name := range r.Bins {
		table := f.selection.table(name)
		table.NZ = f.selection.Tracer(name).TrueNZ
		if table.Check() != nil {
			r.True, r.TrueMean = nil, nil
			return
		}
		onGrid.fill(r.True.RawRowView(j), f.model.Grid.Shares(table))
		r.TrueMean = append(r.TrueMean, table.Mean())
	}
}

// describeDraws draws n(z) in pairs whose Gaussian parts are opposite, so that
// these leave no noise in the mean. Only one of a pair is kept as a sample.
func (f *fit) describeDraws(ctx context.Context, r *Result, onGrid *resampler) error {
	const batch = 50
	bins, p := len(f.model.Galaxies), f.posterior
	pairs := (max(leastPairs, f.opts.Samples) + batch - 1) / batch * batch
	summaries := []*Summary{&r.Mean, &r.Width, &r.CoreWidth, &r.Outliers}
	values := make([]*mat.Dense, len(summaries))
	for k := range values {
		values[k] = mat.NewDense(2*pairs, bins, nil)
	}
	usual, sliders := make([][2]float64, bins), make([]slider, bins)
	for j := range usual {
		sliders[j] = newSlider(f.model.Galaxies[j].Shares(f.X))
		start := density{r.Z, r.Start.RawRowView(j)}
		low, high := start.quantile(0.05), start.quantile(0.95)
		usual[j] = [2]float64{low - outlierDistance*(1+low), high + outlierDistance*(1+high)}
	}
	kept, sums := make([]*mat.Dense, pairs), make([][]float64, pairs/batch)
	err := parallel.For(ctx, len(sums), f.opts.Workers, nil, func(number int) error {
		random := parallel.Rand(f.opts.Seed, infer.Streams+number)
		sums[number] = make([]float64, bins*len(r.Z))
		for pair := number * batch; pair < (number+1)*batch; pair++ {
			kept[pair] = mat.NewDense(bins, len(r.Z), nil)
			for side, x := range p.Pair(pair, pairs, random) {
				for j, b := range f.model.Galaxies {
					d := onGrid.fill(kept[pair].RawRowView(j), sliders[j].mend(b.Shares(x)))
					mean, width := d.moments()
					core := (d.quantile(0.8413) - d.quantile(0.1587)) / 2
					for k, value := range []float64{mean, width, core, max(0, 1-d.between(usual[j][0], usual[j][1]))} {
						values[k].Set(2*pair+side, j, value)
					}
				}
				floats.Add(sums[number], kept[pair].RawMatrix().Data)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	r.NZ = mat.NewDense(bins, len(r.Z), infer.MeanOf(sums))
	r.NZ.Scale(1.0/(2*batch), r.NZ)
	for k, summary := range summaries {
		*summary = summarise(values[k])
	}
	r.Samples = infer.Thin(kept, f.opts.Samples)
	r.NZLow, r.NZHigh = f.band(infer.Thin(kept, bandDraws))
	return nil
}

func summarise(draws *mat.Dense) Summary {
	s := Summary{Cov: &mat.SymDense{}}
	stat.CovarianceMatrix(s.Cov, draws, nil)
	for j := range s.Cov.SymmetricDim() {
		s.Value, s.Sigma = append(s.Value, stat.Mean(mat.Col(nil, j, draws), nil)), append(s.Sigma, math.Sqrt(s.Cov.At(j, j)))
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
			low.Set(j, k, stat.Quantile(0.1587, stat.Empirical, values, nil))
			high.Set(j, k, stat.Quantile(0.8413, stat.Empirical, values, nil))
		}
	})
	return low, high
}

// priorShares uses that moving a Gaussian prior moves any posterior mean by its
// covariance with that unknown, over the prior's variance.
func (f *fit) priorShares() (shares []float64) {
	centres := make([]float64, len(f.X))
	for _, b := range f.model.Galaxies {
		b.ShiftPrior(centres)
	}
	all := f.posterior.Linear(centres)
	for j, mean := range f.means {
		shares = append(shares, min(max(f.sum(j, f.model.Grid.Z).Covariance(all)/(1+mean), 0), 1))
	}
	return shares
}

func (f *fit) nuisances() (all []Fitted) {
	for _, n := range f.model.Nuisances(f.posterior.Mean()) {
		all = append(all, Fitted{Nuisance(n.Nuisance), n.Tracer, n.Value, f.posterior.Linear(n.Gradient).Sigma()})
	}
	return all
}
