package format

import (
	"errors"
	"slices"

	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Unscale turns band powers of factor(ℓ)·C(ℓ) into those of C(ℓ). As Σw·f·C/Σw is Σw·f/Σw times
// the band power with the weights w·f, nothing is lost. A point with no window takes the factor at its own ℓ.
func Unscale(d *twopoint.Data, factor func(ell float64) float64) error {
	type band struct {
		window     *twopoint.Window
		meanFactor float64
	}
	if !slices.ContainsFunc(d.Points, func(p twopoint.Point) bool { return !p.RealSpace }) {
		return errors.New("the file has no band powers, only correlation functions")
	}
	bands, by := map[*twopoint.Window]band{}, make([]float64, len(d.Points))
	for k, p := range d.Points {
		switch {
		case p.RealSpace:
			by[k] = 1
		case p.Window == nil:
			by[k] = factor(p.Scale)
		default:
			b, known := bands[p.Window]
			if !known {
				b.window, b.meanFactor = weighted(p.Window, factor)
				bands[p.Window] = b
			}
			d.Points[k].Window, by[k] = b.window, b.meanFactor
		}
	}
	Divide(d, by)
	return nil
}

func weighted(w *twopoint.Window, factor func(ell float64) float64) (out *twopoint.Window, meanFactor float64) {
	out = &twopoint.Window{Ell: w.Ell, Weight: make([]float64, len(w.Weight)), Modes: w.Modes}
	var before, after float64
	for k, weight := range w.Weight {
		out.Weight[k] = weight * factor(w.Ell[k])
		before, after = before+weight, after+out.Weight[k]
	}
	if !(before > 0 && after > 0) { // damaged, which is an error where it is used
		return &twopoint.Window{}, 1
	}
	return out, after / before
}
