package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/outfolder"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/viz/report"
)

type solveCommand struct {
	read    dataio.ReadOptions
	options photoz.Options
	prior   string
	json    bool
	out     outputFlags
	edges   []float64
	set     int
}

func newSolveCommand() *cobra.Command {
	c := solveCommand{options: photoz.Options{Method: photoz.MethodML}}
	cmd := &cobra.Command{
		Use:   "solve FILE",
		Short: "Recover the scatter matrix from measured spectra",
		Long: `Fits the scatter matrix P, with errors, to the spectra in a NumPy, SACC, CosmoSIS,
Heracles or text file. Several data sets are each solved on their own, in parallel.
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
	flags.StringSliceVar(&r.Lenses, "lenses", nil, "`NAMES` of the density tracers, from low redshift to high")
	flags.StringSliceVar(&r.Sources, "sources", nil, "`NAMES` of the shear tracers, one for each lens")
	flags.BoolVar(&r.SameSample, "same-sample", false, "the sources are the same galaxies as the lenses")
	flags.Var(choiceFlag(&r.Space, dataio.HarmonicSpace, dataio.RealSpace), "space", "the statistic to fit, where a file has both")
	flags.Float64Var(&r.ScaleMin, "scale-min", 0, "leave out bands with ℓ or θ below `X`")
	flags.Float64Var(&r.ScaleMax, "scale-max", 0, "leave out bands with ℓ or θ above `X`")
	flags.Var(listFlag(&r.ZMean), "z-mean", "mean redshift of each bin, in place of the file's")
	addSupplyFlags(flags, &r.NZ, &r.Mixing, &r.SkyFraction, &r.Density, &r.ShearRMS)
	addMendingFlags(flags, &r.CovOrder, &r.Triangle, &r.Subtract)
}

// addMendingFlags adds those that solve and calibrate share.
func addMendingFlags(flags *pflag.FlagSet, covOrder, triangle, subtract *string) {
	flags.StringVar(covOrder, "cov-order", "", "`ORDER` of a NumPy covariance's rows, such as by-band or by-pair (default: as its diagonal shows)")
	flags.Var(choiceFlag(triangle, "mean", "upper", "lower"), "triangle", "what to take where (i,j) and (j,i) differ (default: the mean, with a warning)")
	flags.StringVar(subtract, "subtract", "", "`NAME` of a column or an array of noise to take from the clustering")
}

func (c *solveCommand) addOutputFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&c.json, "json", false, "print a line of JSON for each data set")
	c.out.add(flags)
	flags.Var(listFlag(&c.edges), "edges", "edges of the redshift bins, for the figures and n(z) of --out")
	flags.IntVar(&c.set, "set", 0, "the data set `N`, from 0, that the summary, figures and n(z) show")
}

func (c *solveCommand) run(cmd *cobra.Command, path string) error {
	c.read.NoShear = c.options.NoShear
	in, err := working(cmd, "reading", func(progress) (*dataio.Input, error) { return c.load(cmd.Context(), path) })
	if err != nil {
		return err
	}
	out, err := c.out.open(in.Sources)
	if err != nil {
		return err
	}
	fits, err := working(cmd, "solving", func(progress progress) ([]*photoz.Result, error) {
		c.options.Progress = progress
		return photoz.SolveAll(cmd.Context(), in.Sets, &c.options)
	})
	if err != nil {
		// What the reader left out is often why the rest cannot be solved.
		warn(cmd.ErrOrStderr(), "", in.Warnings...)
		return fmt.Errorf("solving %s: %w", path, err)
	}
	for _, fit := range fits {
		spellerIn(cmd.Context()).warnings(fit.Warnings)
	}
	for k := range in.Sources {
		nameForReader(&in.Sources[k])
	}
	results := dataio.NewResults(in, &c.options, fits)
	shown, err := report.Solution(in, results, c.set, c.edges)
	if err != nil {
		return err
	}
	files := outfolder.Writers{}
	for _, name := range outfolder.ResultFiles {
		files[name] = func(path string) error { return dataio.WriteResults(path, results) }
	}
	if len(in.Tracers) > 0 {
		files[outfolder.TracersFile] = func(path string) error { return dataio.WriteTracers(path, results, c.set, in.Tracers) }
	}
	err = out.deliver(cmd, c.options.Workers, shown, files, func() error {
		defer warnOfSets(cmd.ErrOrStderr(), in.Warnings, results.Fits)
		if c.json {
			return results.WriteLines(cmd.OutOrStdout())
		}
		return printParagraphs(cmd.OutOrStdout(), shown.String())
	})
	if err == nil && out != nil && len(in.Tracers) == 0 {
		tell(cmd.ErrOrStderr(), "With --edges, the calibrated n(z) would be there too, as %s", outfolder.TracersFile)
	}
	return err
}

// load reads and checks all input before any work is done or file written.
func (c *solveCommand) load(ctx context.Context, path string) (*dataio.Input, error) {
	in, err := dataio.ReadSpectra(path, &c.read)
	if err != nil {
		return nil, err
	}
	spellerIn(ctx).warnings(in.Warnings)
	if c.set < 0 || c.set >= len(in.Sets) {
		return nil, invalid.Errorf("--set is %d, but %s has %s, counted from 0", c.set, path, words.Count(len(in.Sets), "data set"))
	}
	if n := in.Sets[0].Bins(); c.edges != nil && len(c.edges) != n+1 {
		return nil, invalid.Errorf("--edges has %s, but the %d bins of %s need %d", words.Count(len(c.edges), "number"), n, path, n+1)
	}
	if err := c.takeEdges(in); err != nil {
		return nil, fmt.Errorf("--edges: %w", err)
	}
	if in.BinNames == nil && c.edges != nil {
		ranges := words.Ranges(c.edges)
		for _, set := range in.Sets {
			set.BinNames = ranges
		}
	}
	return in, c.loadPrior(in)
}

// takeEdges checks the edges, and makes n(z) from them if the file has none.
func (c *solveCommand) takeEdges(in *dataio.Input) (err error) {
	switch {
	case c.edges == nil:
	case len(in.Tracers) > 0: // a measured n(z) can have its mean outside the photo-z edges
		_, err = dataio.TracersFromEdges(c.edges, nil)
	default:
		in.Tracers, err = dataio.TracersFromEdges(c.edges, in.Sets[c.set].ZMean)
	}
	return err
}

func (c *solveCommand) loadPrior(in *dataio.Input) error {
	if c.prior == "" {
		return nil
	}
	m, err := dataio.ReadMatrix(c.prior)
	if err != nil {
		return err
	}
	in.Sources = append(in.Sources, m.Source)
	if c.options.Prior, err = m.Prior(); err != nil || c.edges != nil {
		return cmp.Or(err, m.CheckEdges(c.edges))
	}
	in.Warnings = append(in.Warnings, otherEdges(m.CheckMeans(in.Sets[0].ZMean))...)
	return nil
}

// otherEdges is for bins that the user did not state, where a mismatch is only likely to be a mistake.
func otherEdges(mismatch error) []photoz.Warning {
	if mismatch == nil {
		return nil
	}
	return []photoz.Warning{{Code: "other-edges", Message: mismatch.Error()}}
}
