package main

import (
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

type binCommand struct {
	edges   []float64
	options dataio.CatalogueOptions
	json    bool
}

func newBinCommand() *cobra.Command {
	var c binCommand
	cmd := &cobra.Command{
		Use:   "bin CATALOGUE... --edges LIST",
		Short: "Count a catalogue with true redshifts into a scatter matrix",
		Long: `Counts the galaxies of a catalogue by true and photometric redshift. The
catalogue may be CSV, whitespace text, FITS or Parquet, of any length, and in
several files or a folder. Columns are found by their usual names, or given by
name or by number from 1.`,
		Example: `  photoz bin galaxies.fits --edges 0,0.5,1,1.5
  photoz bin spectroscopic.csv --edges 0,0.5,1,1.5 --where 'ZWARN==0' --json > prior.json`,
		Args: func(cmd *cobra.Command, args []string) error {
			return oneFile("a catalogue")(cmd, args[:min(len(args), 1)])
		},
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Var(listFlag(&c.edges), "edges", "edges of the redshift bins, such as 0,0.5,1 (required)")
	addColumnFlags(flags, &c.options)
	flags.BoolVar(&c.json, "json", false, "print JSON, which --prior and --scatter read")
	cobra.CheckErr(cmd.MarkFlagRequired("edges"))
	return cmd
}

func addColumnFlags(flags *pflag.FlagSet, o *dataio.CatalogueOptions) {
	flags.StringVar(&o.ZPhoto, "z-photo", "", "`COLUMN` of the photometric redshift")
	flags.StringVar(&o.ZTrue, "z-true", "", "`COLUMN` of the true redshift")
	flags.StringVar(&o.Weight, "weight", "", "`COLUMN` of the weights, or none")
	flags.StringArrayVar(&o.Where, "where", nil, "keep the rows that meet a `CONDITION`, such as 'ZWARN==0' or 'quality>=3'; may be repeated")
}

func (c *binCommand) run(cmd *cobra.Command, paths []string) error {
	if _, err := survey.NewBinner(c.edges); err != nil {
		return fmt.Errorf("--edges: %w", err)
	}
	binned, err := working(cmd, "reading", func(progress progress) (*dataio.BinnedCatalogue, error) {
		c.options.Progress = progress
		return dataio.BinCatalogues(cmd.Context(), paths, c.edges, &c.options)
	})
	if err != nil {
		return err
	}
	spellerIn(cmd.Context()).warnings(binned.Warnings)
	defer warn(cmd.ErrOrStderr(), "", binned.Warnings...)
	if c.json {
		return binned.WriteJSON(cmd.OutOrStdout())
	}
	return printParagraphs(cmd.OutOrStdout(), binned.String())
}
