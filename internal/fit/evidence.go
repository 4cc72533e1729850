package fit

import "github.com/photoz-selfcal/photoz/internal/linalg"

// LogCurvature returns the logarithm of the determinant of the cost's curvature
// at p, which is what Laplace's approximation of the evidence needs. As in
// [Solver.Fisher], no direction counts as freer than P's own range.
func (s *Solver) LogCurvature(p []float64) float64 {
	s.evaluate(p)
	s.reduce()
	free := len(s.step)
	for i := range free {
		s.curvature[i*free+i]++
	}
	var factor linalg.Cholesky
	factor.Factor(s.curvature, free)
	return factor.LogDet()
}
