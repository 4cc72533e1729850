package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/atomicfile"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/viz"
	"github.com/photoz-selfcal/photoz/pkg/viz/paperviz"
)

var captions = [...]string{
	"A made-up catalogue of the paper's size, and the scatter matrix that the other figures try to recover.",
	"Photo-z errors correlate bins that would otherwise be independent. The bars are shot noise alone.",
	"Algorithm 1 solves noise-free data. With noise it comes to rest near the minimum, and Algorithm 2 goes on from there.",
	"The scatter matrix from Algorithm 2, over the realisations. Panel (b) is the mean of |P − true P|.",
	"The mean error of each entry, with the standard deviation of one realisation.",
	"The mean error of each bin's true mean redshift, with the standard deviation of one realisation.",
}

func figureFiles(i int) []string {
	return []string{fmt.Sprintf("fig%d.png", i+1), fmt.Sprintf("fig%d.pdf", i+1)}
}

func reproductionFiles() []string {
	names := []string{"table1.csv", "summary.json", "report.html"}
	for i := range captions {
		names = append(names, figureFiles(i)...)
	}
	return names
}

func writeReproduction(out *outputFolder, r *paper.Reproduction) error {
	first, err := paperviz.Figure1(paper.Catalogue(r.Settings.Seed))
	if err != nil {
		return err
	}
	figures := [len(captions)]*viz.Figure{
		first, paperviz.Figure2(r.Cross), paperviz.Figure3(r.Descents),
		paperviz.Figure4(r.Ensemble), paperviz.Figure5(r.Ensemble), paperviz.Figure6(r.Ensemble),
	}
	report := viz.NewReport("Zhang, Yu & Zhang 2017, reproduced").Add(describeRun(r), unwrapped(standInNote)).Heading("Ours beside the paper's")
	for _, table := range comparisons(r) {
		report.Add(table)
	}
	report.Add(unwrapped(differencesNote))
	for i, figure := range figures {
		report.Heading(fmt.Sprintf("Figure %d", i+1)).Add(figure, captions[i])
		for _, name := range figureFiles(i) {
			err = errors.Join(err, figure.Save(out.draft(name)))
		}
	}
	table := paperviz.Table1(r.Ensemble)
	report.Heading("Table 1").Add(table)
	err = errors.Join(err, table.Save(out.draft("table1.csv")), report.Save(out.draft("report.html")), writeSummary(out.draft("summary.json"), r))
	if err != nil {
		return err
	}
	return out.publish()
}

func unwrapped(text string) string { return strings.ReplaceAll(text, "\n", " ") }

const differencesNote = `The paper defines its bias as the mean absolute error, but its value of 0.001 is too
small for that beside a standard deviation of 0.003; it fits the error of the mean.
docs/paper.md explains this and the other differences.`

func describeRun(r *paper.Reproduction) string {
	printed := paper.Published()
	return fmt.Sprintf("Realisations: %d, restarts of each: %d (the paper: %d and %d). Seed %d.",
		r.Settings.Realisations, r.Settings.Restarts, printed.Realisations, printed.Restarts, r.Settings.Seed)
}

func comparisons(r *paper.Reproduction) []*viz.Table {
	return []*viz.Table{
		paperviz.CompareNoise(r.Cross), paperviz.CompareConvergence(r.Descents),
		paperviz.CompareScatter(r.Ensemble), paperviz.CompareRedshifts(r.Ensemble),
	}
}

func reproductionText(r *paper.Reproduction) string {
	parts := []string{describeRun(r), standInNote}
	for _, table := range comparisons(r) {
		parts = append(parts, strings.TrimRight(table.String(), "\n"))
	}
	return strings.Join(append(parts, differencesNote), "\n\n") + "\n"
}

// reproductionSummary is summary.json. One realisation leaves the sigmas null.
type reproductionSummary struct {
	Format       int    `json:"format"`
	Seed         uint64 `json:"seed"`
	Realisations int    `json:"realisations"`
	Restarts     int    `json:"restarts"`

	NoiseSigma []float64 `json:"noise_sigma"`
	SNR35      []float64 `json:"snr_35"`

	NoiseFreeMaxError  float64     `json:"noise_free_max_error"`
	NoiseFreeObjective float64     `json:"noise_free_objective"`
	NoiseFreeP         [][]float64 `json:"noise_free_P"`

	PTrue     [][]float64 `json:"P_true"`
	PMean     [][]float64 `json:"P_mean"`
	PSigma    [][]float64 `json:"P_sigma"`
	PAbsError [][]float64 `json:"P_abs_error"`

	ZPhoto []float64 `json:"z_photo"`
	ZTrue  []float64 `json:"z_true"`
	ZBias  []float64 `json:"z_bias"`
	ZSigma []float64 `json:"z_sigma"`

	// Warnings counts the realisations that gave each code.
	Warnings map[string]int `json:"warnings"`
}

func writeSummary(path string, r *paper.Reproduction) error {
	p, z, exact := r.Ensemble.P, r.Ensemble.ZMean, r.Descents.NoiseFree
	text, err := json.MarshalIndent(reproductionSummary{
		Format: 1, Seed: r.Settings.Seed, Realisations: r.Settings.Realisations, Restarts: r.Settings.Restarts,
		NoiseSigma: r.Cross.Sigma, SNR35: r.Cross.SNR,
		NoiseFreeMaxError: exact.MaxError, NoiseFreeObjective: exact.Objective, NoiseFreeP: exact.P,
		PTrue: p.True, PMean: p.Mean, PSigma: p.Sigma, PAbsError: p.AbsError,
		ZPhoto: paper.Survey().ZMean(), ZTrue: z.True.Flat(), ZBias: z.Bias.Flat(), ZSigma: z.Sigma.Flat(),
		Warnings: r.Ensemble.Warnings,
	}, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.WriteBytes(path, append(text, '\n'))
}
