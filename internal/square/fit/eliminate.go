package fit

import "github.com/photoz-selfcal/photoz/internal/linalg"

// eliminator takes the true spectra out of the normal equations. It gathers
// several bands before it updates the curvature of P, which makes fewer and
// longer passes over that large matrix.
type eliminator struct {
	size, used int
	rows       []float64
	crew       linalg.Crew
}

// newEliminator is for a P of size entries, and for total unknowns that come
// in groups of at most largest.
func newEliminator(crew linalg.Crew, size, largest, total int) eliminator {
	const gathered = 64
	return eliminator{crew: crew, size: size, rows: make([]float64, min(total, largest+gathered)*size)}
}

// next returns the space for the cross terms between P and a group of unknowns,
// a row for each.
func (e *eliminator) next(h []float64, unknowns int) []float64 {
	if (e.used+unknowns)*e.size > len(e.rows) {
		e.flush(h)
	}
	return e.rows[e.used*e.size:][:unknowns*e.size]
}

// accept takes the cross terms just written, for the unknowns that solver found.
func (e *eliminator) accept(solver *linalg.Bounded) {
	e.used += solver.WhitenFree(e.rows[e.used*e.size:], e.size)
}

// flush subtracts what has been gathered from the upper triangle of h.
func (e *eliminator) flush(h []float64) {
	e.crew.AddGram(linalg.Rows(h, e.size), -1, linalg.Rows(e.rows, e.size), e.used, e.size)
	e.used = 0
}
