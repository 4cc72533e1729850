package report

import (
	"fmt"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/invalid"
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

const standInNote = `The paper's catalogue and scatter matrix are not available. Our stand-in was chosen
to give its true mean redshifts and the level of its cross-spectrum, so those two
agree by construction.`

const differencesNote = `The paper defines its bias as the mean absolute error, but its value of 0.001 is too
small for that beside a standard deviation of 0.003; it fits the error of the mean.
docs/paper.md explains this and the other differences.`

// Reproduction reports the paper's experiments. Its figures are fig1 to fig6.
func Reproduction(r *paper.Reproduction) (*Report, error) {
	if r == nil {
		return nil, invalid.Errorf("there is no reproduction")
	}
	catalogue := paper.Catalogue(r.Settings.Seed)
	if _, err := paperviz.Figure1(catalogue); err != nil {
		return nil, err
	}
	tables := []*viz.Table{
		paperviz.CompareNoise(r.Cross), paperviz.CompareConvergence(r.Descents), paperviz.CompareScatter(r.Ensemble), paperviz.CompareRedshifts(r.Ensemble),
	}
	report := &Report{paragraphs: []string{describeRun(r), standInNote}}
	for _, table := range tables {
		report.paragraphs = append(report.paragraphs, table.String())
	}
	report.paragraphs = append(report.paragraphs, differencesNote)
	for i, draw := range [len(captions)]func() *viz.Figure{
		func() *viz.Figure { first, _ := paperviz.Figure1(catalogue); return first },
		func() *viz.Figure { return paperviz.Figure2(r.Cross) },
		func() *viz.Figure { return paperviz.Figure3(r.Descents) },
		func() *viz.Figure { return paperviz.Figure4(r.Ensemble) },
		func() *viz.Figure { return paperviz.Figure5(r.Ensemble) },
		func() *viz.Figure { return paperviz.Figure6(r.Ensemble) },
	} {
		report.figures = append(report.figures, figure{fmt.Sprintf("fig%d", i+1), fmt.Sprintf("Figure %d", i+1), captions[i], draw})
	}
	report.opening = func() *viz.Report {
		page := viz.NewReport("Zhang, Yu & Zhang 2017, reproduced").Add(describeRun(r), unwrapped(standInNote)).Heading("Ours beside the paper's")
		for _, table := range tables {
			page.Add(table)
		}
		return page.Add(unwrapped(differencesNote))
	}
	report.closing = func(page *viz.Report) { page.Heading("Table 1").Add(paperviz.Table1(r.Ensemble)) }
	return report, nil
}

func unwrapped(text string) string { return strings.ReplaceAll(text, "\n", " ") }

func describeRun(r *paper.Reproduction) string {
	printed := paper.Published()
	return fmt.Sprintf("Realisations: %d, restarts of each: %d (the paper: %d and %d). Seed %d.",
		r.Settings.Realisations, r.Settings.Restarts, printed.Realisations, printed.Restarts, r.Settings.Seed)
}
