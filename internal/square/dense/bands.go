package dense

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/square/cells"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// rounding is how far apart, relatively, two copies of a number can be after
// one was kept in float32.
const rounding = 1e-6

// bands holds the rising scales of the bands that are used, and of those that lack pairs.
type bands struct {
	scales, incomplete []float64
	tolerance          float64
}

// find returns the band at this scale, or −1.
func (b *bands) find(scale float64) int { return nearest(b.scales, scale, b.tolerance) }

func (b *bands) dropped(scale float64) bool { return nearest(b.incomplete, scale, b.tolerance) >= 0 }

func nearest(scales []float64, scale, tolerance float64) int {
	k, _ := slices.BinarySearch(scales, scale)
	if k == len(scales) || k > 0 && scale-scales[k-1] < scales[k]-scale {
		k--
	}
	if k >= 0 && relativeGap(scales[k], scale) <= tolerance {
		return k
	}
	return -1
}

func relativeGap(a, b float64) float64 {
	if a == b {
		return 0
	}
	return math.Abs(a-b) / max(math.Abs(a), math.Abs(b))
}

// bandTolerance says how far apart the scales of one band may be. Pair counters
// report each pair's own mean θ, and some codes its own effective ℓ. The points
// are in order of scale.
func bandTolerance(points []*twopoint.Point) float64 {
	tolerance := 0.01
	if points[0].RealSpace {
		tolerance = 0.1
	}
	last := map[[2]string]float64{}
	for _, p := range points {
		if previous, seen := last[p.Tracers]; seen && relativeGap(previous, p.Scale) > rounding {
			tolerance = min(tolerance, relativeGap(previous, p.Scale)/4)
		}
		last[p.Tracers] = p.Scale
	}
	return max(tolerance, rounding)
}

// groupBands gives the points of each band its median scale, which is exact when all agree.
func groupBands(points []*twopoint.Point) (b bands) {
	slices.SortStableFunc(points, func(a, b *twopoint.Point) int { return cmp.Compare(a.Scale, b.Scale) })
	b.tolerance = bandTolerance(points)
	for len(points) > 0 {
		end := slices.IndexFunc(points, func(p *twopoint.Point) bool { return relativeGap(points[0].Scale, p.Scale) > b.tolerance })
		if end < 0 {
			end = len(points)
		}
		scale := points[end/2].Scale
		for _, p := range points[:end] {
			p.Scale = scale
		}
		b.scales, points = append(b.scales, scale), points[end:]
	}
	return b
}

// chooseBands keeps those within the cuts that have the clustering of every pair.
func (v *view) chooseBands() error {
	points := slices.DeleteFunc(v.points(twopoint.Clustering), func(p *twopoint.Point) bool {
		return !slices.Contains(v.lenses, p.Tracers[0]) || !slices.Contains(v.lenses, p.Tracers[1])
	})
	if !slices.ContainsFunc(points, func(p *twopoint.Point) bool { return p.Tracers[0] != p.Tracers[1] }) {
		return fmt.Errorf("the clustering has auto-spectra only: the scatter is measured from the cross-spectra between bins, "+
			"but these cross pairs are missing: %s. Measure them, in the same bands. As it is, the file cannot show any scatter, "+
			"though nz.Calibrate can check its n(z) against any galaxy-shear and shear-shear", words.List(v.lacking(false, func(c cells.Cell) bool { return c.I == c.J })))
	}
	if k := slices.IndexFunc(points, func(p *twopoint.Point) bool { return !numeric.Finite(p.Scale) }); k >= 0 {
		return fmt.Errorf("the point %v has no valid scale", points[k])
	}
	v.bands = groupBands(points)
	if err := format.CheckSize(len(v.lenses), len(v.bands.scales)); err != nil {
		return err
	}
	if v.file.Unscaled && (v.opts.ScaleMin != 0 || v.opts.ScaleMax != 0) {
		return errors.New("a scale cut needs the scale of each band (ell or theta), which the file does not give")
	}
	var kept, dropped []float64
	var fewest []string
	missing := v.missingPairs(false)
	for band, scale := range v.bands.scales {
		if !numeric.Within(scale, v.opts.ScaleMin, v.opts.ScaleMax) {
			continue
		}
		if pairs := missing(band); pairs == nil {
			kept = append(kept, scale)
		} else if dropped = append(dropped, scale); fewest == nil || len(pairs) < len(fewest) {
			fewest = pairs
		}
	}
	switch {
	case kept == nil && dropped == nil:
		return numeric.ErrAllCut(v.bands.scales)
	case kept == nil:
		return fmt.Errorf("no band has the clustering of every pair of bins; the fullest lacks: %s. Measure all pairs in the same bands, "+
			"or choose fewer bins with ReadOptions.Lenses. In a text table where each pair has its own scales, add a column \"band\"", words.List(fewest))
	case dropped != nil:
		v.out.Warnf(format.WarnBandsDropped, "left out %d of %d bands, which lack some pairs (%s from %.6g to %.6g); the fullest of them lacks: %s",
			len(dropped), len(dropped)+len(kept), v.scaleKey(), dropped[0], dropped[len(dropped)-1], words.List(fewest))
	}
	v.bands.scales, v.bands.incomplete = kept, dropped
	return nil
}

func (v *view) scaleKey() string {
	if v.file.Unscaled {
		return "band"
	}
	return format.ScaleKey(v.realSpace)
}

// missingPairs returns what names the pairs that a band lacks, of clustering or of shear.
func (v *view) missingPairs(shear bool) func(band int) []string {
	present, cellOf := map[cells.Cell]bool{}, v.cellFinder()
	for _, p := range v.data.Points {
		if c, found := cellOf(p); found && c.Shear == shear {
			present[c] = true
		}
	}
	return func(band int) []string {
		return v.lacking(shear, func(c cells.Cell) bool { c.Band = band; return present[c] })
	}
}

func (v *view) lacking(shear bool, has func(c cells.Cell) bool) (pairs []string) {
	first := v.lenses
	if shear {
		first = v.sources
	}
	for _, c := range cells.Order(len(v.lenses), 1, shear) {
		if c.Shear == shear && !has(c) {
			pairs = append(pairs, first[c.I]+" × "+v.lenses[c.J])
		}
	}
	return pairs
}
