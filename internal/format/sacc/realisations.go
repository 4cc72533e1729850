package sacc

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/format/fits"
	"github.com/photoz-selfcal/photoz/internal/format/qp"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

const qpClass = "QPNZ"

func isQP(h fits.Header) bool { return strings.EqualFold(h["SACCCLSS"], qpClass) }

// Realisations returns those of a file's QPNZ tracers.
func Realisations(data []byte) (all []nztable.Realisations, err error) {
	r, ensembles, names := fits.NewReader(bytes.NewReader(data)), map[string]*qp.Ensemble{}, []string(nil)
	err = r.Each(func(hdu *fits.HDU) error {
		if !isQP(hdu.Header) {
			return nil
		}
		name := hdu.Header["SACCNAME"]
		if ensembles[name] == nil {
			ensembles[name], names = &qp.Ensemble{}, append(names, name)
		}
		table, err := r.Table()
		if err != nil {
			return err
		}
		return ensembles[name].Add(table)
	})
	for _, name := range names {
		if own, fault := ensembles[name].Realisations(name); fault != nil {
			err = cmp.Or(err, fmt.Errorf("tracer %.60q: %w", name, fault))
		} else {
			all = append(all, own)
		}
	}
	return all, err
}

// startFromRealisations gives a QPNZ tracer that has no n(z) of its own their average. One that cannot be read stays without.
func (f *reader) startFromRealisations(data []byte) {
	if f.file.Realised == nil {
		return
	}
	all, _ := Realisations(data)
	for _, r := range all {
		if t := f.tracer(r.Name); t.Z == nil {
			t.Z, t.NZ = r.Z, r.Average().NZ
		}
	}
}

// WriteRealisations writes a file of QPNZ tracers alone, with the realisations of each in turn.
func WriteRealisations(w io.Writer, tracers []twopoint.Tracer, all []nztable.Realisations) error {
	err := WritePrimary(w)
	for k, t := range tracers {
		meta, data := qp.Tables(&all[k])
		for part, fields := range [][]fits.Field{data, meta, {{Name: "z", Floats: t.Z}, {Name: "nz", Floats: t.NZ}}} {
			cards := append(Cards("tracer", qpClass, t.Name), fits.Card{Key: "SACCQTTY", Value: t.Quantity}, fits.Card{Key: "SACCPART", Value: []string{"data", "meta", "fid"}[part]})
			err = cmp.Or(err, fits.WriteTable(w, cards, fields))
		}
	}
	return err
}
