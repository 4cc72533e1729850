package dataio

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/atomicfile"
	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/invalid"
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
}

// TracerValue is a number for the tracers that a name or a pattern matches; "" matches all.
type TracerValue struct {
	Tracers string  `json:"tracers,omitempty"`
	Value   float64 `json:"value"`
}

// ReadTwoPoint reads a whole SACC file, or an .npz file of spectra that has the
// keys z and nz, for nz.Calibrate. opts may be nil. Every error names the file
// and matches [photoz.ErrInput].
func ReadTwoPoint(path string, opts *TwoPointOptions) (*Measurements, error) {
	file, err := load(path)
	if err != nil {
		return nil, inFile(path, err)
	}
	m, err := parseTwoPoint(file, cmp.Or(opts, &TwoPointOptions{}))
	if err != nil {
		return nil, inFile(path, err)
	}
	return m, nil
}

func parseTwoPoint(file *content, opts *TwoPointOptions) (*Measurements, error) {
	m := &Measurements{Source: file.source, Options: *opts}
	switch file.kind {
	case kindFITS:
		read, err := sacc.Read(file.data)
		if err == nil {
			err = checkSet(opts.Set, 1)
		}
		if err != nil {
			return nil, err
		}
		m.Data = &read.Data
	case kindNpz:
		if err := m.readArrays(file); err != nil {
			return nil, err
		}
	default:
		return nil, fmt.Errorf("it is a %s file, which has no starting n(z); calibration reads SACC, or .npz with the keys gg, ell, z and nz", file.kind)
	}
	return m, m.addNoise()
}

func checkSet(set, sets int) error {
	if set < 0 || set >= sets {
		return fmt.Errorf("there is no data set %d among its %d, counted from 0", set, sets)
	}
	return nil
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
	if err = cmp.Or(opts.check(kindFITS), data.CheckBlocks()); err == nil {
		in, err = selectSpectra(&sacc.File{Data: *data}, opts)
	}
	if err == nil {
		in.Options = *opts
		err = in.finish(opts)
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
	if err != nil {
		return invalid.Errorf("writing %s: %w", path, err)
	}
	return atomicfile.Write(path, func(w io.Writer) error { return sacc.Write(w, data) })
}
