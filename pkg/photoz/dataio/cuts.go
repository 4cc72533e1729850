package dataio

import (
	"errors"
	"fmt"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/cuts"
	"github.com/photoz-selfcal/photoz/internal/format/ini"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Cut keeps a range of scales of some points, or drops them, and leaves all
// other points alone. One that matches no point is an error.
type Cut struct {
	// Statistic is "clustering", "galaxy-shear", "shear-shear", its parts "xi-plus" and "xi-minus",
	// or the name of a CosmoSIS file's table or of a SACC file's data type. "" is like "all".
	Statistic string `json:"statistic,omitempty"`
	// Tracers has two names or patterns for a pair, one for every pair with that tracer, or none for all.
	// Their order counts only in galaxy-shear between tracers that are both source and lens: the source comes first.
	Tracers []string `json:"tracers,omitempty"`
	// Min and Max are multipoles, or angles in arcminutes. The ends are kept, and 0 leaves an end open.
	Min float64 `json:"min,omitempty"`
	Max float64 `json:"max,omitempty"`
	// Drop leaves the points out at every scale.
	Drop bool `json:"drop,omitempty"`
}

// cut returns the file's own data if there are no cuts.
func (o *TwoPointOptions) cut(file *format.Points) (*twopoint.Data, error) {
	if o.CutFile == "" && o.CutSection != "" {
		return nil, errors.New("TwoPointOptions.CutSection is for the file of TwoPointOptions.CutFile, but there is none")
	}
	if o.CutFile == "" && len(o.Cut) == 0 {
		return &file.Data, nil
	}
	mask := cuts.NewMask(file)
	if o.CutFile != "" {
		read, err := format.Parse(o.CutFile, func(text *format.File) ([]format.Source, error) { return addCutFile(mask, text, o.CutSection) })
		if err != nil {
			return nil, fmt.Errorf("TwoPointOptions.CutFile %w", err)
		}
		file.Sources = append(file.Sources, read...)
	}
	for _, c := range o.Cut {
		if err := mask.Add(cuts.Cut(c)); err != nil {
			return nil, fmt.Errorf("TwoPointOptions.Cut %v: %w", cuts.Cut(c), err)
		}
	}
	return mask.Kept()
}

// addCutFile returns the files that it read.
func addCutFile(mask *cuts.Mask, text *format.File, section string) ([]format.Source, error) {
	parameters, err := ini.Read(text, func(path string) (*format.File, error) {
		return format.Parse(path, func(included *format.File) (*format.File, error) { return included, nil })
	})
	if err != nil {
		return nil, err
	}
	return append([]format.Source{text.Source}, parameters.Included...), mask.AddINI(parameters, section)
}
