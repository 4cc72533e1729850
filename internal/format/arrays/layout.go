package arrays

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// The layouts of an array of spectra.
const BandsFirst, BandsLast = "bands-first", "bands-last"

// layout says how the arrays of a file hold their spectra.
type layout struct {
	axes              string
	sets, bands, bins int
}

// layoutsOf returns the layouts within the limits that gg's shape allows.
func layoutsOf(shape []int, asked string) ([]layout, error) {
	described := "gg has shape " + npy.FormatShape(shape)
	if npy.Count(shape) == 0 {
		return nil, errors.New(described + ", which is empty")
	}
	var fitting []layout
	switch rank := len(shape); {
	case rank == 2 && shape[0] == shape[1]:
		fitting = []layout{{BandsFirst, 1, 1, shape[0]}}
	case rank == 3 || rank == 4:
		sets, s := npy.Count(shape[:rank-3]), shape[rank-3:]
		if s[1] == s[2] && asked != BandsLast {
			fitting = append(fitting, layout{BandsFirst, sets, s[0], s[1]})
		}
		if s[0] == s[1] && asked != BandsFirst {
			fitting = append(fitting, layout{BandsLast, sets, s[2], s[0]})
		}
	}
	if len(fitting) == 0 {
		if asked != "" {
			return nil, fmt.Errorf("%s, which does not fit the layout %s", described, asked)
		}
		return nil, errors.New(described + "; it must be (bands, bins, bins) or (bins, bins, bands), " +
			"with the cross-spectra of every pair of bins, and may have a leading axis of data sets")
	}
	// Two layouts fit only when their sizes are the same.
	if err := format.CheckSize(fitting[0].bins, fitting[0].bands); err != nil {
		return nil, fmt.Errorf("%s: %w", described, err)
	}
	if fitting[0].sets > format.MaxSets {
		return nil, fmt.Errorf("%s: there are %d data sets; the limit is %d", described, fitting[0].sets, format.MaxSets)
	}
	return fitting, nil
}

// inferLayout finds the two axes of bins: those in which gg is symmetric. Where
// that leaves it open, a bare array needs the option, and an archive has the
// layout that its format documents.
func inferLayout(gg *npy.Array, asked string, bare bool) (layout, error) {
	fitting, err := layoutsOf(gg.Shape, asked)
	if err != nil {
		return layout{}, err
	}
	shape, rank := npy.FormatShape(gg.Shape), len(gg.Shape)
	if bare && asked == "" && rank == 4 && gg.Shape[0] > 1 && isSymmetric(gg, 0) && isSymmetric(gg, 2) {
		return layout{}, fmt.Errorf("the array of shape %s is symmetric in both pairs of axes, like a covariance (n, n, θ, θ): "+
			"give that as ReadOptions.Cov, or set ReadOptions.Axes to %s if it does hold data sets of spectra", shape, BandsFirst)
	}
	if fitting[0].bins == 1 || fitting[0].bins != fitting[0].bands || rank == 2 {
		return fitting[0], nil
	}
	first, last := isSymmetric(gg, rank-2), isSymmetric(gg, rank-3)
	if len(fitting) == 1 {
		if first != last && last != (asked == BandsLast) {
			return layout{}, fmt.Errorf("the array of shape %s is not symmetric as %s, but it is in the other layout", shape, asked)
		}
		return fitting[0], nil
	}
	if !first && !last {
		// The two orders of a pair may have been measured apart, or one left out. Two bands differ by far more.
		const clearly = 4
		inFirst, inLast := asymmetry(gg, rank-2), asymmetry(gg, rank-3)
		first, last = clearly*inFirst < inLast, clearly*inLast < inFirst
	}
	switch {
	case last && !first:
		return fitting[1], nil
	case first == last && bare:
		state := map[bool]string{true: "symmetric both", false: "not symmetric either"}[first]
		return layout{}, fmt.Errorf("the array of shape %s is %s as (bands, bins, bins) %s as (bins, bins, bands), "+
			"so its layout is ambiguous: set ReadOptions.Axes to %s or %s",
			shape, state, map[bool]string{true: "and", false: "or"}[first], BandsFirst, BandsLast)
	}
	return fitting[0], nil
}

// eachMirrored calls visit with every entry of a, the one that swapping axis and
// the next puts in its place, and the size of their auto-spectra.
func eachMirrored(a *npy.Array, axis int, visit func(x, mirrored, size float64)) {
	n, inner := a.Shape[axis], npy.Count(a.Shape[axis+2:])
	for block := range slices.Chunk(a.Values, n*n*inner) {
		at := func(i, j, k int) float64 { return block[(i*n+j)*inner+k] }
		for place, x := range block {
			i, j, k := place/(n*inner), place/inner%n, place%inner
			visit(x, at(j, i, k), math.Sqrt(math.Abs(at(i, i, k)))*math.Sqrt(math.Abs(at(j, j, k))))
		}
	}
}

// isSymmetric allows for rounding. It passes over NaN, which gets its own message later.
func isSymmetric(a *npy.Array, axis int) bool {
	// Looser than the check of the spectra, and far tighter than two different bands agree.
	const tolerance = 1e-4
	symmetric := a.Shape[axis] == a.Shape[axis+1]
	if symmetric {
		eachMirrored(a, axis, func(x, mirrored, size float64) {
			symmetric = symmetric && !(math.Abs(x-mirrored) > tolerance*max(math.Abs(x), size))
		})
	}
	return symmetric
}

// asymmetry is the share by which the entries that are filled differ from their mirror images.
func asymmetry(a *npy.Array, axis int) float64 {
	var gaps, sizes float64
	eachMirrored(a, axis, func(x, mirrored, _ float64) {
		if x != 0 && mirrored != 0 && numeric.Finite(x, mirrored) {
			gaps, sizes = gaps+math.Abs(x-mirrored), sizes+math.Abs(x)
		}
	})
	return gaps / sizes
}

// shape returns the shape of one data set.
func (l layout) shape() []int {
	if l.axes == BandsLast {
		return []int{l.bins, l.bins, l.bands}
	}
	return []int{l.bands, l.bins, l.bins}
}

// holds reports whether an array of this shape has one data set, or each of them.
func (l layout) holds(shape []int) bool {
	if len(shape) == 4 && (shape[0] == l.sets || shape[0] == 1) {
		shape = shape[1:]
	}
	return slices.Equal(shape, l.shape()) || l.bands == 1 && slices.Equal(shape, []int{l.bins, l.bins})
}

// split returns the matrices of each data set in an array that l holds. An
// array with one data set serves them all.
func (l layout) split(a *npy.Array) [][]*mat.Dense {
	if l.axes == BandsLast {
		a = npy.Floats(a.Values, len(a.Values)/npy.Count(l.shape()), l.bins, l.bins, l.bands).Transpose(0, 3, 1, 2)
	}
	sets := slices.Collect(slices.Chunk(numeric.Stack(a.Values, l.bins), l.bands))
	return slices.Repeat(sets, l.sets/len(sets))
}

func (l layout) pairCovarianceShape() []int { return []int{l.bins, l.bins, l.bands, l.bands} }
