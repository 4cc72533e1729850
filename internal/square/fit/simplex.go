package fit

import "gonum.org/v1/gonum/floats"

// simplex holds coordinates for the steps that keep every column sum of P.
// Each column's largest entry, its anchor, makes up for the others; being far
// from zero, it is the one entry whose bound can be ignored.
type simplex struct {
	n int
	// entry and anchor give, for each coordinate, the index in P that it raises
	// and the one that it lowers.
	entry, anchor []int
	row           []float64
}

func newSimplex(n int) *simplex {
	return &simplex{n: n, entry: make([]int, n*(n-1)), anchor: make([]int, n*(n-1)), row: make([]float64, n*n)}
}

func (s *simplex) centre(p []float64) {
	n := s.n
	for a := range n {
		anchor := a
		for at := a; at < n*n; at += n {
			if p[at] > p[anchor] {
				anchor = at
			}
		}
		i := a * (n - 1)
		for at := a; at < n*n; at += n {
			if at != anchor {
				s.entry[i], s.anchor[i] = at, anchor
				i++
			}
		}
	}
}

// reduceVector turns a gradient in P into one in the coordinates.
func (s *simplex) reduceVector(dst, g []float64) {
	anchor := s.anchor[:len(s.entry)]
	dst = dst[:len(s.entry)]
	for i, at := range s.entry {
		dst[i] = g[at] - g[anchor[i]]
	}
}

// reduceMatrix does the same for a curvature.
func (s *simplex) reduceMatrix(dst, h []float64) {
	size, free := s.n*s.n, len(s.entry)
	for i, at := range s.entry {
		floats.SubTo(s.row, h[at*size:][:size], h[s.anchor[i]*size:][:size])
		s.reduceVector(dst[i*free:], s.row)
	}
}

// expandVector turns a step in the coordinates into one in P.
func (s *simplex) expandVector(dst, step []float64) {
	clear(dst[:s.n*s.n])
	for i, at := range s.entry {
		dst[at] = step[i]
		dst[s.anchor[i]] -= step[i]
	}
}

// expandMatrix does the same for a covariance.
func (s *simplex) expandMatrix(cov []float64) []float64 {
	size, free := s.n*s.n, len(s.entry)
	full := make([]float64, size*size)
	for i, at := range s.entry {
		row, anchor := full[at*size:][:size], full[s.anchor[i]*size:][:size]
		s.expandVector(row, cov[i*free:])
		subtract(anchor, anchor, row)
	}
	return full
}

// Normalise clips p at zero and scales its columns to sum to 1. A column left
// with nothing becomes the identity's.
func Normalise(p []float64, n int) {
	for a := range n {
		sum := 0.0
		for at := a; at < n*n; at += n {
			if !(p[at] > 0) {
				p[at] = 0
			}
			sum += p[at]
		}
		if sum == 0 {
			p[a*n+a], sum = 1, 1
		}
		for at := a; at < n*n; at += n {
			p[at] /= sum
		}
	}
}
