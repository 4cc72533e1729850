package nz

import (
	"math"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// checkAmplitudes refuses a statistic with the wrong sign or in other units,
// which would drive the nuisances beyond all sense.
func (f *fit) checkAmplitudes() error {
	// Bias and cosmology explain a factor of ten or so. Correlations between the
	// points widen the error of a ratio, for which the ten σ allow.
	const mostFactor, sigmas = 100, 10
	predicted, means := f.model.Predict(f.X, false), map[string]float64{}
	for _, field := range f.selection.fields() {
		means[field.Tracer] = f.selection.table(field.Tracer).Mean()
	}
	// Alignment can give galaxy-shear either sign, unless the source is well behind the lens.
	eitherSign := func(p twopoint.Point) bool {
		return p.Statistic == twopoint.GalaxyShear && 1+means[p.Tracers[0]] < 1.1*(1+means[p.Tracers[1]])
	}
	for _, statistic := range []twopoint.Statistic{twopoint.Clustering, twopoint.GalaxyShear, twopoint.ShearShear} {
		var overlap, norm float64
		for _, block := range f.selection.Covariance {
			for row, k := range block.Points {
				if p, variance := f.selection.Points[k], block.Matrix.At(row, row); p.Statistic.Kind() == statistic && !eitherSign(p) {
					overlap, norm = overlap+p.Value*predicted[k]/variance, norm+predicted[k]*predicted[k]/variance
				}
			}
		}
		if ratio, slack := overlap/norm, sigmas/math.Sqrt(norm); ratio+slack < 1.0/mostFactor || ratio-slack > mostFactor {
			what, unit := "band powers", "C(ℓ) in steradians, unless TwoPointOptions.BandPowers says otherwise"
			if f.selection.realSpace {
				what, unit = "correlations", "functions of θ in arcminutes, without a factor θ"
			}
			return invalid.Errorf("the %s %s are about %.2g times what the starting estimates predict. "+
				"They must be %s, and galaxy-shear must be positive for a source behind its lens", statistic, what, ratio, unit)
		}
	}
	return nil
}
