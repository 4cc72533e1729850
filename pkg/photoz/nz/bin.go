package nz

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/internal/sparse"
)

// bin is the unknown n(z) of one sample of galaxies. Its core is the starting
// estimate, shifted, stretched and blurred, and then rippled. Outliers take
// their share from the core: wings around it, and islands anywhere.
type bin struct {
	// shares is linear, about the point of the last [bin.expand].
	shares curve
	// outliers holds the prior of each amplitude, which are the last terms of shares.
	outliers [][]sparse.Slab

	grid  *grid
	start []float64
	// depth sets the abundance of galaxies, and plenty is how wings lean towards them.
	depth       float64
	plenty      []float64
	mean, width float64 // of the start, in ln(1+z)
	// Each term of a warp moves by sigma for each unit of its unknown.
	shiftMean float64
	sigma     warp
	ripples   []float64
	islands   []island
}

// warp holds the unknowns that move or widen shapes, which are the first terms of shares.
type warp [warpTerms]float64

const (
	commonShift = iota
	trendShift
	ownShift
	stretch
	blur
	// The islands below the core, and those above it, may slide and widen.
	// Were they nailed down, their places would seem to measure the shift.
	islandShift
	islandWidth = islandShift + 2
	warpTerms   = islandWidth + 2
)

// island is a Gaussian in ln(1+z).
type island struct{ centre, width float64 }

// Each wing is the core, moved this far in ln(1+z) and blurred by as much.
var wings = []float64{-0.03, 0.03, -0.06, 0.06, -0.12, 0.12}

const (
	// outlierUnit is the share of a bin that one unit of an outlier's amplitude holds.
	outlierUnit = 0.01
	usualBlur   = 0.01
	// leastBlur, in cells, makes the core a smooth function of its shift.
	leastBlur = 0.6
	// tiny keeps a shape that has left the grid at zero.
	tiny = 1e-300
)

func (m *model) newBin(start *nztable.Table, names []string, shared *commons) *bin {
	b := &bin{grid: m.grid, start: m.grid.shares(start), depth: shared.depth}
	b.plenty = m.grid.each(func(x float64) float64 { return math.Sqrt(b.abundance(x)) })
	for s, share := range b.start {
		b.start[s] = max(0, share)
	}
	floats.Scale(1/floats.Sum(b.start), b.start)
	b.mean, b.width = logMoments(start)
	b.width = max(b.width, usualBlur)

	// The errors of photo-z are much alike in all bins, and change smoothly with redshift.
	common, trend, x := 0.7, 0.5*math.Tanh((b.mean-0.55)/0.3), m.opts.ShiftPrior
	b.sigma = warp{
		commonShift: x * common, trendShift: x * trend, ownShift: x * math.Sqrt(1-common*common-trend*trend),
		stretch: min(0.15, 0.003/b.width), blur: 0.8, islandShift: 0.02, islandShift + 1: 0.02, islandWidth: 0.25, islandWidth + 1: 0.25,
	}
	if b.hasCliffs() {
		b.sigma[stretch] = min(0.15, 0.015/b.width)
	}
	if known, stated := m.opts.known(Shift, names...); stated {
		b.shiftMean, b.sigma[commonShift], b.sigma[trendShift] = known.Mean, 0, 0
		b.sigma[ownShift] = max(known.Sigma, 1e-6) // the prior's share divides by it
	}
	b.placeRipples()
	b.placeOutliers()

	add := func(count int, unknown func() int) {
		for range count {
			b.shares.terms = append(b.shares.terms, term{unknown: unknown()})
		}
	}
	b.shares.terms = []term{{unknown: shared.shift}, {unknown: shared.shiftTrend}}
	add(warpTerms-ownShift, m.next)
	add(1, func() int { return shared.softness })
	add(len(b.ripples), func() int { return m.nextOf("ripples") })
	add(len(b.outliers), m.next)
	return b
}

// hasCliffs reports whether the start is a histogram of point estimates, whose
// shape says less of the truth than one that allows for the errors.
func (b *bin) hasCliffs() bool {
	steps := floats.SubTo(make([]float64, len(b.start)-1), b.start[1:], b.start[:len(b.start)-1])
	return floats.Norm(steps, math.Inf(1)) > 0.35*floats.Max(b.start)
}

func (b *bin) rippleSpacing() float64 { return min(0.04, max(0.02, 0.7*b.width)) }

// placeRipples covers all but the farthest tails of the starting estimate.
func (b *bin) placeRipples() {
	low, high, below := 0.0, 0.0, 0.0
	for s, share := range b.start {
		if below += share; below < 0.002 {
			low = b.grid.x[s]
		} else if below-share < 0.998 {
			high = b.grid.x[s]
		}
	}
	for x := low - b.rippleSpacing(); x < high+1.5*b.rippleSpacing(); x += b.rippleSpacing() {
		b.ripples = append(b.ripples, x)
	}
}

// abundance is the shape, per unit of ln(1+z), of the galaxies from which the
// survey draws: z²·exp(−z/depth), over its peak.
func (b *bin) abundance(x float64) float64 {
	u := math.Expm1(x) / (2 * b.depth)
	return u * u * math.Exp(2-2*u) * math.Exp(x) / (1 + 2*b.depth)
}

func (b *bin) placeOutliers() {
	for _, reach := range wings {
		// Wings are seldom much wider than their bin.
		width := min(10, 16*math.Pow(b.width/math.Abs(reach), 3))
		b.outliers = append(b.outliers, []sparse.Slab{{Odds: 1, Width: width / 8}, {Odds: 1, Width: width}})
	}
	for k, width := range []float64{0.025, 0.05, 0.1} {
		spacing := width * []float64{1.6, 1.2, 1}[k]
		for centre := spacing; centre < math.Log1p(b.grid.reach); centre += spacing {
			// Islands are likelier near the core, and where the Balmer and Lyman breaks get confused.
			breaks := bump(centre, 0.25, 0.15)*(1-bump(b.mean, 0.25, 0.25)) + bump(b.mean, 0.25, 0.14)*bump(centre, 1.1, 0.2)
			odds := spacing * 0.003 * (1 + 12*bump(centre, b.mean, b.width+0.1) + 120*breaks)
			// They are seldom large where there are few galaxies to misplace.
			size := math.Tanh(6 * b.abundance(centre))
			slabs := []sparse.Slab{{Odds: odds, Width: 0.2 * size}, {Odds: odds, Width: 3 * size}}
			if size < 0.5 {
				slabs = append(slabs, sparse.Slab{Odds: odds * 0.01, Width: 2})
			}
			b.islands, b.outliers = append(b.islands, island{centre, width}), append(b.outliers, slabs)
		}
	}
}

// amplitudes returns the terms of the outliers.
func (b *bin) amplitudes() []term { return b.shares.terms[len(b.shares.terms)-len(b.outliers):] }

func (b *bin) warpAt(x []float64) (w warp) {
	for k := range w {
		w[k] = b.sigma[k] * x[b.shares.terms[k].unknown]
	}
	w[ownShift] += b.shiftMean
	return w
}

func (w *warp) shift() float64 { return w[commonShift] + w[trendShift] + w[ownShift] }

// at returns the bin's share in each cell.
func (b *bin) at(x []float64) []float64 { return b.whole(b.warpAt(x), x) }

// whole takes the ripples and the outliers from x.
func (b *bin) whole(w warp, x []float64) []float64 {
	return b.with(b.core(w, 0), w, x, func(*term) bool { return true })
}

// with returns the core with the wanted terms.
func (b *bin) with(core []float64, w warp, x []float64, wanted func(*term) bool) []float64 {
	sum := make([]float64, len(core))
	b.eachShape(w, core, wanted, func(t *term, scale float64, shape []float64) {
		floats.AddScaled(sum, scale*x[t.unknown], shape)
	})
	floats.AddScaled(sum, 1-floats.Sum(sum), core)
	return sum
}

// expand makes the shares linear about x.
func (b *bin) expand(x []float64) {
	const step = 1e-6
	w, terms := b.warpAt(x), b.shares.terms
	core, here := b.core(w, 0), b.whole(w, x)
	b.eachShape(w, core, func(*term) bool { return true }, func(t *term, scale float64, shape []float64) {
		t.row = floats.AddScaledTo(make([]float64, len(core)), shape, -floats.Sum(shape), core)
		floats.Scale(scale, t.row)
	})
	b.shares.base = slices.Clone(core)
	isIsland := func(t *term) bool { return t.unknown >= b.amplitudes()[len(wings)].unknown }
	islandsHere := b.with(core, w, x, isIsland)
	var moved []float64
	for k, sigma := range b.sigma {
		if k == commonShift || k > ownShift { // the three shifts move alike
			nudged := w
			nudged[k] += step
			if k < islandShift {
				moved = b.whole(nudged, x)
				floats.Sub(moved, here)
			} else { // the rest is costly, and stays as it is
				moved = b.with(core, nudged, x, isIsland)
				floats.Sub(moved, islandsHere)
			}
		}
		terms[k].row = floats.ScaleTo(make([]float64, len(core)), sigma/step, moved)
		floats.AddScaled(b.shares.base, -x[terms[k].unknown], terms[k].row)
	}
}

// eachShape visits what the wanted terms after the warp add, before the core makes room for it.
func (b *bin) eachShape(w warp, core []float64, wanted func(*term) bool, visit func(t *term, scale float64, shape []float64)) {
	g, terms, shape := b.grid, b.shares.terms[warpTerms:], make([]float64, len(core))
	next := func(fill func() (scale float64)) {
		if wanted(&terms[0]) {
			clear(shape)
			visit(&terms[0], fill(), shape)
		}
		terms = terms[1:]
	}
	// A scatter that is misjudged makes the edges of all bins softer, or sharper.
	next(func() float64 {
		copy(shape, b.core(w, min(0.035, 0.6*b.width)))
		return 1
	})
	for _, centre := range b.ripples {
		next(func() float64 {
			centre, width := centre+w.shift(), 0.7*b.rippleSpacing()
			g.addGaussian(shape, centre, width, 1)
			floats.Mul(shape, core)
			// Edges are what errors of photo-z move most. A slope pulls a ripple off its centre.
			steepness := (floats.Dot(shape, g.x)/max(floats.Sum(shape), tiny) - centre) / (width * width)
			return math.Hypot(0.03, 0.25*math.Tanh(0.003*steepness/0.25))
		})
	}
	for _, reach := range wings {
		next(func() float64 {
			moved := w
			moved[ownShift] += reach
			floats.MulTo(shape, b.core(moved, reach), b.plenty)
			return outlierUnit / max(floats.Sum(shape), tiny)
		})
	}
	for _, i := range b.islands {
		next(func() float64 {
			side := 0
			if i.centre > b.mean {
				side = 1
			}
			g.addGaussian(shape, i.centre+w.shift()+w[islandShift+side], i.width*math.Exp(w[islandWidth+side]), 1)
			return outlierUnit / g.thinOut(shape, 0.1)
		})
	}
}

// core returns the starting estimate under w, with a further blur.
func (b *bin) core(w warp, extra float64) []float64 {
	g := b.grid
	width := math.Hypot(math.Hypot(leastBlur*g.width, usualBlur*math.Exp(w[blur])), extra)
	out, stretched, end := make([]float64, len(g.x)), math.Expm1(w[stretch]), math.Log1p(g.reach)
	for s, share := range b.start {
		if share > 1e-9 {
			// Where the grid cuts a distribution off, it has no edge that could move.
			move := (w.shift() + stretched*(g.x[s]-b.mean)) * min(1, (end-g.x[s])/0.2)
			g.addGaussian(out, g.x[s]+move, width, share)
		}
	}
	floats.Scale(1/g.thinOut(out, width), out)
	return out
}
