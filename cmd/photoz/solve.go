package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/viz"
)

type solveCommand struct {
	read    dataio.ReadOptions
	options photoz.Options
	prior   string
	json    bool
	out     string
	edges   []float64
	set     int
}

func newSolveCommand() *cobra.Command {
	c := solveCommand{options: photoz.Options{Method: photoz.MethodML}}
	cmd := &cobra.Command{
		Use:   "solve FILE",
		Short: "Recover the scatter matrix from measured spectra",
		Long: `Fits the scatter matrix P, with errors, to the spectra in a NumPy, SACC or text
file. A file with several data sets has each solved on its own, in parallel.
Read the warnings: they say when the data cannot fix the answer.

This is the paper's model. Its mean redshifts leave out where in a true bin the
scattered galaxies lie; for those of a real survey, use photoz calibrate.`,
		Example: `  photoz solve spectra.npz --resamples 200 --out results
  photoz solve survey.sacc --scale-max 1000 --json
  photoz solve draws.npy --sigma sigma.npy --smooth auto`,
		Args: oneFile("a file of spectra; photoz simulate --out mock.npz makes one"),
		RunE: func(cmd *cobra.Command, args []string) error { return c.run(cmd, args[0]) },
	}
	cmd.Flags().SortFlags = false
	c.addFitFlags(cmd.Flags())
	c.addInputFlags(cmd.Flags())
	c.addOutputFlags(cmd.Flags())
	return cmd
}

const priorUsage = "`FILE` with P and its errors, or with the counts of a spectroscopic sample"

func (c *solveCommand) addFitFlags(flags *pflag.FlagSet) {
	o := &c.options
	flags.Var(choiceFlag(&o.Method, photoz.MethodML, photoz.MethodNMF, photoz.MethodFixedPoint), "method",
		"maximum likelihood, or the paper's Algorithm 2 or 1")
	flags.BoolVar(&o.NoShear, "no-shear", false, "ignore the galaxy-shear spectra")
	flags.IntVar(&o.Resamples, "resamples", 0, "take calibrated errors and intervals from `N` samples, such as 200")
	flags.Var(smoothFlag(o), "smooth", "expected size of P[i][j] − P[i+1][j+1]; smaller is stronger")
	flags.StringVar(&c.prior, "prior", "", priorUsage)
	flags.IntVar(&o.Restarts, "restarts", 0, "try `N` starting points (default: as many as the problem needs)")
	flags.IntVar(&o.MaxIterations, "max-iterations", 0, "stop each start after `N` iterations (default: the method's limit)")
	flags.Uint64Var(&o.Seed, "seed", 0, "seed `N` of every random choice")
	flags.IntVar(&o.Workers, "workers", 0, "use `N` cores, which never changes the answer (default: all)")
}

func (c *solveCommand) addInputFlags(flags *pflag.FlagSet) {
	r := &c.read
	flags.StringVar(&r.Sigma, "sigma", "", "`FILE` of standard errors, laid out like the spectra")
	flags.StringVar(&r.Cov, "cov", "", "`FILE` with each pair's covariance (n,n,L,L), or the full one")
	flags.Var(choiceFlag(&r.Axes, dataio.BandsFirst, dataio.BandsLast), "axes", "(L,n,n) or (n,n,L), where the array leaves it open")
	flags.StringSliceVar(&r.Lenses, "lenses", nil, "`NAMES` of the SACC density tracers, from low redshift to high")
	flags.StringSliceVar(&r.Sources, "sources", nil, "`NAMES` of the SACC shear tracers, one for each lens")
	flags.BoolVar(&r.SameSample, "same-sample", false, "the sources are the same galaxies as the lenses")
	flags.Var(choiceFlag(&r.Space, dataio.HarmonicSpace, dataio.RealSpace), "space", "the statistic to fit, where a SACC file has both")
	flags.Float64Var(&r.ScaleMin, "scale-min", 0, "leave out bands with ℓ or θ below `X`")
	flags.Float64Var(&r.ScaleMax, "scale-max", 0, "leave out bands with ℓ or θ above `X`")
	flags.Var(listFlag(&r.ZMean), "z-mean", "mean redshift of each bin, in place of the file's")
}

func (c *solveCommand) addOutputFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&c.json, "json", false, "print a line of JSON for each data set")
	flags.StringVar(&c.out, "out", "", "write the result, figures, a report and the calibrated n(z) to `DIR`")
	flags.Var(listFlag(&c.edges), "edges", "edges of the redshift bins, for the figures and n(z) of --out")
	flags.IntVar(&c.set, "set", 0, "the data set `N`, from 0, that the summary, figures and n(z) show")
}

func (c *solveCommand) run(cmd *cobra.Command, path string) error {
	s, priorSources, err := c.load(path)
	if err != nil {
		return err
	}
	var out *outputFolder
	if c.out != "" {
		if out, err = openOutput(c.out, solveFiles(), path, c.prior, c.read.Sigma, c.read.Cov); err != nil {
			return err
		}
		defer out.discard()
	}
	progress, stop := viz.ProgressTo(cmd.ErrOrStderr(), "solving")
	c.options.Progress = progress
	fits, err := photoz.SolveAll(cmd.Context(), s.input.Sets, &c.options)
	stop()
	if err != nil {
		// What the reader left out is often why the rest cannot be solved.
		warn(cmd.ErrOrStderr(), "", s.input.Warnings...)
		return fmt.Errorf("solving %s: %w", path, err)
	}
	s.Results = dataio.NewResults(s.input, &c.options, fits)
	s.Sources = append(s.Sources, priorSources...)

	// The files come first, so that a closed pipe cannot lose them, and a full
	// disk still leaves the answer on the screen.
	var saveErr error
	if out != nil {
		saveErr = s.save(cmd.Context(), out)
	}
	printErr := c.print(cmd.OutOrStdout(), s)
	s.warn(cmd.ErrOrStderr())
	if out != nil && saveErr == nil {
		tell(cmd.ErrOrStderr(), "%s", s.savedNote(out))
	}
	return errors.Join(saveErr, printErr)
}

// load reads and checks all input before any work is done or file written.
func (c *solveCommand) load(path string) (s *solution, priorSources []dataio.Source, err error) {
	in, err := dataio.ReadSpectra(path, &c.read)
	if err != nil {
		return nil, nil, err
	}
	if c.set < 0 || c.set >= len(in.Sets) {
		return nil, nil, invalid.Errorf("--set is %d, but %s has %s, counted from 0", c.set, path, words.Count(len(in.Sets), "data set"))
	}
	s = &solution{path: path, input: in, set: c.set, edges: c.edges, tracers: in.Tracers}
	if n := s.data().Bins(); c.edges != nil {
		if len(c.edges) != n+1 {
			return nil, nil, invalid.Errorf("--edges has %s, but the %d bins of %s need %d", words.Count(len(c.edges), "number"), n, path, n+1)
		}
		if err := s.takeEdges(); err != nil {
			return nil, nil, fmt.Errorf("--edges: %w", err)
		}
	}
	if c.prior == "" {
		return s, nil, nil
	}
	if c.options.Prior, err = dataio.ReadPrior(c.prior); err != nil {
		return nil, nil, err
	}
	source, err := dataio.SourceOf(c.prior)
	return s, []dataio.Source{source}, err
}

func (c *solveCommand) print(stdout io.Writer, s *solution) error {
	if c.json {
		return s.WriteLines(stdout)
	}
	return printParagraphs(stdout, s.summary()...)
}
