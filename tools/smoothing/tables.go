package main

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

// observe builds the survey and its realisations.
func (t trial) observe(count int) (mock *survey.Mock, sets []*photoz.Spectra, err error) {
	if mock, err = t.design.Build(); err != nil {
		return nil, nil, err
	}
	for i := range count {
		sets = append(sets, mock.Observe(parallel.Seed(heldOutSeed, i)))
	}
	return mock, sets, nil
}

// outcome is the fits of a survey's held-out realisations with one set of options.
type outcome struct {
	*survey.Ensemble
	errors, scales []float64
}

func (t trial) solve(ctx context.Context, seeds int, opts photoz.Options) (o outcome, err error) {
	mock, sets, err := t.observe(seeds)
	if err != nil {
		return o, err
	}
	fits, err := photoz.SolveAll(ctx, sets, &opts)
	if err != nil {
		return o, err
	}
	if o.Ensemble, err = mock.Summarise(fits); err != nil {
		return o, err
	}
	for i, fit := range fits {
		o.errors, o.scales = append(o.errors, o.Fits[i].Error), append(o.scales, fit.Smooth)
	}
	return o, nil
}

func accuracy(ctx context.Context, trials []trial, seeds int) ([][]string, error) {
	rows := [][]string{{"Survey", "Plain", "Auto", "Auto ÷ plain", "Worst plain", "Worst auto", "Median τ", "⟨z⟩, plain", "⟨z⟩, auto"}}
	for _, t := range trials {
		plain, err := t.solve(ctx, seeds, photoz.Options{})
		if err != nil {
			return nil, err
		}
		auto, err := t.solve(ctx, seeds, photoz.Options{AutoSmooth: true})
		if err != nil {
			return nil, err
		}
		ratio, sigma := ratioOfMeans(auto.errors, plain.errors)
		rows = append(rows, slices.Concat(
			[]string{t.name},
			cells("%.4f", stat.Mean(plain.errors, nil), stat.Mean(auto.errors, nil)),
			[]string{fmt.Sprintf("%.2f ± %.2f", ratio, sigma)},
			cells("%.4f", slices.Max(plain.errors), slices.Max(auto.errors)),
			cells("%g", slices.Sorted(slices.Values(auto.scales))[seeds/2]),
			cells("%.4f", plain.ZMean.AbsError.Mean(), auto.ZMean.AbsError.Mean()),
		))
	}
	return rows, nil
}

// ratioOfMeans returns mean(a)/mean(b) and its standard error, for paired a and b.
func ratioOfMeans(a, b []float64) (ratio, sigma float64) {
	ratio = floats.Sum(a) / floats.Sum(b)
	residuals := floats.AddScaledTo(make([]float64, len(a)), a, -ratio, b)
	return ratio, stat.StdDev(residuals, nil) * math.Sqrt(float64(len(a))) / floats.Sum(b)
}

func coverage(ctx context.Context, trials []trial, seeds int) ([][]string, error) {
	const resamples = 40
	rows := [][]string{{"Survey", "Errors", "P", "Worst entry", "⟨z⟩", "Worst ⟨z⟩"}}
	for _, t := range trials {
		for i, kind := range []string{"Fisher", "resampled"} {
			o, err := t.solve(ctx, seeds, photoz.Options{AutoSmooth: true, Resamples: i * resamples})
			if err != nil {
				return nil, err
			}
			p, z := ofLargeEntries(o.P), o.ZMean.Coverage.Flat()
			rows = append(rows, append([]string{t.name, kind},
				cells("%.0f%%", 100*stat.Mean(p, nil), 100*slices.Min(p), 100*stat.Mean(z, nil), 100*slices.Min(z))...))
		}
	}
	return rows, nil
}

// ofLargeEntries returns the coverage of the entries above 0.02.
func ofLargeEntries(p survey.Statistics) (shares []float64) {
	all := p.Coverage.Flat()
	for at, truth := range p.True.Flat() {
		if truth > 0.02 {
			shares = append(shares, all[at])
		}
	}
	return shares
}

func cells(format string, values ...float64) (row []string) {
	for _, x := range values {
		row = append(row, fmt.Sprintf(format, x))
	}
	return row
}
