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
	return &format.Options{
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
		{!isArrays && o.Sigma+o.Cov+o.CovOrder+string(o.Axes) != "",
			fmt.Sprintf("ReadOptions.Sigma, ReadOptions.Cov, ReadOptions.CovOrder and ReadOptions.Axes are for NumPy files, but this is a %s file", kind)},
		{isArrays && (len(o.Lenses)+len(o.Sources) > 0 || o.SameSample || o.Space != ""),
			fmt.Sprintf("ReadOptions.Lenses, ReadOptions.Sources, ReadOptions.SameSample and ReadOptions.Space are for SACC files and others that name their tracers, but this is a %s file", kind)},
		{kind == format.FITS && o.Subtract != "", "ReadOptions.Subtract is for .npz and text files, but this is a FITS file"},
	} {
		if rule.broken {
			return errors.New(rule.fault)
		}
	}
	return numeric.CheckCuts(o.ScaleMin, o.ScaleMax)
}
