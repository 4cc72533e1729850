package dataio

import (
	"cmp"
	"io"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/result"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// Results is what a result file holds: the fits, and what it takes to repeat them.
type Results struct {
	// Fits holds the result of each data set.
	Fits []*photoz.Result
	// BinNames holds the names of the bins, where the input had any.
	BinNames []string

	// Sources lists the files read, the spectra first.
	Sources     []Source
	ReadOptions ReadOptions
	// Options is saved without Workers and Progress, which never change a fit.
	Options photoz.Options
}

// NewResults gathers the fits of in.Sets. Each of its Fits is a copy that has the
// input's warnings before its own. in and opts may be nil.
func NewResults(in *Input, opts *photoz.Options, fits []*photoz.Result) *Results {
	in = cmp.Or(in, &Input{})
	r := &Results{BinNames: in.BinNames, Sources: slices.Clone(in.Sources), ReadOptions: in.Options, Options: *cmp.Or(opts, &photoz.Options{})}
	r.Options.Workers, r.Options.Progress = 0, nil
	warnings := in.Warnings
	if r.Options.NoShear {
		warnings = slices.DeleteFunc(slices.Clone(warnings), func(w photoz.Warning) bool { return w.Code == photoz.WarnShearUnused })
	}
	for _, fit := range fits {
		own := *cmp.Or(fit, &photoz.Result{})
		if own.Warnings = slices.Concat(warnings, own.Warnings); in.BinNames != nil {
			own.BinNames = in.BinNames
		}
		r.Fits = append(r.Fits, &own)
	}
	return r
}

// run points into r, so that reading can fill it. r may be nil.
func (r *Results) run() *result.Run {
	r = cmp.Or(r, &Results{})
	run := &result.Run{Fits: r.Fits, BinNames: r.BinNames, Options: r.Options, Sources: &r.Sources, Read: &r.ReadOptions}
	if len(r.Sources) > 0 {
		run.InputHash = &r.Sources[0].SHA256
	}
	return run
}

// WriteLines writes one line of JSON for each fit, as photoz solve --json does.
// The lines leave out the large arrays, which [WriteResults] keeps.
func (r *Results) WriteLines(w io.Writer) error { return r.run().WriteLines(w) }

// WriteForecast writes one line of JSON, as photoz forecast --json does.
func WriteForecast(w io.Writer, forecast *photoz.Estimate) error {
	return result.WriteForecast(w, forecast)
}

// WriteResults writes a result file, atomically. Its name must end in .json or
// .npz; both hold the same keys, and all that [ReadResults] needs.
func WriteResults(path string, r *Results) error { return r.run().Write(path) }

// ReadResults reads a file that [WriteResults] wrote, in this or an earlier
// version. Every error names the file and matches [photoz.ErrInput].
func ReadResults(path string) (*Results, error) {
	r := &Results{}
	run := r.run()
	if err := format.Scan(path, run.Load); err != nil {
		return nil, err
	}
	r.Fits, r.BinNames, r.Options = run.Fits, run.BinNames, run.Options
	return r, nil
}

// TracersFromEdges stands in for the n(z) of bins of which only the edges are
// known. Each is flat between its edges or, if zMean is not nil, the exponential
// with that mean, which is the distribution that assumes the least.
func TracersFromEdges(edges, zMean []float64) ([]Tracer, error) {
	tables, err := nztable.FromEdges(edges, zMean)
	return converted(tables, func(t nztable.Table) Tracer { return Tracer(t) }), err
}

// WriteTracers writes the calibrated n(z) of r.Fits[set] as a SACC file,
// atomically. Photo-z bin j gets Σᵢ P[i][j]·nᵢ(z), where nᵢ is trueBins[i] at unit
// area: take them from [Input.Tracers] or [TracersFromEdges].
func WriteTracers(path string, r *Results, set int, trueBins []Tracer) error {
	return r.run().WriteTracers(path, set, converted(trueBins, func(t Tracer) nztable.Table { return nztable.Table(t) }))
}
