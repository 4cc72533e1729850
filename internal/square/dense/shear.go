package dense

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// chooseSources adds galaxy-shear to every band, or else to none, with a warning.
func (v *view) chooseSources() error {
	if v.opts.NoShear {
		return nil
	}
	available := v.availableSources()
	if err := checkAsked("ReadOptions.Sources", v.opts.Sources, available); err != nil {
		return err
	}
	if count := len(v.opts.Sources); count > 0 && count != len(v.lenses) {
		return fmt.Errorf("ReadOptions.Sources names %d tracers for %d lens bins; it needs one for each", count, len(v.lenses))
	}
	if v.points(twopoint.GalaxyShear) == nil {
		return nil
	}
	var reason error
	if len(available) == 0 {
		reason = errors.New("none pairs a source of galaxies with a bin of the clustering")
	} else if v.sources, reason = v.matchSources(available); reason == nil {
		reason = v.checkShearComplete()
	}
	if reason != nil {
		v.sources = nil
		v.out.Warnf(photoz.WarnShearUnused, "the galaxy-shear data were left out, and clustering alone is fitted: %v", reason)
	}
	return nil
}

// availableSources returns the sources that are paired with a chosen lens.
func (v *view) availableSources() []string {
	sources := map[string]bool{}
	for _, p := range v.points(twopoint.GalaxyShear) {
		source, lens := p.Tracers[0], p.Tracers[1]
		if slices.Contains(v.lenses, lens) && !strings.HasPrefix(v.byName[source].Quantity, "cmb") {
			sources[source] = true
		}
	}
	return slices.SortedFunc(maps.Keys(sources), words.CompareNames)
}

func (v *view) checkShearComplete() error {
	missing := v.missingPairs(true)
	for band, scale := range v.bands.scales {
		if pairs := missing(band); pairs != nil {
			return fmt.Errorf("the fit needs every source with every lens in each band of the clustering, but the band at %s = %.6g lacks: %s "+
				"(ReadOptions.ScaleMin and ReadOptions.ScaleMax can keep the complete bands)", v.scaleKey(), scale, words.List(pairs))
		}
	}
	return nil
}
