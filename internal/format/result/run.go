// Package result writes and reads the results of both models, as JSON and as .npz.
package result

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/atomicfile"
	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/memory"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// Run is dataio.Results. Sources and Read point to the door's own types, which are saved as JSON.
type Run struct {
	Fits          []*photoz.Result
	BinNames      []string
	Options       photoz.Options
	InputHash     *string
	Sources, Read any
}

// Check makes sure that the parts agree, and that the file could be read back.
func (r *Run) Check() error {
	if len(r.Fits) == 0 {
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

// WriteLines writes one line of JSON for each fit, without the large arrays.
func (r *Run) WriteLines(w io.Writer) error {
	if err := r.Check(); err != nil {
		return err
	}
	out, file := bufio.NewWriterSize(w, 1<<16), newFileRecord(r)
	for d, fit := range r.Fits {
		fields := slices.Concat(file.formatField(), []field{{"set", &d}}, newFitRecord(fit).briefFields(), file.briefFields())
		if err := writeLine(out, fields); err != nil {
			return err
		}
	}
	return out.Flush()
}

// WriteForecast writes one line of JSON.
func WriteForecast(w io.Writer, forecast *photoz.Estimate) error {
	if forecast == nil || forecast.P == nil {
		return invalid.Errorf("there is no forecast")
	}
	version, record := format.Version, newFitRecord(&photoz.Result{Estimate: *forecast})
	return writeLine(w, append([]field{{"format", &version}}, record.estimateFields()...))
}

// Write writes a result file.
func (r *Run) Write(path string) error {
	if err := r.Check(); err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	if len(r.Fits) > format.MaxSets {
		return invalid.Errorf("writing %s: there are %d data sets; a file holds at most %d", path, len(r.Fits), format.MaxSets)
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

// store is an open result file, of either kind.
type store interface {
	// read sets one field, and leaves it alone if the file lacks its key.
	read(f field) error
	// readEach does so for the same field of every data set.
	readEach(fields []field) error
}

var errNotResults = errors.New("it is not a result file of the square matrix")

// Load fills r, whose Sources and Read must point somewhere.
func (r *Run) Load(file *format.Stream) error {
	record := fileRecord{sources: r.Sources, settings: settings{Read: r.Read}}
	store, err := open(file, errNotResults)
	if err == nil {
		err = readFields(store, record.fields(), &record.format)
	}
	if err != nil {
		return err
	}
	if record.format < 1 || record.sets < 1 || record.sets > format.MaxSets {
		return errNotResults
	}
	record.fill(r)
	if r.Fits, err = readFits(store, record.sets); err != nil {
		return err
	}
	for _, fit := range r.Fits {
		fit.BinNames = record.binNames
	}
	return r.Check()
}

// readFields needs the version first, so that a later one is named before it can confuse us.
func readFields(from store, fields []field, version *int) error {
	for _, f := range fields {
		if err := from.read(f); err != nil {
			return fmt.Errorf("key %q: %w", f.key, err)
		}
		if err := format.CheckVersion(float64(*version)); err != nil {
			return err
		}
	}
	return nil
}

// open leaves the file on disk, so that whatever fitted in memory to be written can be read.
func open(file *format.Stream, errOther error) (store, error) {
	switch {
	case file.Kind == format.Text:
		return openJSONResults(file, errOther)
	case file.Kind != format.Npz:
		return nil, errOther
	case file.Gzipped || file.Size == 0:
		data, err := io.ReadAll(io.LimitReader(file, format.MaxBytes))
		if err != nil {
			return nil, err
		}
		return openArrayResults(bytes.NewReader(data), int64(len(data)))
	}
	return openArrayResults(file.File, file.Size)
}

func readFits(from store, sets int) ([]*photoz.Result, error) {
	const recordBytes = 4096
	if err := memory.Check(recordBytes*float64(sets), "reading it", "use a larger machine"); err != nil {
		return nil, err
	}
	records, fields := make([]fitRecord, sets), make([][]field, sets)
	for d := range records {
		fields[d] = records[d].fields()
	}
	for _, column := range byKey(fields) {
		if err := from.readEach(column); err != nil {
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
