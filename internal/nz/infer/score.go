package infer

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/linalg"
)

// Score is Rao's score test: it says what patterns that the model lacks would
// gain, if they were added to the points with free amplitudes and all else were fitted again.
type Score struct {
	fit        *Fit
	likelihood *Likelihood
	factor     linalg.Cholesky
	// Weighted is C⁻¹ times the residuals.
	Weighted []float64
	gradient []float64
}

// Score prepares the test at the point where the last descent stopped.
func (f *Fit) Score(l *Likelihood) *Score {
	s := &Score{fit: f, likelihood: l, factor: linalg.Cholesky{Crew: f.Crew}, gradient: append([]float64(nil), f.Gradient...)}
	s.Weighted = l.Weigh(l.Residuals(f.X), make([]float64, len(f.X)))
	s.factor.Factor(f.Matrix, len(f.X))
	s.factor.Whiten(s.gradient, 1)
	return s
}

// Test returns the patterns' best amplitudes, the covariance of those, and the χ² that they gain.
func (s *Score) Test(patterns [][]float64) (amplitudes, covariance []float64, gain float64) {
	count, n := len(patterns), len(s.gradient)
	matrix, gradient, links := make([]float64, count*count), make([]float64, count), make([]float64, n*count)
	for k, pattern := range patterns {
		link := make([]float64, n)
		weighted := s.likelihood.Weigh(pattern, link)
		for other := range patterns {
			matrix[k*count+other] = floats.Dot(weighted, patterns[other])
		}
		gradient[k] = floats.Dot(s.Weighted, pattern)
		for i, value := range link {
			links[i*count+k] = value
		}
	}
	s.factor.Whiten(links, count)
	view := linalg.Rows(links, count)
	linalg.AddProduct(linalg.Rows(matrix, count), -1, view.T(), view, count, n, count)
	linalg.AddRows(gradient, -1, s.gradient, 1, links, count, n)
	var factor linalg.Cholesky
	factor.Factor(matrix, count)
	amplitudes = append(amplitudes, gradient...)
	factor.Solve(amplitudes)
	return amplitudes, factor.Inverse(), floats.Dot(amplitudes, gradient)
}

// Release is the same question for priors: it returns the χ² that the fit would gain, with that of the priors, if
// those of some unknowns were so many times wider. free is what it would gain by chance.
func (s *Score) Release(unknowns []int, wider float64) (gain, free float64) {
	f, n := s.fit, len(s.gradient)
	loose := gaussians{f.priors.centre, slices.Clone(f.priors.precision)}
	matrix, pull := slices.Clone(f.Matrix), slices.Clone(f.Gradient)
	for _, i := range unknowns {
		loose.precision[i] /= wider * wider
		change := loose.precision[i] - f.priors.precision[i]
		matrix[i*n+i] += change
		pull[i] -= change * (f.X[i] - loose.centre[i])
	}
	factor := linalg.Cholesky{Crew: f.Crew}
	factor.Factor(matrix, n)
	step := slices.Clone(pull)
	factor.Solve(step)
	scratch := make([]float64, n)
	gain = floats.Dot(pull, step) + f.priors.Misfit(f.X, scratch) - loose.Misfit(f.X, scratch)
	inverse := factor.Inverse()
	for _, i := range unknowns {
		free += 1 - loose.precision[i]*inverse[i*n+i]
	}
	return gain, free
}
