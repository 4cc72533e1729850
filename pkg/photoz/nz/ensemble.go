package nz

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nz/model"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Ensemble is a survey's own estimate of n(z) with its uncertainty: realisations, or else a covariance of shifts.
type Ensemble struct {
	// Tracers is a name or a pattern for the bins that it describes; "" matches all.
	Tracers string
	// Bins has one entry for each of those, in the order of [Result.Bins], unless every Name is a tracer's. Ensembles
	// that have the same Tracers and one unnamed bin each count as one. The same row is the same draw in every bin.
	Bins []Realisations
	// ShiftCov says instead that each bin is its starting estimate n(z − δ), with Gaussian δ about ShiftMean, or about 0.
	ShiftCov  *mat.SymDense
	ShiftMean []float64
}

// Realisations are draws of one bin's n(z). Each row of NZ is a density, in any unit, at the rising redshifts Z.
type Realisations struct {
	Name string
	Z    []float64
	NZ   [][]float64
}

const (
	ofCounts, ofShear = "counts", "shear"
	// The errors are known to hold down to so many: see docs/accuracy.md. A bin has up to 40 components.
	leastRealisations = 50
	// So many are drawn from a covariance of shifts.
	shiftDraws = 400
)

// merged joins the ensembles of single bins, as qp keeps each in a file of its own.
func merged(all []Ensemble) (out []Ensemble) {
	isSingle := func(e Ensemble) bool { return len(e.Bins) == 1 && e.Bins[0].Name == "" }
	for k, e := range all {
		if last := len(out) - 1; k > 0 && isSingle(e) && isSingle(all[k-1]) && e.Tracers == out[last].Tracers {
			out[last].Bins = slices.Concat(out[last].Bins, e.Bins)
		} else {
			out = append(out, e)
		}
	}
	return out
}

// takeEnsembles gives each bin its realisations, and their average as its start.
func (s *selection) takeEnsembles() error {
	if len(s.opts.Ensemble) == 0 {
		return nil
	}
	s.realised = make([]*model.Realisations, len(s.bins))
	count := 0
	for _, e := range s.opts.Ensemble {
		for _, b := range e.Bins {
			if count = cmp.Or(count, len(b.NZ)); len(b.NZ) < leastRealisations {
				return invalid.Errorf("nz.Options.Ensemble has %s of a bin, but needs at least %d, to give their covariance. "+
					"Each row must be one draw of one bin's n(z). With few draws, give the covariance of their mean redshifts instead", words.Count(len(b.NZ), "realisation"), leastRealisations)
			} else if len(b.NZ) != count {
				return invalid.Errorf("nz.Options.Ensemble has %d realisations of one bin and %d of another, but the same number must be the same draw in all", count, len(b.NZ))
			}
		}
	}
	for number, e := range merged(s.opts.Ensemble) {
		if err := s.takeEnsemble(e, cmp.Or(count, shiftDraws), number); err != nil {
			return err
		}
	}
	for j, r := range s.realised {
		if r == nil {
			continue
		}
		start := r.Average()
		for _, member := range s.bins[j] {
			t := s.Tracer(member.Tracer)
			t.Z, t.NZ = start.Z, start.NZ
		}
	}
	return s.checkKnownOfEnsembles()
}

func (s *selection) takeEnsemble(e Ensemble, count, number int) error {
	if (len(e.Bins) == 0) == (e.ShiftCov == nil) || e.ShiftCov == nil && e.ShiftMean != nil {
		return invalid.Errorf("each of nz.Options.Ensemble needs realisations or a covariance of shifts, and not both")
	}
	// A file may hold the realisations of tracers that the user has left out.
	all := slices.DeleteFunc(slices.Clone(e.Bins), func(b Realisations) bool {
		return s.given.Tracer(b.Name) != nil && (s.binOf(b.Name) < 0 || e.Tracers != "" && !words.Named(b.Name, e.Tracers))
	})
	var labels []string
	for _, b := range all {
		labels = append(labels, b.Name)
	}
	if e.ShiftCov != nil {
		labels = make([]string, e.ShiftCov.SymmetricDim())
	} else if labels == nil {
		return invalid.Errorf("nz.Options.Ensemble has no realisations of the tracers that it is for, and that are in use")
	}
	bins, err := s.matchBins("nz.Options.Ensemble", e.Tracers, labels, "Say which tracers it is for. An array must be [realisation, bin, z]")
	if err == nil && e.ShiftCov != nil {
		all, err = s.drawShifts(e, bins, count, number)
	}
	if err != nil {
		return err
	}
	for k, j := range bins {
		if s.realised[j] != nil {
			return invalid.Errorf("nz.Options.Ensemble is given twice for the galaxies of %.60q. Say which tracers it is for", s.bins[j][0].Tracer)
		}
		member := s.memberFor(j, all[k].Name, e.Tracers)
		mended, err := (&nztable.Realisations{Name: member.Tracer, Z: all[k].Z, NZ: all[k].NZ}).Mended()
		if err != nil {
			return invalid.Errorf("nz.Options.Ensemble: %w", err)
		}
		s.realised[j] = &model.Realisations{Realisations: *mended, OfShear: s.opts.EnsembleOf == ofShear || s.opts.EnsembleOf == "" && member.Shear}
	}
	return s.checkRealised(bins)
}

// memberFor returns the field of a bin that an ensemble names.
func (s *selection) memberFor(j int, label, pattern string) twopoint.Field {
	named := slices.IndexFunc(s.bins[j], func(f twopoint.Field) bool { return f.Tracer == label })
	if named < 0 && pattern != "" {
		named = slices.IndexFunc(s.bins[j], func(f twopoint.Field) bool { return words.Named(f.Tracer, pattern) })
	}
	return s.bins[j][max(named, 0)]
}

// checkRealised refuses realisations that do not differ, or that plainly belong to other bins.
func (s *selection) checkRealised(bins []int) error {
	// Two bins whose means are so far apart cannot trade places by an error of the estimate.
	const apart, leastSigma = 0.05, 1e-6
	var starts, means []float64
	for _, j := range bins {
		r := s.realised[j]
		mean, sigma := r.MeanRedshift()
		if !(0 < mean && mean < model.MaxRedshift-1 && sigma > leastSigma) {
			return invalid.Errorf("in nz.Options.Ensemble, the mean redshift of %.60q is %.3g ± %.2g; it must lie between 0 and %d, and differ between the realisations",
				r.Name, mean, sigma, model.MaxRedshift-1)
		}
		start := s.table(r.Name).Mean()
		for k := range means {
			if (start-starts[k])*(mean-means[k]) < 0 && min(math.Abs(start-starts[k]), math.Abs(mean-means[k])) > apart {
				return invalid.Errorf("the bins of nz.Options.Ensemble seem to be in another order: %.60q and %.60q start at z = %.2f and %.2f, but their realisations lie at %.2f and %.2f. "+
					"Lenses come first, and each kind runs from low redshift to high", s.realised[bins[k]].Name, r.Name, starts[k], start, means[k], mean)
			}
		}
		starts, means = append(starts, start), append(means, mean)
	}
	return nil
}

// drawShifts returns shifted starts, whose shifts have exactly the given mean and covariance.
func (s *selection) drawShifts(e Ensemble, bins []int, count, number int) (all []Realisations, err error) {
	const mostShift, step = 0.3, 0.002
	s.drawn = true
	var wanted, drawn mat.Cholesky
	if e.ShiftMean != nil && len(e.ShiftMean) != len(bins) || !numeric.Finite(e.ShiftMean...) || !wanted.Factorize(e.ShiftCov) || !numeric.Finite(wanted.LogDet()) {
		return nil, invalid.Errorf("in nz.Options.Ensemble, the covariance of the shifts must be positive definite, and any mean must have a finite number for each of its rows")
	}
	random, shifts := parallel.Rand(0, number), mat.NewDense(count, len(bins), nil)
	for k := range bins {
		column := make([]float64, count)
		for row := range column {
			column[row] = random.NormFloat64()
		}
		floats.AddConst(-stat.Mean(column, nil), column)
		shifts.SetCol(k, column)
	}
	var cov mat.SymDense
	var unit, coloured mat.Dense
	stat.CovarianceMatrix(&cov, shifts, nil)
	drawn.Factorize(&cov)
	_ = unit.Solve(drawn.RawU().T(), shifts.T()) // there are more draws than bins
	coloured.Mul(wanted.RawU().T(), &unit)
	for k, j := range bins {
		start, centre := s.table(s.memberFor(j, "", e.Tracers).Tracer), 0.0
		if e.ShiftMean != nil {
			centre = e.ShiftMean[k]
		}
		if sigma := math.Sqrt(e.ShiftCov.At(k, k)); max(sigma, math.Abs(centre)) > mostShift {
			return nil, invalid.Errorf("nz.Options.Ensemble shifts %.60q by %.3g ± %.3g, but both must be within %g. It takes a covariance, and not correlations", start.Name, centre, sigma, mostShift)
		}
		cells := int(min(start.Z[len(start.Z)-1]+mostShift, model.MaxRedshift) / step)
		edges := floats.Span(make([]float64, cells+1), 0, float64(cells)*step)
		r := Realisations{Z: nztable.Middles(edges)}
		for _, shift := range coloured.RawRowView(k) {
			moved := slices.Clone(edges)
			floats.AddConst(-centre-shift, moved)
			r.NZ = append(r.NZ, start.Means(moved))
		}
		all = append(all, r)
	}
	return all, nil
}

// checkKnownOfEnsembles refuses a prior that an ensemble has replaced.
func (s *selection) checkKnownOfEnsembles() error {
	for j, r := range s.realised {
		if r == nil {
			continue
		}
		replaced, members := []Nuisance{Shift, Stretch, Outliers}, s.bins[j]
		if r.OfShear && members[0].Shear {
			replaced = append(replaced, Blends)
		}
		for _, nuisance := range replaced {
			if _, stated := s.opts.known(nuisance, members[0].Tracer, members[len(members)-1].Tracer); stated {
				return invalid.Errorf("nz.Options.Known gives the %s of %.60q, but nz.Options.Ensemble already says that", nuisance, r.Name)
			}
		}
	}
	return nil
}
