package fit

import (
	"math"

	"github.com/photoz-selfcal/photoz/internal/linalg"
)

// EvidenceCost returns −2 ln p(data | scale), up to a constant, in Laplace's
// approximation about a minimum (MacKay 1992), ignoring the bounds on P.
//
// The penalty must hold the differences along the diagonals of P to a width in
// proportion to scale; with the column sums, (n−1)² of them are independent.
// It may hold other springs that do not depend on scale.
func (s *Solver) EvidenceCost(at Minimum, scale float64) float64 {
	s.evaluate(at.P)
	s.reduce()
	// No direction counts as freer than P's own range.
	free := len(s.step)
	for i := range free {
		s.curvature[i*free+i]++
	}
	factor := linalg.Cholesky{Crew: s.Crew}
	factor.Factor(s.curvature, free)
	return at.Cost + factor.LogDet() + 2*float64((s.n-1)*(s.n-1))*math.Log(scale)
}
