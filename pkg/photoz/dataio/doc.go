// Package dataio reads the files that users have, and writes results.
//
// # Reading
//
// [ReadTwoPoint] reads a whole file for nz.Calibrate. For photoz.Solve,
// [ReadSpectra] reads NumPy arrays, the survey formats and text tables. [BinCatalogue]
// streams a catalogue; [ReadMatrix] reads a prior, and [ReadDistribution] n(z). A file is
// recognised by its content, never by its name, and may be gzipped.
//
// What could be read in two ways is an error that names the option to settle it.
// What is left out comes back as a [photoz.Warning]. Every error about a file
// names it and matches [photoz.ErrInput]. Bins and bands count from 0.
//
// # Writing
//
// [NewResults] gathers fits with their settings and the hash of their input.
// [WriteResults] saves them as JSON or as NumPy's .npz, and [ReadResults] loads
// either, from this version or an earlier one. [WriteTracers] saves the
// calibrated n(z) for SACC, and [WriteSpectra] saves spectra. For the whole-n(z)
// model there are [NewCalibration], [WriteCalibration], [ReadCalibration] and
// [WriteTwoPoint]. A file appears whole or not at all.
//
// docs/formats.md describes every format and key.
package dataio
