package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

const physicalHelp = `

A physical sky has continuous photo-z errors, cosmic variance and DESI-like
spectroscopic slices, in 10 bands from ℓ = 100 to 1499 unless you give others.`

// physicalFlags is what a physical sky has beyond the other flags of a survey.
type physicalFlags struct {
	physics                      survey.Physics
	area, density, zMax, magnify float64
}

var physicalFlagNames = []string{"photoz-tail", "alignment", "reference-area", "reference-density", "reference-z-max", "reference-magnification"}

func (s *surveyFlags) addPhysicalFlags() {
	f, p := s.flags, &s.physical
	f.Float64Var(&p.physics.Tail, "photoz-tail", 0.1, "physical: share `X` of galaxies with 2.5 times the photo-z error")
	f.Float64Var(&p.physics.Alignment, "alignment", 0.5, "physical: amplitude `A` of intrinsic alignment")
	f.Float64Var(&p.area, "reference-area", 0, "physical: the slices cover `X` square degrees, or 0 for none (default: a quarter of the survey)")
	f.Float64Var(&p.density, "reference-density", 1, "physical: the slices have `X` times DESI's density")
	f.Float64Var(&p.zMax, "reference-z-max", 3.2, "physical: the slices end at redshift `Z`")
	f.Float64Var(&p.magnify, "reference-magnification", 0, "physical: magnify the slices with `G` = 5s − 2")
}

// refuse names the first of these flags that was given.
func (s *surveyFlags) refuse(why string, names ...string) error {
	if k := slices.IndexFunc(names, s.flags.Changed); k >= 0 {
		return invalid.Errorf("--%s %s", names[k], why)
	}
	return nil
}

// designPhysical completes the design and the physics, and describes them.
func (s *surveyFlags) designPhysical() (string, error) {
	if err := cmp.Or(s.refuse("is for the paper's model, not for a physical sky", "scatter"), s.chooseSky(), s.chooseRedshifts()); err != nil {
		return "", err
	}
	if s.edges != nil {
		s.bins = len(s.edges) - 1
	}
	s.chooseBins()
	for name, usual := range map[string]struct {
		into  *int
		value int
	}{"bands": {&s.bands, 10}, "ell-min": {&s.ellMin, 100}, "ell-max": {&s.ellMax, 1499}} {
		if !s.anyGiven(name) {
			*usual.into = usual.value
		}
	}
	s.logBands = s.logBands || !s.anyGiven("log-bands")
	s.chooseBands()

	d, p := &s.design, &s.physical
	d.Scatter = s.photoZ
	if !s.anyGiven("reference-area") {
		p.area = d.SkyFraction * survey.FullSky / 4
	}
	if !(p.area >= 0 && p.density > 0) {
		return "", invalid.Errorf("--reference-area is %g and --reference-density %g; the first must be 0 or more, and the second positive", p.area, p.density)
	}
	reference := "none"
	if p.area > 0 {
		p.physics.Slices, p.physics.SliceSkyFraction = survey.DESILike(p.zMax), p.area/survey.FullSky
		reference = fmt.Sprintf("%s on %.0f square degrees", words.Count(len(p.physics.Slices), "slice"), p.area)
	}
	for k := range p.physics.Slices {
		p.physics.Slices[k].Density *= p.density
		p.physics.Slices[k].Magnification = p.magnify
	}
	return fmt.Sprintf("Survey:    f_sky %.4g, %g galaxies per arcmin², shape noise %g\nPhoto-z:   %s, and a tail of %g\nReference: %s",
		d.SkyFraction, d.Density, d.ShearRMS, s.describePhotoZ(), p.physics.Tail, reference), nil
}

func (s *surveyFlags) sky(cmd *cobra.Command) (*survey.Sky, error) {
	return working(cmd, "computing the sky", func(progress) (*survey.Sky, error) { return s.design.Sky(s.physical.physics) })
}
