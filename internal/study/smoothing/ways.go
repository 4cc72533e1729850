package main

import (
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/fit"
)

// A way smooths the plain fit of one realisation.
type way struct {
	name   string
	smooth func(l *lab) []float64
}

func ways() []way {
	return []way{
		{"τ = 0.03 always", func(l *lab) []float64 { return l.fit(l.plain, uniform(l, 0.03, l.plain)).P }},
		{"τ = 0.1 always", func(l *lab) []float64 { return l.fit(l.plain, uniform(l, 0.1, l.plain)).P }},
		{"Cross-validation over bands", crossValidate},
		{"Discrepancy", discrepancy},
		{"Evidence", byEvidence(uniform, 1)},
		{"Evidence × 2", byEvidence(uniform, 2)},
		{"Evidence × 4 (auto)", byEvidence(uniform, 4)},
		{"Evidence × 8", byEvidence(uniform, 8)},
		{"Loose edge columns, × 4", byEvidence(looseEdges, 4)},
		{"Second differences too, × 4", byEvidence(curved, 4)},
		{"Widths that follow the entries' size, × 2", byEvidence(bySize, 2)},
		{"Cauchy loss, × 4", cauchy},
	}
}

// scales is the ladder that every rule chooses from, weakest first. From the
// second on, they are a quarter of the choices of automatic smoothing.
var scales = []float64{0.5, 0.25, 0.175, 0.125, 0.075, 0.05, 0.0375, 0.025, 0.0175, 0.0125, 0.0075, 0.005}

// A shape builds a penalty, and may take its weights from an earlier fit.
type shape func(l *lab, scale float64, pilot []float64) fit.Penalty

// differences holds each P[a] − P[b] along the diagonals to width(a, b).
func differences(n int, width func(a, b int) float64) (penalty fit.Penalty) {
	for a := range n * (n - 1) {
		if b := a + n + 1; a%n < n-1 {
			penalty = append(penalty, fit.Spring{Index: []int{a, b}, Coef: []float64{1 / width(a, b), -1 / width(a, b)}})
		}
	}
	return penalty
}

func uniform(l *lab, scale float64, _ []float64) fit.Penalty {
	return differences(l.n, func(_, _ int) float64 { return scale })
}

// looseEdges allows for the first and last columns, which have lost a neighbour.
func looseEdges(l *lab, scale float64, _ []float64) fit.Penalty {
	return differences(l.n, func(a, b int) float64 {
		if a%l.n == 0 || b%l.n == l.n-1 {
			return 3 * scale
		}
		return scale
	})
}

func curved(l *lab, scale float64, _ []float64) fit.Penalty {
	n, weight, penalty := l.n, 1/(0.6*scale), uniform(l, scale, nil)
	for a := range n * (n - 2) {
		if a%n < n-2 {
			penalty = append(penalty, fit.Spring{Index: []int{a, a + n + 1, a + 2*n + 2}, Coef: []float64{weight, -2 * weight, weight}})
		}
	}
	return penalty
}

// bySize widens a spring as the square root of its entries, or of their
// diagonal's mean if that is larger.
func bySize(l *lab, scale float64, pilot []float64) fit.Penalty {
	const empty = 0.002
	n, means := l.n, map[int]float64{}
	for a, x := range pilot {
		offset := a/n - a%n
		means[offset] += x / float64(n-max(offset, -offset))
	}
	return differences(n, func(a, b int) float64 {
		return scale * math.Sqrt((max(means[a/n-a%n], (pilot[a]+pilot[b])/2)+empty)/(means[0]+empty))
	})
}

// climb fits at each of the scales in turn, for as long as visit says so.
func (l *lab) climb(s shape, visit func(scale float64, at fit.Minimum) bool) {
	p := l.plain
	for _, scale := range scales {
		at := l.fit(p, s(l, scale, l.plain))
		if p = at.P; !visit(scale, at) {
			return
		}
	}
}

func (l *lab) likeliestScale(s shape) (best float64) {
	lowest := math.Inf(1)
	l.climb(s, func(scale float64, at fit.Minimum) bool {
		score := l.solver.EvidenceCost(at, scale)
		if score < lowest {
			best, lowest = scale, score
		}
		return score < lowest+10
	})
	return best
}

func byEvidence(s shape, margin float64) func(*lab) []float64 {
	return func(l *lab) []float64 { return l.fit(l.plain, s(l, margin*l.likeliestScale(s), l.plain)).P }
}

// cauchy minimises Σ 2 ln(1 + d²/2τ²) by reweighting, so large steps cost little.
func cauchy(l *lab) []float64 {
	scale, p := 4*l.likeliestScale(uniform), l.plain
	for range 4 {
		p = l.fit(p, differences(l.n, func(a, b int) float64 { return math.Hypot(scale, (p[a]-p[b])/math.Sqrt2) })).P
	}
	return p
}

// discrepancy smooths until χ² has risen by more than the number of parameters
// that the penalty has fixed.
func discrepancy(l *lab) []float64 {
	plain, p := l.fit(l.plain, nil).Cost, l.plain
	l.climb(uniform, func(_ float64, at fit.Minimum) bool {
		penalty := l.solver.Penalty
		if at.Cost-penalty.Value(at.P)-plain > penalty.Information(l.solver.Fisher(at.P), l.n) {
			return false
		}
		p = at.P
		return true
	})
	return p
}

// crossValidate takes the scale whose P best explains the bands left out, a third at a time.
func crossValidate(l *lab) []float64 {
	const folds = 3
	misfit := make([]float64, len(scales))
	for fold := range folds {
		train := newLab(l.ctx, l.data, l.result, func(band int) bool { return band%folds != fold })
		test := newLab(l.ctx, l.data, l.result, func(band int) bool { return band%folds == fold })
		train.climb(uniform, func(scale float64, at fit.Minimum) bool {
			misfit[slices.Index(scales, scale)] += test.solver.Cost(at.P)
			return true
		})
	}
	return l.fit(l.plain, uniform(l, scales[slices.Index(misfit, slices.Min(misfit))], nil)).P
}
