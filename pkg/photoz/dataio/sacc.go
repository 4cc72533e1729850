package dataio

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// saccPoint is a point with its place in the file.
type saccPoint struct {
	twopoint.Point
	place int
}

// saccSelection is the part of a SACC file that the paper's model uses.
type saccSelection struct {
	saccFile
	opts *ReadOptions
	in   Input

	space             Space
	clustering, shear []*saccPoint
	bands             []*saccBand
	tolerance         float64
}

func readSACC(data []byte, opts *ReadOptions) (*Input, error) {
	file, err := sacc.Read(data)
	if err != nil {
		return nil, err
	}
	return selectSpectra(file, opts)
}

func selectSpectra(file *sacc.File, opts *ReadOptions) (*Input, error) {
	s := &saccSelection{saccFile: newSACCFile(file), opts: opts}
	for _, step := range []func() error{s.chooseSpace, s.chooseBins, s.fillBands, s.fillShear, s.build} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	s.addRedshifts()
	return &s.in, nil
}

func (s *saccSelection) chooseSpace() error {
	has := map[Space]bool{}
	spaceOf := map[bool]Space{false: HarmonicSpace, true: RealSpace}
	for _, p := range s.Points {
		has[spaceOf[p.RealSpace]] = has[spaceOf[p.RealSpace]] || p.Statistic == twopoint.Clustering
	}
	switch s.space = s.opts.Space; {
	case s.space != "":
	case has[HarmonicSpace]:
		s.space = HarmonicSpace
		if has[RealSpace] {
			s.in.warnf(WarnIgnored, "the file has both band powers and w(θ); the band powers were used (--space real takes the other)")
		}
	default:
		s.space = RealSpace
	}
	if !has[s.space] {
		wanted := map[Space]string{
			"": "galaxy_density_cl, cl_00 or galaxy_density_xi", HarmonicSpace: "galaxy_density_cl or cl_00", RealSpace: "galaxy_density_xi or xi_00",
		}
		return fmt.Errorf("there is no galaxy clustering (%s); the file's data types are: %s", wanted[s.opts.Space], words.List(s.Types))
	}
	for place, p := range s.Points {
		switch {
		case spaceOf[p.RealSpace] != s.space:
		case p.Statistic == twopoint.GalaxyShear:
			s.shear = append(s.shear, &saccPoint{p, place})
		case p.Statistic == twopoint.Clustering:
			s.clustering = append(s.clustering, &saccPoint{p, place})
		}
	}
	return nil
}

func (s *saccSelection) chooseBins() error {
	lenses, others, err := s.chooseLenses(s.clustering, s.opts.Lenses)
	if err != nil {
		return err
	}
	if len(others) > 0 {
		s.in.warnf(WarnIgnored, "these tracers are not galaxy density, and were left out: %s (--lenses chooses the bins)", words.List(others))
	}
	if len(lenses) < 2 {
		return fmt.Errorf("the only galaxy density tracer is %q, so there are no clustering cross-spectra; "+
			"the scatter is measured from the cross pairs of at least 2 redshift bins", lenses[0])
	}
	s.in.BinNames = slices.Clone(lenses)
	return checkSize(len(lenses), 0)
}

func positions(names []string) map[string]int {
	position := make(map[string]int, len(names))
	for k, name := range names {
		position[name] = k
	}
	return position
}

func (s *saccSelection) fillBands() error {
	names, bin := s.in.BinNames, positions(s.in.BinNames)
	points := slices.DeleteFunc(slices.Clone(s.clustering), func(p *saccPoint) bool {
		_, first := bin[p.Tracers[0]]
		_, second := bin[p.Tracers[1]]
		return !first || !second
	})
	if !slices.ContainsFunc(points, func(p *saccPoint) bool { return p.Tracers[0] != p.Tracers[1] }) {
		return fmt.Errorf("the clustering has auto-spectra only: the scatter is measured from the cross-spectra between bins, "+
			"but these cross pairs are missing: %s", words.List(crossPairs(names)))
	}
	groups, tolerance := groupBands(points)
	if err := checkSize(len(names), len(groups)); err != nil {
		return err
	}
	var scales, dropped []float64
	var fewest []string
	for _, group := range groups {
		scales = append(scales, middleScale(group))
		if !s.opts.keeps(middleScale(group)) {
			continue
		}
		band := &saccBand{scale: middleScale(group), gg: make([]*saccPoint, len(names)*len(names))}
		for _, p := range group {
			i, j := bin[p.Tracers[0]], bin[p.Tracers[1]]
			if err := p.put(&band.gg[min(i, j)*len(names)+max(i, j)]); err != nil {
				return err
			}
		}
		missing := missingPairs(band.gg, names, names, true)
		if missing == nil {
			s.bands = append(s.bands, band)
			continue
		}
		if dropped = append(dropped, band.scale); fewest == nil || len(missing) < len(fewest) {
			fewest = missing
		}
	}
	s.tolerance = tolerance
	return s.reportDropped(scales, dropped, fewest)
}

func crossPairs(names []string) (pairs []string) {
	for i, name := range names {
		for _, other := range names[i+1:] {
			pairs = append(pairs, name+" × "+other)
		}
	}
	return pairs
}

// reportDropped explains the bands that lack pairs; fewest is what the fullest of them lacks.
func (s *saccSelection) reportDropped(scales, dropped []float64, fewest []string) error {
	switch {
	case len(s.bands) == 0 && len(dropped) == 0:
		return errAllCut(scales)
	case len(s.bands) == 0:
		return fmt.Errorf("no band has the clustering of every pair of bins; the fullest lacks: %s. "+
			"Measure all pairs in the same bands, or choose fewer bins with --lenses", words.List(fewest))
	case len(dropped) > 0:
		s.in.warnf(WarnBandsDropped, "%d of %d bands lack some pairs and were left out (%s from %.6g to %.6g); the fullest of them lacks: %s",
			len(dropped), len(dropped)+len(s.bands), scaleKey(s.space == RealSpace), dropped[0], dropped[len(dropped)-1], words.List(fewest))
	}
	return nil
}

func (s *saccSelection) build() error {
	set := &photoz.Spectra{RealSpace: s.space == RealSpace}
	s.in.Sets = []*photoz.Spectra{set}
	// Without the nil places, the points are in the order of Spectra.Cov.
	var points []*saccPoint
	for _, band := range s.bands {
		set.Ell = append(set.Ell, band.scale)
		points = append(points, slices.DeleteFunc(slices.Concat(band.gg, band.shear), func(p *saccPoint) bool { return p == nil })...)
	}
	set.GG, set.Shear = s.stacks(func(p *saccPoint) float64 { return p.Value })
	if s.Covariance == nil {
		return nil
	}
	return s.addErrors(set, points)
}

// addErrors gives set the covariance of the points, in their order, or their
// standard errors if none correlate.
func (s *saccSelection) addErrors(set *photoz.Spectra, points []*saccPoint) error {
	rowOf := map[int]int{}
	for row, p := range points {
		rowOf[p.place] = row
	}
	var rows []int
	place := -1
	used := s.Select(func(twopoint.Point) bool {
		place++
		row, isUsed := rowOf[place]
		if isUsed {
			rows = append(rows, row)
		}
		return isUsed
	})
	for k := range used.Points {
		used.Points[k].Window = nil // the paper's model has no use for them
	}
	if err := used.Validate(); err != nil {
		return err
	}
	if len(used.Covariance) == len(points) {
		sigma := make([]float64, len(points))
		for _, block := range used.Covariance {
			sigma[rows[block.Points[0]]] = math.Sqrt(block.Matrix.At(0, 0))
		}
		set.GGSigma, set.ShearSigma = s.stacks(func(p *saccPoint) float64 { return sigma[rowOf[p.place]] })
		return nil
	}
	if err := sacc.CheckCovarianceSize(len(points)); err != nil {
		return fmt.Errorf("%w; cut scales or bins to stay within it", err)
	}
	set.Cov = mat.NewDense(len(points), len(points), nil)
	for _, block := range used.Covariance {
		for i, a := range block.Points {
			for j, b := range block.Points {
				set.Cov.Set(rows[a], rows[b], block.Matrix.At(i, j))
			}
		}
	}
	return nil
}

// stacks arranges one number for each point into the matrices of the bands.
func (s *saccSelection) stacks(number func(p *saccPoint) float64) (gg, shear []*mat.Dense) {
	n := len(s.in.BinNames)
	gg = numeric.NewStack(len(s.bands), n)
	if s.bands[0].shear != nil {
		shear = numeric.NewStack(len(s.bands), n)
	}
	for l, band := range s.bands {
		gg[l].Apply(func(i, j int, _ float64) float64 { return number(band.gg[min(i, j)*n+max(i, j)]) }, gg[l])
		for place, p := range band.shear {
			shear[l].Set(place/n, place%n, number(p))
		}
	}
	return gg, shear
}

func (s *saccSelection) addRedshifts() {
	var tracers []Tracer
	var means []float64
	for _, name := range s.in.BinNames {
		tracer := s.tracer(name)
		if err := tracer.Check(); err != nil {
			if len(s.opts.ZMean) == 0 {
				s.in.warnf(WarnIgnored, "there are no mean redshifts, as %v; give them with --z-mean", err)
			}
			return
		}
		tracers, means = append(tracers, Tracer(*tracer)), append(means, tracer.Mean())
	}
	s.in.Tracers, s.in.Sets[0].ZMean = tracers, means
	defer s.in.pointToCalibrate()
	if !slices.IsSorted(means) {
		s.in.warnf(WarnBinOrder, "the bins %s have mean redshifts %.3f, which do not rise; the fit takes them to be in order, "+
			"so list them from low redshift to high with --lenses", words.List(s.in.BinNames), means)
	}
}
