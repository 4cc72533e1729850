package dataio

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/photoz-selfcal/photoz/internal/atomicfile"
	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/arrays"
	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/format/supply"
	"github.com/photoz-selfcal/photoz/internal/format/surveys"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/mirror"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/internal/square/dense"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Measurements is what [ReadTwoPoint] finds in a file.
type Measurements struct {
	Data *twopoint.Data
	// Warnings says what was left out, and why.
	Warnings []photoz.Warning
	Source   Source
	Options  TwoPointOptions
	// Others lists any further files that were read.
	Others []Source

	// file is a SACC or CosmoSIS input, which a calibrated copy keeps all the rest of.
	file       []byte
	isCosmoSIS bool
	// uncut is set if there were cuts. They are for the calibration, and a cosmology fit makes its own.
	uncut *twopoint.Data
}

// TwoPointOptions steers [ReadTwoPoint]. The zero value, like nil, reads a file as it is.
type TwoPointOptions struct {
	// Set chooses among the data sets of an .npz file, from 0.
	Set int `json:"set,omitempty"`
	// These are as in [ReadOptions].
	SkyFraction []TracerValue `json:"sky_fraction,omitempty"`
	Density     []TracerValue `json:"density,omitempty"`
	ShearRMS    []TracerValue `json:"shear_rms,omitempty"`
	NZ          []TracerFile  `json:"nz,omitempty"`
	Cov         string        `json:"cov,omitempty"`
	Mixing      string        `json:"mixing,omitempty"`
	CovOrder    string        `json:"cov_order,omitempty"`
	Triangle    string        `json:"triangle,omitempty"`
	Subtract    string        `json:"subtract,omitempty"`

	// BandPowers says what the band powers and their covariance are of: "cl", the default, for C(ℓ),
	// "l2cl" for ℓ²C(ℓ), or "dl" for ℓ(ℓ+1)C(ℓ)/2π. [Measurements.Data] always has C(ℓ).
	BandPowers string `json:"band_powers,omitempty"`

	// Cut leaves points out of [Measurements.Data]. A point must pass every cut.
	Cut []Cut `json:"cut,omitempty"`
	// CutFile names a CosmoSIS ini file with more cuts, such as angle_range_xip_1_1,
	// and CutSection chooses where several of its sections have some.
	CutFile    string `json:"cut_file,omitempty"`
	CutSection string `json:"cut_section,omitempty"`
}

// ReadTwoPoint reads a whole SACC, CosmoSIS or Heracles file, or an .npz file
// of spectra, for nz.Calibrate. opts may be nil. Every error names the
// file and matches [photoz.ErrInput].
func ReadTwoPoint(path string, opts *TwoPointOptions) (*Measurements, error) {
	return format.Parse(path, func(file *format.File) (*Measurements, error) {
		return parseTwoPoint(file, cmp.Or(opts, &TwoPointOptions{}))
	})
}

// ReadStarts reads starting estimates alone, in any form that [TwoPointOptions.NZ] takes. That
// is for a calibration from clustering redshifts or a spectroscopic sample, with no spectra.
// Tracers that neither a file nor its columns name are bin_0, bin_1 and so on.
func ReadStarts(files ...TracerFile) (*Measurements, error) {
	m := &Measurements{Data: &twopoint.Data{}, Options: TwoPointOptions{NZ: files}}
	for _, given := range files {
		_, err := format.Parse(given.Path, func(file *format.File) (any, error) {
			tables, err := supply.ReadRedshifts(file)
			if err == nil && (len(tables) == 0 || given.Tracers != "" && len(tables) > 1) {
				err = fmt.Errorf("it has %d n(z), but needs one for each bin, or just one if it is given a name", len(tables))
			}
			for _, t := range tables {
				if len(tables) == 1 {
					t.Name = given.Tracers
				}
				t.Name = cmp.Or(t.Name, "bin_"+strconv.Itoa(len(m.Data.Tracers)))
				if m.Data.Tracer(t.Name) != nil {
					err = fmt.Errorf("there are two n(z) for %.60q", t.Name)
				}
				err, m.Data.Tracers = cmp.Or(err, t.Check()), append(m.Data.Tracers, twopoint.Tracer{Name: t.Name, Z: t.Z, NZ: t.NZ})
			}
			m.Others = append(m.Others, Source(file.Source))
			return nil, err
		})
		if err != nil {
			return nil, err
		}
	}
	if len(m.Others) == 0 {
		return nil, invalid.Errorf("there are no starting estimates")
	}
	m.Source, m.Others = m.Others[0], m.Others[1:]
	return m, nil
}

func parseTwoPoint(file *format.File, opts *TwoPointOptions) (m *Measurements, err error) {
	shared := &ReadOptions{Cov: opts.Cov, Mixing: opts.Mixing, CovOrder: opts.CovOrder, Triangle: opts.Triangle, Subtract: opts.Subtract}
	if err := shared.check(file.Kind); err != nil {
		return nil, err
	}
	shared.NZ, shared.SkyFraction, shared.Density, shared.ShearRMS = opts.NZ, opts.SkyFraction, opts.Density, opts.ShearRMS
	m = &Measurements{Source: Source(file.Source), Options: *opts}
	var points *format.Points
	switch file.Kind {
	case format.Npz:
		points, err = arrays.ReadPoints(file, shared.internal(), opts.Set)
		shared.Cov = "" // that took it, in the order of arrays
	case format.FITS:
		points, err = surveys.Read(file)
		if err = cmp.Or(err, format.CheckSet(opts.Set, 1)); err == nil && !points.NoRedshifts {
			kind, _ := surveys.Recognise(file.Data)
			m.file, m.isCosmoSIS = file.Data, kind.Name == "CosmoSIS"
		}
	default:
		err = errors.New("a file of this kind has no starting n(z); a calibration reads SACC, CosmoSIS, Heracles, or .npz with the keys gg, ell, z and nz" + format.ForCatalogues)
	}
	if err == nil {
		err = supply.Apply(points, shared.internal())
	}
	if err == nil {
		err = cmp.Or(checkComplete(points, file.Kind), opts.unscale(&points.Data))
	}
	if err != nil {
		return nil, err
	}
	kept, err := opts.cut(points)
	if err != nil {
		return nil, err
	}
	if points.Realised != nil {
		points.Warnf(WarnUnusedEnsemble, "the file has realisations of the n(z) of %s, which are not used. To make them the prior, give the same file as nz.Options.Ensemble", words.List(points.Realised))
	}
	m.Warnings, m.Others = points.Warnings, sources(points.Sources)
	if kept != &points.Data {
		// A conflict among the points that were cut is no error, and stays as the file has it.
		merged, _ := opts.mergeCopies(&points.Data)
		m.uncut = cmp.Or(merged, &points.Data)
	}
	m.Data, err = opts.mergeCopies(kept)
	return m, err
}

func (o *TwoPointOptions) mergeCopies(data *twopoint.Data) (*twopoint.Data, error) {
	if o.Triangle == "" { // the fit then takes the mean, of the points that it uses
		return data, nil
	}
	return (&mirror.Merger{Triangle: o.Triangle}).Points(data, words.CompareNames)
}

// checkComplete names all that a file without any n(z) lacks, at once.
func checkComplete(file *format.Points, kind format.Kind) error {
	var names []string
	hasErrors := file.Covariance != nil
	for _, t := range file.Tracers {
		if t.Z != nil {
			return nil
		}
		names, hasErrors = append(names, t.Name), hasErrors || t.SkyFraction > 0
	}
	message := "it has no starting n(z): give one for each of " + words.List(names) + " with ReadOptions.NZ"
	if kind == format.Npz {
		message += `, or add the keys "z", with rising redshifts, and "nz", with a row for each bin`
	}
	if !hasErrors {
		message += ". It has no covariance either: give one with ReadOptions.Cov, or have the Gaussian one built with ReadOptions.SkyFraction, ReadOptions.Density and ReadOptions.ShearRMS"
	}
	return errors.New(message)
}

// SpectraOf returns the dense view of data that photoz.Solve needs, as
// [ReadSpectra] would give it of the same data in a SACC file. opts may be nil.
func SpectraOf(data *twopoint.Data, opts *ReadOptions) (in *Input, err error) {
	opts = cmp.Or(opts, &ReadOptions{})
	if data == nil {
		return nil, invalid.Errorf("there are no data")
	}
	var spectra *format.Spectra
	if err = cmp.Or(opts.check(format.FITS), data.CheckBlocks()); err == nil {
		spectra, err = dense.Spectra(&format.Points{Data: *data}, opts.internal())
	}
	if err == nil {
		in, err = newInput(spectra, opts)
	}
	if err != nil {
		return nil, invalid.Errorf("%w", err)
	}
	return in, nil
}

// WriteTwoPoint writes statistics of galaxy density and shear as a SACC file, atomically. The points run
// by type and pair, as CosmoSIS needs, unless their covariance would then take over 290 MB.
func WriteTwoPoint(path string, data *twopoint.Data) error {
	if data == nil {
		return invalid.Errorf("writing %s: there are no data", path)
	}
	err := data.Validate()
	for _, t := range data.Tracers {
		err = cmp.Or(err, (&nztable.Table{Name: t.Name, Z: t.Z, NZ: t.NZ}).Check())
	}
	if k := slices.IndexFunc(data.Points, func(p twopoint.Point) bool {
		return data.Tracer(p.Tracers[0]) == nil || data.Tracer(p.Tracers[1]) == nil
	}); k >= 0 {
		err = fmt.Errorf("the point %v has a tracer that is not listed", data.Points[k])
	}
	for _, block := range data.Covariance {
		err = cmp.Or(err, format.CheckCovarianceSize(len(block.Points)))
	}
	if len(data.Points) > format.MaxPoints {
		err = fmt.Errorf("there are %d points; the limit for a file is %d", len(data.Points), format.MaxPoints)
	}
	if err != nil {
		return invalid.Errorf("writing %s: %w", path, err)
	}
	return atomicfile.Write(path, func(w io.Writer) error { return sacc.Write(format.Readable(w), data) })
}
