package nz

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/nz/diagnose"
	"github.com/photoz-selfcal/photoz/internal/nz/model"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// estimate is a direct measurement of one bin's n(z).
type estimate struct {
	*model.Estimate
	probe Probe
	bin   string
}

// binsNamed returns the bins with a tracer that a name or a pattern matches; "" matches all.
func (s *selection) binsNamed(pattern string) (bins []int, names []string) {
	for j, fields := range s.bins {
		if pattern == "" || slices.ContainsFunc(fields, func(f twopoint.Field) bool { return words.Named(f.Tracer, pattern) }) {
			bins, names = append(bins, j), append(names, fields[0].Tracer)
		}
	}
	return bins, names
}

// binOf returns the bin that has this tracer, or −1.
func (s *selection) binOf(tracer string) int {
	return slices.IndexFunc(s.bins, func(fields []twopoint.Field) bool {
		return slices.ContainsFunc(fields, func(f twopoint.Field) bool { return f.Tracer == tracer })
	})
}

// matchBins returns the bin of each part of an option: by their labels, if all name tracers, or else those of the pattern in order.
func (s *selection) matchBins(option, pattern string, labels []string, remedy string) ([]int, error) {
	inOrder, names := s.binsNamed(pattern)
	if inOrder == nil {
		_, names = s.binsNamed("")
		return nil, invalid.Errorf("%s is given for %q, but the bins are: %s", option, pattern, words.List(names))
	}
	var named []int
	for _, label := range labels {
		if j := s.binOf(label); j >= 0 {
			named = append(named, j)
		}
	}
	if len(named) == len(labels) {
		return named, nil
	}
	if len(inOrder) != len(labels) || len(named) > 0 {
		has := words.Count(len(labels), "bin")
		if slices.Max(labels) != "" {
			has += " (" + words.List(labels) + ")"
		}
		return nil, invalid.Errorf("%s has %s, but is for %d: %s. %s", option, has, len(names), words.List(names), remedy)
	}
	return inOrder, nil
}

// judgeEstimates checks each kind of them, and returns its χ².
func (f *fit) judgeEstimates() (sums []diagnose.Chi2) {
	for k, probe := range []Probe{ClusteringZProbe, SpecZProbe} {
		var kin []diagnose.Estimate
		sum := diagnose.Chi2{Probe: string(probe)}
		for _, e := range f.estimates {
			if e.probe == probe {
				residuals := e.Residuals(f.X)
				own := diagnose.Chi2{Probe: sum.Probe, Value: floats.Dot(residuals, residuals), DOF: float64(len(residuals))}
				kin, sum.Value, sum.DOF = append(kin, diagnose.Estimate{Bin: e.bin, Chi2: own}), sum.Value+own.Value, sum.DOF+own.DOF
			}
		}
		if kin != nil {
			sums = append(sums, sum)
			f.selection.note(diagnose.Disagreement([]string{WarnClusteringZTension, WarnSpecZTension}[k], kin))
		}
	}
	return sums
}
