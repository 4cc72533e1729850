// Package sacc reads and writes the FITS files of LSSTDESC/sacc, 0.16 to 2.4.
package sacc

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/fits"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// latestLayout is the latest SACCFVER known, that of sacc 2.4.
const latestLayout = 2

// dataType describes a SACC data type of galaxy density or shear.
type dataType struct {
	statistic twopoint.Statistic
	realSpace bool
	// generic types name spins alone, so that their tracers can be any field.
	generic bool
	// lensFirst is the order that the type's name gives its tracers.
	lensFirst bool
	// The spectra of convergence are those of shear's E mode, so only their names differ.
	convergence bool
}

var dataTypes = map[string]dataType{
	"galaxy_density_cl":            {statistic: twopoint.Clustering},
	"galaxy_shearDensity_cl_e":     {statistic: twopoint.GalaxyShear},
	"galaxy_shear_cl_ee":           {statistic: twopoint.ShearShear},
	"galaxy_convergenceDensity_cl": {statistic: twopoint.GalaxyShear, convergence: true},
	"galaxy_convergence_cl":        {statistic: twopoint.ShearShear, convergence: true},
	"galaxy_shearConvergence_cl_e": {statistic: twopoint.ShearShear, convergence: true},
	"galaxy_convergenceDensity_xi": {statistic: twopoint.GalaxyShear, realSpace: true, convergence: true},
	"cl_00":                        {statistic: twopoint.Clustering, generic: true},
	"cl_e0":                        {statistic: twopoint.GalaxyShear, generic: true},
	"cl_0e":                        {statistic: twopoint.GalaxyShear, generic: true, lensFirst: true},
	"cl_ee":                        {statistic: twopoint.ShearShear, generic: true},
	"galaxy_density_xi":            {statistic: twopoint.Clustering, realSpace: true},
	"galaxy_shearDensity_xi_t":     {statistic: twopoint.GalaxyShear, realSpace: true},
	"galaxy_shear_xi_plus":         {statistic: twopoint.ShearShear, realSpace: true},
	"galaxy_shear_xi_minus":        {statistic: twopoint.ShearMinus, realSpace: true},
	"xi_plus_re":                   {statistic: twopoint.ShearShear, realSpace: true, generic: true},
	"xi_minus_re":                  {statistic: twopoint.ShearMinus, realSpace: true, generic: true},
	"xi_00":                        {statistic: twopoint.Clustering, realSpace: true, generic: true},
	"xi_e0":                        {statistic: twopoint.GalaxyShear, realSpace: true, generic: true},
	"xi_0e":                        {statistic: twopoint.GalaxyShear, realSpace: true, generic: true, lensFirst: true},
}

// reader gathers the units of a file, which may come in any order.
type reader struct {
	file    format.Points
	tracers map[string]int
	rows    []row
	// ordered counts the rows whose place is stated.
	ordered int
	windows map[string][]*twopoint.Window
	// edges holds the ends of each top hat, which in real space are angles.
	edges      map[string][2]float64
	covariance covariance
	measured   measured
}

// row is a point on its way into the file's order.
type row struct {
	twopoint.Point
	dataType
	place, windowColumn int
	window, table       string
	// modes is that of the window, if photoz measure states it.
	modes float64
}

// Marks reports whether a header is one of SACC's.
func Marks(h fits.Header) bool { return h["SACCTYPE"] != "" || h["SACCFVER"] != "" }

// Read parses a whole file. Its points are in the order of the covariance.
func Read(data []byte) (*format.Points, error) {
	f := &reader{tracers: map[string]int{}, windows: map[string][]*twopoint.Window{}, edges: map[string][2]float64{}}
	r := fits.NewReader(bytes.NewReader(data))
	if err := r.Each(func(hdu *fits.HDU) error { return f.readUnit(r, hdu) }); err != nil {
		return nil, err
	}
	if err := f.checkOrder(); err != nil {
		return nil, err
	}
	f.startFromRealisations(data)
	f.markCMB()
	f.placePoints()
	f.measured.addTo(&f.file.Data)
	var err error
	f.file.Covariance, err = f.covariance.assemble(len(f.rows), &f.file.Asymmetry)
	return &f.file, err
}

func (f *reader) readUnit(r *fits.Reader, hdu *fits.HDU) error {
	if layout, err := hdu.Header.Int("SACCFVER"); err == nil && layout > latestLayout {
		return fmt.Errorf("it has SACC layout %d, but this version of photoz knows only up to %d (sacc 2.4)", layout, latestLayout)
	}
	var read func(t *fits.Table, h fits.Header) error
	switch strings.ToLower(hdu.Header["SACCTYPE"]) {
	case "tracer":
		read = f.readTracer
	case "data":
		read = f.readPoints
	case "metadata":
		if !hdu.IsTable() {
			return nil
		}
		read = f.measured.read
	case "window":
		if !hdu.IsTable() {
			return nil
		}
		read = f.readWindows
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

// tracer returns the tracer of this name, which it adds if it is new.
func (f *reader) tracer(name string) *twopoint.Tracer {
	if _, known := f.tracers[name]; !known {
		f.tracers[name], f.file.Tracers = len(f.file.Tracers), append(f.file.Tracers, twopoint.Tracer{Name: name})
	}
	return &f.file.Tracers[f.tracers[name]]
}

func (f *reader) readTracer(t *fits.Table, h fits.Header) error {
	if name, quantity := t.Find("name"), t.Find("quantity"); name >= 0 && quantity >= 0 {
		for t.Next() {
			f.tracer(t.Text(name)).Quantity = t.Text(quantity)
		}
		return nil
	}
	tracer := f.tracer(h["SACCNAME"])
	tracer.Quantity, tracer.Galaxies = h["SACCQTTY"], h[binCard]
	if isQP(h) && !slices.Contains(f.file.Realised, tracer.Name) {
		f.file.Realised = append(f.file.Realised, tracer.Name)
	}
	z, nz := t.Find("z"), t.Find("nz")
	if z < 0 || nz < 0 {
		return nil
	}
	tracer.Z, tracer.NZ = []float64{}, []float64{}
	for truth := t.Find("nz_true"); t.Next(); {
		tracer.Z, tracer.NZ = t.AppendFloats(tracer.Z, z), t.AppendFloats(tracer.NZ, nz)
		if truth >= 0 {
			tracer.TrueNZ = append(tracer.TrueNZ, t.Number(truth))
		}
	}
	return nil
}

func (f *reader) readPoints(t *fits.Table, h fits.Header) error {
	if t.Rows > format.MaxPoints-len(f.rows) {
		return fmt.Errorf("it has %d data points; the limit for a file is %d", t.Rows, format.MaxPoints)
	}
	f.file.Types = append(f.file.Types, h["SACCNAME"])
	kind, known := dataTypes[h["SACCNAME"]]
	if !known {
		kind = dataType{statistic: twopoint.Statistic(h["SACCNAME"]), realSpace: t.Find("theta") >= 0}
	}
	// Damage in clustering, which every fit of the square matrix uses, is reported here, and any other by the fit that meets it.
	strict := kind.statistic == twopoint.Clustering
	names := []string{"tracer_0", "tracer_1", "value", format.ScaleKey(kind.realSpace)}
	columns := make([]int, len(names))
	for k, name := range names {
		if columns[k] = t.Find(name); strict && (columns[k] < 0 || t.Columns[columns[k]].IsText() != (k < 2)) {
			return fmt.Errorf("the column %s is missing, or of the wrong type", name)
		}
	}
	ordering, window, windowColumn, modes := t.Find("sacc_ordering"), t.Find("window"), t.Find("window_ind"), t.Find("modes")
	for low, high := t.Find("theta_min"), t.Find("theta_max"); t.Next(); {
		r := row{dataType: kind, place: len(f.rows), window: windowName(t, window), table: h["SACCNAME"], modes: t.Number(modes), Point: twopoint.Point{
			Statistic: kind.statistic, RealSpace: kind.realSpace, Tracers: [2]string{text(t, columns[0]), text(t, columns[1])},
			Value: t.Number(columns[2]), Scale: t.Number(columns[3]),
		}}
		if edges := [2]float64{t.Number(low), t.Number(high)}; r.RealSpace && 0 <= edges[0] && edges[0] < edges[1] {
			r.Angles = edges
		}
		if column := t.Number(windowColumn); 0 <= column && column < format.MaxPoints {
			r.windowColumn = int(column)
		} else {
			r.windowColumn = -1
		}
		if ordering >= 0 {
			stated, _ := t.Float(ordering)
			if !(0 <= stated && stated < format.MaxPoints) {
				return fmt.Errorf("sacc_ordering holds %g", stated)
			}
			r.place, f.ordered = int(stated), f.ordered+1
		}
		// This also catches the huge negative number that stands for a missing tag.
		if strict && (!numeric.Finite(r.Scale) || r.Scale < 0) {
			return fmt.Errorf("the point %v has no valid scale", r.Point)
		}
		f.rows = append(f.rows, r)
	}
	return nil
}

func text(t *fits.Table, column int) string {
	if column < 0 || !t.Columns[column].IsText() {
		return ""
	}
	return t.Text(column)
}

// placePoints puts the source of each galaxy-shear point first. The order of
// its type decides only where both tracers could be either.
func (f *reader) placePoints() {
	type inSpace struct {
		tracer    string
		realSpace bool
	}
	clusters := map[inSpace]bool{}
	for _, r := range f.rows {
		for _, name := range r.Tracers {
			if r.statistic != twopoint.Clustering || f.isConvergence(name) {
				continue
			}
			if clusters[inSpace{name, r.realSpace}] = true; !r.generic {
				f.tracer(name).Quantity = format.Density
			}
		}
	}
	for _, r := range f.rows {
		series := format.Series{Table: r.table, Pair: r.Tracers, Unit: 1}
		if r.statistic == twopoint.Clustering && r.generic && f.isConvergence(r.Tracers[0]) != f.isConvergence(r.Tracers[1]) {
			r.Statistic, r.statistic, r.lensFirst = twopoint.GalaxyShear, twopoint.GalaxyShear, f.isConvergence(r.Tracers[1])
		}
		first, second := clusters[inSpace{r.Tracers[0], r.realSpace}], clusters[inSpace{r.Tracers[1], r.realSpace}]
		if r.statistic == twopoint.GalaxyShear && (first && !second || first == second && r.lensFirst) {
			r.Tracers[0], r.Tracers[1] = r.Tracers[1], r.Tracers[0]
		}
		if r.Window = f.windowOf(&r); r.RealSpace {
			r.Angles = cmp.Or(f.edges[r.window], r.Angles)
		}
		if r.Window != nil && f.measured.Coverage != nil && numeric.Positive(r.modes) {
			r.Window.Modes = r.modes
		}
		f.file.Add(r.Point, series)
	}
}

// markCMB knows its lensing by the data type, as many files give it no quantity.
func (f *reader) markCMB() {
	for _, r := range f.rows {
		if !strings.HasPrefix(r.table, "cmbGalaxy_convergence") {
			continue
		}
		// The type names the CMB first, but not every file keeps to that.
		first, second := f.tracer(r.Tracers[0]).Z != nil, f.tracer(r.Tracers[1]).Z != nil
		if f.tracer(r.Tracers[1]).Quantity != twopoint.CMBConvergence {
			f.tracer(r.Tracers[map[bool]int{true: 1}[first && !second]]).Quantity = twopoint.CMBConvergence
		}
	}
}

// checkOrder makes sure that each point has a row of the covariance to itself, and sorts them by it.
func (f *reader) checkOrder() error {
	if f.ordered != 0 && f.ordered != len(f.rows) {
		return errors.New("only some data tables have the column sacc_ordering, so the order of the covariance is unknown")
	}
	slices.SortFunc(f.rows, func(a, b row) int { return a.place - b.place })
	for want, r := range f.rows {
		if r.place != want {
			return fmt.Errorf("the file is truncated or damaged: sacc_ordering does not number its %d data points once each (see number %d)",
				len(f.rows), min(r.place, want))
		}
	}
	return nil
}

// isConvergence is for the generic types, in which convergence has the spin of density.
func (f *reader) isConvergence(name string) bool {
	k, known := f.tracers[name]
	return known && f.file.Tracers[k].Quantity == "galaxy_convergence"
}
