package main

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/viz"
)

var calibrationFigures = figureList[*dataio.Calibration]{
	{"distributions", "The redshift distributions", "Each has unit integral.",
		func(c *dataio.Calibration) *viz.Figure { return viz.Calibrated(c.Result) }},
	{"outliers", "Their tails and outliers", "The same on a logarithmic scale. Where the line lies above the band, most samples have no galaxies and a few have some.",
		func(c *dataio.Calibration) *viz.Figure { return viz.Calibrated(c.Result).LogY() }},
	{"shifts", "Mean redshifts", "A few outliers, far away, move a mean as much as a shift of the whole bin does.",
		func(c *dataio.Calibration) *viz.Figure { return viz.MeanShifts(c.Result) }},
	{"correlation", "Correlations between the mean redshifts", "Where they are strong, use the covariance or the samples, not the errors alone.",
		func(c *dataio.Calibration) *viz.Figure { return viz.MeanCorrelation(c.Result) }},
	{"matrix", "The scatter matrix", "Each column says where the galaxies of one bin truly lie, and lacks those beyond the outer edges.",
		func(c *dataio.Calibration) *viz.Figure {
			if c.Edges == nil {
				return nil
			}
			return viz.ScatterBetween(c.Result, c.Edges)
		}},
	{"residuals", "Residuals", "In a good fit about 95% lie within ±2. The points of one band correlate, and so may lean one way together.",
		func(c *dataio.Calibration) *viz.Figure { return viz.ProbeResiduals(c.Result) }},
}

// calibrateFiles includes those of solve, which would otherwise pass for this run's.
func calibrateFiles() []string {
	return append(solveFiles(), "outliers.png", "outliers.pdf", "shifts.png", "shifts.pdf")
}

func saveCalibration(ctx context.Context, c *dataio.Calibration, workers int, out *outputFolder) error {
	jobs := []func() error{
		func() error { return calibrationReport(c).Save(out.draft(reportFile)) },
		func() error { return dataio.WriteCalibratedTracers(out.draft(tracersFile), c.Result) },
	}
	for _, name := range resultFiles {
		jobs = append(jobs, func() error { return dataio.WriteCalibration(out.draft(name), c) })
	}
	return out.write(ctx, workers, append(jobs, calibrationFigures.jobs(c, out)...))
}

func calibrationReport(c *dataio.Calibration) *viz.Report {
	report := viz.NewReport("Redshift calibration of "+filepath.Base(c.Source.Path)).Add(c.Result,
		"The core width is half the range of the central 68%. Outliers lie more than 0.15(1+z) outside the central 90% of the starting estimate. "+
			"The prior's share is how much of a shift of all the starting estimates the mean would follow.")
	calibrationFigures.addTo(report, c)
	return report.Heading("Nuisances").Add("Each is averaged over its tracer. The shear bias is held at 0 unless you state a prior for it.", viz.NuisanceTable(c.Result)).
		Heading("Provenance").Add(describeCalibration(c)+".", viz.NewTable("input", "SHA-256").Row(c.Source.Path, c.Source.SHA256),
		fmt.Sprintf("Made by photoz %s with seed %d. %s beside this page holds every setting.", version(), c.Options.Seed, resultFiles[0]))
}
