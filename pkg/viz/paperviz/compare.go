package paperviz

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
	"github.com/photoz-selfcal/photoz/pkg/viz"
)

func comparison(title string) *viz.Table {
	return viz.NewTable("quantity", "ours", "paper").Title(title).Format("", "%.3g", "%.3g")
}

// CompareNoise sets the numbers of [Figure2] beside the paper's.
func CompareNoise(c *paper.Cross) *viz.Table {
	printed := paper.Published()
	t := viz.NewTable("band", viz.TeX(`$\sigma$, ours`), "paper", "S/N, ours", "paper").Format("", "%.3g", "%.3g", "%.1f", "%.1f").
		Title(viz.TeX("Shot noise and $C_{35}$ (the level of $C_{35}$ agrees by construction)"))
	for l, snr := range c.SNR {
		t.Row(fmt.Sprintf("%g–%g", c.Edges[l], c.Edges[l+1]-1), c.Sigma[l], printed.NoiseSigma, snr, printed.SNR[l])
	}
	return t
}

// CompareConvergence sets the numbers of [Figure3] beside the paper's.
func CompareConvergence(d *paper.Descents) *viz.Table {
	printed, seconds := paper.Published(), math.NaN()
	if trace := d.NoiseFree.Trace; len(trace) > 0 {
		seconds = trace[len(trace)-1].Elapsed.Seconds()
	}
	return comparison(fmt.Sprintf("Algorithm 1, best of %d starts", d.NoiseFree.Restarts)).
		Row("no noise: largest error of P", d.NoiseFree.MaxError, printed.NoiseFreeError).
		Row("no noise: √J", math.Sqrt(d.NoiseFree.Objective), printed.NoiseFreeRootJ).
		Row("no noise: sweeps", d.NoiseFree.Sweeps, printed.NoiseFreeSweeps).
		Row("no noise: seconds", seconds, printed.NoiseFreeSeconds).
		Row("shot noise: largest error of P", d.Noisy.MaxError, printed.NoisyError).
		Row("shot noise: lowest √J", math.Sqrt(d.Noisy.Objective), printed.NoisyRootJ)
}

// CompareScatter sets the numbers of [Figure4] and [Figure5] beside the paper's: first
// by its own definition of the bias, and then by the one that its values fit better.
func CompareScatter(e *survey.Ensemble) *viz.Table {
	printed := paper.Published()
	t := comparison(fmt.Sprintf("Algorithm 2 on %d realisations: the entries of P", e.Count)).Row(viz.TeX(`mean $\sigma_P$`), sigma(e.P).Mean(), printed.MeanSigma)
	return t.Row(viz.TeX(`the paper's bias, $\langle|P - P^{\rm true}|\rangle$: mean`), e.P.AbsError.Mean(), printed.MeanBias).
		Row("largest, in Figure 4(b)", e.P.AbsError.MaxAbs(), printed.LargestBias).
		Row("share below 0.0001", exactShare(e.P.AbsError), printed.ExactShare).
		Row(viz.TeX(`offset, $|\langle P\rangle - P^{\rm true}|$: mean`), e.P.Bias.MeanAbs(), nil).
		Row("largest, in Figure 5", e.P.Bias.MaxAbs(), nil)
}

func exactShare(errors survey.Values) float64 {
	all := errors.Flat()
	return float64(floats.Count(func(e float64) bool { return e < 1e-4 }, all)) / float64(len(all))
}

// Verdicts lists the paper's claims, as those that the run reproduces and those that it
// does not. A number reproduces if it is within a factor of 1.5, or better where it is a bound.
func Verdicts(r *paper.Reproduction) (reproduced, missed []string) {
	printed, p, z := paper.Published(), r.Ensemble.P, sigma(r.Ensemble.ZMean).Flat()
	judge := func(claim string, ours, theirs float64, isBound bool) {
		line := fmt.Sprintf("%s: ours %.2g, the paper's %.2g", claim, ours, theirs)
		switch {
		case math.IsNaN(ours): // one realisation has no spread
		case ours < 1.5*theirs && (isBound || ours > theirs/1.5):
			reproduced = append(reproduced, line)
		default:
			missed = append(missed, line)
		}
	}
	judge("The noise of a cross-spectrum", r.Cross.Sigma[0], printed.NoiseSigma, false)
	judge("Algorithm 1's error without noise", r.Descents.NoiseFree.MaxError, printed.NoiseFreeError, true)
	judge("The mean standard deviation of P", sigma(p).Mean(), printed.MeanSigma, false)
	judge("The largest bias of P", p.AbsError.MaxAbs(), printed.LargestBias, false)
	judge("The mean bias of P", p.AbsError.Mean(), printed.MeanBias, false)
	judge("The share of P with a bias below 0.0001", exactShare(p.AbsError), printed.ExactShare, false)
	judge("The error of the first bin's mean redshift", z[0], printed.ZSigma[0], false)
	judge("The error of the mean redshift beyond the first bin, on average", stat.Mean(z[1:], nil), stat.Mean(printed.ZSigma[1:], nil), false)
	return reproduced, append(missed, "Figure 3's sudden late rise of J on noisy data: our best start levels off")
}

// CompareRedshifts sets [Table1] beside the paper's.
func CompareRedshifts(e *survey.Ensemble) *viz.Table {
	printed := paper.Published()
	return viz.NewTable().Title(viz.TeX(`Table 1 ($\langle z^{\rm true}\rangle$ agrees by construction)`)).
		Column(viz.TeX(`\langle z_P\rangle`), paper.Survey().ZMean()).Column("paper", printed.ZPhoto).
		Column(viz.TeX(`\langle z^{\rm true}\rangle`), e.ZMean.True.Flat()).Column("paper", printed.ZTrue).
		Column("offset", e.ZMean.Bias.Flat()).Column("paper", printed.ZBias).
		Column(viz.TeX(`\sigma`), sigma(e.ZMean).Flat()).Column("paper", printed.ZSigma).
		Format("%.4f", "%.3f", "%.4f", "%.3f", "%.4f", "%g", "%.4f", "%.3f")
}
