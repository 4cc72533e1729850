package dataio

import (
	"fmt"

	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// ReadOptions steers [ReadSpectra]. The zero value, like nil, reads a file as
// it is. Error messages call each option by its flag in photoz solve.
type ReadOptions struct {
	// Sigma (--sigma) names an .npy file of standard errors, laid out like the
	// spectra. Cov (--cov) names one with each pair's covariance, (n, n, L, L), or
	// the full one. Either replaces the errors that a NumPy spectra file has.
	Sigma string `json:"sigma,omitempty"`
	Cov   string `json:"cov,omitempty"`
	// Axes (--axes) settles a layout that shape and symmetry leave open.
	Axes Axes `json:"axes,omitempty"`

	// Lenses (--lenses) and Sources (--sources) choose a SACC file's density and
	// shear tracers, one for each bin, from low redshift to high.
	Lenses  []string `json:"lenses,omitempty"`
	Sources []string `json:"sources,omitempty"`
	// SameSample (--same-sample) says that the sources are the same galaxies as
	// the lenses, where their n(z) do not show it.
	SameSample bool `json:"same_sample,omitempty"`
	// Space (--space) chooses between the statistics of a SACC file that has both.
	Space Space `json:"space,omitempty"`

	// ScaleMin (--scale-min) and ScaleMax (--scale-max) keep the bands whose ℓ
	// or θ, in the file's own unit, lies between them, ends included. 0 cuts nothing.
	ScaleMin float64 `json:"scale_min,omitempty"`
	ScaleMax float64 `json:"scale_max,omitempty"`
	// ZMean (--z-mean) gives the mean redshift of each bin, in place of the file's.
	ZMean []float64 `json:"z_mean,omitempty"`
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

// keeps reports whether a band at this ℓ or θ passes the scale cuts.
func (o *ReadOptions) keeps(scale float64) bool {
	return twopoint.Point{Scale: scale}.Within(o.ScaleMin, o.ScaleMax)
}

func (o *ReadOptions) cutsScales() bool { return o.ScaleMin != 0 || o.ScaleMax != 0 }

// check refuses options that make no sense, or that a file of kind k would ignore.
func (o *ReadOptions) check(k kind) error {
	arrays := k == kindNpy || k == kindNpz
	for _, rule := range []struct {
		broken bool
		fault  string
	}{
		{o.Axes != "" && o.Axes != BandsFirst && o.Axes != BandsLast,
			fmt.Sprintf("--axes is %q; it must be %s or %s", o.Axes, BandsFirst, BandsLast)},
		{o.Space != "" && o.Space != HarmonicSpace && o.Space != RealSpace,
			fmt.Sprintf("--space is %q; it must be %s or %s", o.Space, HarmonicSpace, RealSpace)},
		{valueIsBad(o.ScaleMin) || valueIsBad(o.ScaleMax) || o.ScaleMin < 0 || o.ScaleMax < 0,
			"--scale-min and --scale-max must be finite and not negative"},
		{o.ScaleMax != 0 && o.ScaleMin > o.ScaleMax,
			fmt.Sprintf("--scale-min %g is above --scale-max %g", o.ScaleMin, o.ScaleMax)},
		{o.Sigma != "" && o.Cov != "", "give --sigma or --cov, not both"},
		{!arrays && (o.Sigma != "" || o.Cov != "" || o.Axes != ""),
			fmt.Sprintf("--sigma, --cov and --axes are for NumPy files, but this is a %s file", k)},
		{k != kindFITS && (len(o.Lenses)+len(o.Sources) > 0 || o.SameSample || o.Space != ""),
			fmt.Sprintf("--lenses, --sources, --same-sample and --space are for SACC files, but this is a %s file", k)},
	} {
		if rule.broken {
			return fmt.Errorf("%s", rule.fault)
		}
	}
	return nil
}
