package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/nz/infer"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Bin is the unknown n(z) of one sample of galaxies. Its core is the starting
// estimate, shifted, stretched and blurred, and then rippled. Outliers take
// their share from the core: wings around it, and islands anywhere.
type Bin struct {
	// shares is linear, about the point of the last [Bin.expand]. present is their value at the last prediction.
	shares  curve
	present []float64
	// outliers holds the prior of each amplitude, which are the last terms of shares.
	outliers [][]infer.Slab

	grid *Grid
	// Start is the starting estimate, and core the part of it that is warped.
	Start, core []float64
	// depth sets the abundance of galaxies, and lean is how wings lean towards them.
	depth       float64
	lean        []float64
	mean, Width float64 // of the start, in ln(1+z)
	// Each term of a warp moves by sigma for each unit of its unknown.
	ShiftMean float64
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
	// leastBlur, in cells, makes the core a smooth function of its shift.
	leastBlur = 0.6
	// tiny keeps a shape that has left the grid at zero.
	tiny = 1e-300
)

// photometry holds the unknowns that the n(z) of all bins share, and the depth of their survey.
type photometry struct {
	shift, shiftTrend, softness int
	depth                       float64
}

func (m *Model) newPhotometry() *photometry {
	p := &photometry{shift: m.unknown(shiftCommon), shiftTrend: m.unknown(shiftTrend), softness: m.unknown(softening)}
	for _, members := range m.Bins {
		p.depth += m.table(members[0].Tracer).Mean() / 3 / float64(len(m.Bins))
	}
	p.depth = max(p.depth, 0.25)
	return p
}

func (m *Model) newBin(members []twopoint.Field, shared *photometry) *Bin {
	start := m.table(members[0].Tracer)
	b := &Bin{grid: m.Grid, Start: m.Grid.Shares(start), depth: shared.depth}
	b.lean = m.Grid.each(func(x float64) float64 { return math.Sqrt(b.abundance(x)) })
	for s, share := range b.Start {
		b.Start[s] = max(0, share)
	}
	floats.Scale(1/floats.Sum(b.Start), b.Start)
	b.core = b.Start
	b.mean, b.Width = LogMoments(start)
	b.Width = max(b.Width, blurUsual.Value)

	// The errors of photo-z are much alike in all bins, and change smoothly with redshift.
	common, trend, x := shiftCommon.Value, shiftTrend.Value*math.Tanh((b.mean-0.55)/0.3), m.ShiftPrior
	b.sigma = warp{
		commonShift: x * common, trendShift: x * trend, ownShift: x * math.Sqrt(1-common*common-trend*trend),
		stretch: min(stretchMost.Value, stretchSoft.Value/b.Width), blur: blurRange.Value,
		islandShift: islandPlace.Value, islandShift + 1: islandPlace.Value, islandWidth: islandSpread.Value, islandWidth + 1: islandSpread.Value,
	}
	if b.HasCliffs() {
		b.sigma[stretch] = min(stretchMost.Value, stretchSharp.Value/b.Width)
	}
	if known, stated := m.Known("shift", members[0].Tracer, members[len(members)-1].Tracer); stated {
		b.ShiftMean, b.sigma[commonShift], b.sigma[trendShift] = known.Mean, 0, 0
		b.sigma[ownShift] = max(known.Sigma, 1e-6) // the prior's share divides by it
	}
	b.placeRipples()
	b.placeOutliers()

	add := func(unknown int) { b.shares.modes = append(b.shares.modes, mode{unknown: unknown}) }
	add(shared.shift)
	add(shared.shiftTrend)
	for range warpTerms - ownShift {
		add(m.unknown(stretchMost))
	}
	add(shared.softness)
	for range b.ripples {
		add(m.unknown(rippleHeight))
	}
	for _, slabs := range b.outliers {
		add(m.Unknowns.Add(infer.Unknown{Slabs: slabs}))
	}
	return b
}

// Shares returns the bin's share of each cell, as the last Jacobian has made it linear.
func (b *Bin) Shares(x []float64) []float64 { return b.shares.at(x) }

// Gradient returns that of their sum with these weights, by so many unknowns.
func (b *Bin) Gradient(weights []float64, unknowns int) []float64 {
	return b.shares.gradient(weights, unknowns)
}

// ShiftSigma is the width of the prior on its shift.
func (b *Bin) ShiftSigma() float64 { return floats.Norm(b.sigma[:stretch], 2) }

// ShiftPrior moves the centres of the priors as a unit shift of the start would.
func (b *Bin) ShiftPrior(centres []float64) {
	centres[b.shares.modes[ownShift].unknown] = 1 / b.sigma[ownShift]
}

func (b *Bin) moveTo(x []float64, withJacobian bool) {
	b.present = b.at(x)
	if withJacobian {
		b.expand(x)
	}
}

// HasCliffs reports whether the start is a histogram of point estimates, whose
// shape says less of the truth than one that allows for the errors.
func (b *Bin) HasCliffs() bool {
	steps := floats.SubTo(make([]float64, len(b.core)-1), b.core[1:], b.core[:len(b.core)-1])
	return floats.Norm(steps, math.Inf(1)) > 0.35*floats.Max(b.core)
}

func (b *Bin) rippleSpacing() float64 { return min(0.04, max(0.02, 0.7*b.Width)) }

// placeRipples covers all but the farthest tails of the starting estimate.
func (b *Bin) placeRipples() {
	low, high, below := 0.0, 0.0, 0.0
	for s, share := range b.core {
		below += share
		if below < 0.002 {
			low = b.grid.X[s]
		} else if below-share < 0.998 {
			high = b.grid.X[s]
		}
	}
	for x := low - b.rippleSpacing(); x < high+1.5*b.rippleSpacing(); x += b.rippleSpacing() {
		b.ripples = append(b.ripples, x)
	}
}

// abundance is the shape, per unit of ln(1+z), of the galaxies from which the
// survey draws: z²·exp(−z/depth), over its peak.
func (b *Bin) abundance(x float64) float64 {
	u := math.Expm1(x) / (2 * b.depth)
	return u * u * math.Exp(2-2*u) * math.Exp(x) / (1 + 2*b.depth)
}

func (b *Bin) placeOutliers() {
	for _, reach := range wings {
		// Wings are seldom much wider than their bin.
		width := wingSize.Value * min(1, 1.6*math.Pow(b.Width/math.Abs(reach), 3))
		b.outliers = append(b.outliers, []infer.Slab{{Odds: 1, Width: width / 8}, {Odds: 1, Width: width}})
	}
	for k, width := range []float64{0.025, 0.05, 0.1} {
		spacing := width * []float64{1.6, 1.2, 1}[k]
		for centre := spacing; centre < math.Log1p(b.grid.Reach); centre += spacing {
			// Islands are likelier near the core, and where the Balmer and Lyman breaks get confused.
			breaks := bump(centre, 0.25, 0.15)*(1-bump(b.mean, 0.25, 0.25)) + bump(b.mean, 0.25, 0.14)*bump(centre, 1.1, 0.2)
			odds := spacing * islandOdds.Value * (1 + islandsNearCore.Value*bump(centre, b.mean, b.Width+0.1) + islandsAtBreaks.Value*breaks)
			// They are seldom large where there are few galaxies to misplace.
			size := math.Tanh(islandSaturation.Value * b.abundance(centre))
			slabs := []infer.Slab{{Odds: odds, Width: islandSmall.Value * size}, {Odds: odds, Width: islandLarge.Value * size}}
			if size < 0.5 {
				slabs = append(slabs, infer.Slab{Odds: odds * islandRare.Value, Width: 2})
			}
			b.islands, b.outliers = append(b.islands, island{centre, width}), append(b.outliers, slabs)
		}
	}
}

// amplitudes returns the terms of the outliers.
func (b *Bin) amplitudes() []mode { return b.shares.modes[len(b.shares.modes)-len(b.outliers):] }

func (b *Bin) warpAt(x []float64) (w warp) {
	for k := range w {
		w[k] = b.sigma[k] * x[b.shares.modes[k].unknown]
	}
	w[ownShift] += b.ShiftMean
	return w
}

func (w *warp) shift() float64 { return w[commonShift] + w[trendShift] + w[ownShift] }

// at returns the bin's share in each cell.
func (b *Bin) at(x []float64) []float64 { return b.whole(b.warpAt(x), x) }

// whole takes the ripples and the outliers from x.
func (b *Bin) whole(w warp, x []float64) []float64 {
	return b.with(b.warped(w, 0), w, x, func(*mode) bool { return true })
}

// with returns the core with the wanted terms.
func (b *Bin) with(core []float64, w warp, x []float64, wanted func(*mode) bool) []float64 {
	sum := make([]float64, len(core))
	b.eachShape(w, core, wanted, func(t *mode, scale float64, shape []float64) {
		floats.AddScaled(sum, scale*x[t.unknown], shape)
	})
	floats.AddScaled(sum, 1-floats.Sum(sum), core)
	return sum
}

// expand makes the shares linear about x.
func (b *Bin) expand(x []float64) {
	const step = 1e-6
	w, terms := b.warpAt(x), b.shares.modes
	core, here := b.warped(w, 0), b.whole(w, x)
	b.eachShape(w, core, func(*mode) bool { return true }, func(t *mode, scale float64, shape []float64) {
		t.row = floats.AddScaledTo(make([]float64, len(core)), shape, -floats.Sum(shape), core)
		floats.Scale(scale, t.row)
	})
	b.shares.base = slices.Clone(core)
	isIsland := func(t *mode) bool { return t.unknown >= b.amplitudes()[len(wings)].unknown }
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
func (b *Bin) eachShape(w warp, core []float64, wanted func(*mode) bool, visit func(t *mode, scale float64, shape []float64)) {
	g, terms, shape := b.grid, b.shares.modes[warpTerms:], make([]float64, len(core))
	next := func(fill func() (scale float64)) {
		if wanted(&terms[0]) {
			clear(shape)
			visit(&terms[0], fill(), shape)
		}
		terms = terms[1:]
	}
	// A scatter that is misjudged makes the edges of all bins softer, or sharper.
	next(func() float64 {
		copy(shape, b.warped(w, min(softening.Value, 0.6*b.Width)))
		return 1
	})
	for _, centre := range b.ripples {
		next(func() float64 {
			centre, width := centre+w.shift(), 0.7*b.rippleSpacing()
			g.addGaussian(shape, centre, width, 1)
			floats.Mul(shape, core)
			// Edges are what errors of photo-z move most. A slope pulls a ripple off its centre.
			steepness := (floats.Dot(shape, g.X)/max(floats.Sum(shape), tiny) - centre) / (width * width)
			return math.Hypot(rippleHeight.Value, rippleOfEdges.Value*math.Tanh(edgeShift.Value*steepness/rippleOfEdges.Value))
		})
	}
	for _, reach := range wings {
		next(func() float64 {
			moved := w
			moved[ownShift] += reach
			floats.MulTo(shape, b.warped(moved, reach), b.lean)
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

// warped returns the starting estimate under w, with a further blur.
func (b *Bin) warped(w warp, extra float64) []float64 {
	g := b.grid
	width := math.Hypot(math.Hypot(leastBlur*g.width, blurUsual.Value*math.Exp(w[blur])), extra)
	out, stretched, end := make([]float64, len(g.X)), math.Expm1(w[stretch]), math.Log1p(g.Reach)
	for s, share := range b.core {
		if share > 1e-9 {
			// Where the grid cuts a distribution off, it has no edge that could move.
			move := (w.shift() + stretched*(g.X[s]-b.mean)) * min(1, (end-g.X[s])/0.2)
			g.addGaussian(out, g.X[s]+move, width, share)
		}
	}
	floats.Scale(1/g.thinOut(out, width), out)
	return out
}
