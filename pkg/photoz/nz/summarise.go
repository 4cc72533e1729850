package nz

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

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
	onGrid := newResampler(f.grid)
	r := &Result{Z: onGrid.z, Start: mat.NewDense(len(f.bins), len(onGrid.z), nil), Converged: f.converged}
	for j, members := range f.selection.bins {
		var names []string
		for _, member := range members {
			names = append(names, member.Tracer)
		}
		table := f.selection.table(names[0])
		r.Bins, r.Tracers, r.StartMean = append(r.Bins, names[0]), append(r.Tracers, slices.Compact(names)), append(r.StartMean, table.Mean())
		onGrid.fill(r.Start.RawRowView(j), f.bins[j].start)
	}
	if err := f.describeDraws(ctx, r, onGrid); err != nil {
		return nil, err
	}
	f.addTruth(r, onGrid)
	r.PriorShare, r.Nuisances = f.priorShares(), f.nuisances()
	if err := f.judge(ctx, r); err != nil {
		return nil, err
	}
	for number := range f.fields {
		if share, has := f.contamination(number, r.Model); has {
			r.Nuisances = append(r.Nuisances, share)
		}
	}
	f.advance(1)
	return r, nil
}

func (f *fit) addTruth(r *Result, onGrid *resampler) {
	r.True = mat.NewDense(len(r.Bins), len(r.Z), nil)
	for j, name := range r.Bins {
		table := f.selection.table(name)
		if table.NZ = f.selection.Tracer(name).TrueNZ; table.Check() != nil {
			r.True, r.TrueMean = nil, nil
			return
		}
		onGrid.fill(r.True.RawRowView(j), f.grid.shares(table))
		r.TrueMean = append(r.TrueMean, table.Mean())
	}
}

// describeDraws draws n(z) in pairs whose Gaussian parts are opposite, so that
// these leave no noise in the mean. Only one of a pair is kept as a sample.
func (f *fit) describeDraws(ctx context.Context, r *Result, onGrid *resampler) error {
	const batch = 50
	bins, p := len(f.bins), f.posterior
	pairs := (max(leastPairs, f.opts.Samples) + batch - 1) / batch * batch
	summaries := []*Summary{&r.Mean, &r.Width, &r.CoreWidth, &r.Outliers}
	values := make([]*mat.Dense, len(summaries))
	for k := range values {
		values[k] = mat.NewDense(2*pairs, bins, nil)
	}
	usual, sliders := make([][2]float64, bins), make([]slider, bins)
	for j := range usual {
		sliders[j] = newSlider(f.bins[j].shares.at(f.X))
		start := density{r.Z, r.Start.RawRowView(j)}
		low, high := start.quantile(0.05), start.quantile(0.95)
		usual[j] = [2]float64{low - outlierDistance*(1+low), high + outlierDistance*(1+high)}
	}
	kept, sums := make([]*mat.Dense, pairs), make([][]float64, pairs/batch)
	err := parallel.For(ctx, len(sums), f.opts.Workers, nil, func(number int) error {
		random, noise := parallel.Rand(f.opts.Seed, chainCount+number), make([]float64, len(f.smooth))
		sums[number] = make([]float64, bins*len(r.Z))
		for pair := number * batch; pair < (number+1)*batch; pair++ {
			for k := range noise {
				noise[k] = random.NormFloat64()
			}
			centre := p.given(p.draws[pair*len(p.draws)/pairs])
			x := p.moved(centre, noise)
			kept[pair] = mat.NewDense(bins, len(r.Z), nil)
			for side := range 2 {
				for j, b := range f.bins {
					d := onGrid.fill(kept[pair].RawRowView(j), sliders[j].mend(b.shares.at(x)))
					mean, width := d.moments()
					core := (d.quantile(0.8413) - d.quantile(0.1587)) / 2
					for k, value := range []float64{mean, width, core, max(0, 1-d.between(usual[j][0], usual[j][1]))} {
						values[k].Set(2*pair+side, j, value)
					}
				}
				floats.Add(sums[number], kept[pair].RawMatrix().Data)
				for i := range x {
					x[i] = 2*centre[i] - x[i]
				}
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	r.NZ = mat.NewDense(bins, len(r.Z), meanOf(sums))
	r.NZ.Scale(1.0/(2*batch), r.NZ)
	for k, summary := range summaries {
		*summary = summarise(values[k])
	}
	r.Samples = thin(kept, f.opts.Samples)
	r.NZLow, r.NZHigh = f.band(thin(kept, bandDraws))
	return nil
}

func thin[T any](all []T, count int) []T {
	some := make([]T, count)
	for k := range some {
		some[k] = all[k*len(all)/count]
	}
	return some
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
	f.each(bins, func(j int) {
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
	push := make([]float64, f.count)
	for _, b := range f.bins {
		push[b.shares.terms[ownShift].unknown] = 1 / b.sigma[ownShift]
	}
	all, means := f.posterior.linear(push), f.meanRedshifts(f.X)
	for j, b := range f.bins {
		shares = append(shares, min(max(f.posterior.average(&b.shares, f.grid.z).covariance(all)/(1+means[j]), 0), 1))
	}
	return shares
}

func (f *fit) nuisances() []Fitted {
	x := f.posterior.mean()
	average := func(kind Nuisance, tracer string, c *curve, weights []float64) Fitted {
		l := f.posterior.average(c, weights)
		return Fitted{kind, tracer, floats.Dot(c.at(x), weights), math.Sqrt(l.covariance(l))}
	}
	omegaM := &curve{base: []float64{f.opts.Template.OmegaM}}
	omegaM.add(0, directions(f.opts)[0].sigma, []float64{1})
	all := []Fitted{average(OmegaM, "", omegaM, []float64{1})}
	for _, field := range f.fields {
		weights := field.shares.at(x)
		if field.Shear {
			m := average(ShearBias, field.Tracer, field.lensed, weights)
			m.Value--
			all = append(all, average(Alignment, field.Tracer, field.local, weights), m)
			continue
		}
		bias := average(Bias, field.Tracer, field.local, weights)
		bias.Value = math.Exp(bias.Value)
		bias.Sigma *= bias.Value
		all = append(all, bias, average(Magnification, field.Tracer, field.lensed, weights))
	}
	return all
}
