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
	"Algorithm 1 solves noise-free data. With noise it comes to rest near the minimum, and Algorithm 2 goes on from there. The paper's late rise of J is missing here.",
	"The scatter matrix from Algorithm 2, over the realisations. Panel (b) is the paper's bias, the mean of |P − true P|.",
	"The offset of each entry's mean from the truth, with the standard deviation of one realisation.",
	"The offset of each bin's mean redshift, with the standard deviation of one realisation.",
}

const standInNote = `The paper's catalogue and scatter matrix are not available. Our stand-in was chosen
to give its true mean redshifts and the level of its cross-spectrum, so those two
agree by construction.`

const differencesNote = `The paper's bias is the mean absolute error. Its mean of 0.001 is too small for that
beside a standard deviation of 0.003, and is nearer to the offset of the mean.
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
	reproduced, missed := paperviz.Verdicts(r)
	list := func(heading string, lines []string) string {
		return strings.Join(append([]string{heading}, lines...), "\n  ")
	}
	report := &Report{paragraphs: []string{list("What reproduces", reproduced), list("What does not", missed), describeRun(r), standInNote}}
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
		page := viz.NewReport("Zhang, Yu & Zhang 2017, reproduced").Heading("What reproduces").List(reproduced...).Heading("What does not").List(missed...)
		page.Heading("Ours beside the paper's").Add(describeRun(r), unwrapped(standInNote))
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
