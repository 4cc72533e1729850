// Package ensemble reads a survey's own estimate of n(z) with its uncertainty, in any form.
package ensemble

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/arrays"
	"github.com/photoz-selfcal/photoz/internal/format/cosmosis"
	"github.com/photoz-selfcal/photoz/internal/format/fits"
	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/format/qp"
	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
)

const forms = `an ensemble is an .npz file with "z" and "nz"[realisation, bin, z], a FITS file of qp, ` +
	"a SACC file with QPNZ tracers, a CosmoSIS file with realisations, or a square covariance of shifts"

// Read takes any of those forms, and adds to the warnings.
func Read(file *format.File, warnings *format.Warnings) (*nz.Ensemble, error) {
	switch file.Kind {
	case format.FITS:
		return readFITS(file.Data)
	case format.Npz:
		return readArchive(file.Data, warnings)
	}
	a, err := arrays.Lone(file)
	if err != nil {
		return nil, fmt.Errorf("%w; %s", err, forms)
	}
	return shifts(a)
}

func readFITS(data []byte) (*nz.Ensemble, error) {
	for _, read := range []func([]byte) ([]nztable.Realisations, error){sacc.Realisations, cosmosis.Realisations, readQP} {
		all, err := read(data)
		if err != nil || all != nil {
			e := &nz.Ensemble{}
			for _, r := range all {
				e.Bins = append(e.Bins, nz.Realisations(r))
			}
			return e, err
		}
	}
	return nil, errors.New("it has no realisations; " + forms)
}

func readQP(data []byte) ([]nztable.Realisations, error) {
	r, e, found := fits.NewReader(bytes.NewReader(data)), qp.Ensemble{}, false
	err := r.Each(func(hdu *fits.HDU) error {
		if name := hdu.Header["EXTNAME"]; !hdu.IsTable() || !slices.Contains([]string{"META", "DATA", "meta", "data"}, name) {
			return nil
		}
		table, err := r.Table()
		if found = true; err != nil {
			return err
		}
		return e.Add(table)
	})
	if err != nil || !found {
		return nil, err
	}
	own, err := e.Realisations("")
	return []nztable.Realisations{own}, err
}

func readArchive(data []byte, warnings *format.Warnings) (*nz.Ensemble, error) {
	archive, err := npy.OpenArchive(data)
	if err != nil {
		return nil, err
	}
	keys, wanted := archive.Keys(), []string{"z", "nz"}
	if slices.Contains(keys, "shift_cov") && !slices.Contains(keys, "nz") {
		wanted = []string{"shift_cov", "shift_mean"}
	} else if !slices.Contains(keys, "z") || !slices.Contains(keys, "nz") {
		return nil, fmt.Errorf("it has the keys %s, but %s", words.List(keys), forms)
	}
	warnings.WarnOfUnused("arrays of the ensemble", slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return slices.Contains(wanted, key) }))
	found := [2]*npy.Array{{}, {}}
	for k, key := range wanted {
		if slices.Contains(keys, key) {
			if found[k], err = archive.Read(key); err != nil {
				return nil, err
			} else if found[k].Kind == npy.Text {
				return nil, fmt.Errorf("its %q holds text, and not numbers", key)
			}
		}
	}
	if wanted[0] == "z" {
		return realisations(found[0], found[1])
	}
	e, err := shifts(found[0])
	if err == nil {
		e.ShiftMean = found[1].Values
	}
	return e, err
}

func realisations(z, values *npy.Array) (*nz.Ensemble, error) {
	shape, redshifts := values.Shape, z.Values
	if len(shape) == 2 {
		shape = []int{shape[0], 1, shape[1]}
	}
	if len(shape) == 3 && shape[2] == len(redshifts)-1 {
		redshifts = nztable.Middles(redshifts)
	}
	if len(shape) != 3 || len(z.Shape) != 1 || shape[2] != len(redshifts) || len(values.Values) == 0 {
		return nil, fmt.Errorf(`its "nz" has shape %s and its "z" %s, but "nz" must be [realisation, bin, z], at those redshifts or between them`,
			npy.FormatShape(values.Shape), npy.FormatShape(z.Shape))
	}
	e := &nz.Ensemble{Bins: slices.Repeat([]nz.Realisations{{Z: redshifts}}, shape[1])}
	for k, row := range slices.Collect(slices.Chunk(values.Values, shape[2])) {
		e.Bins[k%shape[1]].NZ = append(e.Bins[k%shape[1]].NZ, row)
	}
	return e, nil
}

func shifts(a *npy.Array) (*nz.Ensemble, error) {
	if len(a.Shape) != 2 || a.Shape[0] != a.Shape[1] || len(a.Values) == 0 {
		return nil, fmt.Errorf("it is an array of shape %s, but %s", npy.FormatShape(a.Shape), forms)
	}
	var asymmetry format.Asymmetry
	cov := asymmetry.Mend(a.Values, a.Shape[0])
	if slices.ContainsFunc(cov.RawSymmetric().Data, math.IsNaN) {
		return nil, errors.New("it is square, but a covariance of shifts must also be symmetric, with a number in every place")
	}
	return &nz.Ensemble{ShiftCov: cov}, nil
}
