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
type Slab struct{ Odds, Width float64 }

// quadratic has the likelihood exp(Gradientᵀa − ½aᵀ·Matrix·a), and for each amplitude
// a prior of a spike at zero and some slabs (George & McCulloch 1993).
type quadratic struct {
	Matrix, Gradient []float64
	Slabs            [][]Slab
}

// chain is a Gibbs sampler. Amplitudes that can stand in for each other would
// pin a plain one down, so each is drawn along the line on which those that are
// not zero make room for it at the least cost.
type chain struct {
	Amplitudes []float64

	*quadratic
	random *rand.Rand
	// active lists the amplitudes in a slab, and precision holds each one's 1/Width².
	active    []int
	precision []float64
	// inverse is that of Matrix plus precision over the active ones, with rows len(Gradient) apart.
	inverse     []float64
	link, yield []float64
	draws       []halfLine
}

// newChain starts with every amplitude at zero.
func newChain(size int, random *rand.Rand) *chain {
	return &chain{
		Amplitudes: make([]float64, size), random: random, precision: make([]float64, size),
		inverse: make([]float64, size*size), link: make([]float64, size), yield: make([]float64, size),
	}
}

// Aim sets the problem, and keeps the amplitudes. Calling it again also clears
// the rounding that updates gather.
func (c *chain) Aim(p *quadratic) {
	c.quadratic = p
	active := slices.Clone(c.active)
	c.active = c.active[:0]
	for _, k := range active {
		curvature, _ := c.findLine(k)
		c.enter(k, curvature+c.precision[k])
	}
}

// Sweep draws each amplitude once.
func (c *chain) Sweep() {
	for k := range c.Amplitudes {
		c.draw(k)
	}
}

func (c *chain) draw(k int) {
	if c.precision[k] != 0 {
		c.leave(k)
	}
	curvature, gradient := c.findLine(k)
	uniform := c.random.Float64()
	// Most amplitudes are zero and stay so, which a cheap bound on their odds usually shows.
	if c.precision[k] == 0 && (1-uniform)*(1+mostOdds(c.Slabs[k], curvature, gradient)) < 1 {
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
	next := 0.0
	c.precision[k] = 0
	if slab := c.choose(c.Slabs[k], curvature, gradient, low, high, uniform); slab >= 0 {
		next, c.precision[k] = c.draws[slab].draw(c.random), 1/(c.Slabs[k][slab].Width*c.Slabs[k][slab].Width)
	}
	if next != now {
		for r, i := range c.active {
			c.Amplitudes[i] = max(0, c.Amplitudes[i]-(next-now)*c.yield[r])
		}
		c.Amplitudes[k] = next
	}
	if c.precision[k] != 0 {
		c.enter(k, curvature+c.precision[k])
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

// mostOdds is no less than the odds of all the slabs against zero.
func mostOdds(slabs []Slab, curvature, gradient float64) (odds float64) {
	least := math.Inf(1)
	for _, slab := range slabs {
		precision := 1 / (slab.Width * slab.Width)
		odds, least = odds+slab.Odds*math.Sqrt(precision/(curvature+precision)), min(least, curvature+precision)
	}
	if gradient <= 0 {
		return odds
	}
	return 2 * odds * math.Exp(gradient*gradient/(2*least))
}

// choose returns the slab of an amplitude that must lie between low and high, or −1 for
// zero, which takes the highest values of the uniform deviate.
func (c *chain) choose(slabs []Slab, curvature, gradient, low, high, uniform float64) int {
	c.draws = c.draws[:0]
	peak := 0.0
	if low > 0 {
		peak = math.Inf(-1)
	}
	for _, slab := range slabs {
		line := newHalfLine(curvature+1/(slab.Width*slab.Width), gradient, low, high)
		line.mass *= slab.Odds * math.Sqrt(2/math.Pi) / slab.Width
		c.draws, peak = append(c.draws, line), max(peak, line.peak)
	}
	total := 0.0
	for s := range c.draws {
		if line := &c.draws[s]; line.peak != peak {
			line.mass *= math.Exp(line.peak - peak)
		}
		total += c.draws[s].mass
	}
	if low == 0 {
		total += math.Exp(-peak)
	}
	left := total * uniform
	for s, line := range c.draws {
		if left -= line.mass; left < 0 {
			return s
		}
	}
	if low > 0 { // the line has shrunk to a point
		return len(slabs) - 1
	}
	return -1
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
