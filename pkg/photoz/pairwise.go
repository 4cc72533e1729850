package photoz

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/square/fit"
)

// Pairwise returns the approximation that came before the paper (Erben et al.
// 2009, Benjamin et al. 2010): each pair of bins is solved from its clustering
// as if no other bin existed. It is here for comparison. It ignores that two
// bins also correlate through galaxies that both took from a third, so it is
// biased at second order in the scatter.
func Pairwise(ctx context.Context, data *Spectra) (*mat.Dense, error) {
	data, like, _, err := prepare(ctx, data, &Options{NoShear: true}, false)
	if err != nil {
		return nil, err
	}
	n, sigma := data.Bins(), like.provisional().Sigma()
	p := make([]float64, n*n)
	for i := range n {
		p[i*n+i] = 1
	}
	for i := range n {
		for j := i + 1; j < n; j++ {
			pair := &Spectra{GG: pairOf(like.fitted, i, j), GGSigma: pairOf(sigma, i, j)}
			result, err := Solve(ctx, pair, &Options{Workers: 1})
			if err != nil {
				return nil, fmt.Errorf("bins %d and %d: %w", i, j, err)
			}
			p[i*n+j], p[j*n+i] = result.P.At(0, 1), result.P.At(1, 0)
			p[i*n+i] -= p[j*n+i]
			p[j*n+j] -= p[i*n+j]
		}
	}
	fit.Normalise(p, n)
	return mat.NewDense(n, n, p), nil
}

func pairOf(bands fit.Bands, i, j int) []*mat.Dense {
	n, stack := bands.N, make([]*mat.Dense, len(bands.GG))
	for l, gg := range bands.GG {
		stack[l] = mat.NewDense(2, 2, []float64{gg[i*n+i], gg[i*n+j], gg[i*n+j], gg[j*n+j]})
	}
	return stack
}
