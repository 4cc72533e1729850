package matrix

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/catalogue"
	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/format/texttable"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/suggest"
	"github.com/photoz-selfcal/photoz/internal/words"
)

// File holds the n×n matrices of a prior or scatter file. At least one
// of p, counts and bare is set.
type File struct {
	// Edges holds those of the bins, if the file records them.
	Edges []float64

	p, sigma, counts *mat.Dense
	// bare is a lone matrix with no name to say what it is.
	bare *mat.Dense
	// misspeltSigma is an unused key that looks like one for the errors.
	misspeltSigma string
}

// The keys of each matrix, in order of preference.
var (
	pKeys      = []string{"P", "P_true", "P_mean", "scatter"}
	sigmaKeys  = []string{"P_sigma", "sigma", "sigma_P", "P_err", "P_error", "P_std", "err", "error", "errors"}
	countsKeys = []string{"effective_counts", "counts", "count", "N"}
)

// Read takes any file that dataio.ReadPrior documents.
func Read(file *format.File) (*File, error) {
	switch file.Kind {
	case format.Npy:
		array, err := npy.Read(bytes.NewReader(file.Data))
		if err != nil {
			return nil, err
		}
		return unnamedMatrices(array)
	case format.Npz:
		archive, err := npy.OpenArchive(file.Data)
		if err != nil {
			return nil, err
		}
		return namedMatrices(archive.Keys(), archive.Read)
	case format.Text:
		return parseText(file.Data)
	}
	return nil, fmt.Errorf("it is a %s file, but a matrix is read from text, JSON, .npy or .npz%s", file.Kind, catalogueHint)
}

const catalogueHint = "; to count a catalogue into one, use dataio.BinCatalogue and save its JSON"

func parseText(data []byte) (*File, error) {
	decoded, err := texttable.Decode(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(decoded)
	if err != nil {
		return nil, err
	}
	if plain, ok := asJSON(text); ok {
		return parseJSON(plain)
	}
	m, err := texttable.ReadMatrix(bytes.NewReader(text), format.MaxPoints)
	if err != nil {
		return nil, err
	}
	if texttable.NewFinder([]string{m.Corner}).Take(catalogue.PhotoNames...) != texttable.NoColumn {
		return nil, errTransposed
	}
	f, err := unnamedMatrices(npy.FromRows(m.Rows))
	if err == nil {
		f.Edges = m.Edges
	}
	return f, err
}

// unnamedMatrices takes one square matrix, or P above its errors.
func unnamedMatrices(a *npy.Array) (*File, error) {
	if rank := len(a.Shape); rank >= 2 && a.Kind != npy.Text {
		n := a.Shape[rank-1]
		if slices.Equal(a.Shape, []int{2 * n, n}) || slices.Equal(a.Shape, []int{2, n, n}) {
			p, err := squareMatrix("P", npy.Floats(a.Values[:n*n], n, n))
			if err != nil {
				return nil, err
			}
			if mat.Max(p) <= 1+roundedSumTolerance {
				return &File{p: p, sigma: mat.NewDense(n, n, a.Values[n*n:])}, nil
			}
		}
	}
	bare, err := squareMatrix("the matrix", a)
	if err != nil && len(a.Shape) == 2 && a.Shape[0] > 2*a.Shape[1] {
		err = fmt.Errorf("%w%s", err, catalogueHint)
	}
	return &File{bare: bare}, err
}

func namedMatrices(keys []string, read func(key string) (*npy.Array, error)) (*File, error) {
	if slices.Equal(keys, []string{"arr_0"}) {
		array, err := read(keys[0])
		if err != nil {
			return nil, err
		}
		return unnamedMatrices(array)
	}
	f, finder := &File{}, texttable.NewFinder(keys)
	for _, part := range []struct {
		matrix **mat.Dense
		keys   []string
	}{{&f.p, pKeys}, {&f.sigma, sigmaKeys}, {&f.counts, countsKeys}} {
		k := finder.Take(part.keys...)
		if finder.Err != nil {
			return nil, fmt.Errorf("two keys read as %q, whatever their letter case; keep one", keys[k])
		}
		if k == texttable.NoColumn {
			continue
		}
		array, err := read(keys[k])
		if err != nil {
			return nil, err
		}
		if part.matrix == &f.sigma && f.p != nil && len(array.Values) == 1 {
			n, _ := f.p.Dims()
			array = npy.Floats(slices.Repeat(array.Values, n*n), n, n)
		}
		if *part.matrix, err = squareMatrix(keys[k], array); err != nil {
			return nil, err
		}
	}
	f.Edges = readEdges(finder, read)
	for _, key := range finder.Left() {
		if suggest.Closest(key, sigmaKeys) != "" {
			f.misspeltSigma = key
		}
	}
	switch {
	case f.p == nil && f.counts == nil:
		return nil, fmt.Errorf(`there is no key "P" or "counts"; the keys are: %s`, words.List(keys))
	case f.p != nil && f.sigma != nil && f.p.RawMatrix().Rows != f.sigma.RawMatrix().Rows:
		return nil, fmt.Errorf("the matrix P has %d bins, but its errors have %d", f.p.RawMatrix().Rows, f.sigma.RawMatrix().Rows)
	}
	return f, nil
}

var errManyResults = errors.New("it holds the results of several data sets, but only one matrix can be used")

// squareMatrix passes over the axis of data sets that a result has.
func squareMatrix(name string, a *npy.Array) (*mat.Dense, error) {
	shape := a.Shape
	if len(shape) == 3 && shape[1] == shape[2] {
		if shape[0] != 1 {
			return nil, fmt.Errorf("%s has shape %s: %w", name, npy.FormatShape(shape), errManyResults)
		}
		shape = shape[1:]
	}
	switch {
	case a.Kind == npy.Text:
		return nil, fmt.Errorf("%s holds text, not numbers", name)
	case len(shape) != 2 || shape[0] != shape[1] || shape[0] < 2:
		return nil, fmt.Errorf("%s has shape %s, but must be n×n, for n ≥ 2 redshift bins", name, npy.FormatShape(a.Shape))
	}
	return mat.NewDense(shape[0], shape[0], a.Values), format.CheckSize(shape[0], 0)
}

// readEdges also looks in the settings of a simulation. Anything else under these keys is not ours to judge.
func readEdges(finder *texttable.Finder, read func(key string) (*npy.Array, error)) []float64 {
	k := finder.Take("edges", "z_edges", "bin_edges", "z_bins", "settings")
	if k == texttable.NoColumn {
		return nil
	}
	a, err := read(finder.Names[k])
	if err != nil {
		return nil
	}
	recorded := struct{ Edges []float64 }{a.Values}
	if len(a.Strings) == 1 && json.Unmarshal([]byte(a.Strings[0]), &recorded) != nil || !numeric.Increasing(recorded.Edges) {
		return nil
	}
	return recorded.Edges
}

// Bins returns the size of the matrices.
func (f *File) Bins() int { return cmp.Or(f.p, f.counts, f.bare).RawMatrix().Rows }
