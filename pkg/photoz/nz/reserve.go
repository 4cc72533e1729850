package nz

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/nz/forecast"
	"github.com/photoz-selfcal/photoz/internal/nz/infer"
	"github.com/photoz-selfcal/photoz/internal/nz/model"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Reserved is what a calibration hands to a cosmology fit. A saved result keeps only the fields that have a key in JSON.
type Reserved struct {
	Points int `json:"points"`
	// GaussianCovariance says that the input had no covariance, so that Data has the Gaussian one.
	GaussianCovariance bool `json:"gaussian_covariance"`
	// S8Sigma is the error that these data would give S₈, were n(z) known. The errors of the calibrated n(z)
	// add S8Cost to that in quadrature, and those of its prior would add S8CostBefore. All are Fisher forecasts.
	S8Sigma      float64 `json:"s8_sigma"`
	S8Cost       float64 `json:"s8_cost"`
	S8CostBefore float64 `json:"s8_cost_before"`
	Sources      Modes   `json:"sources"`
	Lenses       Modes   `json:"lenses"`

	// Data has the reserved points, their covariance, and the calibrated n(z). Its tracers are source_0, source_1, … and lens_0, …
	Data *twopoint.Data `json:"-"`
	// ShearBias is the calibrated m of each source, and Bias a first guess at each lens's.
	ShearBias, Bias []float64 `json:"-"`
	// Cov is the covariance of the amplitudes of the sources' modes, then the lenses', and then the sources' m.
	Cov *mat.SymDense `json:"-"`
}

// Modes are the ways in which the n(z) of the sources, or of the lenses, may differ from the calibrated ones.
// They are ranked by their effect on the reserved data, and the Count that are kept hold 99% of it.
type Modes struct {
	// Tracers are the input's names for those of [Reserved.Data], in order.
	Tracers []string `json:"tracers"`
	Count   int      `json:"modes"`
	// Chi2 is that whole effect: the mean χ² that the errors of n(z) add to the reserved data.
	Chi2 float64 `json:"chi2"`
	// U has, for each mode, a row for each tracer at the redshifts of the result. Its amplitude is a unit Gaussian.
	U []*mat.Dense `json:"-"`
}

// reserve comes last, so that a tracer whose points are all reserved is still calibrated.
func (s *selection) reserve() error {
	// A cosmology fit inverts its covariance as one matrix.
	const mostPoints = 6000
	kept := s.opts.Reserve
	if len(kept) == 0 {
		return nil
	}
	for _, probe := range kept {
		if !slices.ContainsFunc(s.Points, func(p twopoint.Point) bool { return s.probe(p) == probe }) {
			return invalid.Errorf("nz.Options.Reserve has %s, but the data that are in use have no such points", probe)
		}
	}
	reserved := &selection{opts: s.opts, Data: s.Select(func(p twopoint.Point) bool { return slices.Contains(kept, s.probe(p)) })}
	if len(reserved.Points) > mostPoints {
		return invalid.Errorf("nz.Options.Reserve keeps %d points, but the limit is %d: cut some scales or tracers", len(reserved.Points), mostPoints)
	}
	if _, err := reserved.correctSampling(); err != nil {
		return fmt.Errorf("the reserved data: %w", err)
	}
	if s.gaussianReserve = reserved.Covariance == nil; s.gaussianReserve {
		if err := reserved.layOutCovariance(); err != nil {
			return err
		}
	}
	s.reserved, s.Data = reserved.Data, s.Select(func(p twopoint.Point) bool { return !s.goesWith(p, kept) })
	if s.direct = len(s.Points) == 0; s.direct && len(s.opts.Ensemble)+len(s.opts.ClusteringZ)+len(s.opts.SpecZ) == 0 {
		return invalid.Errorf("nz.Options.Reserve leaves nothing to calibrate with. Reserve less, or give nz.Options.Ensemble or clustering redshifts")
	}
	return nil
}

// handed is a field of the cosmology fit, and where the calibration has it.
type handed struct {
	twopoint.Field
	name string
	bin  int
}

// row is its place among the distributions of the draws.
func (h handed) row(bins int) int {
	if h.Shear {
		return bins + h.bin
	}
	return h.bin
}

// handedFields has the sources first, and each kind from low redshift to high.
func (s *selection) handedFields(r *Result) (all []handed) {
	fields := (&selection{Data: s.reserved}).fields()
	slices.SortStableFunc(fields, func(a, b twopoint.Field) int {
		return cmp.Compare(r.StartMean[s.binOf(a.Tracer)], r.StartMean[s.binOf(b.Tracer)])
	})
	for k, sample := range []string{"source", "lens"} {
		first := len(all)
		for _, field := range fields {
			if field.Shear == (k == 0) {
				all = append(all, handed{field, fmt.Sprintf("%s_%d", sample, len(all)-first), s.binOf(field.Tracer)})
			}
		}
	}
	return all
}

// handedData renames the fields, and gives each its calibrated n(z).
func (s *selection) handedData(r *Result, fields []handed) *twopoint.Data {
	data, names := inBlockOrder(s.reserved), map[twopoint.Field]string{}
	data.Tracers = nil
	for _, h := range fields {
		t := *s.Tracer(h.Tracer)
		t.Name, t.Quantity, t.Z, t.NZ, t.TrueNZ, t.Galaxies = h.name, "galaxy_density", r.Z, r.NZ.RawRowView(h.bin), nil, ""
		if h.Shear {
			t.Quantity, t.NZ = "galaxy_shear", r.ShearNZ.RawRowView(h.bin)
		}
		data.Tracers, names[h.Field] = append(data.Tracers, t), h.name
	}
	for k, p := range data.Points {
		data.Points[k].Tracers = [2]string{names[p.Fields()[0]], names[p.Fields()[1]]}
	}
	if data.Coverage != nil {
		own := *data.Coverage
		own.Fields, data.Coverage = slices.Clone(own.Fields), &own
		for k, c := range own.Fields {
			own.Fields[k].Tracer = names[twopoint.Field{Tracer: c.Tracer, Shear: c.Shear}]
		}
	}
	return data
}

// handOver makes [Result.Reserved].
func (f *fit) handOver(ctx context.Context, r *Result, d *draws) (*Reserved, error) {
	s := f.selection
	if s.reserved == nil || f.opts.isRefit {
		return nil, nil
	}
	defer f.advance(1)
	fields, setup := s.handedFields(r), s.setup()
	kept := &Reserved{Points: len(s.reserved.Points), GaussianCovariance: s.gaussianReserve, Data: s.handedData(r, fields)}
	setup.Data, setup.Cells, setup.Bins, setup.Slices, setup.CMB = kept.Data, f.model.Grid, nil, nil, nil
	mean, priors := f.posterior.Mean(), map[string]model.Known{}
	nuisances := f.model.Nuisances(mean)
	var shearBias []model.Fitted
	for _, h := range fields {
		setup.Bins = append(setup.Bins, []twopoint.Field{{Tracer: h.name, Shear: h.Shear}})
		if h.Shear {
			m := nuisances[slices.IndexFunc(nuisances, func(n model.Fitted) bool { return n.Tracer == h.Tracer && n.Nuisance == string(ShearBias) })]
			shearBias, kept.ShearBias = append(shearBias, m), append(kept.ShearBias, m.Value)
			priors[h.name] = model.Known{Mean: m.Value, Sigma: f.posterior.Linear(m.Gradient).Sigma()}
		}
	}
	plain, err := forecast.New(ctx, setup, s.gaussianReserve, priors)
	if err != nil {
		return nil, err
	}
	kept.Data.Coverage, kept.Bias = nil, plain.Biases()

	changes, after := f.posteriorErrors(r, d, fields)
	for k, m := range shearBias {
		after.ShearBias = append(after.ShearBias, withRMS(projected(infer.Thin(d.x, leastPairs), mean, m.Gradient), priors[fields[k].name].Sigma))
	}
	var budgets [2]forecast.Budget
	parallel.Each(2, f.opts.Workers, func(k int) {
		if k == 0 {
			budgets[k] = plain.Budget(after)
		} else {
			budgets[k] = plain.Budget(f.priorErrors(fields, shearBias))
		}
	})
	b, sources := budgets[0], len(shearBias)
	kept.S8Sigma, kept.S8Cost, kept.S8CostBefore = b.Sigma, b.Cost, budgets[1].Cost
	kept.Sources, kept.Lenses = newModes(b.Sources, fields[:sources], changes[:sources]), newModes(b.Lenses, fields[sources:], changes[sources:])
	joint := slices.Concat(b.Sources.Amplitudes, b.Lenses.Amplitudes, after.ShearBias)
	kept.Cov = &mat.SymDense{}
	kept.Cov.SymOuterK(1.0/leastPairs, mat.NewDense(len(joint), leastPairs, slices.Concat(joint...)))
	return kept, nil
}

// posteriorErrors returns how draws of each field's n(z) differ from the result's, as densities and as the forecast takes them.
// So few draws miss the quoted error of a mean by some per cent, and are scaled to it.
func (f *fit) posteriorErrors(r *Result, d *draws, fields []handed) (changes []*mat.Dense, e forecast.Errors) {
	changes, e.Shares = make([]*mat.Dense, len(fields)), make([]*mat.Dense, len(fields))
	parallel.Each(len(fields), f.opts.Workers, func(k int) {
		h := fields[k]
		centre, sigma := r.NZ.RawRowView(h.bin), r.Mean.Sigma[h.bin]
		if h.Shear {
			centre, sigma = r.ShearNZ.RawRowView(h.bin), r.ShearMean.Sigma[h.bin]
		}
		tables := &nztable.Realisations{Z: r.Z}
		for _, draw := range infer.Thin(d.first, leastPairs) {
			tables.NZ = append(tables.NZ, draw.RawRowView(h.row(len(r.Bins))))
		}
		tables.NZ = append(tables.NZ, centre)
		densities, shares := mat.NewDense(leastPairs+1, len(r.Z), slices.Concat(tables.NZ...)), f.model.SharesOf(tables)
		var squares float64
		for row := range leastPairs {
			squares += math.Pow(floats.Dot(shares.RawRowView(row), f.model.Grid.Z)-floats.Dot(shares.RawRowView(leastPairs), f.model.Grid.Z), 2)
		}
		lessLast := func(m *mat.Dense) *mat.Dense {
			var out mat.Dense
			out.Apply(func(_, s int, v float64) float64 {
				return (v - m.At(leastPairs, s)) * sigma / math.Sqrt(squares/leastPairs)
			}, m.Slice(0, leastPairs, 0, m.RawMatrix().Cols))
			return &out
		}
		changes[k], e.Shares[k] = lessLast(densities), lessLast(shares)
	})
	return changes, e
}

// priorErrors stands in for draws from the priors alone, with the model as the fit has made it linear.
// Each moves one unknown, by as much as gives them the priors' covariance exactly.
func (f *fit) priorErrors(fields []handed, shearBias []model.Fitted) (e forecast.Errors) {
	mean, sigmas := f.posterior.Mean(), f.PriorSigmas()
	var draws [][]float64
	for i, sigma := range sigmas {
		draws = append(draws, slices.Clone(mean))
		draws[i][i] += sigma
	}
	scale := math.Sqrt(float64(len(draws)))
	for _, h := range fields {
		b, changes := f.model.Galaxies[h.bin], mat.NewDense(len(draws), len(f.model.Grid.Z), nil)
		shares := func(x []float64) []float64 {
			if h.Shear {
				return b.Sheared(b.Shares(x), x)
			}
			return b.Shares(x)
		}
		centre := shares(mean)
		for k, x := range draws {
			floats.SubTo(changes.RawRowView(k), shares(x), centre)
		}
		changes.Scale(scale, changes)
		e.Shares = append(e.Shares, changes)
	}
	for _, m := range shearBias {
		values := projected(draws, mean, m.Gradient)
		floats.Scale(scale, values)
		e.ShearBias = append(e.ShearBias, values)
	}
	return e
}

// projected returns how far a linear function lies from its value at the mean, in each draw.
func projected(draws [][]float64, mean, gradient []float64) (values []float64) {
	for _, x := range draws {
		values = append(values, floats.Dot(x, gradient)-floats.Dot(mean, gradient))
	}
	return values
}

func withRMS(values []float64, rms float64) []float64 {
	floats.Scale(rms*math.Sqrt(float64(len(values)))/max(floats.Norm(values, 2), math.SmallestNonzeroFloat32), values)
	return values
}

// newModes takes each one's shape from the regression of the draws on its amplitude.
func newModes(ranked forecast.Modes, fields []handed, changes []*mat.Dense) Modes {
	m := Modes{Tracers: []string{}, Count: len(ranked.Amplitudes), Chi2: ranked.Chi2}
	for _, h := range fields {
		m.Tracers = append(m.Tracers, h.Tracer)
	}
	for _, amplitudes := range ranked.Amplitudes {
		shape := mat.NewDense(len(fields), changes[0].RawMatrix().Cols, nil)
		for j, own := range changes {
			for draw, amplitude := range amplitudes {
				floats.AddScaled(shape.RawRowView(j), amplitude/float64(len(amplitudes)), own.RawRowView(draw))
			}
		}
		m.U = append(m.U, shape)
	}
	return m
}
