package nz

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Refit is one row of a stability table: a calibration with one thing changed.
type Refit struct {
	Change string `json:"change"`
	// Mean and Sigma are its mean redshifts, and their errors. Move is how far each lies from
	// the result's, over the larger of the two errors. All are nil if it could not be made.
	Mean  []float64 `json:"z_mean"`
	Sigma []float64 `json:"z_mean_sigma"`
	Move  []float64 `json:"move"`
	// Status and Verdict are its own. If it could not be made, Status is "" and Verdict says why.
	Status  Status `json:"status,omitempty"`
	Verdict string `json:"verdict"`
}

// change alters copies of the data and of the options.
type change struct {
	name  string
	apply func(data *twopoint.Data, opts *Options)
}

func (f *fit) changes(r *Result) []change {
	restart := func(name string, move func(z, mean float64) float64) change {
		return change{name, func(data *twopoint.Data, _ *Options) {
			for j, tracers := range r.Tracers {
				for _, tracer := range tracers {
					t := data.Tracer(tracer)
					t.Z, t.TrueNZ = slices.Clone(t.Z), nil
					for k, z := range t.Z {
						t.Z[k] = move(z, r.StartMean[j])
					}
				}
			}
		}}
	}
	shift := f.opts.ShiftPrior
	all := []change{
		restart(fmt.Sprintf("start higher by %g(1+z)", shift), func(z, _ float64) float64 { return z + shift*(1+z) }),
		restart(fmt.Sprintf("start lower by %g(1+z)", shift), func(z, _ float64) float64 { return z - shift*(1+z) }),
		restart("start wider by 20%", func(z, mean float64) float64 { return stretched(z, mean, 0.2) }),
		restart("start narrower by 20%", func(z, mean float64) float64 { return stretched(z, mean, -0.2) }),
	}
	if r.Ensemble != nil {
		if len(r.Ensemble.Bins) == len(r.Bins) { // no start is used
			all = nil
		}
		all = append(all, change{"with our own priors", func(_ *twopoint.Data, opts *Options) { opts.Ensemble, opts.EnsembleOf = nil, "" }})
	}
	all = append(all, f.cutsInScale()...)
	for _, p := range r.Probes {
		if len(r.Probes) > 1 {
			all = append(all, change{"without " + string(p.Probe), func(_ *twopoint.Data, opts *Options) { opts.leaveOut(p.Probe) }})
		}
	}
	return all
}

// stretched widens a start about its mean, and moves its far tails no more than its near ones.
func stretched(z, mean, by float64) float64 {
	reach := 0.2 * (1 + mean)
	return z + by*min(max(z-mean, -reach), reach)
}

// cutsInScale leaves out a third of the scales at either end.
func (f *fit) cutsInScale() []change {
	var scales []float64
	for _, p := range f.selection.Points {
		scales = append(scales, p.Scale)
	}
	if scales == nil {
		return nil
	}
	slices.Sort(scales)
	low, high, unit := scales[len(scales)/3], scales[len(scales)-1-len(scales)/3], "ℓ"
	if f.selection.realSpace {
		unit = "θ"
	}
	var cuts []change
	if low > scales[0] {
		cuts = append(cuts, change{fmt.Sprintf("only %s ≥ %.4g", unit, low), func(_ *twopoint.Data, opts *Options) { opts.ScaleMin = low }})
	}
	if high < scales[len(scales)-1] {
		cuts = append(cuts, change{fmt.Sprintf("only %s ≤ %.4g", unit, high), func(_ *twopoint.Data, opts *Options) { opts.ScaleMax = high }})
	}
	return cuts
}

func (o *Options) leaveOut(probe Probe) {
	switch probe {
	case ClusteringZProbe:
		o.ClusteringZ = nil
	case SpecZProbe:
		o.SpecZ = nil
	default:
		o.Without = append(slices.Clone(o.Without), probe)
	}
}

// forRefit returns a copy that asks for nothing but the answer.
func (o *Options) forRefit() *Options {
	own := *o
	own.Stability, own.Progress, own.Samples, own.isRefit = false, nil, 0, true
	return &own
}

// refits makes the stability table. A change that leaves too little to fit is a row, and no error.
func (f *fit) refits(ctx context.Context, data *twopoint.Data, r *Result) ([]Refit, error) {
	const stagesEach = 8
	changes := f.changes(r)
	table := make([]Refit, len(changes))
	f.stages += stagesEach*len(changes) - 1
	for k, c := range changes {
		own, opts := *data, f.opts.forRefit()
		own.Tracers = slices.Clone(data.Tracers)
		c.apply(&own, opts)
		other, err := Calibrate(ctx, &own, opts)
		if err != nil && !errors.Is(err, invalid.Err) {
			return nil, err
		}
		table[k] = compare(r, other, err)
		table[k].Change = c.name
		f.advance(stagesEach)
	}
	return table, nil
}

func compare(r, other *Result, err error) Refit {
	if err != nil {
		return Refit{Verdict: "Not possible: " + err.Error() + "."}
	}
	refit := Refit{Status: other.Status(), Verdict: other.Verdict()}
	for j, tracers := range r.Tracers {
		k := slices.IndexFunc(other.Tracers, func(others []string) bool {
			return slices.ContainsFunc(others, func(name string) bool { return slices.Contains(tracers, name) })
		})
		if k < 0 {
			return Refit{Verdict: fmt.Sprintf("Not possible: no data are left of %.60q.", r.Bins[j])}
		}
		mean, sigma := other.Mean.Value[k], other.Mean.Sigma[k]
		refit.Mean, refit.Sigma = append(refit.Mean, mean), append(refit.Sigma, sigma)
		refit.Move = append(refit.Move, (mean-r.Mean.Value[j])/max(sigma, r.Mean.Sigma[j]))
	}
	return refit
}
