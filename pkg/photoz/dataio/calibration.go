package dataio

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/result"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Calibration is what a calibration's file holds: the result, and what it takes to repeat it.
type Calibration struct {
	Result *nz.Result
	// Edges, if set, adds the scatter matrix between these redshifts to the file.
	Edges []float64

	Source      Source
	ReadOptions TwoPointOptions
	// Options is saved without Workers and Progress, which never change a result.
	Options nz.Options
}

// NewCalibration has a copy of the result, with the input's warnings before its
// own. in and opts may be nil.
func NewCalibration(in *Measurements, opts *nz.Options, fit *nz.Result) *Calibration {
	in = cmp.Or(in, &Measurements{})
	own := *cmp.Or(fit, &nz.Result{})
	own.Warnings = slices.Concat(in.Warnings, own.Warnings)
	c := &Calibration{Result: &own, Source: in.Source, ReadOptions: in.Options, Options: *cmp.Or(opts, &nz.Options{})}
	c.Options.Workers, c.Options.Progress = 0, nil
	return c
}

// record points into c, so that reading can fill it. c may be nil.
func (c *Calibration) record() *result.Calibration {
	c = cmp.Or(c, &Calibration{})
	return &result.Calibration{Result: c.Result, Edges: c.Edges, Source: format.Source(c.Source), Options: c.Options, Read: &c.ReadOptions}
}

// WriteLine writes one line of JSON, as photoz calibrate --json does. It leaves
// out the data points, and the samples unless the options gave their number.
func (c *Calibration) WriteLine(w io.Writer) error { return c.record().WriteLine(w) }

// WriteCalibration writes a file, atomically, whose name ends in .json or .npz.
// Both hold the same keys, and all that [ReadCalibration] needs.
func WriteCalibration(path string, c *Calibration) error { return c.record().Write(path) }

// ReadCalibration reads a file that [WriteCalibration] wrote, in this or an
// earlier version. Every error names the file and matches [photoz.ErrInput].
func ReadCalibration(path string) (*Calibration, error) {
	c := &Calibration{}
	record := c.record()
	if err := format.Scan(path, record.Load); err != nil {
		return nil, err
	}
	c.Result, c.Edges, c.Source, c.Options = record.Result, record.Edges, Source(record.Source), record.Options
	return c, nil
}

// WriteCalibratedTracers writes a SACC file, atomically, in which each tracer of
// the result has its calibrated n(z). It has no data points.
func WriteCalibratedTracers(path string, fit *nz.Result) error {
	if err := (&Calibration{Result: fit}).record().Check(); err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	var data twopoint.Data
	for j, names := range fit.Tracers {
		for _, name := range names {
			quantity := format.Shear
			if slices.ContainsFunc(fit.Nuisances, func(n nz.Fitted) bool { return n.Nuisance == nz.Bias && n.Tracer == name }) {
				quantity = format.Density
			}
			data.Tracers = append(data.Tracers, twopoint.Tracer{Name: name, Quantity: quantity, Z: fit.Z, NZ: fit.NZ.RawRowView(j)})
		}
	}
	return WriteTwoPoint(path, &data)
}
