package dataio

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/atomicfile"
	"github.com/photoz-selfcal/photoz/internal/dense"
	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/arrays"
	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/mirror"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Measurements is what [ReadTwoPoint] finds in a file.
type Measurements struct {
	Data *twopoint.Data
	// Warnings says what was left out, and why.
	Warnings []photoz.Warning
	Source   Source
	Options  TwoPointOptions
}

// TwoPointOptions steers [ReadTwoPoint]. The zero value, like nil, reads a file as it is.
type TwoPointOptions struct {
	// Set chooses among the data sets of an .npz file, from 0.
	Set int `json:"set,omitempty"`
	// These give a file without a covariance what the Gaussian one needs: the
	// fraction of the sky, the galaxies per square arcminute, and the shape noise
	// of one galaxy. Of two values for a tracer, the later counts.
	SkyFraction []TracerValue `json:"sky_fraction,omitempty"`
	Density     []TracerValue `json:"density,omitempty"`
	ShearRMS    []TracerValue `json:"shear_rms,omitempty"`
	// These are as in [ReadOptions].
	CovOrder string `json:"cov_order,omitempty"`
	Triangle string `json:"triangle,omitempty"`
	Subtract string `json:"subtract,omitempty"`
}

// TracerValue is a number for the tracers that a name or a pattern matches; "" matches all.
type TracerValue struct {
	Tracers string  `json:"tracers,omitempty"`
	Value   float64 `json:"value"`
}

// ReadTwoPoint reads a whole SACC or CosmoSIS file, or an .npz file of spectra that
// has the keys z and nz, for nz.Calibrate. opts may be nil. Every error names the
// file and matches [photoz.ErrInput].
func ReadTwoPoint(path string, opts *TwoPointOptions) (*Measurements, error) {
	return format.Parse(path, func(file *format.File) (*Measurements, error) {
		return parseTwoPoint(file, cmp.Or(opts, &TwoPointOptions{}))
	})
}

func parseTwoPoint(file *format.File, opts *TwoPointOptions) (*Measurements, error) {
	shared := &ReadOptions{CovOrder: opts.CovOrder, Triangle: opts.Triangle, Subtract: opts.Subtract}
	if err := shared.check(file.Kind); err != nil {
		return nil, err
	}
	points, err := &format.Points{NoRedshifts: true}, error(nil)
	switch file.Kind {
	case format.Npz:
		points, err = arrays.ReadPoints(file, shared.internal(), opts.Set)
	case format.FITS:
		points, err = readPoints(file, "")
		err = cmp.Or(err, format.CheckSet(opts.Set, 1))
	}
	if err != nil {
		return nil, err
	}
	if points.NoRedshifts {
		return nil, errors.New("a file of this kind has no starting n(z); a calibration reads SACC, CosmoSIS, or .npz with the keys gg, ell, z and nz")
	}
	m := &Measurements{Data: &points.Data, Warnings: points.Warnings, Source: Source(file.Source), Options: *opts}
	if opts.Triangle != "" { // otherwise the fit takes the mean, of the points that it uses
		if m.Data, err = (&mirror.Merger{Triangle: opts.Triangle}).Points(m.Data, words.CompareNames); err != nil {
			return nil, err
		}
	}
	return m, m.addNoise()
}

func (m *Measurements) addNoise() error {
	o, tracers := &m.Options, m.Data.Tracers
	if m.Data.Covariance != nil && len(o.SkyFraction)+len(o.Density)+len(o.ShearRMS) > 0 {
		return errors.New("it has a covariance, so a sky fraction, a density or a shape noise would go unused")
	}
	for _, kind := range []struct {
		name   string
		values []TracerValue
		set    func(t *twopoint.Tracer, value float64)
	}{
		{"sky fraction", o.SkyFraction, func(t *twopoint.Tracer, value float64) { t.SkyFraction = value }},
		{"density", o.Density, func(t *twopoint.Tracer, value float64) { t.Density = value * numeric.Arcmin2PerSteradian }},
		{"shape noise", o.ShearRMS, func(t *twopoint.Tracer, value float64) { t.ShearRMS = value }},
	} {
		for _, v := range kind.values {
			var others []string
			for k, t := range tracers {
				if words.Named(t.Name, cmp.Or(v.Tracers, t.Name)) {
					kind.set(&tracers[k], v.Value)
				} else {
					others = append(others, t.Name)
				}
			}
			if len(others) == len(tracers) {
				return fmt.Errorf("the %s is given for %q, but the tracers are: %s", kind.name, v.Tracers, words.List(others))
			}
			if !numeric.Positive(v.Value) || kind.name == "sky fraction" && v.Value > 1 {
				return fmt.Errorf("the %s cannot be %g", kind.name, v.Value)
			}
		}
	}
	return nil
}

// SpectraOf returns the dense view of data that photoz.Solve needs, as
// [ReadSpectra] would give it of the same data in a SACC file. opts may be nil.
func SpectraOf(data *twopoint.Data, opts *ReadOptions) (in *Input, err error) {
	opts = cmp.Or(opts, &ReadOptions{})
	if data == nil {
		return nil, invalid.Errorf("there are no data")
	}
	var spectra *format.Spectra
	if err = cmp.Or(opts.check(format.FITS), data.CheckBlocks()); err == nil {
		spectra, err = dense.Spectra(&format.Points{Data: *data}, opts.internal())
	}
	if err == nil {
		in, err = newInput(spectra, opts)
	}
	if err != nil {
		return nil, invalid.Errorf("%w", err)
	}
	return in, nil
}

// WriteTwoPoint writes band powers of galaxy density and shear as a SACC file, atomically.
func WriteTwoPoint(path string, data *twopoint.Data) error {
	if data == nil {
		return invalid.Errorf("writing %s: there are no data", path)
	}
	err := data.Validate()
	for _, t := range data.Tracers {
		err = cmp.Or(err, (&nztable.Table{Name: t.Name, Z: t.Z, NZ: t.NZ}).Check())
	}
	if k := slices.IndexFunc(data.Points, func(p twopoint.Point) bool {
		return data.Tracer(p.Tracers[0]) == nil || data.Tracer(p.Tracers[1]) == nil
	}); k >= 0 {
		err = fmt.Errorf("the point %v has a tracer that is not listed", data.Points[k])
	}
	for _, block := range data.Covariance {
		err = cmp.Or(err, format.CheckCovarianceSize(len(block.Points)))
	}
	if len(data.Points) > format.MaxPoints {
		err = fmt.Errorf("there are %d points; the limit for a file is %d", len(data.Points), format.MaxPoints)
	}
	if err != nil {
		return invalid.Errorf("writing %s: %w", path, err)
	}
	return atomicfile.Write(path, func(w io.Writer) error { return sacc.Write(format.Readable(w), data) })
}
