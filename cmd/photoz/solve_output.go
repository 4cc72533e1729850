package main

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/viz"
)

const (
	reportFile  = "report.html"
	tracersFile = "nz.sacc"
)

var (
	resultFiles   = []string{"result.json", "result.npz"}
	figureFormats = []string{".png", ".pdf"}
)

var resultFigures = figureList[*solution]{
	{"matrix", "The scatter matrix", "Each column says where the galaxies of one photo-z bin truly lie, and sums to 1.",
		func(s *solution) *viz.Figure { return viz.Matrix(s.fit().P).Errors(s.fit().PSigma).Edges(s.edges) }},
	{"distributions", "True redshifts of each bin", "Each panel is a column of P.",
		func(s *solution) *viz.Figure { return viz.Distributions(s.fit(), s.edges, s.input.TrueP) }},
	{"spectra", "Clustering: data and model", "Scatter shows in the pairs of different bins, which would otherwise be zero.",
		func(s *solution) *viz.Figure { return viz.DataModel(s.data(), s.fit()) }},
	{"shear", "Galaxy-shear: data and model", "Scatter shows where the source bin lies in front of the lens bin.",
		func(s *solution) *viz.Figure {
			if !s.fit().ShearFitted {
				return nil
			}
			return viz.ShearModel(s.data(), s.fit())
		}},
	{"residuals", "Residuals", "In a good fit they stay within about ±3 and show no pattern across pairs or bands.",
		func(s *solution) *viz.Figure {
			if s.fit().Residuals == nil {
				return nil
			}
			return viz.Residuals(s.fit())
		}},
	{"correlation", "Correlations between the entries", "Entries that correlate strongly can trade off against each other. Use the covariance, not the errors alone.",
		func(s *solution) *viz.Figure {
			if s.fit().PCov == nil {
				return nil
			}
			return viz.Correlation(s.fit().PCov)
		}},
}

// solveFiles lists all that --out can write.
func solveFiles() []string {
	names := append([]string{reportFile, tracersFile}, resultFiles...)
	for _, figure := range resultFigures {
		for _, format := range figureFormats {
			names = append(names, figure.name+format)
		}
	}
	return names
}

func (s *solution) save(ctx context.Context, out *outputFolder) error {
	jobs := []func() error{func() error { return s.report().Save(out.draft(reportFile)) }}
	for _, name := range resultFiles {
		jobs = append(jobs, func() error { return dataio.WriteResults(out.draft(name), s.Results) })
	}
	if len(s.tracers) > 0 {
		jobs = append(jobs, func() error { return dataio.WriteTracers(out.draft(tracersFile), s.Results, s.set, s.tracers) })
	}
	return out.write(ctx, s.Options.Workers, append(jobs, resultFigures.jobs(s, out)...))
}

func (s *solution) savedNote(out *outputFolder) string {
	if len(s.tracers) == 0 {
		return out.savedNote() + "\nWith --edges, the calibrated n(z) would be there too, as " + tracersFile
	}
	return out.savedNote()
}

func (s *solution) report() *viz.Report {
	report := viz.NewReport("Photo-z self-calibration of " + filepath.Base(s.path)).Add(s.describeInput() + ".")
	if len(s.Fits) > 1 {
		mean, spread := s.acrossSets()
		report.Heading("All data sets").Add(s.overview(),
			viz.Matrix(mean).Errors(spread).Edges(s.edges).Title("Mean ± standard deviation over the data sets"))
		report.Heading(fmt.Sprintf("Data set %d", s.set))
	} else {
		report.Heading("The fit")
	}
	report.Add(s.fit())
	if comparison := s.compareWithTruth(); comparison != "" {
		report.Add(comparison)
	}
	report.Add("Tables, warnings and files count bins and bands from 0. The figures count them from 1.")
	resultFigures.addTo(report, s)
	sources := viz.NewTable("input", "SHA-256")
	for _, source := range s.Sources {
		sources.Row(source.Path, source.SHA256)
	}
	return report.Heading("Provenance").Add(sources,
		fmt.Sprintf("Made by photoz %s with seed %d. %s beside this page holds every setting.", version(), s.Options.Seed, resultFiles[0]))
}
