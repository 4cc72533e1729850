package fit

import "github.com/photoz-selfcal/photoz/internal/linalg"

// correlatedTerm fits the true spectra of all bands at once, since the noise
// ties the bands together. Its unknowns are every band's power, then every
// band's packed lensing. A row of the normal equations is one derivative of
// the model, weighed, and summed against all the others.
type correlatedTerm struct {
	*model
	noise                                 *correlated
	solver                                linalg.Bounded
	gram, cross, rhs, unknown, row, floor []float64
	derivative, pulled                    Bands
}

func (e *correlated) newTerm(m *model) term {
	n, bands := m.n, len(m.power)
	linear := bands * n
	if e.shear {
		linear += bands * triangle(n)
	}
	return &correlatedTerm{
		model: m, noise: e,
		gram: make([]float64, linear*linear), cross: make([]float64, linear*n*n),
		rhs: make([]float64, linear), unknown: make([]float64, linear), row: make([]float64, linear),
		floor:      make([]float64, bands*n),
		derivative: newBands(n, bands, e.shear), pulled: newBands(n, bands, e.shear),
	}
}

func (t *correlatedTerm) lensingAt(l int) int { return len(t.floor) + l*triangle(t.n) }

func (t *correlatedTerm) project(dst []float64, w Bands) {
	for l := range t.derivative.GG {
		t.projectPower(dst[l*t.n:], w.GG[l])
	}
	for l := range t.derivative.Shear {
		t.projectLensing(dst[t.lensingAt(l):], w.Shear[l])
	}
}

func (t *correlatedTerm) solve() {
	n, linear := t.n, len(t.rhs)
	gramRow := func(index int, band []float64, k, m int) {
		addOuter(band, t.p[k*n:][:n], t.p[m*n:][:n])
		t.noise.weigh(t.pulled, t.derivative, t.work)
		t.project(t.gram[index*linear:], t.pulled)
		clear(band)
	}
	for k := range n {
		for l, band := range t.derivative.GG {
			gramRow(l*n+k, band, k, k)
		}
		for l, band := range t.derivative.Shear {
			for m := 0; m <= k; m++ {
				gramRow(t.lensingAt(l)+triangle(k)+m, band, k, m)
			}
		}
	}
	t.project(t.rhs, t.weightedData)
	solveLinear(&t.solver, t.unknown, t.gram, t.rhs, t.floor[:len(t.power)*len(t.powerFloor)])
	for l := range t.derivative.GG {
		copy(t.power[l], t.unknown[l*n:])
	}
	for l := range t.derivative.Shear {
		t.setLensing(l, t.unknown[t.lensingAt(l):])
	}
}

func (t *correlatedTerm) addCurvature(h []float64) {
	n, size := t.n, t.n*t.n
	for at := range size {
		k, a := at/n, at%n
		move := func(band, row, column []float64) {
			for j := range n {
				band[a*n+j] += row[k*n+j]
				band[j*n+a] += column[k*n+j]
			}
		}
		for l, band := range t.derivative.GG {
			move(band, t.cp[l], t.cp[l])
		}
		for l, band := range t.derivative.Shear {
			move(band, t.sp[l], t.stp[l])
		}
		t.noise.weigh(t.pulled, t.derivative, t.work)
		t.addPull(h[at*size:][:size], t.pulled)
		t.project(t.row, t.pulled)
		for i, x := range t.row {
			t.cross[i*size+at] = x
		}
		for l := range t.derivative.GG {
			clear(t.derivative.GG[l])
		}
		for l := range t.derivative.Shear {
			clear(t.derivative.Shear[l])
		}
	}
	linalg.AddGram(h, -1, t.cross, t.solver.WhitenFree(t.cross, size), size)
}
