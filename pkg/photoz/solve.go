package photoz

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/parallel"
)

// Solve finds the scatter matrix behind data. With nil options it finds the
// maximum of the likelihood, with errors. Read the result's Warnings: they say
// when the data cannot be trusted to fix the answer.
func Solve(ctx context.Context, data *Spectra, opts *Options) (*Result, error) {
	data, like, options, err := prepare(ctx, data, opts, true)
	if err != nil {
		return nil, err
	}
	if options.Method == MethodML {
		return solveML(ctx, data, like, options)
	}
	result, err := solvePaper(ctx, data, options)
	if err != nil {
		return nil, err
	}
	result.Method = options.Method
	return result, cmp.Or(describePaperFit(ctx, result, data, like), ctx.Err())
}

// SolveAll solves independent data sets in parallel, each exactly as [Solve]
// would. Options.Progress counts data sets, unless there is only one.
func SolveAll(ctx context.Context, sets []*Spectra, opts *Options) ([]*Result, error) {
	var all Options
	if opts != nil {
		all = *opts
	}
	each := all
	if len(sets) > 1 {
		each.Progress = nil
		if all.Workers == 0 {
			all.Workers = runtime.GOMAXPROCS(0)
		}
		if all.Workers > 0 {
			each.Workers = (all.Workers + len(sets) - 1) / len(sets)
		}
	} else {
		all.Progress = nil
	}
	if err := checkMemoryForAll(sets, &all); err != nil {
		return nil, err
	}
	results := make([]*Result, len(sets))
	err := parallel.For(ctx, len(sets), all.Workers, all.Progress, func(i int) (err error) {
		if results[i], err = Solve(ctx, sets[i], &each); err != nil && len(sets) > 1 {
			return fmt.Errorf("data set %d: %w", i, err)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return results, nil
}

// checked returns the data that a fit uses, and a copy of the options with the method filled in.
func checked(data *Spectra, opts *Options) (*Spectra, *Options, error) {
	options := *cmp.Or(opts, &Options{})
	if options.Method = cmp.Or(options.Method, MethodML); options.NoShear {
		data = data.WithoutShear()
	}
	if err := data.Validate(); err != nil {
		return nil, nil, err
	}
	return data, &options, cmp.Or(checkSolvable(data), options.check(data.Bins()))
}

// prepare is checked, with the likelihood too. A search for P needs more memory than its errors do.
func prepare(ctx context.Context, data *Spectra, opts *Options, searches bool) (*Spectra, *likelihood, *Options, error) {
	data, options, err := checked(data, opts)
	if err != nil {
		return nil, nil, nil, err
	}
	like := newLikelihood(data, options.Method != MethodML)
	if err := like.checkMemory(data, options, searches); err != nil {
		return nil, nil, nil, err
	}
	// The starts already fill a limited number of cores.
	like.crew = linalg.NewCrew(ctx, min(options.Workers, 1))
	if err := like.setNoise(data); err != nil || ctx.Err() != nil {
		return nil, nil, nil, cmp.Or(ctx.Err(), err)
	}
	return data, like, options, nil
}

func checkSolvable(data *Spectra) error {
	// Squares of the spectra and of their inverse errors must stay within float64.
	const smallest, largest = 1e-60, 1e60
	for bin := range data.Bins() {
		strongest := 0.0
		for _, gg := range data.GG {
			strongest = max(strongest, gg.At(bin, bin))
		}
		if strongest == 0 {
			return invalid.Errorf("bin %d looks empty: its auto-spectrum is not positive in any band; check that its noise was subtracted only once, or leave it out", bin)
		}
		if strongest < smallest || strongest > largest {
			return invalid.Errorf("the auto-spectrum of bin %d reaches %g; use units that put it between %g and %g", bin, strongest, smallest, largest)
		}
	}
	return nil
}

const (
	// maxBins keeps the n²×n² matrices of one worker under about half a gigabyte.
	maxBins = 64
	// maxDraws is far beyond any use, and stops a slip of the finger from filling the memory.
	maxDraws = 1_000_000
)

func (o *Options) check(n int) error {
	for _, count := range []struct {
		name        string
		value, most int
	}{
		{"restarts", o.Restarts, maxDraws}, {"resamples", o.Resamples, maxDraws},
		{"iterations", o.MaxIterations, math.MaxInt}, {"workers", o.Workers, math.MaxInt},
	} {
		if count.value < 0 {
			return invalid.Errorf("the number of %s is %d; it cannot be negative", count.name, count.value)
		}
		if count.value > count.most {
			return invalid.Errorf("the number of %s is %d; the limit is %d", count.name, count.value, count.most)
		}
	}
	if o.Start != nil {
		if err := checkScatterOf(o.Start, n); err != nil {
			return fmt.Errorf("the starting point: %w", err)
		}
	}
	switch o.Method {
	case MethodML:
		return o.checkML(n)
	case MethodNMF, MethodFixedPoint:
		if o.Resamples > 0 || o.Prior != nil || o.Smooth != 0 || o.AutoSmooth {
			return invalid.Errorf("resamples, priors and smoothing need the method %q; the paper's %q has none of them", MethodML, o.Method)
		}
		return nil
	}
	return invalid.Errorf("unknown method %q; the methods are %s, %s and %s", o.Method, MethodML, MethodNMF, MethodFixedPoint)
}

func (o *Options) checkML(n int) error {
	switch {
	case n > maxBins:
		return invalid.Errorf("there are %d bins; the limit is %d", n, maxBins)
	case o.Resamples > 0 && o.Resamples < fewestResamples:
		return invalid.Errorf("%d resamples are too few for errors: take at least %d, and 200 or more for the 95%% interval", o.Resamples, fewestResamples)
	case o.Smooth != 0 && !(o.Smooth >= tightestSmooth && o.Smooth < math.Inf(1)):
		return invalid.Errorf("the smoothing scale is %g; it must be 0 for none, or a number from %g up, such as 0.05", o.Smooth, tightestSmooth)
	case o.Smooth > 0 && o.AutoSmooth:
		return invalid.Errorf("give either a smoothing scale or automatic smoothing, not both")
	}
	return o.Prior.check(n)
}
