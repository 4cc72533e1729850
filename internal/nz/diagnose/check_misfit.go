package diagnose

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

func (f *Fit) misfit() *Finding {
	if f.Widening == 1 {
		return nil
	}
	found := Found(Widened, "a misfit remains: %v. The errors of the data were widened %.2f times to cover it", f.Worst, f.Widening)
	if f.Widening > MostWidening && isRare(f.Worst.Chance(), 1+len(f.Probes)) {
		found = Found(photoz.WarnBadFit, "the model does not describe the data: %v, which no widening of the errors can be trusted to cover", f.Worst)
	}
	found.Causes = f.Causes
	found.about(f.Worst).with("widening", f.Widening).Of(Named(f.Causes).Tracers...)
	switch c := Named(f.Causes); c.Name {
	case NoiseInAutos, NoiseInCross, WrongMask:
		return found
	case WrongStarts:
		return found.Advise("Other n(z) would remove most of the misfit, so the starting estimates seem to be far off. "+
			"Check that each belongs to its tracer, and that those of lenses and sources are not swapped; or widen %s", Option("shift_prior"))
	case OnePoint:
		return found.Advise("The point %s causes most of the misfit. Check its value and its error, or cut it", c.Point)
	case Map:
		return found.Advise("One more map that the tracers share, such as dust or depth, would remove most of the misfit. Weight it out of the catalogues, or fit it with %s", Option("contaminants"))
	case SmallErrors:
		return f.adviseOnCovariance(found.Advise("All the points scatter alike, as if their variances were %.2f times too small", c.Level))
	}
	pulls := make([]float64, len(f.Points))
	for k, p := range f.Points {
		pulls[k] = math.Abs(p.Value-f.Model[k]) / f.Sigma[k]
	}
	k := floats.MaxIdx(pulls)
	found.Advise("No single cause explains it. The worst point is %v, off by %.1fσ. Look for sky systematics, and see whether cuts in scale move the answer", f.Points[k], pulls[k])
	return f.adviseOnCovariance(found)
}

// adviseOnCovariance names what is likeliest to be wrong with this kind of covariance.
func (g Given) adviseOnCovariance(f *Finding) *Finding {
	switch {
	case g.Catalogues && g.OwnCovariance:
		return f.Advise("The Gaussian covariance is also too small for sparse galaxies that cluster strongly")
	case g.OwnCovariance:
		return f.Advise("Check the sky fractions and the densities too")
	case !g.SampledCovariance:
		return f.Advise("Check that the covariance is in the order of the points, and if it is from a jackknife or from simulations, give %s", Option("cov_samples"))
	}
	return f.Advise("Check that the covariance is in the order of the points")
}
