package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

// surveyFlags is the survey of simulate and forecast: the paper's, but for the
// flags that are given.
type surveyFlags struct {
	matrices []*dataio.Matrix
	flags    *pflag.FlagSet
	design   survey.Design

	bins           int
	edges          []float64
	zMin, zMax, z0 float64
	equalWidth     bool
	nzFile         string

	bands, ellMin, ellMax int
	bandEdges             []int
	logBands              bool

	scatterFile string
	photoZ      survey.PhotoZ

	area, bias, magnification float64
	noShear                   bool

	physical physicalFlags
}

func addSurveyFlags(cmd *cobra.Command) *surveyFlags {
	s := &surveyFlags{flags: cmd.Flags(), design: paper.Design()}
	s.flags.SortFlags = false
	s.addBinFlags()
	s.addBandFlags()
	s.addScatterFlags()
	s.addSkyFlags()
	s.addPhysicalFlags()
	cmd.PreRunE = exclusive(
		[2]string{"edges", "bins"}, [2]string{"edges", "z-min"}, [2]string{"edges", "z-max"}, [2]string{"edges", "equal-width"},
		[2]string{"nz", "z0"}, [2]string{"band-edges", "bands"}, [2]string{"band-edges", "ell-min"},
		[2]string{"band-edges", "ell-max"}, [2]string{"band-edges", "log-bands"}, [2]string{"scatter", "photoz-sigma"},
		[2]string{"scatter", "photoz-bias"}, [2]string{"scatter", "outliers"}, [2]string{"area", "f-sky"},
		[2]string{"no-shear", "shear-rms"}, [2]string{"magnification", "flux-bin"},
	)
	return s
}

func (s *surveyFlags) addBinFlags() {
	f := s.flags
	f.IntVar(&s.bins, "bins", 5, "`N` redshift bins with equal numbers of galaxies")
	f.BoolVar(&s.equalWidth, "equal-width", false, "give the bins equal widths instead")
	f.Float64Var(&s.zMin, "z-min", 0, "redshift `Z` at which the first bin starts")
	f.Float64Var(&s.zMax, "z-max", 4, "redshift `Z` at which the last bin ends")
	f.Var(listFlag(&s.edges), "edges", "edges of the bins, in place of the four flags above")
	f.Float64Var(&s.z0, "z0", 0.45, "depth `Z` in n(z) ∝ z²·exp(−z/z0)")
	f.StringVar(&s.nzFile, "nz", "", "text `FILE` with the columns z and n(z), in place of --z0")
}

func (s *surveyFlags) addBandFlags() {
	f := s.flags
	f.IntVar(&s.bands, "bands", 6, "`N` bands with equal numbers of modes")
	f.BoolVar(&s.logBands, "log-bands", false, "give the bands equal widths in ln ℓ instead")
	f.IntVar(&s.ellMin, "ell-min", 20, "lowest multipole `L`")
	f.IntVar(&s.ellMax, "ell-max", 1000, "highest multipole `L`")
	f.Var(&parsedFlag{kind: "LIST", parse: s.parseBandEdges}, "band-edges", "edges of the bands, in place of the four flags above")
}

func (s *surveyFlags) parseBandEdges(text string) error {
	edges, err := numbers(text, 0)
	s.bandEdges = nil
	for _, edge := range edges {
		if edge != math.Trunc(edge) || math.Abs(edge) > math.MaxInt32 {
			return fmt.Errorf("%g is no multipole; they are whole numbers", edge)
		}
		s.bandEdges = append(s.bandEdges, int(edge))
	}
	return err
}

func (s *surveyFlags) addScatterFlags() {
	f := s.flags
	f.StringVar(&s.scatterFile, "scatter", "", "`FILE` with the true P, such as the output of photoz bin --json")
	f.Float64Var(&s.photoZ.Sigma, "photoz-sigma", 0.03, "make P from Gaussian photo-z errors of width `X`·(1+z)")
	f.Float64Var(&s.photoZ.Bias, "photoz-bias", 0, "shift the photo-z by `X`·(1+z)")
	f.Var(tupleFlag(5, func(v []float64) {
		s.photoZ.Islands = append(s.photoZ.Islands, survey.Island{TrueMin: v[0], TrueMax: v[1], Fraction: v[2], Photo: v[3], Width: v[4]})
	}), "outliers", "an island `ZMIN,ZMAX,FRACTION,ZPHOTO,WIDTH`; may be repeated")
}

func (s *surveyFlags) addSkyFlags() {
	f, d := s.flags, &s.design
	f.Float64Var(&d.SkyFraction, "f-sky", d.SkyFraction, "fraction `X` of the sky")
	f.Float64Var(&s.area, "area", 0, "`X` square degrees, in place of --f-sky")
	f.Float64Var(&d.Density, "density", d.Density, "`X` galaxies per square arcminute, in all bins together")
	f.Float64Var(&s.bias, "galaxy-bias", 1, "linear galaxy bias `X`")
	f.Float64Var(&d.ShearRMS, "shear-rms", d.ShearRMS, "shape noise `X` of one galaxy")
	f.BoolVar(&s.noShear, "no-shear", false, "measure clustering alone")
	f.BoolVar(&d.CosmicVariance, "cosmic-variance", false, "add cosmic variance to the shot noise, as on a real sky")
	f.Float64Var(&s.magnification, "magnification", 0, "magnify the counts with `G` = 5s − 2")
	f.Var(tupleFlag(3, func(v []float64) {
		d.Flux = append(d.Flux, survey.FluxBin{Share: v[0], Bias: v[1], G: v[2]})
	}), "flux-bin", "a flux bin `SHARE,BIAS,G` of every photo-z bin; may be repeated")
	f.BoolVar(&d.NullMagnification, "null-magnification", false, "weight the flux bins so that magnification cancels")
}

func (s *surveyFlags) anyGiven(names ...string) bool {
	return slices.ContainsFunc(names, s.flags.Changed)
}
