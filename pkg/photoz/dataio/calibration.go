package dataio

import (
	"cmp"
	"io"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/result"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Calibration is what a calibration's file holds: the result, and what it takes to repeat it.
type Calibration struct {
	Result *nz.Result
	// Edges, if set, adds the scatter matrix between these redshifts to the file.
	Edges []float64

	Source      Source
	Others      []Source
	ReadOptions TwoPointOptions
	// Options is saved without Workers and Progress, which never change a result,
	// and without ClusteringZ, SpecZ and Ensemble, whose files are among Others.
	Options nz.Options
	// SACCNames has the name in nz.sacc of each tracer that has another there. FileWarnings says that, and what else a reader of that file must know.
	SACCNames    map[string]string
	FileWarnings []photoz.Warning
	// Origin is that of the data, for the report. It stays in the SACC files, and is not saved here.
	Origin *twopoint.Origin
}

// NewCalibration has a copy of the result, with the input's warnings before its
// own. in and opts may be nil.
func NewCalibration(in *Measurements, opts *nz.Options, fit *nz.Result) *Calibration {
	in = cmp.Or(in, &Measurements{})
	own := *cmp.Or(fit, &nz.Result{})
	own.Warnings = slices.Concat(in.Warnings, own.Warnings)
	c := &Calibration{Result: &own, Source: in.Source, Others: in.Others, ReadOptions: in.Options, Options: *cmp.Or(opts, &nz.Options{})}
	if in.Data != nil {
		c.Origin, c.SACCNames, c.FileWarnings = in.Data.Origin, in.saccNames(), in.fileWarnings(&own)
	}
	c.Options.Workers, c.Options.Progress, c.Options.ClusteringZ, c.Options.SpecZ, c.Options.Ensemble = 0, nil, nil, nil, nil
	return c
}

// record points into c, so that reading can fill it. c may be nil.
func (c *Calibration) record() *result.Calibration {
	c = cmp.Or(c, &Calibration{})
	others := converted(c.Others, func(s Source) format.Source { return format.Source(s) })
	return &result.Calibration{Result: c.Result, Edges: c.Edges, Others: others, Source: format.Source(c.Source), Options: c.Options, Read: &c.ReadOptions, SACCNames: c.SACCNames, FileWarnings: c.FileWarnings}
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
	c.Others, c.SACCNames, c.FileWarnings = sources(record.Others), record.SACCNames, record.FileWarnings
	return c, nil
}
