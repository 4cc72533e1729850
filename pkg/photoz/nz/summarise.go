package nz

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/nztable"
)

func (f *fit) result(ctx context.Context) (*Result, error) {
	onGrid := newResampler(f.model)
	r := &Result{Z: onGrid.z, Start: mat.NewDense(len(f.model.Galaxies), len(onGrid.z), nil)}
	for j, members := range f.selection.bins {
		var names []string
		for _, member := range members {
			if names = append(names, member.Tracer); member.Shear {
				r.Sources = append(r.Sources, member.Tracer)
			}
		}
		table := f.selection.table(names[0])
		r.Bins, r.Tracers, r.StartMean = append(r.Bins, names[0]), append(r.Tracers, slices.Compact(names)), append(r.StartMean, table.Mean())
		onGrid.fill(r.Start.RawRowView(j), f.model.Galaxies[j].Start)
	}
	var measures []*statistics
	for _, b := range f.model.Galaxies {
		measures = append(measures, newStatistics(f.model.Grid, onGrid, b.Start, b.Shares(f.posterior.Mean())))
	}
	d, err := f.drawPairs(ctx, onGrid, measures)
	if err != nil {
		return nil, err
	}
	f.describeDraws(r, d, measures)
	f.addTruth(r, onGrid)
	f.addSlices(r)
	r.ClusteringZ = f.fittedClusteringZ()
	f.priorShares(r, measures)
	if !f.selection.direct {
		r.Nuisances = f.nuisances()
	}
	f.describeEnsemble(r)
	if r.Reserved, err = f.handOver(ctx, r, d); err != nil {
		return nil, err
	}
	if err := f.judge(ctx, r); err != nil {
		return nil, err
	}
	f.advance(1)
	return r, nil
}

func (f *fit) addTruth(r *Result, onGrid *resampler) {
	r.True = mat.NewDense(len(r.Bins), len(r.Z), nil)
	for j, name := range r.Bins {
		given := f.selection.given.Tracer(name)
		table := &nztable.Table{Z: given.Z, NZ: given.TrueNZ}
		if table.Check() != nil {
			r.True, r.TrueMean = nil, nil
			return
		}
		onGrid.fill(r.True.RawRowView(j), f.model.Grid.Shares(table))
		r.TrueMean = append(r.TrueMean, table.Mean())
	}
}

func (f *fit) addSlices(r *Result) {
	mean := func(name string) float64 { return f.selection.table(name).Mean() }
	for _, slice := range f.selection.slices {
		r.Slices = append(r.Slices, slice.Tracer)
	}
	slices.SortStableFunc(r.Slices, func(a, b string) int { return cmp.Compare(mean(a), mean(b)) })
	for _, name := range r.Slices {
		r.SliceZ = append(r.SliceZ, mean(name))
	}
}

// priorShares uses that moving a Gaussian prior moves any posterior mean by its covariance with that unknown,
// over the prior's variance. For the outliers, and with an ensemble, the share that it would follow is the share of the variance that is left.
func (f *fit) priorShares(r *Result, statistics []*statistics) {
	shifts, stretches := make([]float64, len(f.X)), make([]float64, len(f.X))
	for _, b := range f.model.Galaxies {
		if !b.HasEnsemble() {
			b.ShiftStart(shifts)
			b.StretchStart(stretches)
		}
	}
	shift, stretch := f.posterior.Linear(shifts), f.posterior.Linear(stretches)
	share := func(part, whole float64) float64 { return min(max(part/whole, 0), 1) }
	for j, b := range f.model.Galaxies {
		linear := statistics[j].linear
		if b.HasEnsemble() {
			for k, shares := range map[int]*[]float64{meanRedshift: &r.PriorShare, coreWidth: &r.WidthPriorShare, outlierFraction: &r.OutlierPriorShare} {
				gradient := b.RealisedGradient(linear[k], f.X)
				left := f.posterior.Linear(gradient)
				*shares = append(*shares, share(left.Covariance(left)+1e-18, floats.Dot(gradient, gradient)))
			}
			continue
		}
		r.PriorShare = append(r.PriorShare, share(f.sum(j, linear[meanRedshift]).Covariance(shift), 1+r.Mean.Value[j]))
		r.WidthPriorShare = append(r.WidthPriorShare, share(f.sum(j, linear[coreWidth]).Covariance(stretch), r.CoreWidth.Value[j]))
		prior := f.PriorVariance(b.Gradient(linear[outlierFraction], len(f.X)))
		if known, stated := f.opts.known(Outliers, r.Tracers[j]...); stated {
			prior = min(prior, known.Sigma*known.Sigma)
		}
		r.OutlierPriorShare = append(r.OutlierPriorShare, share(r.Outliers.Sigma[j]*r.Outliers.Sigma[j]+1e-18, prior))
	}
}

func (f *fit) nuisances() (all []Fitted) {
	for _, n := range f.model.Nuisances(f.posterior.Mean()) {
		all = append(all, Fitted{Nuisance(n.Nuisance), n.Tracer, n.Value, f.posterior.Linear(n.Gradient).Sigma()})
	}
	return all
}
