// Explore solves the paper's mock for the page of that name, as WebAssembly in a worker.
package main

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
	"github.com/photoz-selfcal/photoz/pkg/viz"
)

// view is all that the page shows. After an error it has only that, and the controls.
type view struct {
	Controls []control `json:"controls"`
	Error    string    `json:"error"`
	Settings settings  `json:"settings"`
	Figures  []figure  `json:"figures"`
	// Means has a row for each bin: its number, its mean photo-z, its true mean redshift, and the recovered one.
	Means    [][]string `json:"means"`
	Summary  string     `json:"summary"`
	Warnings []string   `json:"warnings"`
	Cell     string     `json:"cell"`
}

type figure struct {
	Caption string `json:"caption"`
	SVG     string `json:"svg"`
}

func newView(ctx context.Context, query string) *view {
	v := &view{Controls: controls}
	if err := v.fill(ctx, query); err != nil {
		return &view{Controls: controls, Error: err.Error()}
	}
	return v
}

func (s settings) design() survey.Design {
	d := paper.Design()
	d.Density, d.SkyFraction, d.Bins = s["density"], s["area"]/41253, survey.EqualNumberBins(int(s["bins"]), 0, 4)
	d.Scatter = survey.PhotoZ{Sigma: s["scatter"], Islands: []survey.Island{{TrueMin: 2, TrueMax: 2.6, Fraction: s["outliers"], Photo: 0.3, Width: 0.08}}}
	if s["shear"] == 0 {
		d.ShearRMS = 0
	}
	return d
}

func (v *view) fill(ctx context.Context, query string) (err error) {
	if v.Settings, err = parse(query); err != nil {
		return err
	}
	mock, err := v.Settings.design().Build()
	if err != nil {
		return err
	}
	data := mock.Observe(uint64(v.Settings["seed"]))
	fit, err := photoz.Solve(ctx, data, nil)
	if err != nil {
		return err
	}
	v.Cell, v.Summary = v.Settings.cell(), fmt.Sprintf("χ² = %.1f for %d degrees of freedom.", fit.Chi2, fit.DOF)
	for j, z := range mock.ZMean() {
		v.Means = append(v.Means, []string{fmt.Sprint(j), fmt.Sprintf("%.4f", z), fmt.Sprintf("%.4f", mock.ZTrue()[j]), fmt.Sprintf("%.4f ± %.4f", fit.ZMean[j], fit.ZMeanSigma[j])})
	}
	for _, w := range fit.Warnings {
		if w.Code != photoz.WarnNoCosmicVariance { // the page always says that
			v.Warnings = append(v.Warnings, w.Message)
		}
	}
	return v.draw(mock, data, fit)
}

func (v *view) draw(mock *survey.Mock, data *photoz.Spectra, fit *photoz.Result) error {
	last := len(fit.ZMean) - 1
	var measured, sigma, model []float64
	for band := range data.GG {
		measured, sigma = append(measured, data.GG[band].At(0, last)), append(sigma, data.GGSigma[band].At(0, last))
		model = append(model, fit.Model.GG[band].At(0, last))
	}
	errors := floats.SubTo(slices.Clone(fit.ZMean), fit.ZMean, mock.ZTrue())
	for _, own := range []struct {
		caption string
		*viz.Figure
	}{
		{"The true scatter matrix P", viz.Matrix(mock.P()).ColorRange(1e-4, 1)},
		{"P as recovered from the noisy spectra", viz.Matrix(fit.P).ColorRange(1e-4, 1)},
		{"The cross-spectrum of the first bin and the last", viz.Chart(viz.TeX(`multipole $\ell$`), "band power").ErrorBars("data", data.Ell, measured, sigma).Line("fit", data.Ell, model)},
		{"The errors of the mean redshifts", viz.Chart("true mean redshift", "recovered − true").HLine("", 0).ErrorBars("", mock.ZTrue(), errors, fit.ZMeanSigma)},
	} {
		svg, err := own.Size(4.6, 3.6).SVG()
		if err != nil {
			return err
		}
		v.Figures = append(v.Figures, figure{own.caption, string(svg)})
	}
	return nil
}
