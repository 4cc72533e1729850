package dataio

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// rounding is how far apart, relatively, two copies of a number can be after
// one was kept in float32.
const rounding = 1e-6

// saccBand holds the points of one band, n×n by rows. Those that the file
// lacks are nil, as are the pairs i > j of gg.
type saccBand struct {
	scale     float64
	gg, shear []*saccPoint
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
func bandTolerance(points []*saccPoint) float64 {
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

// groupBands sorts points into bands, and returns them with their tolerance.
func groupBands(points []*saccPoint) (groups [][]*saccPoint, tolerance float64) {
	slices.SortStableFunc(points, func(a, b *saccPoint) int { return cmp.Compare(a.Scale, b.Scale) })
	tolerance = bandTolerance(points)
	start := 0
	for k := 1; k <= len(points); k++ {
		if k == len(points) || relativeGap(points[start].Scale, points[k].Scale) > tolerance {
			groups, start = append(groups, points[start:k]), k
		}
	}
	return groups, tolerance
}

// middleScale is the median scale of a group, which is exact when all agree.
func middleScale(group []*saccPoint) float64 { return group[len(group)/2].Scale }

// put fills a place with a point. A second copy, as when a file gives a pair in
// both orders, must agree with the first.
func (p *saccPoint) put(place **saccPoint) error {
	switch first := *place; {
	case valueIsBad(p.Value):
		return fmt.Errorf("the point %v is %g; it must be a finite number", p, p.Value)
	case first == nil:
		*place = p
	case relativeGap(first.Value, p.Value) > rounding:
		return fmt.Errorf("conflicting duplicates: the point %v is %g, but %v is %g", first, first.Value, p, p.Value)
	}
	return nil
}

// nearestBand returns the band at this scale, or nil. The bands are in order.
func nearestBand(bands []*saccBand, scale, tolerance float64) *saccBand {
	above, _ := slices.BinarySearchFunc(bands, scale, func(b *saccBand, scale float64) int { return cmp.Compare(b.scale, scale) })
	for _, band := range bands[max(above-1, 0):min(above+1, len(bands))] {
		if relativeGap(band.scale, scale) <= tolerance {
			return band
		}
	}
	return nil
}

// missingPairs names the pairs that a band lacks; with upper, among i ≤ j alone.
func missingPairs(points []*saccPoint, rows, columns []string, upper bool) (pairs []string) {
	for place, p := range points {
		if i, j := place/len(rows), place%len(rows); p == nil && (!upper || i <= j) {
			pairs = append(pairs, rows[i]+" × "+columns[j])
		}
	}
	return pairs
}
