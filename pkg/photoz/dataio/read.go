package dataio

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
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

// The codes of the warnings about a file. It can also cause [photoz.WarnShearUnused].
const (
	WarnBandsDropped = "bands-dropped"     // some bands lack pairs
	WarnIgnored      = "ignored"           // the file holds something that is not used
	WarnAutoOnly     = "auto-spectra-only" // every cross-spectrum is exactly 0
	WarnSquareMatrix = "square-matrix"     // the file has n(z), which nz.Calibrate would use better
	WarnBinOrder     = "bin-order"         // the tracers' mean redshifts do not rise
)

func (in *Input) warnf(code, format string, args ...any) {
	in.Warnings = append(in.Warnings, photoz.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

func (in *Input) pointToCalibrate() {
	in.warnf(WarnSquareMatrix, "the file has n(z), which photoz calibrate can fit whole. The square matrix takes a galaxy that crosses an edge "+
		"to lie anywhere in the next bin, and the file's n(z) to be those of the true bins, free of scatter (--z-mean gives others). "+
		"On a physical sky its mean redshifts are off by 0.01 to 0.05(1+z), which their errors leave out")
}

// ReadSpectra reads a NumPy, SACC or text file, gzipped or not, whatever its
// name. opts may be nil. Every error names the file and matches [photoz.ErrInput].
func ReadSpectra(path string, opts *ReadOptions) (*Input, error) {
	file, err := load(path)
	if err != nil {
		return nil, inFile(path, err)
	}
	in, err := parseSpectra(file, cmp.Or(opts, &ReadOptions{}))
	if err != nil {
		return nil, inFile(path, err)
	}
	return in, nil
}

func parseSpectra(file *content, opts *ReadOptions) (in *Input, err error) {
	if err := opts.check(file.kind); err != nil {
		return nil, err
	}
	switch file.kind {
	case kindNpy, kindNpz:
		in, err = readArrays(file, opts)
	case kindFITS:
		in, err = readSACC(file.data, opts)
	case kindText:
		in, err = readTextSpectra(file.data, opts)
	case kindParquet:
		err = errors.New("it is a Parquet file; spectra are read from NumPy, SACC and text files (for a catalogue, use photoz bin)")
	}
	if err != nil {
		return nil, err
	}
	in.Sources, in.Options = slices.Insert(in.Sources, 0, file.source), *opts
	if err := in.finish(opts); err != nil {
		return nil, err
	}
	return in, nil
}

// finish applies the options that every format shares. Cuts come before the
// checks, so that a cut can leave out a band with bad values.
func (in *Input) finish(opts *ReadOptions) error {
	bands := in.Sets[0].Bands()
	if err := cutScales(in.Sets, opts); err != nil {
		return err
	}
	for d, set := range in.Sets {
		if len(opts.ZMean) > 0 {
			if len(opts.ZMean) != set.Bins() {
				return fmt.Errorf("--z-mean gives %d redshifts for %d bins", len(opts.ZMean), set.Bins())
			}
			set.ZMean = slices.Clone(opts.ZMean)
		}
		err := set.Validate()
		if err == nil {
			continue
		}
		if set.Bands() != bands {
			err = fmt.Errorf("%w (counting the bands within the scale cuts)", err)
		}
		if len(in.Sets) > 1 {
			err = fmt.Errorf("data set %d: %w", d, err)
		}
		return err
	}
	// Not an error, as noise-free spectra without any scatter look the same.
	if !hasCrossSpectra(in.Sets[0]) {
		in.warnf(WarnAutoOnly, "every cross-spectrum is exactly 0, which means no scatter at all; "+
			"if the file holds auto-spectra only, the result says nothing: measure every pair of bins")
	}
	return nil
}
