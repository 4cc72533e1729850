package dataio

import (
	"errors"
	"fmt"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/mirror"
	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// ReadOptions steers [ReadSpectra]. The zero value, like nil, reads a file as
// it is. The flags of photoz solve have the same names.
type ReadOptions struct {
	// Sigma names an .npy file of standard errors, laid out like the
	// spectra. Cov names one with each pair's covariance, (n, n, L, L), or
	// the full one. Either replaces the errors that a NumPy spectra file has.
	// For any other file, Cov has a row for each of its points, or is from Heracles.
	Sigma string `json:"sigma,omitempty"`
	Cov   string `json:"cov,omitempty"`
	// Axes settles a layout that shape and symmetry leave open.
	Axes Axes `json:"axes,omitempty"`

	// Lenses and Sources choose a file's density and
	// shear tracers, one for each bin, from low redshift to high.
	Lenses  []string `json:"lenses,omitempty"`
	Sources []string `json:"sources,omitempty"`
	// SameSample says that the sources are the same galaxies as
	// the lenses, where their n(z) do not show it.
	SameSample bool `json:"same_sample,omitempty"`
	// Space chooses between the statistics of a file that has both.
	Space Space `json:"space,omitempty"`

	// ScaleMin and ScaleMax keep the bands whose ℓ
	// or θ, in the file's own unit, lies between them, ends included. 0 cuts nothing.
	ScaleMin float64 `json:"scale_min,omitempty"`
	ScaleMax float64 `json:"scale_max,omitempty"`
	// ZMean gives the mean redshift of each bin, in place of the file's.
	ZMean []float64 `json:"z_mean,omitempty"`

	// CovOrder states the order of the rows of a NumPy file's full covariance:
	// "by-band", as [photoz.Spectra] has it, "by-pair", "by-probe", "by-band-lower"
	// or "by-pair-lower". Without it, the variances tell.
	CovOrder string `json:"cov_order,omitempty"`
	// Triangle chooses where a file has both (i, j) and (j, i): "upper", "lower"
	// or "mean". Without it they are averaged, with a warning if they differ.
	Triangle string `json:"triangle,omitempty"`
	// Subtract names a column or an array of noise to take from the clustering.
	Subtract string `json:"subtract,omitempty"`
	// NoShear leaves out all that has shear, which is then not checked either.
	NoShear bool `json:"no_shear,omitempty"`

	// NZ gives tracers an n(z), in place of any that the file has: from the
	// columns of a text table, the z and nz of an .npz file, or a survey's file.
	NZ []TracerFile `json:"nz,omitempty"`
	// Mixing names the mixing matrices of Heracles's spectra.
	Mixing string `json:"mixing,omitempty"`
	// These give a file without a covariance what the Gaussian one needs: the
	// fraction of the sky, the galaxies per square arcminute, and the shape noise
	// of one galaxy. Of two values for a tracer, the later counts.
	SkyFraction []TracerValue `json:"sky_fraction,omitempty"`
	Density     []TracerValue `json:"density,omitempty"`
	ShearRMS    []TracerValue `json:"shear_rms,omitempty"`
}

// TracerValue is a number for the tracers that a name or a pattern matches; "" matches all.
type TracerValue struct {
	Tracers string  `json:"tracers,omitempty"`
	Value   float64 `json:"value"`
}

// TracerFile is a file for the tracers that a name or a pattern matches; "" matches all.
type TracerFile struct {
	Tracers string `json:"tracers,omitempty"`
	Path    string `json:"path"`
}

// Axes is the layout of an array of spectra with L bands and n bins. Either
// may have a leading axis of data sets.
type Axes string

// The layouts.
const (
	BandsFirst Axes = "bands-first" // (L, n, n)
	BandsLast  Axes = "bands-last"  // (n, n, L)
)

// Space tells band powers from correlation functions.
type Space string

// The spaces.
const (
	HarmonicSpace Space = "harmonic"
	RealSpace     Space = "real"
)

func (o *ReadOptions) internal() *format.Options {
	value := func(v TracerValue) format.TracerValue { return format.TracerValue(v) }
	return &format.Options{
		NZ: converted(o.NZ, func(f TracerFile) format.TracerFile { return format.TracerFile(f) }), Mixing: o.Mixing,
		SkyFraction: converted(o.SkyFraction, value), Density: converted(o.Density, value), ShearRMS: converted(o.ShearRMS, value),
		Sigma: o.Sigma, Cov: o.Cov, Axes: string(o.Axes), CovOrder: o.CovOrder, Triangle: o.Triangle, Subtract: o.Subtract, Space: string(o.Space),
		Lenses: o.Lenses, Sources: o.Sources, SameSample: o.SameSample, NoShear: o.NoShear, ScaleMin: o.ScaleMin, ScaleMax: o.ScaleMax, ZMean: o.ZMean,
	}
}

// check refuses options that make no sense, or that a file of this kind would ignore.
func (o *ReadOptions) check(kind format.Kind) error {
	isArrays := kind == format.Npy || kind == format.Npz
	for _, rule := range []struct {
		broken bool
		fault  string
	}{
		{o.Axes != "" && o.Axes != BandsFirst && o.Axes != BandsLast,
			fmt.Sprintf("ReadOptions.Axes is %q; it must be %s or %s", o.Axes, BandsFirst, BandsLast)},
		{o.Space != "" && o.Space != HarmonicSpace && o.Space != RealSpace,
			fmt.Sprintf("ReadOptions.Space is %q; it must be %s or %s", o.Space, HarmonicSpace, RealSpace)},
		{!slices.Contains([]string{"", mirror.Mean, mirror.Upper, mirror.Lower}, o.Triangle),
			fmt.Sprintf("ReadOptions.Triangle is %q; it must be %s, %s or %s", o.Triangle, mirror.Mean, mirror.Upper, mirror.Lower)},
		{o.Sigma != "" && o.Cov != "", "give ReadOptions.Sigma or ReadOptions.Cov, not both"},
		{!isArrays && o.Sigma+o.CovOrder+string(o.Axes) != "",
			fmt.Sprintf("ReadOptions.Sigma, ReadOptions.CovOrder and ReadOptions.Axes are for NumPy files, but this is a %s file", kind)},
		{isArrays && (len(o.Lenses)+len(o.Sources) > 0 || o.SameSample || o.Space != ""),
			fmt.Sprintf("ReadOptions.Lenses, ReadOptions.Sources, ReadOptions.SameSample and ReadOptions.Space are for SACC files and others that name their tracers, but this is a %s file", kind)},
		{kind == format.Text && o.Cov != "", "ReadOptions.Cov is for NumPy and FITS files, but this is a text file"},
		{kind != format.FITS && o.Mixing != "", fmt.Sprintf("ReadOptions.Mixing is for spectra from Heracles, but this is a %s file", kind)},
		{isArrays && len(o.NZ)+len(o.SkyFraction)+len(o.Density)+len(o.ShearRMS) > 0,
			"a NumPy file takes the keys z_mean, modes, nbar and shear_rms in place of ReadOptions.NZ, ReadOptions.SkyFraction, ReadOptions.Density and ReadOptions.ShearRMS"},
		{kind == format.FITS && o.Subtract != "", "ReadOptions.Subtract is for .npz and text files, but this is a FITS file"},
	} {
		if rule.broken {
			return errors.New(rule.fault)
		}
	}
	return numeric.CheckCuts(o.ScaleMin, o.ScaleMax)
}
