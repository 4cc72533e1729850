package main

import (
	"errors"
	"strings"

	"github.com/spf13/pflag"

	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
)

// addCutFlags adds those that choose points by their statistic and pair.
func addCutFlags(flags *pflag.FlagSet, read *dataio.TwoPointOptions) {
	flags.Var(cutFlag(&read.Cut), "cut", "keep this range of ℓ, or of θ in arcminutes, of a statistic or a pair; =drop keeps none; may be repeated")
	flags.StringVar(&read.CutFile, "cut-file", "", "a CosmoSIS ini `FILE` whose angle_range_, keep_ang_ and cut_ lines give more cuts")
	flags.StringVar(&read.CutSection, "cut-section", "", "`NAME` of the section of that file, where several have cuts")
}

func cutFlag(into *[]dataio.Cut) pflag.Value {
	return &parsedFlag{kind: "WHAT[:A,B]=MIN,MAX", repeatable: true, parse: func(text string) error {
		at := strings.LastIndex(text, "=")
		statistic, tracers, hasTracers := strings.Cut(text[:max(at, 0)], ":")
		cut := dataio.Cut{Statistic: strings.TrimSpace(statistic), Drop: strings.EqualFold(strings.TrimSpace(text[at+1:]), "drop")}
		if cut.Statistic == "" {
			return errors.New("write it as xi-plus=7,57, as clustering:lens_1,lens_1=100,300 or as galaxy-shear:source_1,lens_2=drop")
		}
		if hasTracers {
			for name := range strings.SplitSeq(tracers, ",") {
				cut.Tracers = append(cut.Tracers, strings.TrimSpace(name))
			}
		}
		if !cut.Drop {
			ends, err := numbers(text[at+1:], 2)
			if err != nil {
				return errors.New("after = it takes drop, or the lowest and highest scale to keep, as in 7,57; 0 leaves an end open")
			}
			cut.Min, cut.Max = ends[0], ends[1]
		}
		*into = append(*into, cut)
		return nil
	}}
}
