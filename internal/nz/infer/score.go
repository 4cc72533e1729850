package infer

import (
	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/linalg"
)

// Score is Rao's score test: it says what patterns that the model lacks would
// gain, if they were added to the points with free amplitudes and all else were fitted again.
type Score struct {
	likelihood *Likelihood
	factor     linalg.Cholesky
	// Weighted is C⁻¹ times the residuals.
	Weighted []float64
	gradient []float64
}

// Score prepares the test at the point where the last descent stopped.
func (f *Fit) Score(l *Likelihood) *Score {
	s := &Score{likelihood: l, factor: linalg.Cholesky{Crew: f.Crew}, gradient: append([]float64(nil), f.Gradient...)}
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
