package dataio

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

func valueIsBad(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }

// cutScales keeps the bands within the cuts. The sets share their scales and covariances.
func cutScales(sets []*photoz.Spectra, opts *ReadOptions) error {
	if !opts.cutsScales() {
		return nil
	}
	first := sets[0]
	if len(first.Ell) != first.Bands() {
		return errors.New("a scale cut needs the scale of each band, which the file does not give (ell or theta)")
	}
	var kept []int
	for l, scale := range first.Ell {
		if valueIsBad(scale) {
			return fmt.Errorf("the scale of band %d is %g", l, scale)
		}
		if opts.keeps(scale) {
			kept = append(kept, l)
		}
	}
	if len(kept) == 0 {
		return errAllCut(first.Ell)
	}
	ggCov, cov := cutPairCovariances(first.GGCov, kept), cutCovariance(first.Cov, first.Bands(), first.Bins(), kept)
	for _, s := range sets {
		for _, stack := range []*[]*mat.Dense{&s.GG, &s.Shear, &s.GGSigma, &s.ShearSigma, &s.ShearShear} {
			*stack = pick(*stack, kept)
		}
		s.Modes, s.Ell, s.GGCov, s.Cov = pick(s.Modes, kept), pick(s.Ell, kept), ggCov, cov
	}
	return nil
}

func errAllCut(scales []float64) error {
	return fmt.Errorf("the scale cuts leave no band: the file's scales run from %.6g to %.6g", slices.Min(scales), slices.Max(scales))
}

func cutPairCovariances(pairs [][]*mat.Dense, kept []int) (cut [][]*mat.Dense) {
	for _, row := range pairs {
		cutRow := make([]*mat.Dense, len(row))
		for j, m := range row {
			cutRow[j] = submatrix(m, kept)
		}
		cut = append(cut, cutRow)
	}
	return cut
}

func cutCovariance(cov *mat.Dense, bands, n int, kept []int) *mat.Dense {
	if cov == nil {
		return nil
	}
	size, _ := cov.Dims()
	perBand := size / bands
	rows := make([]int, 0, len(kept)*(n*(n+1)/2+n*n))
	for _, l := range kept {
		for k := range perBand {
			rows = append(rows, l*perBand+k)
		}
	}
	return submatrix(cov, rows)
}

func submatrix(m *mat.Dense, rows []int) *mat.Dense {
	if m == nil {
		return nil
	}
	out := mat.NewDense(len(rows), len(rows), nil)
	for a, i := range rows {
		out.SetRow(a, pick(m.RawRowView(i), rows))
	}
	return out
}

// pick returns the elements at the given places, or nil if there are none to pick from.
func pick[T any](all []T, places []int) []T {
	if len(all) == 0 {
		return nil
	}
	picked := make([]T, len(places))
	for k, place := range places {
		picked[k] = all[place]
	}
	return picked
}

// hasCrossSpectra reports whether any spectrum between different bins is not 0.
func hasCrossSpectra(s *photoz.Spectra) bool {
	for _, m := range s.GG {
		for i := range s.Bins() {
			if slices.ContainsFunc(m.RawRowView(i)[:i], func(x float64) bool { return x != 0 }) {
				return true
			}
		}
	}
	return false
}
