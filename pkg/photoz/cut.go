package photoz

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/square/cells"
)

// Within returns the bands whose ℓ or θ lies between low and high, ends included,
// with their errors. 0 cuts nothing. The answer shares matrices with s. Only the
// shapes of s are checked, so that a cut can leave out bands with bad values.
func (s *Spectra) Within(low, high float64) (*Spectra, error) {
	if err := cmp.Or(numeric.CheckCuts(low, high), s.validateShapes()); err != nil {
		return nil, err
	}
	cut := *s
	if low == 0 && high == 0 {
		return &cut, nil
	}
	if len(s.Ell) == 0 {
		return nil, invalid.Errorf("a scale cut needs the scale of each band (ell or theta), which is not given")
	}
	if l := slices.IndexFunc(s.Ell, func(scale float64) bool { return !numeric.Finite(scale) }); l >= 0 {
		return nil, invalid.Errorf("the scale of band %d is %g", l, s.Ell[l])
	}
	keeps := func(band int) bool { return numeric.Within(s.Ell[band], low, high) }
	kept := slices.DeleteFunc(numeric.Range(s.Bands()), func(band int) bool { return !keeps(band) })
	if len(kept) == 0 {
		return nil, numeric.ErrAllCut(s.Ell)
	}
	for _, stack := range []*[]*mat.Dense{&cut.GG, &cut.Shear, &cut.GGSigma, &cut.ShearSigma, &cut.ShearShear} {
		*stack = numeric.Pick(*stack, kept)
	}
	cut.Modes, cut.Ell, cut.GGCov = numeric.Pick(s.Modes, kept), numeric.Pick(s.Ell, kept), nil
	for i, row := range s.GGCov {
		cut.GGCov = append(cut.GGCov, make([]*mat.Dense, len(row)))
		for j := i; j < len(row); j++ {
			cut.GGCov[i][j] = numeric.Submatrix(row[j], kept)
		}
		for j := range i {
			if cut.GGCov[i][j] = cut.GGCov[j][i]; checkShape(row[j], s.Bands()) == nil { // it need not be there
				cut.GGCov[i][j] = numeric.Submatrix(row[j], kept)
			}
		}
	}
	cut.Cov = s.covarianceOf(func(c cells.Cell) bool { return keeps(c.Band) })
	return &cut, nil
}

// WithoutShear returns the clustering alone, with its errors. It shares matrices
// with s.
func (s *Spectra) WithoutShear() *Spectra {
	if s == nil {
		return nil
	}
	clustering := *s
	clustering.Shear, clustering.ShearSigma, clustering.ShearShear, clustering.ShearRMS = nil, nil, nil, 0
	if s.Cov != nil && s.covCoversShear() {
		clustering.Cov = s.covarianceOf(func(c cells.Cell) bool { return !c.Shear })
	}
	return &clustering
}

func (s *Spectra) covarianceOf(keep func(c cells.Cell) bool) *mat.Dense {
	if s.Cov == nil {
		return nil
	}
	return numeric.Submatrix(s.Cov, cells.Rows(cells.Order(s.Bins(), s.Bands(), s.covCoversShear()), keep))
}
