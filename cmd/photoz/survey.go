package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

// build returns the survey, and a description of it.
func (s *surveyFlags) build() (*survey.Mock, string, error) {
	if err := cmp.Or(s.refuse("is for a physical sky: simulate --out FILE.sacc, or forecast --physical", physicalFlagNames...), s.chooseSky(), s.chooseRedshifts()); err != nil {
		return nil, "", err
	}
	scatter, err := s.chooseScatter()
	if err != nil {
		return nil, "", err
	}
	s.chooseBins()
	s.chooseBands()
	mock, err := s.design.Build()
	if err != nil {
		return nil, "", err
	}
	return mock, s.describe(mock, scatter), nil
}

func (s *surveyFlags) chooseSky() error {
	d := &s.design
	if s.anyGiven("area") {
		d.SkyFraction = s.area / survey.FullSky
	}
	if s.noShear {
		d.ShearRMS = 0
	}
	if s.magnification != 0 {
		d.Flux = []survey.FluxBin{{Share: 1, Bias: 1, G: s.magnification}}
	}
	d.Bias = func(float64) float64 { return s.bias }
	switch {
	case s.anyGiven("area") && !(s.area > 0 && s.area <= survey.FullSky):
		return invalid.Errorf("--area is %g; it must be positive, and at most the sky's %d square degrees", s.area, survey.FullSky)
	case !(s.bias > 0):
		return invalid.Errorf("--galaxy-bias is %g; it must be positive", s.bias)
	case d.NullMagnification && len(d.Flux) < 2:
		return invalid.Errorf("--null-magnification needs at least two flux bins: give --flux-bin for each")
	}
	return nil
}

func (s *surveyFlags) chooseRedshifts() error {
	if s.nzFile == "" {
		if !(s.z0 > 0) {
			return invalid.Errorf("--z0 is %g; it must be positive", s.z0)
		}
		s.design.Redshifts = survey.Smail(s.z0, 2, 1)
		return nil
	}
	var err error
	if s.design.Redshifts, err = dataio.ReadDistribution(s.nzFile); err != nil {
		return fmt.Errorf("--nz %w", err)
	}
	return nil
}

// chooseScatter also says what it chose. A file's matrix sets the number of bins.
func (s *surveyFlags) chooseScatter() (string, error) {
	if s.edges != nil {
		s.bins = len(s.edges) - 1
	}
	standInBins, _ := paper.StandIn().Dims()
	switch {
	case s.scatterFile != "":
		m, err := s.readMatrix(s.scatterFile)
		if err != nil {
			return "", err
		}
		p, err := m.Scatter()
		if err == nil && !s.anyGiven("bins") {
			s.bins, _ = p.Dims()
		}
		s.design.Scatter = survey.Given(p)
		return "from " + s.scatterFile, err
	case s.bins == standInBins && !s.anyGiven("photoz-sigma", "photoz-bias", "outliers"):
		return "the stand-in for the paper's matrix", nil
	}
	s.design.Scatter = s.photoZ
	return s.describePhotoZ(), nil
}

// readMatrix keeps a prior or a scatter matrix for checkEdges.
func (s *surveyFlags) readMatrix(path string) (*dataio.Matrix, error) {
	m, err := dataio.ReadMatrix(path)
	s.matrices = append(s.matrices, m)
	return m, err
}

// checkEdges holds the matrices to the survey's bins.
func (s *surveyFlags) checkEdges(mock *survey.Mock) (warnings []photoz.Warning, err error) {
	for _, m := range s.matrices {
		mismatch := m.CheckEdges(mock.Edges())
		if mismatch != nil && s.edges != nil {
			return nil, mismatch
		}
		warnings = append(warnings, otherEdges(mismatch)...)
	}
	return warnings, nil
}

func (s *surveyFlags) describePhotoZ() string {
	return fmt.Sprintf("Gaussian of width %g(1+z) and bias %g(1+z), with %s",
		s.photoZ.Sigma, s.photoZ.Bias, words.Count(len(s.photoZ.Islands), "outlier island"))
}

func (s *surveyFlags) chooseBins() {
	isDefault := func(name string) bool { return s.flags.Lookup(name).Value.String() == s.flags.Lookup(name).DefValue }
	switch {
	case s.edges != nil:
		s.design.Bins = survey.Edges(s.edges)
	case s.equalWidth:
		s.design.Bins = survey.EqualWidthBins(s.bins, s.zMin, s.zMax)
	case isDefault("bins") && isDefault("z-min") && isDefault("z-max") && isDefault("z0") && isDefault("nz"):
		// The design keeps the edges that the paper prints.
	default:
		s.design.Bins = survey.EqualNumberBins(s.bins, s.zMin, s.zMax)
	}
}

func (s *surveyFlags) chooseBands() {
	switch {
	case s.bandEdges != nil:
		s.design.Bands = survey.BandEdges(s.bandEdges)
	case s.logBands:
		s.design.Bands = survey.LogBands(s.bands, s.ellMin, s.ellMax)
	default:
		s.design.Bands = survey.EqualModeBands(s.bands, s.ellMin, s.ellMax)
	}
}

func (s *surveyFlags) describe(mock *survey.Mock, scatter string) string {
	d, bands := s.design, mock.BandEdges()
	noise, shear := "shot noise alone", "no shear"
	if d.CosmicVariance {
		noise = "shot noise and cosmic variance"
	}
	if d.ShearRMS > 0 {
		shear = fmt.Sprintf("shape noise %g", d.ShearRMS)
	}
	switch {
	case d.NullMagnification:
		noise += "; magnification removed by flux weights"
	case len(d.Flux) > 0:
		noise += "; with magnification"
	}
	return fmt.Sprintf("Survey:  f_sky %.4g, %g galaxies per arcmin², %s\nBins:    %d, with edges %s\nBands:   %d, from ℓ = %d to %d\nScatter: %s\nNoise:   %s",
		d.SkyFraction, d.Density, shear, len(mock.Edges())-1, words.Numbers(mock.Edges()), len(bands)-1, bands[0], bands[len(bands)-1]-1, scatter, noise)
}

// settings is the record of the survey that a simulation's file keeps.
func (s *surveyFlags) settings(mock *survey.Mock, description string) map[string]any {
	flags := map[string]string{}
	s.flags.Visit(func(flag *pflag.Flag) { flags[flag.Name] = flag.Value.String() })
	delete(flags, "out") // the content must not depend on where it is put
	return map[string]any{"description": description, "flags": flags, "edges": mock.Edges(), "band_edges": mock.BandEdges()}
}
