package photoz

import (
	"context"
	"math"

	"github.com/photoz-selfcal/photoz/internal/square/fit"
)

const tightestSmooth = 1e-6

// smoothness is the penalty Σ ((P[i][j] − P[i+1][j+1])/scale)², or none for scale 0.
func smoothness(scale float64, n int) fit.Penalty {
	var penalty fit.Penalty
	for i := 0; scale > 0 && i < n-1; i++ {
		for j := range n - 1 {
			penalty = append(penalty, fit.Spring{Index: []int{i*n + j, (i+1)*n + j + 1}, Coef: []float64{1 / scale, -1 / scale}})
		}
	}
	return penalty
}

// smoothLadder holds the choices of automatic smoothing. The first binds
// nothing, and stands for none. They end at 0.02 since weak data cannot tell a
// smooth P from a constant one, and would report the errors of a constant one.
var smoothLadder = []float64{1, 0.7, 0.5, 0.3, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03, 0.02}

// smoothMargin is the chosen scale over the one with the largest evidence. The
// evidence averages over all the differences, most of them between empty
// entries, so it understates those that matter. With 2, rough matrices came out
// worse than unsmoothed, and with 8 much of the gain was lost.
const smoothMargin = 4

// chooseSmoothing goes on from the plain fit. It ends with the search that a
// given scale gets, so that giving its choice repeats the fit exactly.
func (f *mlFit) chooseSmoothing(ctx context.Context) error {
	rung, err := f.likeliestRung(ctx)
	if err != nil || rung == 0 {
		return err
	}
	f.smooth = smoothLadder[rung]
	return f.search(ctx, penaltyOf(f.options.Prior, f.smooth, f.data.Bins()))
}

// likeliestRung follows the minimum down the ladder until it is clearly past
// the peak of the evidence.
func (f *mlFit) likeliestRung(ctx context.Context) (best int, err error) {
	// In −2 ln evidence, neighbouring rungs differ by far more than this
	// tolerance leaves, and a rise of clearlyPast is odds of 150 to 1.
	const tolerance, clearlyPast = 1e-4, 10
	limits := fit.Limits{Tolerance: tolerance, MaxIterations: f.options.MaxIterations}
	n, problem := f.data.Bins(), *f.solver.Problem
	solver, at, lowest := fit.NewSolver(&problem), f.best, math.Inf(1)
	for rung, scale := range smoothLadder {
		scale /= smoothMargin
		problem.Penalty = penaltyOf(f.options.Prior, scale, n)
		if at = solver.Descend(ctx, at.P, limits); ctx.Err() != nil {
			return 0, ctx.Err()
		}
		score := solver.EvidenceCost(at, scale)
		if score < lowest {
			best, lowest = rung, score
		} else if score > lowest+clearlyPast {
			break
		}
	}
	return best, nil
}
