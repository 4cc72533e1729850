// Package cosmosis reads the two-point FITS files of CosmoSIS, as joezuntz/2point defines them.
package cosmosis

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/fits"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Marks reports whether a header is that of a table of measurements, or of n(z).
func Marks(h fits.Header) bool { return h["2PTDATA"] == "T" || h["NZDATA"] == "T" }

// statistics maps QUANT1 and QUANT2. G is for galaxies; P is their positions, and E or + their shear. CK is the CMB's convergence.
var statistics = map[string]twopoint.Statistic{
	"GPF GPF": twopoint.Clustering, "GPF GEF": twopoint.GalaxyShear, "GEF GPF": twopoint.GalaxyShear, "GEF GEF": twopoint.ShearShear,
	"GPR GPR": twopoint.Clustering, "GPR G+R": twopoint.GalaxyShear, "G+R GPR": twopoint.GalaxyShear,
	"G+R G+R": twopoint.ShearShear, "G-R G-R": twopoint.ShearMinus,
	"CKF GPF": twopoint.CMBDensity, "GPF CKF": twopoint.CMBDensity, "CKF GEF": twopoint.CMBShear, "GEF CKF": twopoint.CMBShear,
}

// arcminutes converts the units of angles, so that all of a file's are alike.
var arcminutes = map[string]float64{"": 1, "arcmin": 1, "arcsec": 1.0 / 60, "deg": 60, "rad": 180 * 60 / math.Pi}

type reader struct {
	format.Points
	// tables has the first point and the length of each table of measurements.
	tables map[string][2]int
	// density holds the tracers whose positions are used.
	density map[string]bool
	cmb     map[string]bool

	covariance *fits.HDU
	values     []float64
}

// Read parses a whole file. Bin 1 of the kernel nz_lens becomes the tracer lens_1.
func Read(data []byte) (*format.Points, error) {
	f, r := &reader{tables: map[string][2]int{}, density: map[string]bool{}, cmb: map[string]bool{}}, fits.NewReader(bytes.NewReader(data))
	err := r.Each(func(hdu *fits.HDU) error {
		read := f.readPoints
		if sample, _, is := realisationOf(hdu.Header); is && !slices.Contains(f.Realised, sample+"_*") {
			f.Realised = append(f.Realised, sample+"_*")
		}
		switch {
		case isCovariance(hdu.Header):
			return f.readCovariance(r, hdu)
		case isDefaultCovariance(hdu.Header):
			f.Warnf(format.WarnIgnored, "COVMAT was not used, as its header does not give the order of its rows in NAME_0, STRT_0, …")
			return nil
		case isKernel(hdu.Header):
			read = f.readKernel
		case hdu.Header["2PTDATA"] != "T":
			return nil
		}
		table, err := r.Table()
		if err != nil {
			return err
		}
		return cmp.Or(read(table, hdu.Header), table.Err())
	})
	if err != nil {
		return nil, err
	}
	f.markTracers()
	return &f.Points, f.placeCovariance()
}

// realisation is in the names of hyperrank's samples of a kernel.
const realisation = "_realisation_"

func isKernel(h fits.Header) bool {
	return h["NZDATA"] == "T" && !strings.Contains(strings.ToLower(h["EXTNAME"]), realisation)
}

// isCovariance does not insist on the mark, as CosmoSIS goes by the name alone, and HSC Y3's file lacks it.
func isCovariance(h fits.Header) bool {
	return h["COVDATA"] == "T" || isDefaultCovariance(h) && h["NAME_0"] != ""
}

func isDefaultCovariance(h fits.Header) bool { return strings.EqualFold(h["EXTNAME"], "COVMAT") }

func sampleName(kernel string) string { return strings.TrimPrefix(strings.ToLower(kernel), "nz_") }

func binName(bin float64) string { return strconv.FormatFloat(bin, 'g', -1, 64) }

func tracerName(kernel string, bin float64) string { return sampleName(kernel) + "_" + binName(bin) }

func (f *reader) readKernel(t *fits.Table, h fits.Header) error {
	columns, err := t.Numeric("Z_MID", "BIN1")
	if err != nil {
		return err
	}
	for column := t.Find("BIN2"); column >= 0; column = t.Find("BIN" + strconv.Itoa(len(columns))) {
		columns = append(columns, column)
	}
	values := make([][]float64, len(columns))
	for t.Next() {
		for k, column := range columns {
			values[k] = append(values[k], t.Number(column))
		}
	}
	for bin := 1; bin < len(values); bin++ {
		// The header may have what the Gaussian covariance needs.
		density, _ := h.Float("NGAL_"+strconv.Itoa(bin), 0)
		rms, _ := h.Float("SIG_E_"+strconv.Itoa(bin), 0)
		f.Tracers = append(f.Tracers, twopoint.Tracer{
			Name: tracerName(h["EXTNAME"], float64(bin)), Z: values[0], NZ: values[bin], Density: density * numeric.Arcmin2PerSteradian, ShearRMS: rms,
		})
	}
	return nil
}

func (f *reader) readPoints(t *fits.Table, h fits.Header) error {
	name, first := h["EXTNAME"], len(f.Data.Points)
	columns, err := t.Numeric("BIN1", "BIN2", "VALUE", "ANG")
	if err != nil {
		return err
	}
	if _, twice := f.tables[strings.ToLower(name)]; twice {
		return fmt.Errorf("it has two tables named %.60q", name)
	}
	if t.Rows > format.MaxPoints-first {
		return fmt.Errorf("the table %.60q has %d points; the limit for a file is %d", name, t.Rows, format.MaxPoints)
	}
	f.Types, f.tables[strings.ToLower(name)] = append(f.Types, name), [2]int{first, t.Rows}
	statistic := cmp.Or(statistics[h["QUANT1"]+" "+h["QUANT2"]], twopoint.Statistic(name))
	realSpace, unit := strings.HasSuffix(h["QUANT1"], "R"), 1.0
	if stated := h["TUNIT"+strconv.Itoa(columns[3]+1)]; realSpace {
		if unit = arcminutes[strings.ToLower(stated)]; unit == 0 {
			return fmt.Errorf("the angles of %.60q are in %.20q; the units known are arcsec, arcmin, deg and rad", name, stated)
		}
	}
	windows := map[[2]float64]*twopoint.Window{}
	for low, high := t.Find("ANGLEMIN"), t.Find("ANGLEMAX"); t.Next(); {
		p := twopoint.Point{Statistic: statistic, RealSpace: realSpace, Value: t.Number(columns[2]), Scale: unit * t.Number(columns[3])}
		series := format.Series{Table: name, Unit: unit}
		for side := range p.Tracers {
			series.Pair[side] = binName(t.Number(columns[side]))
			number := strconv.Itoa(side + 1)
			p.Tracers[side] = tracerName(h["KERNEL_"+number], t.Number(columns[side]))
			f.density[p.Tracers[side]] = f.density[p.Tracers[side]] || strings.HasPrefix(h["QUANT"+number], "GP")
			f.cmb[p.Tracers[side]] = strings.HasPrefix(h["QUANT"+number], "CK")
		}
		if statistic == twopoint.GalaxyShear && strings.HasPrefix(h["QUANT1"], "GP") {
			p.Tracers[0], p.Tracers[1] = p.Tracers[1], p.Tracers[0]
		}
		if edges := [2]float64{unit * t.Number(low), unit * t.Number(high)}; realSpace && edges[0] < edges[1] {
			p.Angles = edges
		} else if edges[0] < edges[1] {
			// The format does not say how the multipoles of a band were weighted.
			if windows[edges] == nil && len(windows) < format.MaxBands {
				windows[edges] = twopoint.Band(edges[0], edges[1], func(ell float64) float64 { return 2*ell + 1 })
			}
			p.Window = windows[edges]
		}
		f.Add(p, series)
	}
	return nil
}

// markTracers also lists those whose kernel the file lacks.
func (f *reader) markTracers() {
	listed := map[string]bool{}
	for _, t := range f.Tracers {
		listed[t.Name] = true
	}
	for _, name := range slices.Sorted(maps.Keys(f.density)) {
		if !listed[name] {
			f.Tracers = append(f.Tracers, twopoint.Tracer{Name: name})
		}
	}
	for k, t := range f.Tracers {
		if f.density[t.Name] {
			f.Tracers[k].Quantity = format.Density
		} else if f.cmb[t.Name] {
			f.Tracers[k].Quantity = twopoint.CMBConvergence
		}
	}
}

// readCovariance prefers COVMAT, as CosmoSIS does, where a file has several.
func (f *reader) readCovariance(r *fits.Reader, hdu *fits.HDU) (err error) {
	if f.covariance != nil {
		unused := hdu
		if isDefaultCovariance(hdu.Header) {
			unused = f.covariance
		}
		if f.Warnf(format.WarnIgnored, "the file has several covariances, and %.60q was not used", unused.Header["EXTNAME"]); unused == hdu {
			return nil
		}
	}
	if len(hdu.Axes) != 2 || hdu.Axes[0] != hdu.Axes[1] || hdu.Axes[0] == 0 {
		return fmt.Errorf("HDU %d: the covariance has axes %v, and is not square", hdu.Index, hdu.Axes)
	}
	f.covariance = hdu
	f.values, err = r.Image(format.MaxBytes / 8)
	return err
}

// placeCovariance follows the header's own order of the tables. One that it lacks gets no variance, which is an error where it is used.
func (f *reader) placeCovariance() error {
	if f.covariance == nil {
		return nil
	}
	var places []int
	h, size := f.covariance.Header, f.covariance.Axes[0]
	for k := 0; h["NAME_"+strconv.Itoa(k)] != ""; k++ {
		name := h["NAME_"+strconv.Itoa(k)]
		table, known := f.tables[strings.ToLower(name)]
		if start, err := h.Int("STRT_" + strconv.Itoa(k)); err != nil || !known || start != len(places) {
			return fmt.Errorf("the covariance's header does not fit the tables: %.60q is missing, is named twice, or should start at row %d", name, len(places))
		}
		for row := range table[1] {
			places = append(places, table[0]+row)
		}
		delete(f.tables, strings.ToLower(name))
	}
	if len(places) != size {
		return fmt.Errorf("the covariance has %d rows, but the tables that it names have %d points", size, len(places))
	}
	f.Covariance = twopoint.Block{Points: places, Matrix: f.Asymmetry.Mend(f.values, size)}.Split()
	for _, name := range slices.Sorted(maps.Keys(f.tables)) {
		for row := range f.tables[name][1] {
			f.Covariance = append(f.Covariance, twopoint.Block{Points: []int{f.tables[name][0] + row}, Matrix: format.Variance(0)})
		}
	}
	return nil
}
