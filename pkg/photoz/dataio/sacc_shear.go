package dataio

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// fillShear adds galaxy-shear to every band, or else to none, with a warning.
func (s *saccSelection) fillShear() error {
	available := s.availableSources()
	lenses := s.in.BinNames
	if err := checkAsked("--sources", s.opts.Sources, available); err != nil {
		return err
	}
	if count := len(s.opts.Sources); count > 0 && count != len(lenses) {
		return fmt.Errorf("--sources names %d tracers for %d lens bins; it needs one for each", count, len(lenses))
	}
	if len(available) == 0 {
		return nil
	}
	sources, reason := s.matchSources(lenses, available, s.opts)
	if reason == nil {
		if err := s.placeShear(sources); err != nil {
			return err
		}
		reason = s.checkShearComplete(sources)
	}
	if reason != nil {
		for _, band := range s.bands {
			band.shear = nil
		}
		s.in.warnf(photoz.WarnShearUnused, "the galaxy-shear data were left out, and clustering alone is fitted: %v", reason)
	}
	return nil
}

// availableSources returns the sources that are paired with a chosen lens.
func (s *saccSelection) availableSources() []string {
	sources := map[string]bool{}
	for _, p := range s.shear {
		source, lens := p.Tracers[0], p.Tracers[1]
		if slices.Contains(s.in.BinNames, lens) && !strings.HasPrefix(s.byName[source].Quantity, "cmb") {
			sources[source] = true
		}
	}
	return slices.SortedFunc(maps.Keys(sources), compareNames)
}

func (s *saccSelection) placeShear(sources []string) error {
	n, row, column := len(sources), positions(sources), positions(s.in.BinNames)
	for _, band := range s.bands {
		band.shear = make([]*saccPoint, n*n)
	}
	for _, p := range s.shear {
		i, isSource := row[p.Tracers[0]]
		j, isLens := column[p.Tracers[1]]
		if band := nearestBand(s.bands, p.Scale, s.tolerance); band != nil && isSource && isLens {
			if err := p.put(&band.shear[i*n+j]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *saccSelection) checkShearComplete(sources []string) error {
	for _, band := range s.bands {
		if missing := missingPairs(band.shear, sources, s.in.BinNames, false); missing != nil {
			return fmt.Errorf("the fit needs every source with every lens in each band of the clustering, but the band at %s = %.6g lacks: %s "+
				"(--scale-min and --scale-max can keep the complete bands)", scaleKey(s.space == RealSpace), band.scale, words.List(missing))
		}
	}
	return nil
}
