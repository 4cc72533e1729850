package nz

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/mirror"
	"github.com/photoz-selfcal/photoz/internal/nz/diagnose"
	"github.com/photoz-selfcal/photoz/internal/nz/model"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

const (
	// thinSlice is the rms width, in ln(1+z), of a top hat 0.04(1+z) wide.
	thinSlice = 0.0115
	// maxBins keeps the normal equations within some hundred MB.
	maxBins = 40
)

// selection is the part of the data that a calibration uses.
type selection struct {
	*twopoint.Data
	opts *Options
	// given is all that the user gave, and reserved what is kept for a cosmology fit, or nil.
	given, reserved *twopoint.Data
	// gaussianReserve says that its covariance is to be the Gaussian one.
	gaussianReserve bool
	// realised is nil, or has each bin's ensemble or nil. drawn says that we drew some from a covariance of shifts.
	realised []*model.Realisations
	drawn    bool
	// bins holds the fields of each sample of galaxies, with any density first.
	bins     [][]twopoint.Field
	slices   []twopoint.Field
	cmb      []twopoint.Field
	findings []*Finding

	// meanRedshift is that of the survey's bins.
	meanRedshift float64

	realSpace bool
	// direct says that there are no spectra, but only direct estimates of n(z).
	direct bool
}

func newSelection(data *twopoint.Data, opts *Options) (*selection, error) {
	if data == nil || len(data.Points) == 0 && (len(data.Tracers) == 0 || len(opts.ClusteringZ)+len(opts.SpecZ) == 0) {
		return nil, invalid.Errorf("there are no data points")
	}
	s := &selection{Data: data, given: data, opts: opts, direct: len(data.Points) == 0}
	steps := []func() error{s.CheckBlocks, s.findCMB, s.keepGalaxies, s.chooseSpace, s.checkAngles, s.chooseTracers, s.cut, s.mergeCopies, s.findBins, s.checkKnown, s.checkZMax}
	if s.direct {
		steps = []func() error{s.chooseTracers, s.findBins, s.checkKnown, s.checkZMax}
	}
	for _, step := range steps {
		if err := step(); err != nil {
			return nil, err
		}
	}
	s.passOnDoubts(data.Origin)
	s.warnOfAutoSpectra()
	s.mendTables()
	if err := cmp.Or(s.Validate(), s.takeEnsembles()); err != nil {
		return nil, err
	}
	s.findDepth(data)
	return s, s.reserve()
}

// note keeps the findings that are not nil.
func (s *selection) note(findings ...*Finding) {
	s.findings = append(s.findings, slices.DeleteFunc(findings, func(found *Finding) bool { return found == nil })...)
}

// passOnDoubts repeats those of the measurement that concern a tracer in use.
func (s *selection) passOnDoubts(origin *twopoint.Origin) {
	used := s.names()
	for _, doubt := range cmp.Or(origin, &twopoint.Origin{}).Doubts {
		if slices.ContainsFunc(doubt.Tracers, func(name string) bool { return slices.Contains(used, name) }) {
			s.note(diagnose.Found(doubt.Code, "photoz measure found this: %s", doubt.Message).Of(doubt.Tracers...))
		}
	}
}

// leaveOut drops the points for which why gives a reason, and names the reasons.
func (s *selection) leaveOut(why func(p twopoint.Point) string) {
	counts := map[string]int{}
	s.Data = s.Select(func(p twopoint.Point) bool {
		reason := why(p)
		counts[reason]++
		return reason == ""
	})
	delete(counts, "")
	for _, reason := range slices.Sorted(maps.Keys(counts)) {
		s.note(diagnose.Found(WarnIgnored, "left out %s %s", words.Count(counts[reason], "point"), reason))
	}
}

func (s *selection) table(name string) *nztable.Table {
	t := cmp.Or(s.Tracer(name), &twopoint.Tracer{})
	return &nztable.Table{Name: name, Z: t.Z, NZ: t.NZ}
}

// mendTables changes the selection's own copy of the tracers.
func (s *selection) mendTables() {
	for _, f := range s.fields() {
		table := s.table(f.Tracer).WithoutNegatives()
		if s.isReference(f.Tracer) {
			table = table.AsSteps()
		}
		t := s.Tracer(f.Tracer)
		t.Z, t.NZ = table.Z, table.NZ
	}
}

func (s *selection) isReference(name string) bool {
	t := s.Tracer(name)
	return t != nil && t.Reference || words.Named(name, s.opts.Reference...)
}

// fields lists the maps that the points correlate, in order of appearance.
func (s *selection) fields() (fields []twopoint.Field) {
	seen := map[twopoint.Field]bool{}
	for _, t := range s.Tracers {
		if s.direct {
			fields = append(fields, twopoint.Field{Tracer: t.Name})
		}
	}
	for _, p := range s.Points {
		for _, f := range p.Fields() {
			if !seen[f] {
				seen[f], fields = true, append(fields, f)
			}
		}
	}
	return fields
}

// names lists the tracers of galaxies.
func (s *selection) names() (names []string) {
	for _, f := range s.fields() {
		if !slices.Contains(names, f.Tracer) && !s.isCMB(f.Tracer) {
			names = append(names, f.Tracer)
		}
	}
	return names
}

func (s *selection) keepGalaxies() error {
	s.leaveOut(func(p twopoint.Point) string {
		withCMB := s.probe(p) == CMBLensing
		if !withCMB && !slices.Contains(ofGalaxies, Probe(p.Statistic.Kind())) || p.Statistic == twopoint.ShearMinus && !p.RealSpace {
			return fmt.Sprintf("of the type %.60q", p.Statistic)
		}
		// SACC's generic types, such as cl_00, say nothing of what their tracers are.
		for _, field := range p.Fields() {
			name := field.Tracer
			t := cmp.Or(s.Tracer(name), &twopoint.Tracer{})
			switch {
			case withCMB && s.isCMB(name), t.Quantity == "galaxy_density", t.Quantity == "galaxy_convergence" && field.Shear:
			case t.Quantity == "galaxy_shear" && p.Statistic != twopoint.Clustering:
			case t.Quantity != "" && t.Quantity != "generic":
				return fmt.Sprintf("of %s with the tracer %.60q, which is marked as %.60q", p.Statistic, name, t.Quantity)
			case t.Z == nil && !s.isReference(name):
				return fmt.Sprintf("with the tracer %.60q, which has no n(z) and is not marked as galaxies", name)
			}
		}
		return ""
	})
	if len(s.Points) == 0 {
		return invalid.Errorf("there are no statistics of galaxy density or shear: %s", s.findings[0].Statement)
	}
	return nil
}

// chooseSpace keeps one, as the two measure the same modes.
func (s *selection) chooseSpace() error {
	s.realSpace = s.opts.Space == "real" || s.opts.Space == "" && !slices.ContainsFunc(s.Points, func(p twopoint.Point) bool { return !p.RealSpace })
	if s.opts.Space != "" {
		s.Data = s.Select(func(p twopoint.Point) bool { return p.RealSpace == s.realSpace })
	}
	s.leaveOut(func(p twopoint.Point) string {
		if p.RealSpace != s.realSpace {
			return "in real space, which nz.Options.Space can choose in place of the band powers"
		}
		return ""
	})
	if len(s.Points) == 0 {
		return invalid.Errorf("there are no points in %s space", s.opts.Space)
	}
	return nil
}

func (s *selection) chooseTracers() error {
	names := s.names()
	for _, pattern := range slices.Concat(s.opts.Reference, s.opts.Tracers) {
		if !slices.ContainsFunc(names, func(name string) bool { return words.Named(name, pattern) }) {
			return invalid.Errorf("no tracer matches %q; those with data are: %s", pattern, words.List(names))
		}
	}
	chosen := map[string]bool{}
	for _, name := range names {
		chosen[name] = len(s.opts.Tracers) == 0 || words.Named(name, s.opts.Tracers...) || s.isReference(name)
		if err := s.table(name).Check(); err != nil && chosen[name] {
			return invalid.Errorf("%w; each tracer needs one, as a starting estimate or as a reference (ReadOptions.NZ gives it)", err)
		}
	}
	if len(s.opts.Tracers) == 0 {
		for _, name := range s.unnamedSlices(names) {
			chosen[name] = false
		}
	}
	s.Data = s.Select(func(p twopoint.Point) bool {
		return (chosen[p.Tracers[0]] || s.isCMB(p.Tracers[0])) && chosen[p.Tracers[1]]
	})
	if s.direct {
		s.Tracers = slices.DeleteFunc(s.Tracers, func(t twopoint.Tracer) bool { return !chosen[t.Name] })
	}
	return nil
}

var digits = regexp.MustCompile(`[0-9]+`)

// unnamedSlices warns of families of tracers, alike in name, that are mostly
// thin. It returns them, unless nothing else would be left to calibrate.
func (s *selection) unnamedSlices(names []string) (thin []string) {
	names = slices.DeleteFunc(slices.Clone(names), s.isReference)
	votes, fields := map[string]int{}, s.fields()
	for _, name := range names {
		_, width := model.LogMoments(s.table(name))
		isThin := width < thinSlice && !slices.Contains(fields, twopoint.Field{Tracer: name, Shear: true})
		votes[digits.ReplaceAllString(name, "*")] += map[bool]int{true: 1, false: -1}[isThin]
	}
	thin = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return votes[digits.ReplaceAllString(name, "*")] <= 0 })
	if len(thin) == 0 {
		return nil
	}
	fate := "were left out"
	if len(thin) == len(names) {
		fate = "were calibrated as photometric bins"
	}
	s.note(diagnose.Found(WarnUnnamedSlices, "these tracers look like thin spectroscopic slices, and %s: %s", fate, words.List(thin)).Of(thin...).
		Advise("If their n(z) is known, name them in %s, with %q; if not, name them in %s", diagnose.Option("reference"), digits.ReplaceAllString(thin[0], "*"), diagnose.Option("tracers")))
	if len(thin) == len(names) {
		return nil
	}
	return thin
}

func (s *selection) probe(p twopoint.Point) Probe {
	if p.Statistic == twopoint.CMBDensity || p.Statistic == twopoint.CMBShear {
		return CMBLensing
	}
	if s.isReference(p.Tracers[0]) || s.isReference(p.Tracers[1]) {
		return Reference
	}
	return Probe(p.Statistic.Kind())
}

// goesWith reports whether leaving out these probes takes the point too.
func (s *selection) goesWith(p twopoint.Point, left []Probe) bool {
	return slices.Contains(left, s.probe(p)) || p.Statistic == twopoint.GalaxyShear && slices.Contains(left, GalaxyShear) ||
		p.Statistic == twopoint.CMBShear && slices.Contains(left, GalaxyShear) && slices.Contains(left, ShearShear) ||
		s.isReference(p.Tracers[1]) && slices.Contains(left, Reference)
}

func (s *selection) cut() error {
	o, distance := s.opts, map[string]float64{}
	for _, name := range s.names() {
		distance[name] = o.Template.Distance(s.table(name).Mean())
	}
	s.Data = s.Select(func(p twopoint.Point) bool {
		for _, f := range p.Fields() {
			if o.KMax > 0 && !f.Shear && model.Multipole(p)+0.5 > o.KMax*distance[f.Tracer] {
				return false
			}
		}
		return !s.goesWith(p, o.Without) && (p.Within(o.ScaleMin, o.ScaleMax) || math.IsNaN(p.Scale))
	})
	s.leaveOut(func(p twopoint.Point) string {
		if p.Tracers[0] != p.Tracers[1] && s.isReference(p.Tracers[0]) && s.isReference(p.Tracers[1]) {
			return "between different reference slices, where Limber's approximation fails"
		}
		if p.RealSpace && (p.Scale < model.LeastAngle || p.Scale > model.MostAngle) {
			return fmt.Sprintf("at angles outside %g to %g arcminutes", model.LeastAngle, float64(model.MostAngle))
		}
		return ""
	})
	return nil
}

func (s *selection) mergeCopies() (err error) {
	var merger mirror.Merger
	s.Data, err = merger.Points(s.Data, words.CompareNames)
	if report := merger.Report(); report != "" {
		s.note(diagnose.Found(photoz.WarnAsymmetric, "%s", report))
	}
	return err
}

// findBins gives each lens a bin, which the first source with its name or its
// n(z) joins. Lenses come first, and each kind from low redshift to high.
func (s *selection) findBins() error {
	var fields []twopoint.Field
	for _, f := range s.fields() {
		if s.isCMB(f.Tracer) {
			s.cmb = append(s.cmb, f)
		} else {
			fields = append(fields, f)
		}
	}
	rank := map[twopoint.Field]float64{}
	for _, f := range fields {
		rank[f] = s.table(f.Tracer).Mean()
		if rank[f] <= 0 || rank[f] > model.MaxRedshift-1 {
			return invalid.Errorf("tracer %q has the mean redshift %g; it must lie between 0 and %d", f.Tracer, rank[f], model.MaxRedshift-1)
		}
		if f.Shear {
			rank[f] += model.MaxRedshift
		}
	}
	slices.SortStableFunc(fields, func(a, b twopoint.Field) int { return cmp.Compare(rank[a], rank[b]) })
	for _, f := range fields {
		if s.isReference(f.Tracer) {
			if f.Shear {
				return invalid.Errorf("tracer %q is named as a reference, but it is a source of shear", f.Tracer)
			}
			s.slices = append(s.slices, f)
			continue
		}
		twin := slices.IndexFunc(s.bins, func(bin []twopoint.Field) bool { return bin[0].Tracer == f.Tracer })
		if twin < 0 && f.Shear {
			twin = slices.IndexFunc(s.bins, func(bin []twopoint.Field) bool {
				return len(bin) == 1 && !bin[0].Shear && s.sameGalaxies(bin[0].Tracer, f.Tracer)
			})
		}
		if twin < 0 {
			twin, s.bins = len(s.bins), append(s.bins, nil)
		}
		s.bins[twin] = append(s.bins[twin], f)
	}
	switch {
	case len(s.bins) == 0:
		return invalid.Errorf("nothing is left to calibrate: every point is cut, or belongs to reference slices alone")
	case len(s.bins) > maxBins:
		return invalid.Errorf("there are %d bins to calibrate; the limit is %d", len(s.bins), maxBins)
	}
	return nil
}

func (s *selection) sameGalaxies(lens, source string) bool {
	if a, b := s.Tracer(lens).Galaxies, s.Tracer(source).Galaxies; a != "" && b != "" {
		return a == b
	}
	return s.table(lens).Same(s.table(source))
}

// warnOfAutoSpectra is for what most surveys publish. What the user cut is their own choice.
func (s *selection) warnOfAutoSpectra() {
	var clustering, crossClustering, others bool
	for _, p := range s.Points {
		cross := p.Statistic == twopoint.GalaxyShear || p.Tracers[0] != p.Tracers[1]
		if p.Statistic == twopoint.Clustering {
			clustering, crossClustering = true, crossClustering || cross
		} else {
			others = others || cross
		}
	}
	const remedy = "Measure the clustering of every pair of bins, which shows their overlap and outliers, and of each bin with each spectroscopic slice, which fixes its mean"
	lenses := slices.DeleteFunc(slices.Clone(s.bins), func(bin []twopoint.Field) bool { return bin[0].Shear })
	switch {
	case s.direct || crossClustering || len(s.opts.Without)+len(s.opts.Tracers) > 0:
	case !others:
		s.note(diagnose.Found(WarnAutoOnly, "the data have auto-spectra alone. A bin's width passes for its bias and its shift for the cosmology, so they can show little but a gross fault of the starting n(z)").Advise(remedy))
	case clustering && len(lenses) > 1:
		s.note(diagnose.Found(WarnAutoOnly, "the clustering has auto-spectra alone. Lensing still tests the bins' distances against each other, and far outliers, but little else of their n(z)").Advise(remedy))
	}
}

func (s *selection) has(f twopoint.Field, nuisance Nuisance) bool {
	if s.isCMB(f.Tracer) {
		return false
	}
	switch nuisance {
	case Shift, Stretch, Outliers:
		return !s.isReference(f.Tracer)
	case WrongRedshifts:
		return s.isReference(f.Tracer)
	case Alignment, ShearBias, Blends:
		return f.Shear
	case Crowding:
		return !f.Shear && !s.isReference(f.Tracer)
	}
	return !f.Shear
}

// checkKnown refuses knowledge that would silently go unused.
func (s *selection) checkKnown() error {
	for _, k := range s.opts.Known {
		var owners []string
		for _, f := range s.fields() {
			if s.has(f, k.Nuisance) {
				owners = append(owners, f.Tracer)
			}
		}
		if k.Tracers != "" && !slices.ContainsFunc(owners, func(name string) bool { return words.Named(name, k.Tracers) }) {
			return invalid.Errorf("%s is given for %q, but the tracers in use that have it are: %s", k.Nuisance, k.Tracers, words.List(owners))
		}
	}
	return nil
}
