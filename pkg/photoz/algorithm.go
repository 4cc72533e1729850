package photoz

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/square/iterate"
	"github.com/photoz-selfcal/photoz/internal/square/order"
)

// solvePaper runs the algorithms of Zhang, Yu & Zhang 2017.
func solvePaper(ctx context.Context, data *Spectra, opts *Options) (*Result, error) {
	n, problem, search := data.Bins(), paperProblem(data), paperSearch(data.Bins(), opts)
	best, err := search.Best(ctx, problem)
	if err != nil {
		return nil, err
	}
	if math.IsInf(best.Objective, 1) {
		return nil, invalid.Errorf("the paper's algorithms met a singular matrix at each of %d starts; "+
			"give a start with a strong diagonal, or use the method %q", search.Restarts, MethodML)
	}
	r := &Result{Stop: paperStops[best.Stop], Iterations: best.Iterations, Restarts: search.Restarts, Estimate: Estimate{BinNames: data.BinNames}}
	for _, point := range best.Trace {
		r.Trace = append(r.Trace, TracePoint(point))
	}
	p := r.orderRows(best.P, n, data.Shear)
	spectra, _ := problem.Score(p)
	r.P = mat.NewDense(n, n, p)
	r.Truth = &TrueSpectra{GG: mat.NewDense(data.Bands(), n, spectra), Shear: lowerTriangles(unmixShear(data.Shear, r.P))}
	if !r.Converged() {
		r.warn(WarnNotConverged, "The best start ended as %q after %d iterations, so P may be far from the minimum. "+
			"The paper's algorithms approach it slowly, and %q only on three or more bands without noise. Try the method %q.",
			r.Stop, r.Iterations, MethodFixedPoint, MethodML)
	}
	return r, nil
}

var paperStops = map[iterate.Stop]Stop{
	iterate.Converged: StopConverged, iterate.Limit: StopIterationLimit, iterate.Stalled: StopStalled,
}

func paperSearch(n int, opts *Options) iterate.Search {
	s := iterate.Search{
		NMF: opts.Method == MethodNMF, Restarts: opts.Restarts, Seed: opts.Seed,
		Limit: cmp.Or(opts.MaxIterations, iterate.PaperLimit),
		Trace: opts.Trace, Workers: opts.Workers, Progress: opts.Progress,
	}
	if opts.Start != nil {
		s.Start, s.Restarts = mat.DenseCopyOf(opts.Start).RawMatrix().Data, max(s.Restarts, 1)
	}
	if s.Restarts == 0 {
		s.Restarts = 16
		if n > 10 { // a start takes seconds here
			s.Restarts = 8
		}
	}
	return s
}

// paperProblem has Algorithm 1 sweep from small scales to large, as the other
// way stalls. Without Ell, the bands are taken to start at the largest scale.
func paperProblem(data *Spectra) *iterate.Problem {
	sweep := numeric.Range(data.Bands())
	if len(data.Ell) > 0 {
		slices.SortStableFunc(sweep, func(a, b int) int { return cmp.Compare(data.Ell[a], data.Ell[b]) })
	}
	if len(data.Ell) == 0 || !data.RealSpace {
		slices.Reverse(sweep)
	}
	return iterate.NewProblem(valuesOf(data.GG), data.Bins(), sweep)
}

// orderRows is step 2 of Algorithm 1, with a warning where its answer is in doubt.
func (r *Result) orderRows(p []float64, n int, shear []*mat.Dense) []float64 {
	p = order.Rows(p, order.ByDiagonal(p, n))
	if len(shear) == 0 {
		return p
	}
	cost := lensingSizes(shear, mat.NewDense(n, n, p))
	if cost == nil {
		r.warn(WarnRowOrder, "P is singular, so galaxy-shear cannot order its rows. They are in the order with the largest diagonal.")
		return p
	}
	rows := order.ByTriangle(cost, n)
	if !slices.IsSorted(rows) {
		r.warn(WarnRowOrder, "Galaxy-shear puts the true bins in the order %v of the one with the largest diagonal. "+
			"Noise can cause that, as can bins that do not run from low redshift to high, or shear given as [lens, source]. "+
			"Try the method %q, or leave shear out.", rows, MethodML)
	}
	return order.Rows(p, rows)
}
