package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nztable"
)

const (
	// cellWidth, in ln(1+z), resolves the cores of bins, and the baryon oscillations at fixed ℓ.
	cellWidth = 0.008
	// gridRoom, in ln(1+z), is left free beyond the bulk of every bin, however it shifts.
	gridRoom = 0.1
	// The model reaches z = 4, or further for tracers that do, up to the limit of the power.
	leastReach, MaxRedshift = 4, 10
)

// Grid cuts the line of sight into cells of equal width in x = ln(1+z).
type Grid struct {
	X, Z []float64
	// Reach is the redshift at which it ends.
	Reach float64
	width float64
}

// newGrid holds nearly all of each table, and leaves the bulk of each room to shift and to widen.
func newGrid(tables []*nztable.Table, shiftPrior float64) *Grid {
	const bulk, nearlyAll = 0.84, 0.999
	g := &Grid{Reach: leastReach}
	for _, t := range tables {
		beyond, area := 0.0, t.Area()
		eachPiece(t, func(z, mass float64) {
			beyond += mass / area
			if beyond < bulk {
				z = (1+z)*math.Exp(gridRoom+4*shiftPrior) - 1
			}
			if beyond < nearlyAll {
				g.Reach = max(g.Reach, min(math.Ceil(z), MaxRedshift))
			}
		})
	}
	cells := math.Round(math.Log1p(g.Reach) / cellWidth)
	g.width = math.Log1p(g.Reach) / cells
	for s := range int(cells) {
		g.X = append(g.X, (float64(s)+0.5)*g.width)
		g.Z = append(g.Z, math.Expm1(g.X[s]))
	}
	return g
}

// each returns f at the x of every cell.
func (g *Grid) each(f func(x float64) float64) []float64 {
	values := make([]float64, len(g.X))
	for s, x := range g.X {
		values[s] = f(x)
	}
	return values
}

func (g *Grid) end() float64 { return g.width * float64(len(g.X)) }

// Width returns that of a cell.
func (g *Grid) Width() float64 { return g.width }

func (g *Grid) constant(value float64) []float64 {
	return g.each(func(float64) float64 { return value })
}

var pieceRule = numeric.NewRule(2)

// eachPiece visits the nodes of a quadrature of n(z) over z > 0, from low to high.
func eachPiece(t *nztable.Table, visit func(z, mass float64)) {
	for k, high := range t.Z[1:] {
		low := t.Z[k]
		from, to := max(low, 0), min(high, MaxRedshift)
		if to <= from || t.NZ[k] == 0 && t.NZ[k+1] == 0 {
			continue
		}
		panels := math.Ceil((to - from) / (cellWidth / 2))
		for panel := range int(panels) {
			for q, node := range pieceRule.Nodes {
				z := from + (float64(panel)+node)/panels*(to-from)
				visit(z, (t.NZ[k]+(t.NZ[k+1]-t.NZ[k])*(z-low)/(high-low))*pieceRule.Weights[q]*(to-from)/panels)
			}
		}
	}
}

// LogMoments returns the mean and the rms width of a distribution in ln(1+z).
func LogMoments(t *nztable.Table) (mean, width float64) {
	var total, square float64
	eachPiece(t, func(z, mass float64) {
		x := math.Log1p(z)
		total, mean, square = total+mass, mean+mass*x, square+mass*x*x
	})
	mean /= total
	return mean, math.Sqrt(max(0, square/total-mean*mean))
}

// Shares returns the weights with which the cells stand for a distribution:
// its integral with any cubic is their sum with it, however sharp its edges.
func (g *Grid) Shares(t *nztable.Table) []float64 {
	shares := g.masses(t)
	normalise(shares)
	return shares
}

// masses are those shares times the table's area.
func (g *Grid) masses(t *nztable.Table) []float64 {
	shares := make([]float64, len(g.X))
	eachPiece(t, func(z, mass float64) {
		if z < g.Reach {
			first, count, weights := numeric.Stencil(g.X, math.Log1p(z))
			floats.AddScaled(shares[first:first+count], mass, weights[:count])
		}
	})
	return shares
}

// sharpness is a slice's true ∫n² over what its shares give, by which the
// cells would miss its auto-spectrum.
func (g *Grid) sharpness(t *nztable.Table, shares []float64) float64 {
	square, area := 0.0, t.Area()
	for k, high := range t.Z[1:] {
		// Taking n² as linear suits a top hat, whose edge lies between two samples.
		square += (t.NZ[k]*t.NZ[k] + t.NZ[k+1]*t.NZ[k+1]) / 2 * (high - t.Z[k]) * (1 + (high+t.Z[k])/2)
	}
	return square / (area * area) * g.width / floats.Dot(shares, shares)
}

// bump is a Gaussian of unit height.
func bump(u, centre, width float64) float64 {
	if d := (u - centre) / width; math.Abs(d) < 6 {
		return math.Exp(-d * d / 2)
	}
	return 0
}

// addGaussian adds height·bump to the cells. On an even grid that needs only products.
func (g *Grid) addGaussian(out []float64, centre, width, height float64) {
	from, to := (centre-7*width)/g.width, (centre+7*width)/g.width+1
	if !(to >= 1 && from < float64(len(out))) {
		return
	}
	first, last := int(max(0, from)), int(min(float64(len(out)), to))
	d, h := (g.X[first]-centre)/width, g.width/width
	ratio, fall := math.Exp(-d*h-h*h/2), math.Exp(-h*h)
	height *= math.Exp(-d * d / 2)
	for s := first; s < last; s++ {
		out[s] += height
		height, ratio = height*ratio, ratio*fall
	}
}

// thinOut lets a shape vanish towards z = 0 as the volume does, within this
// range of it, and returns what is left.
func (g *Grid) thinOut(shape []float64, within float64) (total float64) {
	for s, x := range g.X {
		if shape[s] != 0 {
			shape[s] *= x * x / (x*x + within*within)
			total += shape[s]
		}
	}
	return max(total, tiny)
}

// bumpAt returns one bump's value at each u.
func bumpAt(u []float64, centre, width float64) []float64 {
	values := make([]float64, len(u))
	for k := range u {
		values[k] = bump(u[k], centre, width)
	}
	return values
}
