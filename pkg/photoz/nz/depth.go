package nz

import (
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/nz/model"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// findDepth also counts the bins that were left out. A near bin of a deep survey has far outliers, whether or not it is fitted alone.
func (s *selection) findDepth(all *twopoint.Data) {
	var used, given []float64
	for _, fields := range s.bins {
		used = append(used, s.table(fields[0].Tracer).Mean())
	}
	for _, t := range all.Tracers {
		table := &nztable.Table{Z: t.Z, NZ: t.NZ}
		if table.Check() != nil || t.Reference || s.isReference(t.Name) || t.Quantity == twopoint.CMBConvergence {
			continue
		}
		if _, width := model.LogMoments(table); width >= thinSlice {
			given = append(given, table.Mean())
		}
	}
	if s.meanRedshift = stat.Mean(used, nil); given != nil {
		s.meanRedshift = max(s.meanRedshift, stat.Mean(given, nil))
	}
}

// checkZMax lets the limit cut off a start's tail, but not its core.
func (s *selection) checkZMax() error {
	const mostBeyond = 0.16
	limit := s.opts.ZMax
	if limit == 0 {
		return nil
	}
	for _, fields := range s.bins {
		table := s.table(fields[0].Tracer)
		if beyond := 1 - table.Means([]float64{0, limit})[0]*limit; beyond > mostBeyond {
			return invalid.Errorf("nz.Options.ZMax is %g, but %.0f%% of the starting estimate of %.60q lies beyond that. "+
				"It is the limit of the survey's true redshifts, and not a cut", limit, 100*beyond, table.Name)
		}
	}
	return nil
}
