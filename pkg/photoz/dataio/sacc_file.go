package dataio

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/fits"
)

// saccLayout is the latest SACCFVER known, that of sacc 2.4.
const saccLayout = 2

// saccStatistic describes a SACC data type that a fit can use.
type saccStatistic struct {
	space Space
	shear bool
	// generic types name spins alone, so that their tracers can be any field.
	generic bool
	// lensFirst is the order that the type's name gives its tracers.
	lensFirst bool
}

var saccStatistics = map[string]saccStatistic{
	"galaxy_density_cl":        {space: HarmonicSpace},
	"galaxy_shearDensity_cl_e": {space: HarmonicSpace, shear: true},
	"cl_00":                    {space: HarmonicSpace, generic: true},
	"cl_e0":                    {space: HarmonicSpace, generic: true, shear: true},
	"cl_0e":                    {space: HarmonicSpace, generic: true, shear: true, lensFirst: true},
	"galaxy_density_xi":        {space: RealSpace},
	"galaxy_shearDensity_xi_t": {space: RealSpace, shear: true},
	"xi_00":                    {space: RealSpace, generic: true},
	"xi_e0":                    {space: RealSpace, generic: true, shear: true},
	"xi_0e":                    {space: RealSpace, generic: true, shear: true, lensFirst: true},
}

// saccFile is what we use of a SACC file.
type saccFile struct {
	tracers map[string]*Tracer
	// quantities holds what each tracer measures, where the file says so.
	quantities map[string]string
	points     []*saccPoint
	types      []string
	// places holds the covariance row of every point, of whatever type.
	places []int
	// ordered counts the points whose place is stated.
	ordered    int
	covariance saccCovariance
}

type saccPoint struct {
	saccStatistic
	tracers      [2]string
	value, scale float64
	place        int
}

func (p *saccPoint) String() string {
	return fmt.Sprintf("(%q, %q) at %s = %.6g", p.tracers[0], p.tracers[1], scaleKey(p.space == RealSpace), p.scale)
}

func parseSACC(data []byte) (*saccFile, error) {
	f := &saccFile{tracers: map[string]*Tracer{}, quantities: map[string]string{}}
	r := fits.NewReader(bytes.NewReader(data))
	isSACC := false
	for {
		hdu, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err == nil {
			err = f.readUnit(r, hdu)
		}
		if err != nil {
			return nil, err
		}
		isSACC = isSACC || hdu.Header["SACCTYPE"] != "" || hdu.Header["SACCFVER"] != ""
	}
	if !isSACC {
		return nil, errors.New("it is a FITS file but not a SACC file, as no header has SACCTYPE (for a catalogue, use photoz bin)")
	}
	if err := f.checkOrder(); err != nil {
		return nil, err
	}
	return f, f.covariance.assemble(len(f.places))
}

func (f *saccFile) readUnit(r *fits.Reader, hdu *fits.HDU) error {
	if layout, err := hdu.Header.Int("SACCFVER"); err == nil && layout > saccLayout {
		return fmt.Errorf("it has SACC layout %d, but this version of photoz knows only up to %d (sacc 2.4)", layout, saccLayout)
	}
	var read func(t *fits.Table, h fits.Header) error
	switch strings.ToLower(hdu.Header["SACCTYPE"]) {
	case "tracer":
		read = f.readTracer
	case "data":
		read = f.readPoints
	case "cov", "covariance":
		if !hdu.IsTable() {
			return f.covariance.readImage(r, hdu)
		}
		read = f.covariance.readTable
	default:
		return nil
	}
	table, err := r.Table()
	if err != nil {
		return err
	}
	if err := read(table, hdu.Header); err != nil && table.Err() == nil {
		return fmt.Errorf("HDU %d (%.60q): %w", hdu.Index, hdu.Header["SACCNAME"], err)
	}
	return table.Err()
}

func (f *saccFile) readTracer(t *fits.Table, h fits.Header) error {
	if name, quantity := t.Find("name"), t.Find("quantity"); name >= 0 && quantity >= 0 {
		for t.Next() {
			f.quantities[t.Text(name)] = t.Text(quantity)
		}
		return nil
	}
	tracer := &Tracer{Name: h["SACCNAME"]}
	if quantity := h["SACCQTTY"]; quantity != "" {
		f.quantities[tracer.Name] = quantity
	}
	z, nz := t.Find("z"), t.Find("nz")
	if z < 0 || nz < 0 {
		return nil
	}
	for t.Next() {
		tracer.Z, tracer.NZ = t.AppendFloats(tracer.Z, z), t.AppendFloats(tracer.NZ, nz)
	}
	f.tracers[tracer.Name] = tracer
	return nil
}

// maxPoints limits the rows of a SACC file's data tables, together.
const maxPoints = 2_000_000

func (f *saccFile) readPoints(t *fits.Table, h fits.Header) error {
	if t.Rows > maxPoints-len(f.places) {
		return fmt.Errorf("it has %d data points; the limit for a file is %d", t.Rows, maxPoints)
	}
	f.types = append(f.types, h["SACCNAME"])
	statistic, used := saccStatistics[h["SACCNAME"]]
	names := []string{"tracer_0", "tracer_1", "value", scaleKey(statistic.space == RealSpace)}
	columns := make([]int, len(names))
	for k, name := range names {
		if columns[k] = t.Find(name); used && (columns[k] < 0 || t.Columns[columns[k]].IsText() != (k < 2)) {
			return fmt.Errorf("the column %s is missing, or of the wrong type", name)
		}
	}
	ordering := t.Find("sacc_ordering")
	for t.Next() {
		place := len(f.places)
		if ordering >= 0 {
			stated, _ := t.Float(ordering)
			if !(0 <= stated && stated < maxPoints) {
				return fmt.Errorf("sacc_ordering holds %g", stated)
			}
			place, f.ordered = int(stated), f.ordered+1
		}
		f.places = append(f.places, place)
		if !used {
			continue
		}
		p := &saccPoint{saccStatistic: statistic, tracers: [2]string{t.Text(columns[0]), t.Text(columns[1])}, place: place}
		p.value, _ = t.Float(columns[2])
		// This also catches the huge negative number that stands for a missing tag.
		if p.scale, _ = t.Float(columns[3]); valueIsBad(p.scale) || p.scale < 0 {
			return fmt.Errorf("the point %v has no valid scale", p)
		}
		f.points = append(f.points, p)
	}
	return nil
}

// checkOrder makes sure that each point has a row of the covariance to itself.
func (f *saccFile) checkOrder() error {
	if f.ordered != 0 && f.ordered != len(f.places) {
		return errors.New("only some data tables have the column sacc_ordering, so the order of the covariance is unknown")
	}
	for want, place := range slices.Sorted(slices.Values(f.places)) {
		if place != want {
			return fmt.Errorf("the file is truncated or damaged: sacc_ordering does not number its %d data points once each (see number %d)",
				len(f.places), min(place, want))
		}
	}
	return nil
}
