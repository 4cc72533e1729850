package dataio

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/npy"
	"github.com/photoz-selfcal/photoz/internal/numeric"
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
	// cells has the place in the spectra of each point.
	cells []denseCell
}

type denseCell struct{ band, i, j int }

func (m *Measurements) readArrays(file *content) error {
	f := &arrayFile{arrays: map[string]*npy.Array{}, more: calibrationKeys}
	if err := f.readArchive(file.data, ""); err != nil {
		return err
	}
	if err := f.build(); err != nil {
		return err
	}
	if err := checkSet(m.Options.Set, len(f.in.Sets)); err != nil {
		return err
	}
	d := &denseData{Spectra: f.in.Sets[m.Options.Set], extra: f.arrays}
	for _, step := range []func() error{d.Validate, d.addTracers, d.addPoints} {
		if err := step(); err != nil {
			return err
		}
	}
	d.addCovariance()
	if d.ShotNoiseOnly {
		f.in.warnf(photoz.WarnNoCosmicVariance, "the file says that its errors count shot noise alone, so those of n(z) are too small for a real sky; give modes and nbar in their place")
	}
	if len(d.Shear) > 0 && !d.covers(twopoint.GalaxyShear) {
		f.in.warnf(WarnIgnored, "shear was left out, as the file gives it no errors")
	}
	if len(d.ShearShear) > 0 && !d.covers(twopoint.ShearShear) {
		f.in.warnf(WarnIgnored, "shear_shear was left out, as only modes, nbar and shear_rms give it errors")
	}
	m.Data, m.Warnings = &d.out, f.in.Warnings
	return nil
}

// addTracers makes one tracer of each bin, which is both lens and source.
func (d *denseData) addTracers() error {
	z, nz := d.extra["z"], d.extra["nz"]
	if z == nil || nz == nil {
		return errors.New(`a calibration starts from each bin's n(z): add the keys "z", with rising redshifts, and "nz", with a row for each bin`)
	}
	if len(z.Shape) != 1 || !slices.Equal(nz.Shape, []int{d.Bins(), z.Shape[0]}) {
		return fmt.Errorf("z has shape %s and nz %s; z must have one axis, and nz a row as long for each of the %d bins", npy.FormatShape(z.Shape), npy.FormatShape(nz.Shape), d.Bins())
	}
	for j := range d.Bins() {
		t := twopoint.Tracer{Name: "bin_" + strconv.Itoa(j), Quantity: sacc.Density, Z: z.Values, NZ: nz.Index(j).Values, ShearRMS: d.ShearRMS}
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
		return d.Cov.RawMatrix().Rows > d.Bands()*d.Bins()*(d.Bins()+1)/2
	}
	return len(d.ShearSigma) > 0
}

// addPoints follows the order of Spectra.Cov.
func (d *denseData) addPoints() error {
	if d.Ell == nil {
		return errors.New(`a calibration needs the multipole of each band: add the key "ell"`)
	}
	for l := range d.Bands() {
		window, err := d.window(l)
		if err != nil {
			return err
		}
		for k, stack := range [][]*mat.Dense{d.GG, d.Shear, d.ShearShear} {
			statistic := []twopoint.Statistic{twopoint.Clustering, twopoint.GalaxyShear, twopoint.ShearShear}[k]
			for at := 0; at < d.Bins()*d.Bins() && len(stack) > 0 && d.covers(statistic); at++ {
				if i, j := at/d.Bins(), at%d.Bins(); i <= j || statistic == twopoint.GalaxyShear {
					d.cells = append(d.cells, denseCell{l, i, j})
					d.out.Points = append(d.out.Points, twopoint.Point{
						Statistic: statistic, Tracers: [2]string{d.out.Tracers[i].Name, d.out.Tracers[j].Name},
						Value: stack[l].At(i, j), Scale: d.Ell[l], RealSpace: d.RealSpace, Window: window,
					})
				}
			}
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
		w.Modes = d.Modes[l]
	} else if edges == nil {
		return nil, nil
	}
	return w, nil
}

func (d *denseData) addCovariance() {
	points := d.out.Points
	switch d.ErrorModel() {
	case photoz.ErrorsFullCov:
		all := make([]int, len(points))
		for k := range all {
			all[k] = k
		}
		d.out.Covariance = twopoint.Block{Points: all, Matrix: mat.NewSymDense(len(all), d.Cov.RawMatrix().Data)}.Split()
	case photoz.ErrorsPairCov, photoz.ErrorsSigma:
		perBand := len(points) / d.Bands()
		for k, c := range d.cells {
			block, sigma := twopoint.Block{Points: []int{k}}, d.GGSigma
			switch {
			case points[k].Statistic == twopoint.GalaxyShear:
				sigma = d.ShearSigma
			case d.GGCov != nil && c.band > 0:
				continue
			case d.GGCov != nil:
				for l := 1; l < d.Bands(); l++ {
					block.Points = append(block.Points, k+l*perBand)
				}
				block.Matrix = mat.NewSymDense(d.Bands(), flatten(d.GGCov[c.i][c.j]))
			}
			if block.Matrix == nil {
				block.Matrix = mat.NewSymDense(1, []float64{sigma[c.band].At(c.i, c.j) * sigma[c.band].At(c.i, c.j)})
			}
			d.out.Covariance = append(d.out.Covariance, block)
		}
	}
}
