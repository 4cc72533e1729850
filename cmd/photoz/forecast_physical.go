package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
	"github.com/photoz-selfcal/photoz/pkg/viz"
)

// runPhysical forecasts calibrate, for the reference that was asked for and for smaller and larger ones.
func (c *forecastCommand) runPhysical(cmd *cobra.Command) error {
	s := c.survey
	if err := s.refuse("is for the paper's model, not for --physical", "prior", "smooth"); err != nil {
		return err
	}
	if err := checkShiftPrior(&c.calibration); err != nil {
		return err
	}
	description, err := s.designPhysical()
	if err != nil {
		return err
	}
	sky, err := s.sky(cmd)
	if err != nil {
		return err
	}
	asked := s.physical.area
	areas := slices.Compact([]float64{0, asked / 64, asked / 16, asked / 4, asked})
	if larger := min(4*asked, s.design.SkyFraction*survey.FullSky); larger > 1.1*asked {
		areas = append(areas, larger)
	}
	forecasts, err := working(cmd, "calibrating", func(progress progress) ([]survey.ReferenceForecast, error) {
		c.calibration.Progress = progress
		return s.design.ForecastReference(cmd.Context(), s.physical.physics, areas, &c.calibration)
	})
	if err != nil {
		return err
	}
	if c.json {
		own := forecasts[slices.Index(areas, asked)]
		return json.NewEncoder(cmd.OutOrStdout()).Encode(map[string]any{
			"format": 1, "edges": sky.Edges(), "z_mean": sky.ZTrue(), "z_mean_sigma": own.Sigma, "prior_share": own.PriorShare, "references": forecasts,
		})
	}
	header := []string{"area, deg²", "spectra"}
	for j := range sky.ZTrue() {
		header = append(header, "lens_"+strconv.Itoa(j))
	}
	table := viz.NewTable(append(header, "largest prior's share")...).Title("Error of ⟨z⟩/(1+z), by the size of the reference")
	for _, f := range forecasts {
		row := []any{int(f.Area + 0.5), int(f.Spectra + 0.5)}
		for j, z := range sky.ZTrue() {
			row = append(row, fmt.Sprintf("%.4f", f.Sigma[j]/(1+z)))
		}
		table.Row(append(row, fmt.Sprintf("%.0f%%", 100*slices.Max(f.PriorShare)))...)
	}
	return printParagraphs(cmd.OutOrStdout(), description, table.String())
}
