package iterate

import "math"

// Problem holds the galaxy-galaxy spectra V, in units of their largest value.
// It never changes, so goroutines can share it.
type Problem struct {
	n, bands int
	unit     float64
	v        []vec // bands×n×n, the same in every lane
	sweep    []int
}

// NewProblem takes a symmetric n×n matrix for each band, not all of them zero,
// and the order in which Algorithm 1 visits the bands.
func NewProblem(gg [][]float64, n int, sweep []int) *Problem {
	p := &Problem{n: n, bands: len(gg), sweep: sweep, v: make([]vec, 0, len(gg)*n*n)}
	for _, band := range gg {
		for _, x := range band {
			p.unit = max(p.unit, math.Abs(x))
		}
	}
	for _, band := range gg {
		for _, x := range band {
			p.v = append(p.v, splat(x/p.unit))
		}
	}
	return p
}

func (p *Problem) matrix() []vec { return make([]vec, p.n*p.n) }
func (p *Problem) stack() []vec  { return make([]vec, len(p.v)) }

// band returns one matrix of a stack.
func (p *Problem) band(stack []vec, l int) []vec { return stack[l*p.n*p.n : (l+1)*p.n*p.n] }

// factors is the model V ≈ W·diag(c)·Wᵀ of every band, with W = Pᵀ.
type factors struct {
	*Problem
	w, gram []vec // W and WᵀW
	vw      []vec // V·W in each band
	c       []vec // bands×n
	normal  []vec
	target  []vec
}

func newFactors(p *Problem) factors {
	return factors{
		Problem: p, w: p.matrix(), gram: p.matrix(), normal: p.matrix(), vw: p.stack(),
		c: make([]vec, p.bands*p.n), target: make([]vec, p.bands*p.n),
	}
}

// UpdateSpectra sets the true spectra to |(UᵀU)⁻¹Uᵀvec(V)|, their least-squares
// values for the present W (Eq. A13). The n²×n matrix U is never formed: UᵀU is
// WᵀW squared entry by entry, and Uᵀvec(V) is the diagonal of WᵀVW.
func (f *factors) UpdateSpectra() {
	n := f.n
	product(f.gram, transposed(f.w, n), f.w, n, n, n)
	multiply(f.normal, f.gram, f.gram)
	invert(f.normal, n)
	product(f.vw, byRows(f.v, n), f.w, f.bands*n, n, n)
	columnDots(f.target, strided{f.vw, n * n, n}, f.w, f.bands, n, n)
	product(f.c, byRows(f.target, n), f.normal, f.bands, n, n)
	absolute(f.c)
}

func (f *factors) setP(lane int, p []float64) {
	for i := range f.n {
		for j := range f.n {
			f.w[j*f.n+i][lane] = p[i*f.n+j]
		}
	}
}

// P writes the scatter matrix of a lane to dst.
func (f *factors) P(lane int, dst []float64) {
	for i := range f.n {
		for j := range f.n {
			dst[i*f.n+j] = f.w[j*f.n+i][lane]
		}
	}
}

// Spectra returns the true spectra of a lane, bands×n, in the data's units.
func (f *factors) Spectra(lane int) []float64 {
	c := make([]float64, len(f.c))
	for at := range c {
		c[at] = f.c[at][lane] * f.unit
	}
	return c
}

// Objective returns the J of a lane, in the data's units.
func (f *factors) Objective(lane int) float64 {
	n, sum := f.n, 0.0
	for l := range f.bands {
		v, c := f.band(f.v, l), f.c[l*n:(l+1)*n]
		for i := range n {
			left := f.w[i*n:][:len(c)]
			for j := i; j < n; j++ {
				right, residual := f.w[j*n:][:len(c)], v[i*n+j][lane]
				for k := range c {
					residual -= left[k][lane] * c[k][lane] * right[k][lane]
				}
				if i == j {
					residual *= math.Sqrt2 / 2
				}
				sum += residual * residual
			}
		}
	}
	return sum * f.unit * f.unit
}

// Score returns the least-squares true spectra for the scatter matrix p, and its J.
func (p *Problem) Score(scatter []float64) (spectra []float64, objective float64) {
	f := newFactors(p)
	f.setP(0, scatter)
	f.UpdateSpectra()
	return f.Spectra(0), f.Objective(0)
}

// Normalise scales each column of the n×n matrix p to sum to 1.
func Normalise(p []float64, n int) {
	for j := range n {
		sum := 0.0
		for i := range n {
			sum += p[i*n+j]
		}
		for i := range n {
			p[i*n+j] /= sum
		}
	}
}
