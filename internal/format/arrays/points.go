package arrays

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/square/cells"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// calibrationKeys lists the arrays of a spectra file that only a calibration of n(z) reads.
var calibrationKeys = []string{"z", "nz", "ell_edges"}

// denseData is one data set of an archive on its way to a list of points.
type denseData struct {
	*photoz.Spectra
	extra map[string]*npy.Array
	out   twopoint.Data
	// order has the place in the spectra of each point but those of shear-shear.
	order     []cells.Cell
	asymmetry format.Asymmetry
}

// ReadPoints returns one data set of an archive that has n(z). Its values are
// left for the fit to check, once that has chosen what it uses.
func ReadPoints(file *format.File, opts *format.Options, set int) (*format.Points, error) {
	f, err := read(file, opts, calibrationKeys)
	if err != nil {
		return nil, err
	}
	if err := format.CheckSet(set, len(f.in.Sets)); err != nil {
		return nil, err
	}
	d := &denseData{Spectra: f.in.Sets[set], extra: f.arrays}
	if d.ErrorModel() == photoz.ErrorsNone && len(d.Modes)+len(d.NBar)+len(d.ShearSigma) > 0 {
		return nil, d.Validate() // it says which errors are missing
	}
	for _, step := range []func() error{d.addTracers, d.addPoints} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	d.addCovariance()
	if d.ShotNoiseOnly {
		f.in.Warnf(photoz.WarnNoCosmicVariance, "the file says that its errors count shot noise alone, so those of n(z) are too small for a real sky; give modes and nbar in their place")
	}
	if len(d.Shear) > 0 && !d.covers(twopoint.GalaxyShear) {
		f.in.Warnf(format.WarnIgnored, "shear was left out, as the file gives it no errors")
	}
	if len(d.ShearShear) > 0 && !d.covers(twopoint.ShearShear) {
		f.in.Warnf(format.WarnIgnored, "shear_shear was left out, as only modes, nbar and shear_rms give it errors")
	}
	return &format.Points{Data: d.out, Asymmetry: d.asymmetry, Warnings: f.in.Warnings, Sources: f.in.Sources}, nil
}

// addTracers makes one tracer of each bin, which is both lens and source.
func (d *denseData) addTracers() error {
	z, nz := d.extra["z"], d.extra["nz"]
	if z == nil && nz == nil { // another file may have them
		z, nz = npy.Floats(nil, 0), npy.Floats(nil, d.Bins(), 0)
	}
	if z == nil || nz == nil {
		return errors.New(`a calibration starts from each bin's n(z): add the keys "z", with rising redshifts, and "nz", with a row for each bin`)
	}
	if len(z.Shape) != 1 || !slices.Equal(nz.Shape, []int{d.Bins(), z.Shape[0]}) {
		return fmt.Errorf("z has shape %s and nz %s; z must have one axis, and nz a row as long for each of the %d bins", npy.FormatShape(z.Shape), npy.FormatShape(nz.Shape), d.Bins())
	}
	for j := range d.Bins() {
		t := twopoint.Tracer{Name: "bin_" + strconv.Itoa(j), Quantity: format.Density, Z: z.Values, NZ: nz.Index(j).Values, ShearRMS: d.ShearRMS}
		if d.ErrorModel() == photoz.ErrorsGaussian {
			t.Density, t.SkyFraction = d.NBar[j], 1 // the modes include the sky fraction
		}
		d.out.Tracers = append(d.out.Tracers, t)
	}
	return nil
}

// covers reports whether the file's errors extend to a statistic. With none at
// all, the Gaussian covariance may yet be built.
func (d *denseData) covers(statistic twopoint.Statistic) bool {
	switch model := d.ErrorModel(); {
	case statistic == twopoint.Clustering || model == photoz.ErrorsNone:
		return true
	case model == photoz.ErrorsGaussian:
		return d.ShearRMS > 0
	case statistic == twopoint.ShearShear:
		return false
	case model == photoz.ErrorsFullCov:
		return d.Cov.RawMatrix().Rows > cells.Count(d.Bins(), d.Bands(), false)
	}
	return len(d.ShearSigma) > 0
}

// addPoints follows the order of Spectra.Cov.
func (d *denseData) addPoints() error {
	if d.Ell == nil {
		return errors.New(`a calibration needs the multipole of each band: add the key "ell"`)
	}
	windows := make([]*twopoint.Window, d.Bands())
	for l := range windows {
		var err error
		if windows[l], err = d.window(l); err != nil {
			return err
		}
	}
	add := func(statistic twopoint.Statistic, stack []*mat.Dense, c cells.Cell) {
		d.out.Points = append(d.out.Points, twopoint.Point{
			Statistic: statistic, Tracers: [2]string{d.out.Tracers[c.I].Name, d.out.Tracers[c.J].Name},
			Value: stack[c.Band].At(c.I, c.J), Scale: d.Ell[c.Band], RealSpace: d.RealSpace, Window: windows[c.Band],
		})
	}
	d.order = cells.Order(d.Bins(), d.Bands(), len(d.Shear) > 0 && d.covers(twopoint.GalaxyShear))
	for _, c := range d.order {
		if c.Shear {
			add(twopoint.GalaxyShear, d.Shear, c)
		} else {
			add(twopoint.Clustering, d.GG, c)
		}
	}
	if d.covers(twopoint.ShearShear) {
		for _, c := range cells.Order(d.Bins(), len(d.ShearShear), false) {
			add(twopoint.ShearShear, d.ShearShear, c)
		}
	}
	return nil
}

func (d *denseData) window(l int) (*twopoint.Window, error) {
	w, edges := &twopoint.Window{Ell: d.Ell[l : l+1], Weight: []float64{1}}, d.extra["ell_edges"]
	if edges != nil {
		e := edges.Values
		if len(e) != d.Bands()+1 || !numeric.Increasing(e) || !(0 <= e[l] && e[l] <= d.Ell[l] && d.Ell[l] < e[l+1]) {
			return nil, fmt.Errorf("ell_edges must be %d rising multipoles, with each band's ell between two of them", d.Bands()+1)
		}
		w = twopoint.Band(e[l], e[l+1], func(ell float64) float64 { return 2*ell + 1 })
	}
	if d.ErrorModel() == photoz.ErrorsGaussian {
		if w.Modes = d.Modes[l]; !numeric.Positive(w.Modes) {
			return &twopoint.Window{}, nil // damaged, which is an error where it is used
		}
	} else if edges == nil {
		return nil, nil
	}
	return w, nil
}

func (d *denseData) addCovariance() {
	points := d.out.Points
	switch d.ErrorModel() {
	case photoz.ErrorsFullCov:
		d.out.Covariance = twopoint.Block{Points: numeric.Range(len(points)), Matrix: d.asymmetry.Mend(d.Cov.RawMatrix().Data, len(points))}.Split()
	case photoz.ErrorsPairCov, photoz.ErrorsSigma:
		perBand := len(d.order) / d.Bands()
		for k, c := range d.order {
			block, sigma := twopoint.Block{Points: []int{k}}, d.GGSigma
			switch {
			case c.Shear:
				sigma = d.ShearSigma
			case d.GGCov != nil && c.Band > 0:
				continue
			case d.GGCov != nil:
				for l := 1; l < d.Bands(); l++ {
					block.Points = append(block.Points, k+l*perBand)
				}
				block.Matrix = d.asymmetry.Mend(numeric.Flatten(d.GGCov[c.I][c.J]), d.Bands())
			}
			if block.Matrix == nil {
				block.Matrix = format.Variance(sigma[c.Band].At(c.I, c.J))
			}
			d.out.Covariance = append(d.out.Covariance, block)
		}
	}
}
