// Package matrix reads a prior or a scatter matrix, from text, JSON or NumPy.
package matrix

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// roundedSumTolerance lets the columns of a matrix typed with two or three digits sum to 1.
const roundedSumTolerance = 0.02

var errNoPriorErrors = errors.New("it holds fractions without errors, so the weight of the prior is unknown; " +
	"give the counts of galaxies (dataio.BinCatalogue makes them), or add standard errors: " +
	"np.savez('prior.npz', P=P, P_sigma=sigma), or in text as n more rows below P")

// Prior returns the file as outside knowledge of P.
func (f *File) Prior() (*photoz.Prior, error) {
	if f.p != nil && f.sigma != nil {
		return priorWithErrors(f.p, f.sigma)
	}
	counts := f.counts
	if counts == nil {
		counts = f.bare
	}
	switch {
	case counts == nil && f.misspeltSigma != "":
		return nil, fmt.Errorf(`unknown key %.60q: did you mean "P_sigma"?`, f.misspeltSigma)
	case counts == nil || areFractions(counts):
		return nil, errNoPriorErrors
	}
	return photoz.PriorFromCounts(counts)
}

// areFractions tells fractions and percentages from counts, whose sum sets their weight.
func areFractions(m *mat.Dense) bool {
	largest := mat.Max(m)
	return largest > 0 && largest <= 1 || !areWhole(m) && columnsSumTo(m, 100)
}

func areWhole(m *mat.Dense) bool {
	return !slices.ContainsFunc(numeric.Flatten(m), func(x float64) bool { return x != math.Trunc(x) })
}

func columnsSumTo(m mat.Matrix, total float64) bool {
	_, n := m.Dims()
	for j := range n {
		if sum := mat.Sum(mat.NewVecDense(n, mat.Col(nil, j, m))); !(math.Abs(sum/total-1) <= roundedSumTolerance) {
			return false
		}
	}
	return true
}

var errTransposed = errors.New("its rows are photo-z bins, but they must be true bins, with columns that sum to 1; transpose it")

func isTransposed(p *mat.Dense) bool { return !columnsSumTo(p, 1) && columnsSumTo(p.T(), 1) }

// priorWithErrors takes an entry whose error is unknown as one that the prior leaves free.
func priorWithErrors(p, sigma *mat.Dense) (*photoz.Prior, error) {
	if isTransposed(p) {
		return nil, errTransposed
	}
	p, sigma = mat.DenseCopyOf(p), mat.DenseCopyOf(sigma)
	n, _ := p.Dims()
	informative := false
	for k := range n * n {
		i, j := k/n, k%n
		value, spread := p.At(i, j), sigma.At(i, j)
		switch {
		case math.IsNaN(spread) || math.IsInf(spread, 1):
			sigma.Set(i, j, math.Inf(1))
			if math.IsNaN(value) {
				p.Set(i, j, 0)
			}
		case spread <= 0:
			return nil, fmt.Errorf("the error of P[%d][%d] is %g; it must be positive, or infinite to leave the entry free", i, j, spread)
		case !(value >= 0 && value <= 1):
			return nil, fmt.Errorf("the entry P[%d][%d] is %g; it must be a fraction from 0 to 1", i, j, value)
		default:
			informative = true
		}
	}
	if !informative {
		return nil, errNoPriorErrors
	}
	return &photoz.Prior{P: p, Sigma: sigma}, nil
}

// Scatter returns the file as a scatter matrix.
func (f *File) Scatter() (*mat.Dense, error) {
	m, counted := f.p, false
	if m == nil {
		if m, counted = f.counts, true; m == nil {
			m, counted = f.bare, areWhole(f.bare) || columnsSumTo(f.bare, 100)
		}
	}
	if isTransposed(m) {
		return nil, errTransposed
	}
	m = mat.DenseCopyOf(m)
	n, _ := m.Dims()
	for j := range n {
		column := mat.Col(nil, j, m)
		sum := mat.Sum(m.ColView(j))
		switch {
		case !numeric.Finite(sum) || sum == 0:
			return nil, fmt.Errorf("column %d is empty or not finite, so the scatter of that photo-z bin is unknown", j)
		case slices.Min(column) < 0:
			return nil, fmt.Errorf("column %d holds %g; a fraction or a count cannot be negative", j, slices.Min(column))
		case !counted && math.Abs(sum-1) > roundedSumTolerance:
			return nil, fmt.Errorf("column %d sums to %.4g, not 1 (rows are true bins, columns photo-z bins)", j, sum)
		}
		for i, x := range column {
			m.Set(i, j, x/sum)
		}
	}
	return m, nil
}
