package main

import (
	"github.com/spf13/cobra"

	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/viz"
)

type binCommand struct {
	edges   []float64
	options dataio.CatalogueOptions
	json    bool
}

func newBinCommand() *cobra.Command {
	var c binCommand
	cmd := &cobra.Command{
		Use:   "bin CATALOGUE --edges LIST",
		Short: "Count a catalogue with true redshifts into a scatter matrix",
		Long: `Counts the galaxies of a catalogue by true and photometric redshift. The
catalogue may be CSV, whitespace text, FITS or Parquet, of any length. Columns
are found by their usual names, or given by name or by number from 1.`,
		Example: `  photoz bin galaxies.fits --edges 0,0.5,1,1.5
  photoz bin spectroscopic.csv --edges 0,0.5,1,1.5 --json > prior.json`,
		Args: oneFile("a catalogue"),
		RunE: func(cmd *cobra.Command, args []string) error { return c.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Var(listFlag(&c.edges), "edges", "edges of the redshift bins, such as 0,0.5,1 (required)")
	flags.StringVar(&c.options.ZPhoto, "z-photo", "", "`COLUMN` of the photometric redshift")
	flags.StringVar(&c.options.ZTrue, "z-true", "", "`COLUMN` of the true redshift")
	flags.StringVar(&c.options.Weight, "weight", "", "`COLUMN` of the weights, or none")
	flags.BoolVar(&c.json, "json", false, "print JSON, which --prior and --scatter read")
	cobra.CheckErr(cmd.MarkFlagRequired("edges"))
	return cmd
}

func (c *binCommand) run(cmd *cobra.Command, path string) error {
	progress, stop := viz.ProgressTo(cmd.ErrOrStderr(), "reading")
	c.options.Progress = progress
	binned, err := dataio.BinCatalogue(cmd.Context(), path, c.edges, &c.options)
	stop()
	if err != nil {
		return err
	}
	defer warn(cmd.ErrOrStderr(), "", binned.Warnings...)
	if c.json {
		return binned.WriteJSON(cmd.OutOrStdout())
	}
	return printParagraphs(cmd.OutOrStdout(), binned.String())
}
