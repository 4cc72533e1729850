package dataio

import (
	"bytes"
	"cmp"
	"io"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/atomicfile"
	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/cosmosis"
	"github.com/photoz-selfcal/photoz/internal/format/result"
	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/nz/nzprior"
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
	// and without ClusteringZ and SpecZ, whose files are among Others.
	Options nz.Options
}

// NewCalibration has a copy of the result, with the input's warnings before its
// own. in and opts may be nil.
func NewCalibration(in *Measurements, opts *nz.Options, fit *nz.Result) *Calibration {
	in = cmp.Or(in, &Measurements{})
	own := *cmp.Or(fit, &nz.Result{})
	own.Warnings = slices.Concat(in.Warnings, own.Warnings)
	c := &Calibration{Result: &own, Source: in.Source, Others: in.Others, ReadOptions: in.Options, Options: *cmp.Or(opts, &nz.Options{})}
	c.Options.Workers, c.Options.Progress, c.Options.ClusteringZ, c.Options.SpecZ = 0, nil, nil, nil
	return c
}

// record points into c, so that reading can fill it. c may be nil.
func (c *Calibration) record() *result.Calibration {
	c = cmp.Or(c, &Calibration{})
	others := converted(c.Others, func(s Source) format.Source { return format.Source(s) })
	return &result.Calibration{Result: c.Result, Edges: c.Edges, Others: others, Source: format.Source(c.Source), Options: c.Options, Read: &c.ReadOptions}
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
	c.Others = sources(record.Others)
	return c, nil
}

// CalibratedFiles returns, under the names that photoz calibrate gives them, what writes each file for a cosmology fit, atomically:
//
//   - "nz.sacc": the data, with the calibrated tracers and sacc's three uncertainties of n(z).
//
// The files also hold the points that were cut. For a CosmoSIS input there are also:
//
//   - "nz.fits": that file with the calibrated kernels, and their samples as hyperrank's realisations;
//   - "nz_priors.ini" and "nz_shift_cov.txt": the prior on the shifts, without and with its correlations.
func (m *Measurements) CalibratedFiles(fit *nz.Result) (map[string]func(path string) error, error) {
	if err := (&Calibration{Result: fit}).record().Check(); err != nil {
		return nil, err
	}
	prior := nzprior.New(nzprior.Calibration{Tracers: fit.Tracers, Z: fit.Z, NZ: fit.NZ, Samples: fit.Samples, MeanCov: fit.Mean.Cov})
	if m.Data == nil || slices.ContainsFunc(prior.Names, func(name string) bool { return m.Data.Tracer(name) == nil }) {
		return nil, invalid.Errorf("the calibration is of other tracers than these measurements have")
	}
	atomic := func(write func(w io.Writer) error) func(string) error {
		return func(path string) error {
			return atomicfile.Write(path, func(w io.Writer) error { return write(format.Readable(w)) })
		}
	}
	files := map[string]func(string) error{"nz.sacc": atomic(func(w io.Writer) error { return m.writeSACC(w, prior) })}
	if m.isCosmoSIS {
		c, err := cosmosis.NewCalibrated(m.file, m.Data, prior)
		if err != nil {
			return nil, err
		}
		files["nz.fits"], files["nz_priors.ini"], files["nz_shift_cov.txt"] = atomic(c.Write), atomic(c.WritePriors), atomic(c.WriteCovariance)
	}
	return files, nil
}

// writeSACC first makes a SACC file of what came in another format.
func (m *Measurements) writeSACC(w io.Writer, prior *nzprior.Prior) error {
	original := m.file
	if original == nil || m.isCosmoSIS {
		var made bytes.Buffer
		data := cmp.Or(m.uncut, m.Data).Select(func(p twopoint.Point) bool { return format.OfGalaxies(p.Statistic) })
		if err := sacc.Write(&made, data); err != nil {
			return err
		}
		original = made.Bytes()
	}
	return sacc.WriteCalibrated(w, original, prior, func(name string) string { return m.Data.Tracer(name).Quantity })
}
