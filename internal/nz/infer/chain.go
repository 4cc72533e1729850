package infer

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/linalg"
)

// Slab is one way for an amplitude not to be zero: a half Gaussian of this
// width, whose chance is Odds times that of zero.
type Slab struct {
	Odds, Width float64
	// Factors multiply Odds.
	Factors []*Factor
}

// quadratic is the likelihood exp(Gradientᵀa − ½aᵀ·Matrix·a).
type quadratic struct{ Matrix, Gradient []float64 }

// chain is a Gibbs sampler of amplitudes whose prior is a spike at zero and some slabs (George & McCulloch 1993).
type chain struct {
	Amplitudes []float64

	*quadratic
	random  *rand.Rand
	slabs   [][]Slab
	factors []*factorState
	// slab holds the one that each amplitude is in, or −1 for zero. active lists those in one.
	slab, active []int
	// inverse is that of Matrix plus 1/Width² over the active ones, with rows len(Gradient) apart.
	inverse []float64
	// The rest is scratch.
	link, yield, chances []float64
	lines                []halfLine
}

// newChain starts with every amplitude at zero.
func newChain(slabs [][]Slab, random *rand.Rand) *chain {
	size := len(slabs)
	c := &chain{
		Amplitudes: make([]float64, size), random: random, slab: slices.Repeat([]int{-1}, size),
		inverse: make([]float64, size*size), link: make([]float64, size), yield: make([]float64, size),
	}
	c.findFactors(slabs)
	return c
}

func (c *chain) precision(k int) float64 {
	width := c.slabs[k][c.slab[k]].Width
	return 1 / (width * width)
}

// quickSweep draws each amplitude with the others held, and then the factors. It costs
// little, and is all that the amplitudes need which the data hardly see.
func (c *chain) quickSweep() {
	n, gradient := len(c.Gradient), c.link
	copy(gradient, c.Gradient)
	for k, a := range c.Amplitudes {
		if a != 0 {
			linalg.AddRows(gradient, -a, unit, 1, c.Matrix[k*n:], n, 1)
		}
	}
	for k, now := range c.Amplitudes {
		curvature, uniform, next := max(0, c.Matrix[k*n+k]), c.random.Float64(), 0.0
		c.slab[k] = -1
		if own := gradient[k] + curvature*now; !c.surelyZero(k, curvature, own, uniform) {
			next = c.choose(k, curvature, own, 0, math.Inf(1), uniform)
		}
		if next != now {
			linalg.AddRows(gradient, now-next, unit, 1, c.Matrix[k*n:], n, 1)
			c.Amplitudes[k] = next
		}
	}
	for _, f := range c.factors {
		c.drawFactor(f)
	}
}

var unit = []float64{1}

// jointSweep draws each amplitude along the line on which those that are not zero make room for
// it at the least cost. Amplitudes that can stand in for each other would pin a quick sweep down.
func (c *chain) jointSweep() {
	c.active = c.active[:0]
	for k, slab := range c.slab {
		if slab >= 0 {
			curvature, _ := c.findLine(k)
			c.enter(k, curvature+c.precision(k))
		}
	}
	for k := range c.Amplitudes {
		c.drawJointly(k)
	}
}

func (c *chain) drawJointly(k int) {
	if c.slab[k] >= 0 {
		c.leave(k)
	}
	curvature, gradient := c.findLine(k)
	uniform := c.random.Float64()
	if c.slab[k] < 0 && c.surelyZero(k, curvature, gradient, uniform) {
		return
	}
	now, low, high := c.Amplitudes[k], 0.0, math.Inf(1)
	for r, i := range c.active {
		// The others must not fall below zero.
		if a, rate := c.Amplitudes[i], c.yield[r]; rate > 0 && a < (high-now)*rate {
			high = now + a/rate
		} else if rate < 0 && a < (low-now)*rate {
			low = now + a/rate
		}
	}
	if next := c.choose(k, curvature, gradient, low, high, uniform); next != now {
		for r, i := range c.active {
			c.Amplitudes[i] = max(0, c.Amplitudes[i]-(next-now)*c.yield[r])
		}
		c.Amplitudes[k] = next
	}
	if c.slab[k] >= 0 {
		c.enter(k, curvature+c.precision(k))
	}
}

// findLine sets yield to how far each active amplitude falls as k rises by 1.
// Along that line the posterior is exp(gradient·t − ½·curvature·t²).
func (c *chain) findLine(k int) (curvature, gradient float64) {
	n, count := len(c.Gradient), len(c.active)
	link, yield, row := c.link[:count], c.yield[:count], c.Matrix[k*n:(k+1)*n]
	for r, i := range c.active {
		link[r] = row[i]
	}
	clear(yield)
	linalg.AddRows(yield, 1, link, 1, c.inverse, n, count)
	gradient = c.Gradient[k]
	for r, i := range c.active {
		gradient -= yield[r] * c.Gradient[i]
	}
	return max(0, row[k]-floats.Dot(link, yield)), gradient
}

// surelyZero spares most calls of choose, by a cheap bound on the odds of all the slabs against zero.
func (c *chain) surelyZero(k int, curvature, gradient, uniform float64) bool {
	odds, widest := 0.0, 0.0
	for s := range c.slabs[k] {
		slab := &c.slabs[k][s]
		odds, widest = odds+slab.Odds/math.Sqrt(1+curvature*slab.Width*slab.Width), max(widest, slab.Width)
	}
	if gradient > 0 {
		odds *= 2 * math.Exp(gradient*gradient/(2*(curvature+1/(widest*widest))))
	}
	return (1-uniform)*(1+odds) < 1
}

// choose sets the slab of an amplitude that must lie between low and high, and returns
// its value. Zero takes the highest values of the uniform deviate.
func (c *chain) choose(k int, curvature, gradient, low, high, uniform float64) float64 {
	c.lines = c.lines[:0]
	peak := 0.0
	if low > 0 {
		peak = math.Inf(-1)
	}
	for _, slab := range c.slabs[k] {
		line := newHalfLine(curvature+1/(slab.Width*slab.Width), gradient, low, high)
		line.mass *= slab.Odds * math.Sqrt(2/math.Pi) / slab.Width
		c.lines, peak = append(c.lines, line), max(peak, line.peak)
	}
	total := 0.0
	for s := range c.lines {
		if line := &c.lines[s]; line.peak != peak {
			line.mass *= math.Exp(line.peak - peak)
		}
		total += c.lines[s].mass
	}
	if low == 0 {
		total += math.Exp(-peak)
	}
	left := total * uniform
	for s, line := range c.lines {
		left -= line.mass
		if left < 0 || low > 0 && s == len(c.lines)-1 { // or else the line has shrunk to a point
			c.slab[k] = s
			return line.draw(c.random)
		}
	}
	c.slab[k] = -1
	return 0
}

// enter borders the inverse with amplitude k, whose line was the last found.
func (c *chain) enter(k int, curvature float64) {
	n, count := len(c.Gradient), len(c.active)
	edge := c.inverse[count*n:][:count+1]
	for r, y := range c.yield[:count] {
		edge[r], c.inverse[r*n+count] = -y/curvature, -y/curvature
	}
	edge[count] = 1 / curvature
	c.addOuter(1/curvature, c.yield[:count])
	c.active = append(c.active, k)
}

// leave undoes enter, and moves the last active amplitude into the gap.
func (c *chain) leave(k int) {
	n, place, last := len(c.Gradient), slices.Index(c.active, k), len(c.active)-1
	edge := c.link[:last+1]
	copy(edge, c.inverse[place*n:])
	pivot := edge[place]
	copy(c.inverse[place*n:][:last+1], c.inverse[last*n:])
	for r := range last {
		c.inverse[r*n+place] = c.inverse[r*n+last]
	}
	edge[place], c.active[place] = edge[last], c.active[last]
	c.active = c.active[:last]
	c.addOuter(-1/pivot, edge[:last])
}

func (c *chain) addOuter(alpha float64, v []float64) {
	linalg.AddProduct(linalg.Rows(c.inverse, len(c.Gradient)), alpha, linalg.Rows(v, 1), linalg.Rows(v, len(v)), len(v), 1, len(v))
}
