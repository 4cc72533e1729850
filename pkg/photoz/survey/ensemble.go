package survey

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

const maxRealisations = 1_000_000

// Trials steers [Mock.Ensemble].
type Trials struct {
	// Count is the number of realisations. With the same Seed, a larger ensemble
	// starts with the realisations of a smaller one, whatever the solver.
	Count int
	Seed  uint64

	// Options go to [photoz.Solve], with a seed of its own and one core for each fit.
	Options *photoz.Options
	// Solve, if set, fits each realisation instead. It is called from several
	// goroutines, with a seed for its random choices, and must give at least P.
	Solve func(ctx context.Context, data *photoz.Spectra, seed uint64) (*photoz.Result, error)

	// Workers limits the cores used; 0 uses all. It never changes the answer.
	Workers int
	// Progress, if set, is told of each finished realisation.
	Progress func(done, total int)
}

// Ensemble is what many fits of one mock have in common. It can be saved as JSON.
type Ensemble struct {
	Count int        `json:"count"`
	P     Statistics `json:"P"`
	ZMean Statistics `json:"z_mean"`
	// Warnings counts the fits that gave each code.
	Warnings map[string]int `json:"warnings"`
	Fits     []Fit          `json:"fits"`
}

// Fit is the outcome of one realisation.
type Fit struct {
	// Seed gives its data, as the argument of [Mock.Observe].
	Seed  uint64    `json:"seed,string"`
	P     Values    `json:"P"`
	ZMean []float64 `json:"z_mean"`
	// Error is the mean of |P − truth| over the entries.
	Error float64 `json:"error"`
	// Chi2 and DOF are 0 where the solver gave no χ².
	Chi2     float64  `json:"chi2"`
	DOF      int      `json:"dof"`
	Warnings []string `json:"warnings"`
}

// Ensemble observes the mock many times, fits each realisation, and compares
// the fits with the truth. A fit that fails ends the run with its error.
func (m *Mock) Ensemble(ctx context.Context, trials Trials) (*Ensemble, error) {
	if trials.Count < 1 || trials.Count > maxRealisations {
		return nil, invalid.Errorf("an ensemble has from 1 to %d realisations, not %d", maxRealisations, trials.Count)
	}
	solve := trials.Solve
	if solve == nil {
		solve = trials.solveWithOptions
	} else if trials.Options != nil {
		return nil, invalid.Errorf("an ensemble takes Options or Solve, not both")
	}
	outcomes := make([]outcome, trials.Count)
	err := parallel.For(ctx, trials.Count, trials.Workers, trials.Progress, func(r int) error {
		seed := parallel.Seed(trials.Seed, r)
		result, err := solve(ctx, m.Observe(seed), parallel.Seed(seed, -1))
		if err == nil {
			outcomes[r], err = m.judge(result)
		}
		if err != nil {
			return fmt.Errorf("realisation %d (seed %d): %w", r, seed, err)
		}
		outcomes[r].fit.Seed = seed
		return nil
	})
	if err != nil {
		return nil, err
	}
	return m.gather(outcomes), nil
}

func (t Trials) solveWithOptions(ctx context.Context, data *photoz.Spectra, seed uint64) (*photoz.Result, error) {
	var opts photoz.Options
	if t.Options != nil {
		opts = *t.Options
	}
	opts.Seed, opts.Workers, opts.Progress = parallel.Seed(seed^opts.Seed, 0), 1, nil
	return photoz.Solve(ctx, data, &opts)
}

// Summarise is [Mock.Ensemble] for fits that you have made yourself. Their seeds are left at 0.
func (m *Mock) Summarise(fits []*photoz.Result) (*Ensemble, error) {
	if len(fits) == 0 {
		return nil, invalid.Errorf("there are no fits to summarise")
	}
	outcomes := make([]outcome, len(fits))
	for r, result := range fits {
		var err error
		if outcomes[r], err = m.judge(result); err != nil {
			return nil, fmt.Errorf("fit %d: %w", r, err)
		}
	}
	return m.gather(outcomes), nil
}

// outcome is the little that an ensemble keeps of a result.
type outcome struct {
	fit  Fit
	p, z estimate
}

func (m *Mock) judge(result *photoz.Result) (outcome, error) {
	if result == nil {
		return outcome{}, invalid.Errorf("the solver gave no result")
	}
	zMean, err := photoz.MeanRedshifts(result.P, m.zMean)
	if err != nil {
		return outcome{}, err
	}
	var miss mat.Dense
	miss.Sub(result.P, m.p)
	o := outcome{
		fit: Fit{P: valuesOf(result.P), ZMean: zMean, Error: valuesOf(&miss).MeanAbs()},
		p:   estimate{value: flatten(result.P), sigma: flatten(result.PSigma)},
		z:   estimate{value: zMean, sigma: result.ZMeanSigma},
	}
	if numeric.Finite(result.Chi2) {
		o.fit.Chi2, o.fit.DOF = result.Chi2, result.DOF
	}
	for _, w := range result.Warnings {
		if !slices.Contains(o.fit.Warnings, w.Code) {
			o.fit.Warnings = append(o.fit.Warnings, w.Code)
		}
	}
	for level, in := range []*photoz.Interval{result.Interval68, result.Interval95} {
		if in != nil {
			o.p.bounds[level] = [2][]float64{flatten(in.PLow), flatten(in.PHigh)}
			o.z.bounds[level] = [2][]float64{in.ZMeanLow, in.ZMeanHigh}
		}
	}
	return o, nil
}

func flatten(m *mat.Dense) []float64 {
	if m == nil {
		return nil
	}
	return valuesOf(m).Flat()
}

func (m *Mock) gather(outcomes []outcome) *Ensemble {
	e := &Ensemble{Count: len(outcomes), Warnings: map[string]int{}}
	var p, z []estimate
	for _, o := range outcomes {
		e.Fits, p, z = append(e.Fits, o.fit), append(p, o.p), append(z, o.z)
		for _, code := range o.fit.Warnings {
			e.Warnings[code]++
		}
	}
	e.P, e.ZMean = newStatistics(valuesOf(m.p), p), newStatistics(Values{m.ZTrue()}, z)
	return e
}
