package photoz

import (
	"context"
	"errors"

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

func (f *mlFit) chooseSmoothing(ctx context.Context) error {
	return errors.ErrUnsupported
}
