package survey

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// Statistics describes the estimates of one quantity, entry by entry: n×n for
// P, and 1×n for the mean redshifts.
type Statistics struct {
	True Values `json:"true"`
	Mean Values `json:"mean"`
	// Bias is the mean of estimate − truth, AbsError the mean of its size (the
	// paper's "absolute bias"), and RMSError its root mean square.
	Bias     Values `json:"bias"`
	AbsError Values `json:"abs_error"`
	RMSError Values `json:"rms_error"`
	// Sigma is the standard deviation of the estimates, or nil for just one.
	Sigma Values `json:"sigma"`

	// Reported counts the fits that gave a finite σ for every entry.
	// ReportedSigma is their mean σ, and Coverage the fraction of them whose ±1σ
	// holds the truth. Both are nil if there are none.
	Reported      int    `json:"reported"`
	ReportedSigma Values `json:"reported_sigma"`
	Coverage      Values `json:"coverage"`
	// Coverage68 and Coverage95 are the same for the fits that gave intervals.
	Coverage68 Values `json:"coverage_68"`
	Coverage95 Values `json:"coverage_95"`
}

// estimate is what one fit says of one quantity, by rows. What it does not say is nil.
type estimate struct {
	value, sigma []float64
	// bounds holds the low and high ends of the 68% and then the 95% interval.
	bounds [2][2][]float64
}

func newStatistics(truth Values, estimates []estimate) Statistics {
	flat := truth.Flat()
	// reduce applies total, for each entry, to what term makes of each estimate.
	reduce := func(over []estimate, term func(e estimate, k int) float64, total func(x, weights []float64) float64) Values {
		if len(over) == 0 {
			return nil
		}
		out, terms := make([]float64, len(flat)), make([]float64, len(over))
		for k := range out {
			for r, e := range over {
				terms[r] = term(e, k)
			}
			out[k] = total(terms, nil)
		}
		return slices.Collect(slices.Chunk(out, len(truth[0])))
	}
	value := func(e estimate, k int) float64 { return e.value[k] }
	miss := func(e estimate, k int) float64 { return e.value[k] - flat[k] }
	distance := func(e estimate, k int) float64 { return math.Abs(miss(e, k)) }
	rms := func(x, _ []float64) float64 { return Values{x}.RMS() }

	s := Statistics{
		True: truth, Mean: reduce(estimates, value, stat.Mean), Bias: reduce(estimates, miss, stat.Mean),
		AbsError: reduce(estimates, distance, stat.Mean), RMSError: reduce(estimates, miss, rms),
	}
	if len(estimates) > 1 {
		s.Sigma = reduce(estimates, value, stat.StdDev)
	}
	reported := those(estimates, func(e estimate) bool { return complete(len(flat), e.sigma) })
	s.Reported = len(reported)
	s.ReportedSigma = reduce(reported, func(e estimate, k int) float64 { return e.sigma[k] }, stat.Mean)
	s.Coverage = reduce(reported, func(e estimate, k int) float64 { return inside(miss(e, k), -e.sigma[k], e.sigma[k]) }, stat.Mean)
	for level, coverage := range []*Values{&s.Coverage68, &s.Coverage95} {
		bounded := those(estimates, func(e estimate) bool { return complete(len(flat), e.bounds[level][:]...) })
		*coverage = reduce(bounded, func(e estimate, k int) float64 {
			return inside(flat[k], e.bounds[level][0][k], e.bounds[level][1][k])
		}, stat.Mean)
	}
	return s
}

func those(estimates []estimate, keep func(estimate) bool) []estimate {
	return slices.DeleteFunc(slices.Clone(estimates), func(e estimate) bool { return !keep(e) })
}

// complete reports whether each list holds size finite numbers.
func complete(size int, lists ...[]float64) bool {
	return !slices.ContainsFunc(lists, func(x []float64) bool { return len(x) != size || !numeric.Finite(x...) })
}

func inside(x, low, high float64) float64 {
	if low <= x && x <= high {
		return 1
	}
	return 0
}

// MeanAndSpread returns the mean of P over fits of one size, and its standard
// deviation between them. Unlike an [Ensemble], it needs no truth.
func MeanAndSpread(fits []*photoz.Result) (mean, spread Values, err error) {
	var estimates []estimate
	for d, fit := range fits {
		if fit == nil || fit.P == nil || fit.P.IsEmpty() || d > 0 && len(numeric.Flatten(fit.P)) != len(estimates[0].value) {
			return nil, nil, invalid.Errorf("fit %d has no P, or one of another size", d)
		}
		estimates = append(estimates, estimate{value: numeric.Flatten(fit.P)})
	}
	if len(fits) < 2 {
		return nil, nil, invalid.Errorf("a spread needs at least 2 fits")
	}
	s := newStatistics(valuesOf(fits[0].P), estimates)
	return s.Mean, s.Sigma, nil
}
