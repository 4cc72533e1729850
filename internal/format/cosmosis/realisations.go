package cosmosis

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/format/fits"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// realisationOf returns the sample and the number of a table such as nz_source_realisation_7.
func realisationOf(h fits.Header) (sample string, number int, is bool) {
	sample, text, _ := strings.Cut(sampleName(h["EXTNAME"]), realisation)
	number, err := strconv.Atoi(text)
	return sample, number, err == nil
}

// Realisations returns hyperrank's draws of each bin of each kernel, by their numbers.
func Realisations(data []byte) (all []nztable.Realisations, err error) {
	r, drawn := fits.NewReader(bytes.NewReader(data)), map[string]map[int]twopoint.Tracer{}
	err = r.Each(func(hdu *fits.HDU) error {
		sample, number, is := realisationOf(hdu.Header)
		if !is {
			return nil
		}
		table, err := r.Table()
		if err != nil {
			return err
		}
		var kernel reader
		err = cmp.Or(kernel.readKernel(table, fits.Header{"EXTNAME": "nz_" + sample}), table.Err())
		for _, t := range kernel.Tracers {
			if drawn[t.Name] == nil {
				drawn[t.Name] = map[int]twopoint.Tracer{}
			}
			if _, twice := drawn[t.Name][number]; twice {
				return fmt.Errorf("it has two tables named %.60q", hdu.Header["EXTNAME"])
			}
			drawn[t.Name][number] = t
		}
		return err
	})
	for _, name := range slices.SortedFunc(maps.Keys(drawn), words.CompareNames) {
		own := nztable.Realisations{Name: name}
		for k, number := range slices.Sorted(maps.Keys(drawn[name])) {
			t := drawn[name][number]
			if k > 0 && !slices.Equal(t.Z, own.Z) {
				err = cmp.Or(err, fmt.Errorf("realisation %d of %.60q has other redshifts than the one before it", number, name))
			}
			own.Z, own.NZ = t.Z, append(own.NZ, t.NZ)
		}
		all = append(all, own)
	}
	return all, err
}
