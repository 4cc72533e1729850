package dataio

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/atomicfile"
	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/arrays"
	"github.com/photoz-selfcal/photoz/internal/format/supply"
	"github.com/photoz-selfcal/photoz/internal/format/surveys"
	"github.com/photoz-selfcal/photoz/internal/format/textspectra"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/internal/square/cells"
	"github.com/photoz-selfcal/photoz/internal/square/dense"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
)

// Input is what a spectra file holds.
type Input struct {
	// Sets holds the independent data sets; most files have one. They are valid,
	// and may share the matrices that the file gives only once.
	Sets []*photoz.Spectra
	// BinNames holds the names of the bins, where the file has any.
	BinNames []string
	// Tracers holds the n(z) of the bins, where the file has them.
	Tracers []Tracer
	// TrueP is the scatter matrix of a simulation, or nil.
	TrueP *mat.Dense
	// Warnings says what was left out, and why.
	Warnings []photoz.Warning

	// Sources lists the files read, the spectra first, and Options how.
	Sources []Source
	Options ReadOptions
}

// Tracer is the redshift distribution of one bin: the density NZ, in any unit,
// at the rising redshifts Z. It is linear between them, and 0 beyond them.
type Tracer struct {
	Name  string
	Z, NZ []float64
}

// Source names a file that was read.
type Source struct {
	Path string `json:"path"`
	// SHA256 is the hash of the file as it is stored, as sha256sum prints it.
	SHA256 string `json:"sha256"`
}

// SourceOf hashes the file at path.
func SourceOf(path string) (Source, error) {
	source, err := format.SourceOf(path)
	return Source(source), err
}

// The codes of the warnings about a file. It can also cause
// [photoz.WarnShearUnused] and [photoz.WarnAsymmetric].
const (
	WarnBandsDropped   = format.WarnBandsDropped   // some bands lack pairs
	WarnIgnored        = format.WarnIgnored        // the file holds something that is not used
	WarnUnusedEnsemble = format.WarnUnusedEnsemble // the file has realisations of n(z), which were not made the prior
	WarnAutoOnly       = nz.WarnAutoOnly           // every cross-spectrum is exactly 0
	WarnSquareMatrix   = format.WarnSquareMatrix   // the file has n(z), which nz.Calibrate would use better
	WarnBinOrder       = format.WarnBinOrder       // the tracers' mean redshifts do not rise
	WarnShearSign      = format.WarnShearSign      // the sign of Heracles's galaxy-shear is unclear
	WarnCovOrder       = format.WarnCovOrder       // the covariance's diagonal shows another order than ours

	WarnCovAsymmetric = format.WarnCovAsymmetric // the covariance's triangles differ slightly, and their mean was used
)

// ReadSpectra reads a NumPy, SACC, CosmoSIS, Heracles or text file, gzipped or not, whatever
// its name. opts may be nil. Every error names the file and matches [photoz.ErrInput].
func ReadSpectra(path string, opts *ReadOptions) (*Input, error) {
	return format.Parse(path, func(file *format.File) (*Input, error) { return parseSpectra(file, cmp.Or(opts, &ReadOptions{})) })
}

func parseSpectra(file *format.File, opts *ReadOptions) (*Input, error) {
	if err := opts.check(file.Kind); err != nil {
		return nil, err
	}
	var spectra *format.Spectra
	var points *format.Points
	var err error
	if file.Kind == format.Npy || file.Kind == format.Npz {
		spectra, err = arrays.Read(file, opts.internal())
	} else if points, err = readPoints(file, opts.internal()); err == nil {
		spectra, err = dense.Spectra(points, opts.internal())
	}
	if err != nil {
		return nil, err
	}
	spectra.Sources = slices.Insert(spectra.Sources, 0, file.Source)
	return newInput(spectra, opts)
}

// readPoints reads any format that holds a list of measurements.
func readPoints(file *format.File, opts *format.Options) (points *format.Points, err error) {
	switch file.Kind {
	case format.Text:
		points, err = textspectra.Read(file.Data, opts.Subtract)
	case format.Parquet:
		err = errors.New("it is a Parquet file; spectra are read from NumPy, FITS and text files" + format.ForCatalogues)
	default:
		points, err = surveys.Read(file)
	}
	if err != nil {
		return nil, err
	}
	return points, supply.Apply(points, opts)
}

// newInput does what every format shares.
func newInput(s *format.Spectra, opts *ReadOptions) (*Input, error) {
	for d, set := range s.Sets {
		set.BinNames, set.SourceNames = s.BinNames, s.SourceNames
		if len(opts.ZMean) > 0 {
			if len(opts.ZMean) != set.Bins() {
				return nil, fmt.Errorf("ReadOptions.ZMean gives %d redshifts for %d bins", len(opts.ZMean), set.Bins())
			}
			set.ZMean = slices.Clone(opts.ZMean)
		}
		err := set.Validate()
		if err == nil {
			continue
		}
		if opts.ScaleMin != 0 || opts.ScaleMax != 0 {
			err = fmt.Errorf("%w (counting the bands within the scale cuts)", err)
		}
		if len(s.Sets) > 1 {
			err = fmt.Errorf("data set %d: %w", d, err)
		}
		return nil, err
	}
	// Not an error, as noise-free spectra without any scatter look the same.
	first := s.Sets[0]
	if !slices.ContainsFunc(cells.Order(first.Bins(), first.Bands(), false), func(c cells.Cell) bool { return c.I != c.J && first.GG[c.Band].At(c.I, c.J) != 0 }) {
		s.Warnf(WarnAutoOnly, "every cross-spectrum is exactly 0, which means no scatter at all; "+
			"if the file holds auto-spectra only, the result says nothing: measure every pair of bins")
	}
	return &Input{
		Sets: s.Sets, BinNames: s.BinNames, TrueP: s.TrueP, Warnings: s.Warnings, Options: *opts,
		Tracers: converted(s.Tracers, func(t nztable.Table) Tracer { return Tracer(t) }),
		Sources: sources(s.Sources),
	}, nil
}

func sources(all []format.Source) []Source {
	return converted(all, func(s format.Source) Source { return Source(s) })
}

func converted[From, To any](all []From, convert func(From) To) (out []To) {
	for _, x := range all {
		out = append(out, convert(x))
	}
	return out
}

// Simulation says how mock spectra were made.
type Simulation struct {
	// TrueP comes back as [Input.TrueP].
	TrueP *mat.Dense
	Seed  uint64
	// Settings is saved as JSON, for the record.
	Settings map[string]any
}

// WriteSpectra writes data sets as an .npz file, atomically, that [ReadSpectra]
// reads back whole. The sets may differ in their spectra and standard errors,
// and in nothing else. sim may be nil.
func WriteSpectra(path string, sets []*photoz.Spectra, sim *Simulation) error {
	all, err := arrays.Of(sets)
	if err == nil && sim != nil {
		err = arrays.AddSimulation(all, sets[0].Bins(), sim.TrueP, sim.Seed, sim.Settings)
	}
	if err != nil {
		return invalid.Errorf("writing %s: %w", path, err)
	}
	return atomicfile.Write(path, func(w io.Writer) error { return arrays.Write(w, all) })
}
