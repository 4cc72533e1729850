package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/nz/infer"
)

// Bin is the unknown n(z) of one sample of galaxies. Its core is that of the
// starting estimate, shifted, stretched and blurred, and then rippled. Outliers
// take their share from the core: wings, islands, and the start's own tails.
//
// That sum is the distribution that clusters: n(z) times the bias of each place. Were it n(z)
// itself, the best fit would raise the bias of the outliers, only to need fewer of them.
type Bin struct {
	// shares is linear, about the point of the last [Bin.expand]. present is their value at the last prediction.
	shares  curve
	present []float64
	// parts are what the modes of shares add, after those of the warp.
	parts []part
	// lnBias is that of its places. Its unknowns are the last of shares.
	lnBias curve

	// blends is what other galaxies add to the shares of its shear, or nil.
	blends *curve
	// realised, if set, takes the place of all its shapes. holdsBlends says that it is the n(z) of the shear.
	realised    *realised
	holdsBlends bool

	grid       *Grid
	population *population
	// Start is the starting estimate, and core is that without its tails, scaled to 1.
	Start, core, tails []float64
	// mean and Width are the core's, in ln(1+z), and usualBlur is what it is expected to lack.
	mean, Width, usualBlur float64
	// A warp is centre, and sigma for each unit of its unknowns.
	centre, sigma warp
}

// part is a shape that one unknown adds to a bin.
type part struct {
	// fill writes it under a warp, whose core is given, and returns the factor for one unit.
	fill func(shape []float64, w warp, core []float64) float64
	// far says that it slides with the islands.
	far bool
}

// warp holds the unknowns that move or widen shapes, which are the first modes of shares.
type warp [warpTerms]float64

const (
	commonShift = iota
	trendShift
	ownShift
	commonStretch
	ownStretch
	blur
	// The islands below the core, and those above it, may slide and widen.
	// Were they nailed down, their places would seem to measure the shift.
	islandShift
	islandWidth = islandShift + 2
	warpTerms   = islandWidth + 2
)

func (w *warp) shift() float64 { return w[commonShift] + w[trendShift] + w[ownShift] }

// tiny keeps a shape that has left the grid at zero.
const tiny = 1e-300

// photometry holds what the n(z) of all bins share.
type photometry struct {
	shift, shiftTrend, stretch, softness int
	outlierOdds
}

func (m *Model) newPhotometry() *photometry {
	return &photometry{m.unknown(shiftCommon), m.unknown(shiftTrend), m.unknown(stretchMost), m.unknown(softening), m.newOutlierOdds()}
}

func (m *Model) newBin(j int, shared *photometry) *Bin {
	members := m.Bins[j]
	b := &Bin{grid: m.Grid, population: m.population, Start: m.Grid.Shares(m.table(members[0].Tracer)), lnBias: curve{base: m.Grid.constant(0)}}
	floats.Mul(b.Start, m.population.within)
	b.findCore()
	if b.realised = m.Ensemble.bins[j]; b.HasEnsemble() {
		b.holdsBlends = m.Realised[j].OfShear
		return b
	}
	m.setWarp(b, members[0].Tracer, members[len(members)-1].Tracer)
	for _, unknown := range []int{shared.shift, shared.shiftTrend, m.unknown(shiftCommon), shared.stretch} {
		b.shares.modes = append(b.shares.modes, mode{unknown: unknown})
	}
	for len(b.shares.modes) < warpTerms {
		b.shares.modes = append(b.shares.modes, mode{unknown: m.unknown(stretchMost)})
	}
	// A scatter that is misjudged makes the edges of all bins softer, or sharper.
	b.addPart(shared.softness, false, func(shape []float64, w warp, _ []float64) float64 {
		b.warped(shape, b.core, w, min(softening.Value, 0.6*b.Width))
		return 1
	})
	m.addRipples(b)
	m.addOutliers(b, &shared.outlierOdds)
	return b
}

func (b *Bin) addPart(unknown int, far bool, fill func(shape []float64, w warp, core []float64) float64) {
	b.shares.modes, b.parts = append(b.shares.modes, mode{unknown: unknown}), append(b.parts, part{fill, far})
}

// setWarp gives the warp its priors. The errors of photo-z are much alike in all bins, and change smoothly with redshift.
func (m *Model) setWarp(b *Bin, names ...string) {
	common, trend := shiftCommon.Value, shiftTrend.Value*math.Tanh((b.mean-shiftPivot.Value)/shiftReach.Value)
	stretch := min(stretchMost.Value, widening.Value/b.Width)
	b.sigma = warp{
		commonShift: m.ShiftPrior * common, trendShift: m.ShiftPrior * trend, ownShift: m.ShiftPrior * math.Sqrt(1-common*common-trend*trend),
		commonStretch: stretch * stretchCommon.Value, ownStretch: stretch * math.Sqrt(1-stretchCommon.Value*stretchCommon.Value), blur: blurRange.Value,
		islandShift: islandPlace.Value, islandShift + 1: islandPlace.Value, islandWidth: islandSpread.Value, islandWidth + 1: islandSpread.Value,
	}
	const leastSigma = 1e-6 // the prior's share divides by it
	if known, stated := m.Known("shift", names...); stated {
		b.centre[ownShift], b.sigma[commonShift], b.sigma[trendShift], b.sigma[ownShift] = known.Mean, 0, 0, max(known.Sigma, leastSigma)
	}
	if known, stated := m.Known("stretch", names...); stated {
		b.centre[ownStretch], b.sigma[commonStretch], b.sigma[ownStretch] = math.Log(known.Mean), 0, max(known.Sigma/known.Mean, leastSigma)
	}
}

// rippleRow covers the core, but for this share at either edge.
func (b *Bin) rippleRow(edge float64) Bumps {
	spacing := min(0.04, max(0.02, 0.7*b.Width))
	return Bumps{b.grid.X[quantile(b.core, edge)] - spacing, b.grid.X[quantile(b.core, 1-edge)] + 1.5*spacing, spacing, 0.7 * spacing}
}

func (m *Model) addRipples(b *Bin) {
	g, row := b.grid, b.rippleRow(0.002)
	for _, centre := range row.centres() {
		b.addPart(m.unknown(rippleHeight), false, func(shape []float64, w warp, core []float64) float64 {
			centre, width := b.moved(centre, w), row.Width
			g.addGaussian(shape, centre, width, 1)
			floats.Mul(shape, core)
			// Edges are what errors of photo-z move most. A slope pulls a ripple off its centre.
			steepness := (floats.Dot(shape, g.X)/max(floats.Sum(shape), tiny) - centre) / (width * width)
			return math.Hypot(rippleHeight.Value, rippleOfEdges.Value*math.Tanh(edgeShift.Value*steepness/rippleOfEdges.Value))
		})
	}
}

// Shares returns the bin's share of each cell, as the last Jacobian has made it linear.
func (b *Bin) Shares(x []float64) []float64 { return b.shares.at(x) }

// Gradient returns that of their sum with these weights, by so many unknowns.
func (b *Bin) Gradient(weights []float64, unknowns int) []float64 {
	return b.shares.gradient(weights, unknowns)
}

// Shapes returns the unknowns of our own that shape the bins' n(z), in order.
func (m *Model) Shapes() (unknowns []int) {
	for _, b := range m.Galaxies {
		if b.HasEnsemble() {
			continue
		}
		for _, t := range b.shares.modes[:warpTerms+len(b.parts)] {
			unknowns = append(unknowns, t.unknown)
		}
	}
	slices.Sort(unknowns)
	return slices.Compact(unknowns)
}

// Shift returns the prior on its shift. A bin with an ensemble has none, and no start to move.
func (b *Bin) Shift() Known {
	return Known{b.centre[ownShift], floats.Norm(b.sigma[:commonStretch], 2)}
}

// ShiftStart writes how a unit shift of the start would move the centre of each unknown's prior.
func (b *Bin) ShiftStart(centres []float64) {
	centres[b.shares.modes[ownShift].unknown] = 1 / b.sigma[ownShift]
}

// StretchStart does so for a unit change in the logarithm of its width.
func (b *Bin) StretchStart(centres []float64) {
	centres[b.shares.modes[ownStretch].unknown] = 1 / b.sigma[ownStretch]
}

func (b *Bin) moveTo(x []float64, withJacobian bool) {
	b.present = b.at(x)
	if withJacobian && b.HasEnsemble() {
		b.expandRealised(x)
	} else if withJacobian {
		b.expand(x)
	}
}

func (b *Bin) warpAt(x []float64) (w warp) {
	for k := range w {
		w[k] = b.centre[k] + b.sigma[k]*x[b.shares.modes[k].unknown]
	}
	return w
}

// at returns the bin's share in each cell.
func (b *Bin) at(x []float64) []float64 {
	if b.HasEnsemble() {
		shares, _ := b.counted(x)
		return shares
	}
	shares := product(b.sum(b.warpAt(x), x, false), b.unbiased(x))
	normalise(shares)
	return shares
}

// unbiased returns what turns the distribution that clusters into n(z), but for a constant.
func (b *Bin) unbiased(x []float64) []float64 {
	return product(exp(scaled(-1, b.lnBias.at(x))), b.population.within)
}

// sum returns the core with its parts, or with the far ones alone.
func (b *Bin) sum(w warp, x []float64, onlyFar bool) []float64 {
	core, sum, shape := b.grid.constant(0), b.grid.constant(0), b.grid.constant(0)
	b.warped(core, b.core, w, 0)
	for k, p := range b.parts {
		if amplitude := x[b.shares.modes[warpTerms+k].unknown]; amplitude != 0 && (p.far || !onlyFar) {
			clear(shape)
			floats.AddScaled(sum, amplitude*p.fill(shape, w, core), shape)
		}
	}
	floats.AddScaled(sum, 1-floats.Sum(sum), core)
	return sum
}

// expand makes the shares linear about x.
func (b *Bin) expand(x []float64) {
	const step = 1e-6
	w, modes, core := b.warpAt(x), b.shares.modes, b.grid.constant(0)
	b.warped(core, b.core, w, 0)
	for k, p := range b.parts {
		row := infer.Sized(&modes[warpTerms+k].row, len(core))
		clear(row)
		scale := p.fill(row, w, core)
		floats.AddScaled(row, -floats.Sum(row), core)
		floats.Scale(scale, row)
	}
	here := map[bool][]float64{false: b.sum(w, x, false), true: b.sum(w, x, true)}
	var moved []float64
	for k, sigma := range b.sigma {
		if k != trendShift && k != ownShift && k != ownStretch { // those move as the one before them does
			nudged, onlyFar := w, k >= islandShift
			nudged[k] += step
			moved = b.sum(nudged, x, onlyFar)
			floats.Sub(moved, here[onlyFar])
		}
		modes[k].row = scaled(sigma/step, moved)
	}
	unbiased := b.unbiased(x)
	floats.Scale(1/floats.Dot(unbiased, here[false]), unbiased)
	b.shares.base = slices.Clone(b.present)
	for k := range modes {
		if place := k - warpTerms - len(b.parts); place < 0 {
			floats.Mul(modes[k].row, unbiased)
		} else {
			modes[k].row = scaled(-1, product(b.present, b.lnBias.modes[place].row))
		}
		floats.AddScaled(modes[k].row, -floats.Sum(modes[k].row), b.present)
		floats.AddScaled(b.shares.base, -x[modes[k].unknown], modes[k].row)
	}
}

// moved returns where a warp takes x. The stretch ends with the core.
func (b *Bin) moved(x float64, w warp) float64 {
	reach := 3 * b.Width
	move := w.shift() + math.Expm1(w[commonStretch]+w[ownStretch])*min(max(x-b.mean, -reach), reach)
	// Where the grid cuts a long tail off, that has no edge which could move.
	return x + move*min(1, (b.grid.end()-x)/gridRoom)
}

// warped adds a part of the starting estimate under w, with a further blur, and scales the sum to 1.
func (b *Bin) warped(out, shares []float64, w warp, extra float64) {
	// This many cells of blur make the result a smooth function of the shift.
	const leastBlur = 0.6
	g := b.grid
	width := math.Hypot(math.Hypot(leastBlur*g.width, b.usualBlur*math.Exp(w[blur])), extra)
	for s, share := range shares {
		if share > 1e-7 {
			g.addGaussian(out, b.moved(g.X[s], w), width, share)
		}
	}
	floats.Scale(1/g.thinOut(out, width), out)
}
