package photoz

import (
	"context"
	"math"

	"github.com/photoz-selfcal/photoz/internal/fit"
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

// chooseSmoothing takes three times the scale with the largest evidence, which
// the many empty entries far from the diagonal make too small.
func (f *mlFit) chooseSmoothing(ctx context.Context) error {
	n, problem := f.data.Bins(), *f.solver.Problem
	solver, p, lowest := fit.NewSolver(&problem), f.best.P, math.Inf(1)
	for _, scale := range []float64{0.5, 0.3, 0.2, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01} {
		problem.Penalty = penaltyOf(f.options.Prior, scale, n)
		end := solver.Descend(ctx, p, fit.Limits{Tolerance: 1e-5, MaxIterations: f.options.MaxIterations})
		p = end.P
		if score := end.Cost + solver.LogCurvature(p) + 2*float64((n-1)*(n-1))*math.Log(scale); score < lowest {
			lowest, f.smooth = score, 3*scale
		}
	}
	return f.search(ctx, penaltyOf(f.options.Prior, f.smooth, n))
}
