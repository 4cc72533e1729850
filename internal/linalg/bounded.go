package linalg

import "math"

// Bounded minimises ½xᵀAx − bᵀx subject to x ≥ lower, by block principal
// pivoting (Júdice & Pires 1994). The zero value is ready for use.
type Bounded struct {
	// Held marks the variables on their bounds: a guess going into Solve, and
	// the answer coming out.
	Held []bool
	Crew Crew

	free   []int
	factor Cholesky
	work   []float64
}

// Reset sizes the solver for n variables, all of them guessed to be free.
func (s *Bounded) Reset(n int) {
	if len(s.Held) != n {
		s.Held, s.free, s.work = make([]bool, n), make([]int, 0, n), make([]float64, n)
	}
	clear(s.Held)
}

// Solve sets x, for the symmetric matrix a with both triangles filled. Only
// the first len(lower) variables have bounds. It reports whether it reached
// the minimum within maxPivots factorisations; x obeys the bounds either way.
func (s *Bounded) Solve(x, a, b, lower []float64, maxPivots int) bool {
	// Exchanging all wrong variables at once is fast but can cycle. Exchanging
	// one cannot, so that takes over when the count stops falling.
	const blockTries = 3
	fewest, tries := math.MaxInt, blockTries
	for pivot := 1; ; pivot++ {
		s.solveFree(x, a, b, lower)
		wrong := s.markWrong(x, a, b, lower)
		if wrong == 0 {
			return true
		}
		if pivot >= maxPivots || s.Crew.Stopped() {
			for i, bound := range lower {
				x[i] = max(x[i], bound)
			}
			return false
		}
		if tries--; wrong < fewest {
			fewest, tries = wrong, blockTries
		}
		for i := len(lower) - 1; i >= 0; i-- {
			if s.work[i] != 0 {
				s.Held[i] = !s.Held[i]
				if tries < 0 {
					break
				}
			}
		}
	}
}

func (s *Bounded) solveFree(x, a, b, lower []float64) {
	n := len(s.Held)
	s.free, s.factor.Crew = s.free[:0], s.Crew
	for i, held := range s.Held {
		if !held {
			s.free = append(s.free, i)
		}
	}
	size := len(s.free)
	copy(s.work, b)
	if size == n {
		s.factor.Factor(a, n)
		s.factor.Solve(s.work)
		copy(x, s.work)
		return
	}
	for i, bound := range lower {
		if s.Held[i] {
			if x[i] = bound; bound != 0 {
				AddRows(s.work, -1, lower[i:], 1, a[i*n:], n, 1)
			}
		}
	}
	for r, i := range s.free {
		s.work[r] = s.work[i]
	}
	s.factor.FactorPart(a, n, s.free, 0)
	s.factor.Solve(s.work[:size])
	for r, i := range s.free {
		x[i] = s.work[r]
	}
}

// SolveAgain sets x for another b, with the matrix and the held variables of the last Solve. It holds those at 0.
func (s *Bounded) SolveAgain(x, b []float64) {
	for r, i := range s.free {
		s.work[r] = b[i]
	}
	s.factor.Solve(s.work[:len(s.free)])
	clear(x[:len(b)])
	for r, i := range s.free {
		x[i] = s.work[r]
	}
}

// markWrong counts the variables that break the optimality conditions, and
// leaves work non-zero for them alone.
func (s *Bounded) markWrong(x, a, b, lower []float64) int {
	n, wrong := len(s.Held), 0
	slope := s.work[:len(lower)]
	clear(slope)
	if len(s.free) < n {
		AddRows(slope, 1, x, 1, a, n, n)
	}
	for i, bound := range lower {
		// A pull at the level of rounding must not release a variable.
		released := s.Held[i] && b[i]-slope[i] > 1e-12*math.Abs(b[i])
		slope[i] = 0
		if released || x[i] < bound {
			slope[i] = 1
			wrong++
		}
	}
	return wrong
}

// WhitenFree takes b, with a row for every variable, and leaves at its top the
// matrix W for which WᵀW = BᵀA⁻¹B over the variables that the last Solve left
// free. It returns the number of those.
func (s *Bounded) WhitenFree(b []float64, cols int) int {
	for r, i := range s.free {
		if r != i {
			copy(b[r*cols:(r+1)*cols], b[i*cols:])
		}
	}
	s.factor.Whiten(b, cols)
	return len(s.free)
}
