// Package format holds what the packages below it share: opening a file and
// telling its kind, the limits, and what a reader takes and returns.
//
// Messages call an option by its field in dataio, as in "ReadOptions.Lenses".
// The command turns those into its flags.
package format

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Options is dataio.ReadOptions, which documents it.
type Options struct {
	Sigma, Cov, Axes, CovOrder, Triangle, Subtract, Space string

	Lenses, Sources     []string
	SameSample, NoShear bool
	ScaleMin, ScaleMax  float64
	ZMean               []float64

	NZ                             []TracerFile
	Mixing                         string
	SkyFraction, Density, ShearRMS []TracerValue
}

// TracerValue is dataio.TracerValue.
type TracerValue struct {
	Tracers string
	Value   float64
}

// TracerFile is dataio.TracerFile.
type TracerFile struct{ Tracers, Path string }

// Spectra is a file as the paper's model takes it. The sets are not validated yet.
type Spectra struct {
	Sets                  []*photoz.Spectra
	BinNames, SourceNames []string
	Tracers               []nztable.Table
	TrueP                 *mat.Dense
	// Sources lists any further files that were read.
	Sources []Source
	Warnings
}

// Points is a file that holds a list of measurements.
type Points struct {
	// Data has NaN for an entry of the covariance that differs grossly from its
	// mirror image, and an empty window for a lost one.
	twopoint.Data
	// Asymmetry is warned of only once it is known that no other covariance replaces this one.
	Asymmetry Asymmetry
	// Types lists the kinds of data by the format's own names.
	Types []string
	// Series has the places of the points, in the formats that label them.
	Series map[Series][]int
	// Realised names the tracers, or the kernels, that have realisations of their n(z).
	Realised []string
	// Fault, if set, says why a point is NaN, or returns nil.
	Fault func(p twopoint.Point) error
	// NoRedshifts says that the format has no place for n(z), Unnamed that the
	// tracers are mere numbers, and Unscaled that the scales only number the bands.
	NoRedshifts, Unnamed, Unscaled bool
	// ShearLacksErrors says that the variances of galaxy-shear only hold its place.
	ShearLacksErrors bool
	// ShearSignOpen says that the format leaves the sign of E modes to the catalogue's convention.
	ShearSignOpen bool
	// Sources lists any further files that were read.
	Sources []Source
	Warnings
}

// The quantities of tracers of galaxies.
const Density, Shear = "galaxy_density", "galaxy_shear"

// ScaleKey names the scales of a space.
func ScaleKey(realSpace bool) string {
	if realSpace {
		return "theta"
	}
	return "ell"
}

// The codes of warnings, which dataio documents.
const (
	WarnBandsDropped   = "bands-dropped"
	WarnIgnored        = "ignored"
	WarnSquareMatrix   = "square-matrix"
	WarnBinOrder       = "bin-order"
	WarnCovOrder       = "cov-order"
	WarnCovAsymmetric  = "cov-asymmetric"
	WarnShearSign      = "shear-sign"
	WarnEmptyBin       = "empty-bin"
	WarnLikelyFlag     = "likely-flag"
	WarnQualityFlag    = "quality-flag"
	WarnCopiedZ        = "copied-redshifts"
	WarnUnusedEnsemble = "unused-ensemble"
)

// Warnings says what was left out of a file, or is doubtful in it.
type Warnings []photoz.Warning

// Warnf adds a warning.
func (w *Warnings) Warnf(code, format string, args ...any) {
	*w = append(*w, photoz.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

// WarnOfCopies adds the report of a mirror.Merger, if it has one.
func (w *Warnings) WarnOfCopies(report string) {
	if report != "" {
		w.Warnf(photoz.WarnAsymmetric, "%s", report)
	}
}

// PointToCalibrate is for a file with n(z) that is read for the square matrix.
func (w *Warnings) PointToCalibrate() {
	w.Warnf(WarnSquareMatrix, "the file has n(z), which nz.Calibrate can fit whole. The square matrix takes a galaxy that crosses an edge "+
		"to lie anywhere in the next bin, and the file's n(z) to be those of the true bins. If they include the scatter, as most do, it is counted twice: "+
		"give the true bins' means with ReadOptions.ZMean. On a physical sky its mean redshifts are off by 0.01 to 0.05(1+z), which their errors leave out")
}

// Variance returns the covariance of a lone point. It keeps the sign of a negative error, so that this is refused where it is used.
func Variance(sigma float64) *mat.SymDense {
	return mat.NewSymDense(1, []float64{sigma * math.Abs(sigma)})
}

// OfGalaxies reports whether a statistic is one that we model.
func OfGalaxies(s twopoint.Statistic) bool {
	return s == twopoint.Clustering || s == twopoint.GalaxyShear || s.Kind() == twopoint.ShearShear
}

// Divide divides each point by its own number, and the covariance to match.
func Divide(d *twopoint.Data, by []float64) {
	for k := range d.Points {
		d.Points[k].Value /= by[k]
	}
	for _, b := range d.Covariance {
		for i, k := range b.Points {
			for j, l := range b.Points[:i+1] {
				b.Matrix.SetSym(i, j, b.Matrix.At(i, j)/(by[k]*by[l]))
			}
		}
	}
}
