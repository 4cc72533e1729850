package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/photoz-selfcal/photoz/internal/nz/model"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

type forecastCommand struct {
	survey  *surveyFlags
	options photoz.Options
	prior   string
	json    bool

	physical    bool
	calibration nz.Options
}

func newForecastCommand() *cobra.Command {
	var c forecastCommand
	cmd := &cobra.Command{
		Use:   "forecast",
		Short: "Predict the errors that a planned survey will reach",
		Long:  "Prints the Fisher errors of P, and of each bin's true mean redshift, for a\nplanned survey (Zhang, Pen & Bernstein 2010). With --physical it prints those of\nphotoz calibrate instead, for several sizes of spectroscopic reference." + surveyHelp + physicalHelp,
		Example: `  photoz forecast --physical --area 5000 --density 10 --reference-area 2000
  photoz forecast --cosmic-variance
  photoz forecast --cosmic-variance --area 5000 --density 10 --bands 25 --log-bands --ell-max 3000 --json`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error { return c.run(cmd) },
	}
	flags := cmd.Flags()
	flags.BoolVar(&c.json, "json", false, "print a line of JSON")
	flags.StringVar(&c.prior, "prior", "", priorUsage)
	flags.Float64Var(&c.options.Smooth, "smooth", 0, "expected size `TAU` of P[i][j] − P[i+1][j+1]; smaller is stronger")
	flags.BoolVar(&c.physical, "physical", false, "forecast photoz calibrate, on a physical sky")
	flags.Float64Var(&c.calibration.ShiftPrior, "shift-prior", model.UsualShiftPrior, "physical: "+shiftPriorUsage)
	flags.Var(knownFlag(&c.calibration.Known), "known", "physical: a prior on a nuisance, as in photoz calibrate")
	c.survey = addSurveyFlags(cmd)
	return cmd
}

func (c *forecastCommand) run(cmd *cobra.Command) error {
	if c.physical {
		return c.runPhysical(cmd)
	}
	if err := c.survey.refuse("needs --physical", "shift-prior", "known"); err != nil {
		return err
	}
	var description string
	forecast, err := working(cmd, "forecasting", func(progress) (forecast *photoz.Estimate, err error) {
		var mock *survey.Mock
		if mock, description, err = c.survey.build(); err != nil {
			return nil, err
		}
		return c.forecast(mock)
	})
	if err = cmp.Or(err, cmd.Context().Err()); err != nil {
		return err
	}
	for i, w := range forecast.Warnings {
		if w.Code == photoz.WarnNoCosmicVariance { // here the remedy is a flag, not a key in a file
			forecast.Warnings[i].Message = "These errors count shot noise alone. On a real sky, cosmic variance can make them many times larger. Add --cosmic-variance."
		}
	}
	spellerIn(cmd.Context()).warnings(forecast.Warnings)
	defer warn(cmd.ErrOrStderr(), "", forecast.Warnings...)
	if c.json {
		return dataio.WriteForecast(cmd.OutOrStdout(), forecast)
	}
	forecast.Warnings = nil // they go to standard error
	return printParagraphs(cmd.OutOrStdout(), description, forecast.String())
}

func (c *forecastCommand) forecast(mock *survey.Mock) (*photoz.Estimate, error) {
	if c.prior != "" {
		m, err := c.survey.readMatrix(c.prior)
		if err == nil {
			c.options.Prior, err = m.Prior()
		}
		if err != nil {
			return nil, err
		}
	}
	warnings, err := c.survey.checkEdges(mock)
	if err != nil {
		return nil, err
	}
	forecast, err := photoz.Forecast(mock.Expected(), mock.P(), &c.options)
	if err == nil {
		forecast.Warnings = append(warnings, forecast.Warnings...)
	}
	return forecast, err
}
