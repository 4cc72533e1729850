package dataio

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/atomicfile"
	"github.com/photoz-selfcal/photoz/internal/invalid"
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
		own.Warnings = slices.Concat(warnings, own.Warnings)
		r.Fits = append(r.Fits, &own)
	}
	return r
}

func (r *Results) check() error {
	if r == nil || len(r.Fits) == 0 {
		return invalid.Errorf("there are no results")
	}
	for d, fit := range r.Fits {
		if err := checkFit(fit); err != nil {
			return invalid.Errorf("the result of data set %d: %w", d, err)
		}
		if n, _ := fit.P.Dims(); len(r.BinNames) != 0 && len(r.BinNames) != n {
			return invalid.Errorf("there are %d names for %d bins", len(r.BinNames), n)
		}
	}
	return nil
}

// WriteLines writes one line of JSON for each fit, as photoz solve --json does.
// The lines leave out the large arrays, which [WriteResults] keeps.
func (r *Results) WriteLines(w io.Writer) error {
	if err := r.check(); err != nil {
		return err
	}
	out, file := bufio.NewWriter(w), newFileRecord(r)
	for d, fit := range r.Fits {
		fields := slices.Concat(file.formatField(), []field{{"set", &d}}, newFitRecord(fit).briefFields(), file.briefFields())
		if err := writeLine(out, fields); err != nil {
			return err
		}
	}
	return out.Flush()
}

// WriteForecast writes one line of JSON, as photoz forecast --json does.
func WriteForecast(w io.Writer, forecast *photoz.Estimate) error {
	if forecast == nil || forecast.P == nil {
		return invalid.Errorf("there is no forecast")
	}
	format, record := formatVersion, newFitRecord(&photoz.Result{Estimate: *forecast})
	return writeLine(w, append([]field{{"format", &format}}, record.estimateFields()...))
}

// WriteResults writes a result file, atomically. Its name must end in .json or
// .npz; both hold the same keys, and all that [ReadResults] needs.
func WriteResults(path string, r *Results) error {
	if err := r.check(); err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	fits := make([][]field, len(r.Fits))
	for d, fit := range r.Fits {
		fits[d] = newFitRecord(fit).fields()
	}
	return writeRecord(path, newFileRecord(r).fields(), fits)
}

// writeRecord writes the fields of a file, and those of each of its data sets.
func writeRecord(path string, file []field, sets [][]field) error {
	write := map[string]func(io.Writer, []field, [][]field) error{
		".json": writeJSONResults, ".npz": writeArrayResults,
	}[strings.ToLower(filepath.Ext(path))]
	if write == nil {
		return invalid.Errorf("writing %s: the name of a result file must end in .json or .npz", path)
	}
	return atomicfile.Write(path, func(w io.Writer) error { return write(w, file, sets) })
}

// resultStore is an open result file, of either kind.
type resultStore interface {
	// read sets one field, and leaves it alone if the file lacks its key.
	read(f field) error
	// readEach does so for the same field of every data set.
	readEach(fields []field) error
}

// ReadResults reads a file that [WriteResults] wrote, in this or an earlier
// version. Every error names the file and matches [photoz.ErrInput].
func ReadResults(path string) (*Results, error) {
	file, err := load(path)
	if err != nil {
		return nil, inFile(path, err)
	}
	r, err := parseResults(file)
	if err != nil {
		return nil, inFile(path, err)
	}
	return r, nil
}

var errNotResults = errors.New("it is not a result file, as photoz solve --out writes them")

func parseResults(file *content) (*Results, error) {
	store, err := openResults(file)
	if err != nil {
		return nil, err
	}
	// The format comes first, so that a later one is named before it can confuse us.
	var record fileRecord
	for _, f := range record.fields() {
		if err := store.read(f); err != nil {
			return nil, fmt.Errorf("key %q: %w", f.key, err)
		}
		if record.format > formatVersion {
			return nil, errLaterFormat(float64(record.format))
		}
	}
	if record.format < 1 || record.sets < 1 || record.sets > min(maxSets, len(file.data)) {
		return nil, errNotResults
	}
	r := record.results()
	if r.Fits, err = readFits(store, record.sets); err != nil {
		return nil, err
	}
	return r, r.check()
}

func openResults(file *content) (resultStore, error) {
	switch {
	case file.kind == kindNpz:
		return openArrayResults(file.data)
	case file.kind == kindText && bytes.Contains(file.data, []byte("{")):
		return openJSONResults(file.data)
	}
	return nil, errNotResults
}

func readFits(store resultStore, sets int) ([]*photoz.Result, error) {
	records, fields := make([]fitRecord, sets), make([][]field, sets)
	for d := range records {
		fields[d] = records[d].fields()
	}
	for _, column := range byKey(fields) {
		if err := store.readEach(column); err != nil {
			return nil, fmt.Errorf("key %q: %w", column[0].key, err)
		}
	}
	fits := make([]*photoz.Result, sets)
	for d := range records {
		fits[d] = records[d].result()
	}
	return fits, nil
}

// byKey turns the fields of each data set into the data sets of each field.
func byKey(sets [][]field) [][]field {
	columns := make([][]field, len(sets[0]))
	for _, fields := range sets {
		for k, f := range fields {
			columns[k] = append(columns[k], f)
		}
	}
	return columns
}
