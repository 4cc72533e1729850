package paperviz

import (
	"fmt"
	"math"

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

// CompareScatter sets the numbers of [Figure4] and [Figure5] beside the paper's.
// Those call ⟨|P − P_true|⟩ the bias, but have the size of |⟨P⟩ − P_true|, so it
// gives both beside the one printed value.
func CompareScatter(e *survey.Ensemble) *viz.Table {
	printed, biases, exact := paper.Published(), e.P.Bias.Flat(), 0
	for _, bias := range biases {
		if math.Abs(bias) < 1e-4 {
			exact++
		}
	}
	const bias, absolute = `$|\langle P\rangle - P^{\rm true}|$`, `$\langle|P - P^{\rm true}|\rangle$`
	return comparison(fmt.Sprintf("Algorithm 2 on %d realisations: the entries of P", e.Count)).
		Row(viz.TeX(`mean $\sigma_P$`), sigma(e.P).Mean(), printed.MeanSigma).
		Row(viz.TeX("mean bias "+bias), e.P.Bias.MeanAbs(), printed.MeanBias).
		Row("largest bias", e.P.Bias.MaxAbs(), printed.LargestBias).
		Row("share with a bias below 0.0001", float64(exact)/float64(len(biases)), printed.ExactShare).
		Row(viz.TeX("mean absolute error "+absolute), e.P.AbsError.Mean(), printed.MeanBias)
}

// CompareRedshifts sets [Table1] beside the paper's.
func CompareRedshifts(e *survey.Ensemble) *viz.Table {
	printed := paper.Published()
	return viz.NewTable().Title(viz.TeX(`Table 1 ($\langle z^{\rm true}\rangle$ agrees by construction)`)).
		Column(viz.TeX(`\langle z_P\rangle`), paper.Survey().ZMean()).Column("paper", printed.ZPhoto).
		Column(viz.TeX(`\langle z^{\rm true}\rangle`), e.ZMean.True.Flat()).Column("paper", printed.ZTrue).
		Column("bias", e.ZMean.Bias.Flat()).Column("paper", printed.ZBias).
		Column(viz.TeX(`\sigma`), sigma(e.ZMean).Flat()).Column("paper", printed.ZSigma).
		Format("%.4f", "%.3f", "%.4f", "%.3f", "%.4f", "%g", "%.4f", "%.3f")
}
