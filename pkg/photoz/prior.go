package photoz

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/square/fit"
)

// Prior is an independent measurement of P with Gaussian errors.
// An infinite Sigma says nothing about its entry.
type Prior struct {
	P, Sigma *mat.Dense
}

// tightestPrior keeps the curvature of a prior within reach of float64 beside
// that of the spectra.
const tightestPrior = 1e-8

// PriorFromCounts returns the prior from a representative spectroscopic sample
// with counts[i][j] galaxies of true bin i in photo-z bin j.
//
// Each count gets the Poisson error √(count + 1), which the column sums of P
// turn into multinomial errors. A photo-z bin with no galaxy is left free.
func PriorFromCounts(counts mat.Matrix) (*Prior, error) {
	values, n, err := squareValues(counts, "the matrix of counts")
	if err != nil {
		return nil, err
	}
	prior := &Prior{P: mat.NewDense(n, n, nil), Sigma: mat.NewDense(n, n, nil)}
	informative := false
	for j := range n {
		total := 0.0
		for i := range n {
			if values[i*n+j] < 0 {
				return nil, invalid.Errorf("the count at [%d][%d] is %g; it cannot be negative", i, j, values[i*n+j])
			}
			total += values[i*n+j]
		}
		for i := range n {
			prior.P.Set(i, j, values[i*n+j]/total)
			prior.Sigma.Set(i, j, math.Sqrt(values[i*n+j]+1)/total)
			if total == 0 {
				prior.P.Set(i, j, 1/float64(n))
			}
		}
		informative = informative || total > 0
	}
	if !informative {
		return nil, invalid.Errorf("every count is zero")
	}
	return prior, nil
}

func (prior *Prior) check(n int) error {
	if prior == nil {
		return nil
	}
	if err := checkSquare(prior.P, n); err != nil {
		return invalid.Errorf("the prior on P, for spectra with %d bins: %w", n, err)
	}
	if prior.Sigma == nil {
		return invalid.Errorf("the prior on P has no errors")
	}
	if rows, cols := prior.Sigma.Dims(); rows != n || cols != n {
		return invalid.Errorf("the errors of the prior are %d×%d, but the spectra have %d bins", rows, cols, n)
	}
	for j := range n {
		sum, variance := 0.0, 0.0
		for i := range n {
			value, sigma := prior.P.At(i, j), prior.Sigma.At(i, j)
			if !(sigma > 0) {
				return invalid.Errorf("the prior's error at [%d][%d] is %g; it must be positive, or infinite for no information", i, j, sigma)
			}
			if value < 0 || value > 1+columnSumTolerance {
				return invalid.Errorf("the prior at [%d][%d] is %g; it must be a fraction from 0 to 1", i, j, value)
			}
			sum, variance = sum+value, variance+sigma*sigma
		}
		// A table printed to two decimals can miss by a few hundredths.
		if math.Abs(sum-1) > 0.03+3*math.Sqrt(variance) {
			return invalid.Errorf("column %d of the prior sums to %.4g, not 1 (rows are true bins, columns photo-z bins)", j, sum)
		}
	}
	return nil
}

func (prior *Prior) penalty() fit.Penalty {
	if prior == nil {
		return nil
	}
	var penalty fit.Penalty
	mean := numeric.Flatten(prior.P)
	for at, sigma := range numeric.Flatten(prior.Sigma) {
		if weight := 1 / max(sigma, tightestPrior); weight > 0 {
			penalty = append(penalty, fit.Spring{Index: []int{at}, Coef: []float64{weight}, Target: weight * mean[at]})
		}
	}
	return penalty
}

func penaltyOf(prior *Prior, smooth float64, n int) fit.Penalty {
	return append(prior.penalty(), smoothness(smooth, n)...)
}
