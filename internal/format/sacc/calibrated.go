package sacc

import (
	"cmp"
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format/fits"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nz/nzprior"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

const uncertainty, laterCovariance = "traceruncertainty", "covariance"

var ofPrimary = regexp.MustCompile(`^(SIMPLE|EXTEND) `)

var ofTracer = regexp.MustCompile(`^(SACC(TYPE|CLSS|NAME|QTTY|PART)|EXTNAME|` + binCard + `)`)

// binCard marks the tracers of one calibrated bin, whose n(z) no longer show that they are the same galaxies.
const binCard = "PZBIN"

// WriteCalibrated copies a file, with the prior's tracers replaced and their uncertainties added.
// What described their old n(z) goes: extra columns, and earlier uncertainties. The others are replaced too.
func WriteCalibrated(w io.Writer, original []byte, p *nzprior.Prior, others []*nztable.Table, quantity func(tracer string) string) error {
	units, err := fits.Units(original)
	if err != nil {
		return err
	}
	written, tables := map[string]bool{}, map[string]*nztable.Table{}
	for _, t := range others {
		tables[t.Name] = t
	}
	for _, name := range p.Names {
		tables[name] = p.Table(name, p.NZ)
	}
	replace := func(name string, old fits.Unit) error {
		if written[name] { // a tracer of another class can have several tables
			return nil
		}
		written[name] = true
		table := tables[name]
		cards := append(Cards("tracer", "NZ", name), fits.Card{Key: "SACCQTTY", Value: cmp.Or(old.Header["SACCQTTY"], quantity(name), "generic")})
		if k := slices.Index(p.Names, name); k >= 0 {
			cards = append(cards, fits.Card{Key: binCard, Value: p.Bins[p.RowOf[k]]})
		}
		return fits.WriteTable(w, append(cards, old.Cards(ofTracer)...), []fits.Field{{Name: "z", Floats: table.Z}, {Name: "nz", Floats: table.NZ}})
	}
	older, err := olderCovariance(original, units)
	if err != nil {
		return err
	}
	for _, unit := range units {
		switch kind, name := strings.ToLower(unit.Header["SACCTYPE"]), unit.Header["SACCNAME"]; {
		case kind == "tracer" && tables[name] != nil:
			err = replace(name, unit)
		case unit.Header["SIMPLE"] != "" && unit.Header["NAXIS"] == "0" && unit.Header["NMETA"] == "": // sacc 1.0 needs it
			err = fits.WritePrimary(w, append(unit.Cards(ofPrimary), fits.Card{Key: "NMETA", Value: 0}))
		case kind == laterCovariance && older != nil:
		case kind != uncertainty || !concerns(unit.Header, p.Names):
			_, err = w.Write(unit.Bytes)
		}
		if err != nil {
			return err
		}
	}
	if older != nil {
		err = writeCovariance(w, older, numeric.Range(len(older.Points)))
	}
	for _, name := range p.Names { // those that had no n(z)
		err = cmp.Or(err, replace(name, fits.Unit{}))
	}
	err = cmp.Or(err, writeGaussian(w, "nz_shift_uncertainty", "photoz_shift", p.Names, []float64{0}, p.Shifts()))
	if err != nil || len(p.Samples) < nzprior.FewestSamples {
		return err
	}
	components := p.Components()
	return cmp.Or(
		writeGaussian(w, "nz_shift_stretch_uncertainty", "photoz_shift_stretch", p.Names, []float64{0, 1}, p.ShiftsAndStretches()),
		writeUncertainty(w, "nz_linear_uncertainty", "photoz_components", p.Names, make([]float64, components.RawMatrix().Rows), "linear_model", components))
}

// olderCovariance returns the data, if their covariance is to be rewritten for sacc 1.0. CosmoSIS
// installs with that version, which finds none in the tables of sacc 2. An asymmetric one is left as it is.
func olderCovariance(original []byte, units []fits.Unit) (*twopoint.Data, error) {
	if !slices.ContainsFunc(units, func(u fits.Unit) bool { return u.Header["SACCTYPE"] == laterCovariance }) {
		return nil, nil
	}
	file, err := Read(original)
	if err != nil || file.Asymmetry > 0 || file.Validate() != nil {
		return nil, err
	}
	return &file.Data, nil
}

func concerns(h fits.Header, tracers []string) bool {
	for k := 0; h["TRACER_NAME_"+strconv.Itoa(k)] != ""; k++ {
		if slices.Contains(tracers, h["TRACER_NAME_"+strconv.Itoa(k)]) {
			return true
		}
	}
	return strings.HasPrefix(h["SACCNAME"], "photoz_") // ours take its name
}

func writeGaussian(w io.Writer, class, name string, tracers []string, mean []float64, cov *mat.SymDense) error {
	var factor mat.Cholesky
	var lower mat.TriDense
	if !factor.Factorize(cov) {
		return errors.New("the covariance of the mean redshifts is not positive definite")
	}
	factor.LTo(&lower)
	return writeUncertainty(w, class, name, tracers, slices.Repeat(mean, len(tracers)), "cholesky", mat.DenseCopyOf(&lower))
}

func writeUncertainty(w io.Writer, class, name string, tracers []string, mean []float64, kind string, matrix *mat.Dense) error {
	raw := matrix.RawMatrix()
	cards := append(Cards(uncertainty, class, name), fits.Card{Key: "N_TRACERS", Value: len(tracers)}, fits.Card{Key: "LINEAR_TRANSFORMATION_TYPE", Value: kind})
	for k, tracer := range tracers {
		key := "TRACER_NAME_" + strconv.Itoa(k)
		cards = append(cards, fits.Card{Key: key, Value: tracer}, fits.Card{Key: key + "_NPARAMS", Value: raw.Cols / len(tracers)})
	}
	return fits.WriteTable(w, cards, []fits.Field{{Name: "mean", Floats: mean}, {Name: kind, Floats: raw.Data, Repeat: raw.Cols}})
}
