package fit

// These are the innermost loops of independentTerm. With few bins their indexing
// costs more than their arithmetic, and inlined it would spill out of the registers.

// setCross sets cross[m][a] to scale·P[m][a]·overlap[a][m], where the rows of
// cross and overlap start n² apart.
//
//go:noinline
func setCross(cross []float64, scale float64, p, overlap []float64, n int) {
	size := n * n
	for m := range n {
		out, at := cross[m*size:][:n], m
		for a, x := range p[m*n:][:n] {
			out[a] = scale * x * overlap[at]
			at += size
		}
	}
}

// addDiagonals adds scale·power[m]·overlap[a][m] to h[a][(m,a)], with rows n² apart.
//
//go:noinline
func addDiagonals(h []float64, scale float64, power, overlap []float64, n int) {
	size := n * n
	for m, c := range power {
		factor, to := scale*c, m*n
		for from := m; from < n*size; from += size {
			h[to] += factor * overlap[from]
			to += size + 1
		}
	}
}

// setOuter sets dst[k][m] to x[k][0]·y[m][0], for n×n matrices.
//
//go:noinline
func setOuter(dst, x, y []float64, n int) {
	for k := range n {
		out, scale, at := dst[k*n:][:n], x[k*n], 0
		for m := range out {
			out[m] = scale * y[at]
			at += n
		}
	}
}

// addProducts adds a[i]·b[i] to dst[i].
//
//go:noinline
func addProducts(dst, a, b []float64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] += a[i] * b[i]
	}
}

// scaleColumns sets dst[k][b] to scale[b]·y[k][b].
//
//go:noinline
func scaleColumns(dst, y, scale []float64) {
	dst = dst[:len(y)]
	for b, x := range scale {
		// An unsigned index needs no check of its bounds.
		for at := uint(b); at < uint(len(y)); at += uint(len(scale)) {
			dst[at] = x * y[at]
		}
	}
}

// addBlock adds block[k][b], which has n columns, to h[k·down + b·across].
//
//go:noinline
func addBlock(h []float64, down, across int, block []float64, n int) {
	start := 0
	for from := 0; from < len(block); from += n {
		to := start
		start += down
		for _, x := range block[from : from+n] {
			h[to] += x
			to += across
		}
	}
}
