package photoz

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/square/fit"
	"github.com/photoz-selfcal/photoz/internal/words"
)

const badFitCauses = "Likely causes: shot noise left in the auto-spectra; magnification; the sign of shear, if it differs between bins; " +
	"errors that leave out cosmic variance; sky systematics shared between bins. Check those, and try cutting the worst bands."

func (r *Result) warnIfBadFit(problem *fit.Problem) {
	if r.PValue < falseAlarm {
		pairs, bands := worstResiduals(r.Residuals, r.BinNames)
		r.warn(WarnBadFit, "No scatter matrix explains these spectra: χ² is %.1f for %d degrees of freedom, so do not trust P or its errors. "+
			"By rms residual, and counting from 0, the worst pairs are %s; the worst bands are %s. %s", r.Chi2, r.DOF, pairs, bands, badFitCauses)
	}
	// The true galaxy-shear spectra are free, so χ² is blind to an overall sign.
	const clearlyNegative = -5
	if significance := lensingSignal(problem.Data, r.Model.ShearSigma); significance < clearlyNegative {
		r.warn(WarnBadFit, "Galaxy-shear is negative (%.0fσ) for sources behind their lenses, where lensing makes it positive. "+
			"Check the sign of shear. An overall sign leaves P as it is, but one wrong shear component does not.", significance)
	}
}

// warnIfOffModel is for spectra that should have no noise at all.
func (e *Estimate) warnIfOffModel(chi2 float64, dof int) {
	if chi2 > max(1, float64(dof)/10) {
		e.warn(WarnBadFit, "This P does not explain the expected spectra (χ² is %.1f, and should be 0), so a fit will be biased in a way "+
			"that these errors leave out. The spectra hold noise or magnification, or belong to another P.", chi2)
	}
}

// lensingSignal sums the galaxy-shear of sources behind lenses, in units of its noise.
func lensingSignal(data fit.Bands, sigma []*mat.Dense) float64 {
	n, sum, count := data.N, 0.0, 0
	for l, shear := range data.Shear {
		for source := range n {
			for lens := range source {
				sum, count = sum+shear[source*n+lens]/sigma[l].At(source, lens), count+1
			}
		}
	}
	return sum / math.Sqrt(float64(max(count, 1)))
}

func worstResiduals(residuals *Spectra, names []string) (pairs, bands string) {
	n := residuals.Bins()
	var byPair, byBand []ranked
	bandSums := make([]float64, residuals.Bands())
	add := func(kind string, stack []*mat.Dense, i, j int) {
		sum := 0.0
		for l, m := range stack {
			sum += m.At(i, j) * m.At(i, j)
			bandSums[l] += m.At(i, j) * m.At(i, j)
		}
		rms := math.Sqrt(sum / float64(len(stack)))
		byPair = append(byPair, ranked{fmt.Sprintf("%s (%.1fσ)", words.Entry(kind, names, i, j), rms), rms})
	}
	for i := range n {
		for j := range n {
			if i <= j {
				add("gg", residuals.GG, i, j)
			}
			if residuals.Shear != nil {
				add("shear", residuals.Shear, i, j)
			}
		}
	}
	for l, sum := range bandSums {
		rms, where := math.Sqrt(sum/float64(len(byPair))), ""
		if len(residuals.Ell) > 0 {
			where = fmt.Sprintf("%s = %.4g, ", residuals.scaleSymbol(), residuals.Ell[l])
		}
		byBand = append(byBand, ranked{fmt.Sprintf("%d (%s%.1fσ)", l, where, rms), rms})
	}
	return worst(byPair), worst(byBand)
}

func (s *Spectra) scaleSymbol() string {
	if s.RealSpace {
		return "θ"
	}
	return "ℓ"
}
