package photoz

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/internal/square/fit"
)

// fewestResamples gives errors that are themselves uncertain by a quarter.
const fewestResamples = 8

// resample replaces the Fisher errors by those of a parametric bootstrap, which
// obeys the bounds on P. docs/method.md compares its coverage with the posterior's.
func (f *mlFit) resample(ctx context.Context, r *Result) error {
	o, p := f.options, f.best.P
	model, solvers := f.solver.Model(p), fit.NewPool(f.solver.Problem)
	solvers.Put(f.solver)
	// The starts have the streams of the seed itself.
	seed := parallel.Seed(o.Seed, -1)
	samples := make([][]float64, o.Resamples)
	err := parallel.For(ctx, len(samples), o.Workers, o.Progress, func(i int) error {
		solver := solvers.Get()
		defer solvers.Put(solver)
		samples[i] = solver.Resample(ctx, p, model, parallel.Rand(seed, i), o.MaxIterations)
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	r.Samples = stackOf(samples, f.data.Bins())
	r.setCovariance(scatterAbout(f.like.crew, p, samples), f.data.ZMean)
	r.Interval68, r.Interval95 = intervals(samples, f.data)
	return ctx.Err()
}

// scatterAbout returns the second moments of the samples about p. Taken about
// their own mean, they would leave out the bias that the bounds cause.
func scatterAbout(crew linalg.Crew, p []float64, samples [][]float64) []float64 {
	size := len(p)
	offsets := slices.Concat(samples...)
	for i := range offsets {
		offsets[i] -= p[i%size]
	}
	moments := make([]float64, size*size)
	crew.AddGram(linalg.Rows(moments, size), 1/float64(len(samples)), linalg.Rows(offsets, size), len(samples), size)
	linalg.Mirror(moments, size)
	return moments
}

// intervals returns the central 68% and 95% of the samples.
func intervals(samples [][]float64, data *Spectra) (narrow, wide *Interval) {
	n, entries := data.Bins(), sortedColumns(samples)
	var redshifts [][]float64
	if len(data.ZMean) > 0 {
		for _, p := range samples {
			redshifts = append(redshifts, meanRedshifts(p, data.ZMean))
		}
		redshifts = sortedColumns(redshifts)
	}
	central := func(share float64) *Interval {
		low, high := (1-share)/2, (1+share)/2
		return &Interval{
			PLow: mat.NewDense(n, n, quantiles(entries, low)), PHigh: mat.NewDense(n, n, quantiles(entries, high)),
			ZMeanLow: quantiles(redshifts, low), ZMeanHigh: quantiles(redshifts, high),
		}
	}
	return central(0.68), central(0.95)
}

func sortedColumns(rows [][]float64) [][]float64 {
	columns := make([][]float64, len(rows[0]))
	for at := range columns {
		for _, row := range rows {
			columns[at] = append(columns[at], row[at])
		}
		slices.Sort(columns[at])
	}
	return columns
}

// quantiles interpolates each sorted list as numpy.quantile does by default.
func quantiles(sorted [][]float64, share float64) (values []float64) {
	for _, list := range sorted {
		whole, part := math.Modf(share * float64(len(list)-1))
		below, above := list[int(whole)], list[int(whole)+1]
		values = append(values, below+part*(above-below))
	}
	return values
}
