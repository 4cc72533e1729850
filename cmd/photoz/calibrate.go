package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nz/model"
	"github.com/photoz-selfcal/photoz/internal/outfolder"
	"github.com/photoz-selfcal/photoz/internal/present"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/viz/report"
)

type calibrateCommand struct {
	read             dataio.TwoPointOptions
	options          nz.Options
	without, reserve []string
	noShear, json    bool
	omegaM, sigma8   float64
	edges            []float64
	out              outputFlags

	clusteringZ, specZ, ensemble []dataio.TracerFile
	catalogue                    dataio.CatalogueOptions
}

func newCalibrateCommand() *cobra.Command {
	var c calibrateCommand
	cmd := &cobra.Command{
		Use:   "calibrate [FILE]",
		Short: "Calibrate each bin's whole n(z) from measured spectra or correlation functions",
		Long: `Fits each photometric bin's n(z), with errors, to all that a SACC, CosmoSIS,
Heracles or .npz file has of clustering, galaxy-shear, shear-shear and crosses with
CMB lensing or spectroscopic slices. Each tracer's n(z) in the file is its starting estimate.
Bias, magnification, intrinsic alignment, shear bias, contaminants and the matter
power are fitted too. With clustering redshifts, FILE may be left out, and --nz
then gives the starting estimates.

Tracers are named in full, or by quoted patterns such as 'spec_*'. The first line
of the answer says whether it can be used.`,
		Example: `  photoz calibrate survey.sacc --reference 'spec_*' --out results
  photoz calibrate survey.sacc --ensemble som.npz --reserve shear-shear --out results
  photoz calibrate survey.sacc --shift-prior 0.01 --stability --json
  photoz calibrate survey.sacc --known shear-bias=0,0.002 --known magnification:lens_0=0.4,0.1`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 && len(c.clusteringZ)+len(c.specZ) > 0 {
				return nil
			}
			return oneFile("a file of spectra, or --nz with --clustering-z; photoz measure and photoz simulate make such files")(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) error { return c.run(cmd, strings.Join(args, "")) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	c.addFitFlags(flags)
	addCutFlags(flags, &c.read)
	flags.IntVar(&c.read.Set, "set", 0, "the data set `N`, from 0, of an .npz file that has several")
	flags.StringVar(&c.read.Cov, "cov", "", "`FILE` with the covariance of the points, in the file's order, or from Heracles")
	flags.IntVar(&c.options.CovSamples, "cov-samples", 0, "the covariance is from `N` jackknife regions or simulations, and is to be corrected for that")
	addSupplyFlags(flags, &c.read.NZ, &c.read.Mixing, &c.read.SkyFraction, &c.read.Density, &c.read.ShearRMS)
	flags.Var(choiceFlag(&c.read.BandPowers, "cl", "l2cl", "dl"), "band-powers", "what the file's band powers are of: C(ℓ) (the default), ℓ²C(ℓ), or ℓ(ℓ+1)C(ℓ)/2π")
	addMendingFlags(flags, &c.read.CovOrder, &c.read.Triangle, &c.read.Subtract)
	flags.Var(listFlag(&c.edges), "edges", "edges of the bins: for the scatter matrix, and for the photo-z of --spec-z")
	flags.Var(tracerFileFlag(&c.clusteringZ), "clustering-z", "a bin's clustering redshifts, from yet_another_wizz or a table; one for each bin, or named")
	flags.Var(tracerFileFlag(&c.specZ), "spec-z", "a catalogue with true redshifts, which must be representative of the bins; may be repeated")
	flags.Var(tracerFileFlag(&c.ensemble), "ensemble", "your own realisations of n(z), or a covariance of shifts, as the prior; may be repeated")
	flags.Var(choiceFlag(&c.options.EnsembleOf, "counts", "shear"), "ensemble-of", "whether that n(z) holds the blends, as the shear's does (default: shear for sources, and else counts)")
	flags.StringVar(&c.catalogue.BinColumn, "bin-column", "", "`COLUMN` with each of its galaxies' bin (default: found by name, or from --edges)")
	addColumnFlags(flags, &c.catalogue)
	flags.BoolVar(&c.json, "json", false, "print a line of JSON")
	c.out.add(flags)
	return cmd
}

const shiftPriorUsage = "a starting estimate may be off by `X`·(1+z)"

func (c *calibrateCommand) addFitFlags(flags *pflag.FlagSet) {
	o, template := &c.options, nz.Template()
	flags.StringSliceVar(&o.Reference, "reference", nil, "`NAMES` of the spectroscopic slices, whose n(z) is known")
	flags.StringSliceVar(&o.Tracers, "tracers", nil, "`NAMES` of the tracers to calibrate (default: all others, but for thin slices)")
	flags.Float64Var(&o.ShiftPrior, "shift-prior", model.UsualShiftPrior, shiftPriorUsage)
	flags.Float64Var(&o.ZMax, "z-max", 0, "no galaxy of the survey lies beyond the redshift `Z`")
	flags.Var(knownFlag(&o.Known), "known", "a prior on bias, magnification, alignment, shear-bias, blends, crowding, shift, stretch, outliers, wrong-redshifts, haloes, omega-m or power; may be repeated")
	flags.IntVar(&o.Contaminants, "contaminants", 0, "fit `N` unknown maps, such as dust or depth, that all tracers of density share (default: as many as the data ask for)")
	flags.BoolVar(&o.Stability, "stability", false, "also refit with other starts, cuts in scale and each probe left out; takes about ten times as long")
	flags.StringSliceVar(&c.without, "without", nil, "leave out the `PROBES` clustering, galaxy-shear, shear-shear, reference or cmb-lensing")
	flags.StringSliceVar(&c.reserve, "reserve", nil, "keep the `PROBES` clustering, galaxy-shear or shear-shear for a cosmology fit, which --out then writes")
	flags.BoolVar(&c.noShear, "no-shear", false, "leave out all that has shear")
	flags.Float64Var(&o.ScaleMin, "scale-min", 0, "leave out points with ℓ, or θ in arcminutes, below `X`")
	flags.Float64Var(&o.ScaleMax, "scale-max", 0, "leave out points with ℓ or θ above `X`")
	flags.Var(choiceFlag(&o.Space, "harmonic", "real"), "space", "the statistics to fit, where a file has both")
	flags.Float64Var(&o.KMax, "k-max", 0, "leave out points that see galaxy density at more than `K` h/Mpc")
	flags.Float64Var(&c.omegaM, "omega-m", template.OmegaM, "Ωm `X` of the template from which the fit starts")
	flags.Float64Var(&c.sigma8, "sigma8", template.Sigma8, "σ₈ `X` of that template")
	flags.IntVar(&o.Samples, "samples", 0, "keep `N` joint samples of n(z), and print them with --json (default: 200, in --out alone)")
	flags.Uint64Var(&o.Seed, "seed", 0, "seed `N` of every random choice")
	flags.IntVar(&o.Workers, "workers", 0, "use `N` cores, which never changes the answer (default: all)")
}

func tracerFlag(into *[]dataio.TracerValue) pflag.Value {
	return &parsedFlag{kind: "[NAME=]X", repeatable: true, parse: func(text string) error {
		at := strings.LastIndex(text, "=")
		values, err := numbers(text[at+1:], 1)
		if err == nil {
			*into = append(*into, dataio.TracerValue{Tracers: text[:max(at, 0)], Value: values[0]})
		}
		return err
	}}
}

// tracerFileFlag takes a path with = in it whole, if there is such a file.
func tracerFileFlag(into *[]dataio.TracerFile) pflag.Value {
	return &parsedFlag{kind: "[NAME=]FILE", repeatable: true, parse: func(text string) error {
		tracers, path, named := strings.Cut(text, "=")
		if _, err := os.Stat(text); err == nil || !named {
			tracers, path = "", text
		}
		if *into = append(*into, dataio.TracerFile{Tracers: tracers, Path: path}); path == "" {
			return errors.New("it names no file")
		}
		return nil
	}}
}

// addSupplyFlags adds those that give a survey's file what it lacks.
func addSupplyFlags(flags *pflag.FlagSet, redshifts *[]dataio.TracerFile, mixing *string, skyFraction, density, shearRMS *[]dataio.TracerValue) {
	flags.Var(tracerFileFlag(redshifts), "nz", "the tracers' n(z), from a table, an .npz file or a survey's file; may be repeated")
	flags.StringVar(mixing, "mixing", "", "`FILE` with the mixing matrices of spectra from Heracles")
	flags.Var(tracerFlag(skyFraction), "f-sky", "fraction of the sky, for a file with no covariance; may be repeated")
	flags.Var(tracerFlag(density), "density", "galaxies per square arcminute in each tracer, likewise")
	flags.Var(tracerFlag(shearRMS), "shear-rms", "shape noise of one galaxy, likewise")
}

func knownFlag(into *[]nz.Known) pflag.Value {
	return &parsedFlag{kind: "WHAT[:NAME]=MEAN,SIGMA", repeatable: true, parse: func(text string) error {
		at := strings.LastIndex(text, "=")
		if at < 0 {
			return errors.New("write it as shear-bias=0,0.01 or as bias:lens_0=1.4,0.1")
		}
		values, err := numbers(text[at+1:], 2)
		if err == nil {
			nuisance, tracers, _ := strings.Cut(text[:at], ":")
			*into = append(*into, nz.Known{Nuisance: nz.Nuisance(strings.ReplaceAll(nuisance, "_", "-")), Tracers: tracers, Mean: values[0], Sigma: values[1]})
		}
		return err
	}}
}

// checkShiftPrior refuses 0, which the library would take for its default.
func checkShiftPrior(opts *nz.Options) error {
	if opts.ShiftPrior == 0 {
		return invalid.Errorf("--shift-prior is 0; it must be positive")
	}
	return nil
}

func (c *calibrateCommand) finishOptions(flags *pflag.FlagSet) error {
	if c.options.Contaminants < 0 {
		return invalid.Errorf("--contaminants is %d; it cannot be negative", c.options.Contaminants)
	}
	if flags.Changed("contaminants") && c.options.Contaminants == 0 {
		c.options.Contaminants = nz.NoContaminants
	}
	if flags.Changed("z-max") && c.options.ZMax == 0 {
		return invalid.Errorf("--z-max is 0; it must be a positive redshift")
	}
	template := nz.Template()
	template.OmegaM, template.Sigma8 = c.omegaM, c.sigma8
	c.options.Template = &template
	for _, probe := range c.without {
		c.options.Without = append(c.options.Without, nz.Probe(probe))
	}
	for _, probe := range c.reserve {
		c.options.Reserve = append(c.options.Reserve, nz.Probe(probe))
	}
	if c.noShear {
		c.options.Without = append(c.options.Without, nz.GalaxyShear, nz.ShearShear)
	}
	if c.edges != nil && (len(c.edges) < 2 || !numeric.Increasing(c.edges)) {
		return invalid.Errorf("--edges needs at least two redshifts, which rise")
	}
	if o := c.catalogue; c.specZ == nil && o.ZPhoto+o.ZTrue+o.Weight+o.BinColumn+strings.Join(o.Where, "") != "" {
		return invalid.Errorf("--z-photo, --z-true, --weight, --bin-column and --where are for the catalogue of --spec-z, but there is none")
	}
	return checkShiftPrior(&c.options)
}

// readData takes "" for no file of spectra.
func (c *calibrateCommand) readData(path string) (*dataio.Measurements, error) {
	if path != "" {
		return dataio.ReadTwoPoint(path, &c.read)
	}
	if c.read.NZ == nil {
		return nil, invalid.Errorf("without a file of spectra, --nz must give the starting estimates")
	}
	if !reflect.DeepEqual(c.read, dataio.TwoPointOptions{NZ: c.read.NZ}) || c.options.CovSamples != 0 {
		return nil, invalid.Errorf("some flags, such as --cov and --cut, are for a file of spectra, but there is none")
	}
	return dataio.ReadStarts(c.read.NZ...)
}

// missingFlag names the one that gives what the Gaussian covariance lacks.
func missingFlag(err error) string {
	lacking, _ := errors.AsType[invalid.Lacking](err)
	flags := map[invalid.Lacking]string{"sky fraction": "--f-sky, with --density and --shear-rms", "galaxy density": "--density", "shape noise": "--shear-rms"}
	if flag, known := flags[lacking]; known {
		return "give " + flag + "; or give --cov"
	}
	return "give --cov"
}

// load reads all input before any work is done or file written.
func (c *calibrateCommand) load(ctx context.Context, path string) (*dataio.Measurements, error) {
	in, err := c.readData(path)
	if err != nil {
		return nil, err
	}
	for _, file := range c.clusteringZ {
		estimate, err := in.ReadClusteringZ(file)
		if err != nil {
			return nil, fmt.Errorf("--clustering-z %w", err)
		}
		c.options.ClusteringZ = append(c.options.ClusteringZ, estimate)
	}
	for _, file := range c.specZ {
		sample, err := in.ReadSpecZ(ctx, file, c.edges, &c.catalogue)
		if err != nil {
			return nil, fmt.Errorf("--spec-z %w", err)
		}
		c.options.SpecZ = append(c.options.SpecZ, sample)
	}
	for _, file := range c.ensemble {
		ensemble, err := in.ReadEnsemble(file)
		if err != nil {
			return nil, fmt.Errorf("--ensemble %w", err)
		}
		c.options.Ensemble = append(c.options.Ensemble, ensemble)
	}
	spellerIn(ctx).warnings(in.Warnings)
	return in, nil
}

func (c *calibrateCommand) run(cmd *cobra.Command, path string) error {
	if err := c.finishOptions(cmd.Flags()); err != nil {
		return err
	}
	in, err := working(cmd, "reading", func(progress) (*dataio.Measurements, error) { return c.load(cmd.Context(), path) })
	if err != nil {
		return err
	}
	out, err := c.out.open(append(in.Others, in.Source))
	if err != nil {
		return err
	}
	result, err := working(cmd, "calibrating", func(progress progress) (*nz.Result, error) {
		c.options.Progress = progress
		return nz.Calibrate(cmd.Context(), in.Data, &c.options)
	})
	if err != nil {
		warn(cmd.ErrOrStderr(), "", in.Warnings...)
		if in.Data.Covariance == nil && errors.Is(err, nz.ErrNoCovariance) {
			err = fmt.Errorf("%w (%s)", err, missingFlag(err))
		}
		return fmt.Errorf("calibrating %s: %w", in.Source.Path, err)
	}
	spellerIn(cmd.Context()).calibration(result)
	calibration := dataio.NewCalibration(in, &c.options, result)
	calibration.Edges = c.edges
	spellerIn(cmd.Context()).warnings(calibration.FileWarnings)
	nameForReader(&calibration.Source)
	for k := range calibration.Others {
		nameForReader(&calibration.Others[k])
	}
	shown, err := report.Calibration(calibration)
	if err != nil {
		return err
	}
	files, err := in.CalibratedFiles(result)
	if err != nil {
		return err
	}
	for _, name := range outfolder.ResultFiles {
		files[name] = func(path string) error { return dataio.WriteCalibration(path, calibration) }
	}
	return out.deliver(cmd, c.options.Workers, shown, files, func() error {
		if out != nil && !isTemporary(out.dir) {
			defer warn(cmd.ErrOrStderr(), "", slices.DeleteFunc(slices.Clone(calibration.FileWarnings), func(w photoz.Warning) bool { return w.Code == present.CountedTwice })...)
		}
		defer warn(cmd.ErrOrStderr(), "", calibration.Result.Warnings...)
		if c.json {
			return calibration.WriteLine(cmd.OutOrStdout())
		}
		return printParagraphs(cmd.OutOrStdout(), shown.String())
	})
}
