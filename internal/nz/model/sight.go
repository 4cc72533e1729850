package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz/cosmo"
)

const hubbleDistance = 2997.92458 // c/H₀ in Mpc/h

// universe is a template: a cosmology, with dark energy of any w in its
// distances, and its power stretched in k.
type universe struct {
	cosmo.Cosmology
	onePlusW, lnDilation float64
}

// sight holds the distances of each cell in one universe.
type sight struct {
	chi, depth []float64
	// strength·Σ N(s′)·(1 − χ/χ′) over the cells behind is the lensing kernel.
	strength []float64
}

var cellRule = numeric.NewRule(2)

func (u universe) sight(g *Grid) *sight {
	rate := func(x float64) float64 {
		return hubbleDistance * math.Exp(x) / math.Sqrt(u.OmegaM*math.Exp(3*x)+(1-u.OmegaM)*math.Exp(3*u.onePlusW*x))
	}
	s, from, chi := &sight{}, 0.0, 0.0
	for _, x := range g.X {
		chi, from = chi+cellRule.Integrate(rate, from, x), x
		depth := rate(x) * g.width
		s.chi, s.depth = append(s.chi, chi), append(s.depth, depth)
		s.strength = append(s.strength, 1.5*u.OmegaM*math.Exp(x)*chi*depth/(hubbleDistance*hubbleDistance))
	}
	return s
}

// geometry is the part of the lensing kernel that the fit can change.
type geometry struct {
	lnChi, lnStrength curve
	// self is the lensing of a cell by itself, from Euler and Maclaurin's formula.
	self []float64
}

// lenses is a geometry at one point of the fit.
type lenses struct {
	*geometry
	chi, nearness, strength []float64
}

func (g *geometry) at(x []float64) *lenses {
	l := &lenses{geometry: g, chi: exp(g.lnChi.at(x)), strength: exp(g.lnStrength.at(x))}
	for _, chi := range l.chi {
		l.nearness = append(l.nearness, 1/chi)
	}
	return l
}

// kernel returns the convergence that matter in each cell gives these sources.
func (l *lenses) kernel(sources []float64) []float64 {
	kernel := make([]float64, len(sources))
	var behind, nearness float64
	for s := len(sources) - 1; s >= 0; s-- {
		kernel[s] = l.strength[s] * (behind - l.chi[s]*nearness + l.self[s]*sources[s])
		behind, nearness = behind+sources[s], nearness+sources[s]*l.nearness[s]
	}
	return kernel
}

// slope returns the derivative of the kernel by the unknown of the geometry's term k.
func (l *lenses) slope(k int, sources []float64) []float64 {
	slope, move := l.kernel(sources), l.lnChi.modes[k].row
	floats.Mul(slope, l.lnStrength.modes[k].row)
	var nearness, moved float64
	for s := len(sources) - 1; s >= 0; s-- {
		slope[s] += l.strength[s] * l.chi[s] * (moved - move[s]*nearness)
		nearness, moved = nearness+sources[s]*l.nearness[s], moved+sources[s]*l.nearness[s]*move[s]
	}
	return slope
}

// exp and log work in place.
func exp(values []float64) []float64 {
	for s, v := range values {
		values[s] = math.Exp(v)
	}
	return values
}

func log(values []float64) []float64 {
	for s, v := range values {
		values[s] = math.Log(v)
	}
	return values
}

func product(a, b []float64) []float64 { return floats.MulTo(make([]float64, len(a)), a, b) }
