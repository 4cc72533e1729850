package diagnose

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/warning"
)

func (f *Fit) misfit() *Finding {
	if f.Widening == 1 {
		return nil
	}
	found := Found(Widened, "a misfit remains: %v. The errors of the data were widened %.2f times to cover it", f.Worst, f.Widening)
	if f.Widening > MostWidening {
		found = Found(warning.BadFit, "the model does not describe the data: %v, which no widening of the errors can be trusted to cover", f.Worst)
	}
	pulls := make([]float64, len(f.Points))
	for k, p := range f.Points {
		pulls[k] = math.Abs(p.Value-f.Model[k]) / f.Sigma[k]
	}
	k := floats.MaxIdx(pulls)
	found.about(f.Worst).with("widening", f.Widening).
		Advise("The worst point is %v, off by %.1fσ. Look for sky systematics, and see whether cuts in scale move the answer", f.Points[k], pulls[k])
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
