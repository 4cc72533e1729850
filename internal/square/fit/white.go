package fit

import (
	"slices"

	"github.com/photoz-selfcal/photoz/internal/linalg"
)

// WhiteNoise asks what constant in each auto-spectrum would explain the data
// better, with the model made linear at p (Rao's score test). It returns those
// constants, and the χ² that they would gain. cov is from [Solver.Fisher] at p.
func (s *Solver) WhiteNoise(p, cov []float64) (noise []float64, gain float64) {
	n, size, observed := s.n, s.n*s.n, s.Problem
	s.evaluate(p)
	fitted := *s.model // it keeps the derivatives in P, while the model goes on to other data
	defer func() { s.factored = false; s.use(observed) }()
	s.cp, s.sp, s.stp = table(len(s.cp), size), table(len(s.sp), size), table(len(s.stp), size)

	// Row n is for the data, and the others for a unit constant in one bin.
	overlaps, pulls, white := table(n+1, n), table(n+1, size), observed.Data.zeros()
	for row := n; row >= 0; row-- {
		for _, gg := range white.GG {
			if clear(gg); row < n {
				gg[row*n+row] = 1
			}
		}
		if row < n {
			s.use(observed.With(white))
			s.factored = true
			s.evaluate(p)
		}
		fitted.addPull(pulls[row], s.weighted)
		for _, gg := range s.weighted.GG {
			for i := range n {
				overlaps[row][i] += gg[i*n+i]
			}
		}
	}
	observed.Penalty.addPull(pulls[n], p)
	step := make([]float64, size)
	for i := range n {
		clear(step)
		linalg.AddRows(step, 1, pulls[i], 1, cov, size, size)
		for row := range overlaps {
			overlaps[row][i] -= dot(step, pulls[row])
		}
	}
	var factor linalg.Cholesky
	factor.Factor(slices.Concat(overlaps[:n]...), n)
	noise = slices.Clone(overlaps[n])
	factor.Solve(noise)
	return noise, dot(noise, overlaps[n])
}

// Less returns b with a constant taken from each auto-spectrum.
func (b Bands) Less(noise []float64) Bands {
	less := Bands{N: b.N, GG: table(len(b.GG), b.N*b.N), Shear: b.Shear}
	for l, gg := range less.GG {
		copy(gg, b.GG[l])
		for i, x := range noise {
			gg[i*b.N+i] -= x
		}
	}
	return less
}
