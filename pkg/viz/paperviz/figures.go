// Package paperviz turns the experiments of the package paper into the figures
// and the table of Zhang, Yu & Zhang 2017, and sets our numbers beside the
// printed ones. The notebooks and the command photoz reproduce both use it.
//
//	viz.Show(paperviz.Figure2(paper.CrossSpectrum()))
package paperviz

import (
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
	"github.com/photoz-selfcal/photoz/pkg/viz"
)

// Figure1 shows a catalogue, and the scatter matrix that it gives in the paper's bins.
func Figure1(catalogue *survey.Catalogue) (*viz.Figure, error) {
	edges := paper.Survey().Edges()
	binned, err := catalogue.Bin(edges)
	if err != nil {
		return nil, err
	}
	return viz.Panels(
		viz.Catalogue(catalogue.ZTrue, catalogue.ZPhoto, edges).Title("(a) stand-in catalogue"),
		viz.Matrix(binned.P).Edges(edges).Title(viz.TeX("(b) its scatter matrix $P$")),
	), nil
}

// Figure2 shows C₃₅ with its band powers and their shot-noise errors.
func Figure2(c *paper.Cross) *viz.Figure {
	return viz.BandPowers(c.Ell, c.Curve, c.Edges, c.Power, c.Sigma).YLabel(viz.TeX(`C_{35}^{gg,P}(\ell)`))
}

// Figure3 shows how Algorithm 1 lowers J with time, without and with noise.
func Figure3(d *paper.Descents) *viz.Figure {
	return viz.TraceByTime(viz.Run{Label: "no noise", Trace: d.NoiseFree.Trace}, viz.Run{Label: "shot noise", Trace: d.Noisy.Trace})
}

// Figure4 shows the mean of P, the paper's bias ⟨|P − P_true|⟩ and its standard deviation.
func Figure4(e *survey.Ensemble) *viz.Figure {
	return viz.Recovery(e.P.Mean, e.P.AbsError, sigma(e.P))
}

// Figure5 shows the offset ⟨P⟩ − P_true of each entry, with its standard deviation.
func Figure5(e *survey.Ensemble) *viz.Figure { return viz.EntryBias(e.P.Bias, sigma(e.P)) }

// Figure6 shows the bias of each true mean redshift, with its standard deviation.
func Figure6(e *survey.Ensemble) *viz.Figure {
	return viz.RedshiftBias(paper.Survey().ZMean(), e.ZMean.Bias.Flat(), sigma(e.ZMean).Flat())
}

// Table1 lists the numbers of [Figure6].
func Table1(e *survey.Ensemble) *viz.Table {
	mock := paper.Survey()
	return viz.RedshiftTable(mock.Edges(), mock.ZMean(), e.ZMean.True.Flat(), e.ZMean.Bias.Flat(), sigma(e.ZMean).Flat())
}

// sigma is NaN where one realisation leaves it unknown.
func sigma(s survey.Statistics) survey.Values {
	if s.Sigma != nil {
		return s.Sigma
	}
	rows, columns := s.Mean.Dims()
	return slices.Repeat(survey.Values{slices.Repeat([]float64{math.NaN()}, columns)}, rows)
}
