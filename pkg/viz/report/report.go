// Package report presents a whole run as the command does: as text, as figures,
// and as a web page that holds both.
//
//	r, err := report.Calibration(dataio.NewCalibration(in, opts, result))
//	fmt.Println(r)
//	err = r.Page().Save("report.html")
package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/version"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/viz"
)

// Report is one run. It draws nothing until it is asked to.
type Report struct {
	paragraphs []string
	figures    []figure
	// opening starts the page, and closing ends it after the figures.
	opening func() *viz.Report
	closing func(page *viz.Report)
	// below holds what goes under a figure, by its name.
	below map[string][]any
	// files, next and cite end the page of a fit.
	files        []string
	fileWarnings []photoz.Warning
	next, cite   string
}

// figure's draw returns nil where it does not apply.
type figure struct {
	name, heading, caption string
	draw                   func() *viz.Figure
}

// String is the summary for a terminal. It leaves out the warnings.
func (r *Report) String() string {
	var kept []string
	for _, p := range r.paragraphs {
		if p != "" {
			kept = append(kept, strings.TrimRight(p, "\n"))
		}
	}
	return strings.Join(kept, "\n\n")
}

// Figures draws those that apply, each under a name that suits a file.
func (r *Report) Figures() map[string]*viz.Figure {
	figures := map[string]*viz.Figure{}
	for _, f := range r.figures {
		if drawn := f.draw(); drawn != nil {
			figures[f.name] = drawn
		}
	}
	return figures
}

// WithoutFigures returns a report that is quick to make.
func (r *Report) WithoutFigures() *Report {
	plain := *r
	plain.figures = nil
	return &plain
}

// WithFiles returns a report whose page lists these files, which lie beside it.
func (r *Report) WithFiles(names ...string) *Report {
	listing := *r
	listing.files = slices.Clone(names)
	return &listing
}

// Page returns the summary, the warnings and the figures as a web page.
func (r *Report) Page() *viz.Report {
	page := r.opening()
	for _, f := range r.figures {
		if drawn := f.draw(); drawn != nil {
			page.Heading(f.heading).Add(f.caption, drawn)
		}
		page.Add(r.below[f.name]...)
	}
	r.closing(page)
	if len(r.files) > 0 {
		page.Heading("Files").Add(`These were written beside this page. In Python, out="folder" keeps them.`, fileTable(r.files))
		for _, w := range r.fileWarnings {
			page.Add(w)
		}
	}
	if r.next != "" {
		page.Heading("The next step").Add(r.next).Heading("What to cite").Add(r.cite)
	}
	return page
}

func when(applies bool, draw func() *viz.Figure) func() *viz.Figure {
	if applies {
		return draw
	}
	return func() *viz.Figure { return nil }
}

func addProvenance(page *viz.Report, seed uint64, sources ...dataio.Source) {
	table := viz.NewTable("input", "SHA-256")
	for _, source := range sources {
		table.Row(source.Path, source.SHA256)
	}
	page.Heading("Provenance").Add(table, fmt.Sprintf("Made by photoz %s with seed %d. The result file holds every setting.", version.String(), seed))
}
