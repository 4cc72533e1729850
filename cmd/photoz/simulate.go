package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/memory"
	"github.com/photoz-selfcal/photoz/internal/outfolder"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

const surveyHelp = `

Without flags the survey is the paper's: LSST-like, with 5 bins, 6 bands and
shot noise alone. With 5 bins the true P is a stand-in for the paper's matrix,
which is not available; with any other number, or with --photoz-sigma,
--photoz-bias or --outliers, it comes from a model of the photo-z errors.`

type simulateCommand struct {
	survey       *surveyFlags
	out          string
	realisations int
	seed         uint64
	noiseFree    bool
}

func newSimulateCommand() *cobra.Command {
	var c simulateCommand
	cmd := &cobra.Command{
		Use:   "simulate --out FILE.sacc|FILE.npz",
		Short: "Write the spectra of a mock survey",
		Long:  "Writes the noisy spectra of a mock survey, with their errors and the truth. A .sacc\nfile gets a physical sky, for photoz calibrate. An .npz file gets a mock that obeys\nthe paper's model, for photoz solve." + surveyHelp + physicalHelp,
		Example: `  photoz simulate --out sky.sacc --photoz-bias 0.01 --outliers 2,2.6,0.1,0.3,0.08
  photoz simulate --out mock.npz
  photoz simulate --out sky.npz --cosmic-variance --realisations 100
  photoz simulate --out ten.npz --bins 10 --bands 12 --log-bands --ell-max 2000`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error { return c.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVar(&c.out, "out", "", "the `FILE` to write, ending in .sacc or .npz (required)")
	flags.IntVar(&c.realisations, "realisations", 1, "write `N` independent data sets")
	flags.Uint64Var(&c.seed, "seed", 0, "seed `N` of the noise")
	flags.BoolVar(&c.noiseFree, "noise-free", false, "write the expected spectra, with their errors but no noise")
	c.survey = addSurveyFlags(cmd)
	cobra.CheckErr(cmd.MarkFlagRequired("out"))
	return cmd
}

func (c *simulateCommand) run(cmd *cobra.Command) error {
	if err := c.check(); err != nil {
		return err
	}
	if c.physical() {
		return c.runPhysical(cmd)
	}
	var warnings []photoz.Warning
	description, err := working(cmd, "simulating", func(progress progress) (string, error) {
		mock, description, err := c.survey.build()
		if err == nil {
			warnings, err = c.survey.checkEdges(mock)
		}
		if err != nil {
			return "", err
		}
		sets, err := c.observe(cmd, mock, progress)
		if err != nil {
			return "", err
		}
		return description, dataio.WriteSpectra(c.out, sets, &dataio.Simulation{TrueP: mock.P(), Seed: c.seed, Settings: c.survey.settings(mock, description)})
	})
	if err != nil {
		return err
	}
	spellerIn(cmd.Context()).warnings(warnings)
	defer warn(cmd.ErrOrStderr(), "", warnings...)
	what := words.Count(c.realisations, "noisy data set")
	if c.noiseFree {
		what = "the noise-free spectra"
	}
	return printParagraphs(cmd.OutOrStdout(), description, fmt.Sprintf("Wrote %s to %s", what, c.out))
}

func (c *simulateCommand) physical() bool { return strings.EqualFold(filepath.Ext(c.out), ".sacc") }

func (c *simulateCommand) runPhysical(cmd *cobra.Command) error {
	description, err := c.survey.designPhysical()
	if err != nil {
		return err
	}
	sky, err := c.survey.sky(cmd)
	if err != nil {
		return err
	}
	data, err := working(cmd, "writing", func(progress) (*twopoint.Data, error) {
		data := sky.Expected()
		if !c.noiseFree {
			data = sky.Observe(c.seed)
		}
		// Programs that leave out --reference rely on this file to calibrate without its slices.
		for k := range data.Tracers {
			data.Tracers[k].Reference = false
		}
		return data, dataio.WriteTwoPoint(c.out, data)
	})
	if err != nil {
		return err
	}
	return printParagraphs(cmd.OutOrStdout(), description,
		fmt.Sprintf("Wrote %s of %s to %s", words.Count(len(data.Points), "band power"), words.Count(len(data.Tracers), "tracer"), c.out))
}

func (c *simulateCommand) check() error {
	switch {
	case !c.physical() && !strings.EqualFold(filepath.Ext(c.out), ".npz"):
		return invalid.Errorf("--out is %s; it must name a file that ends in .npz or .sacc", c.out)
	case c.physical() && c.realisations > 1:
		return invalid.Errorf("a SACC file holds one realisation; write several, each with its own --seed")
	case c.realisations < 1:
		return invalid.Errorf("--realisations is %d; it must be at least 1", c.realisations)
	case c.noiseFree && c.realisations > 1:
		return invalid.Errorf("--noise-free has only one realisation")
	}
	_, err := outfolder.Nearest(filepath.Dir(c.out))
	if err = cmp.Or(err, outfolder.CheckReplaceable(c.out, c.survey.scatterFile, c.survey.nzFile)); err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	return nil
}

func (c *simulateCommand) observe(cmd *cobra.Command, mock *survey.Mock, progress progress) ([]*photoz.Spectra, error) {
	expected := mock.Expected()
	if c.noiseFree {
		return []*photoz.Spectra{expected}, cmd.Context().Err()
	}
	// A file that photoz solve would refuse to read is of no use.
	const mostArrays, bytesPerNumber = 4, 8
	setBytes := mostArrays * bytesPerNumber * expected.Bands() * expected.Bins() * expected.Bins()
	if most := min(format.MaxSets, format.MaxBytes/setBytes); c.realisations > most {
		return nil, invalid.Errorf("--realisations is %d, but one file holds at most %d of this survey; write several, each with its own --seed", c.realisations, most)
	}
	// The sets are held once as they are, and twice on their way into the file.
	if err := memory.Check(3*float64(c.realisations*setBytes), words.Count(c.realisations, "data set"), "write several files, each with its own --seed"); err != nil {
		return nil, err
	}
	sets := make([]*photoz.Spectra, c.realisations)
	return sets, parallel.For(cmd.Context(), len(sets), 0, progress, func(r int) error {
		sets[r] = mock.Observe(parallel.Seed(c.seed, r))
		return nil
	})
}
