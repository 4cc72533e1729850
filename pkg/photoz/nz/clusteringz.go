package nz

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/words"
)

// ClusteringZ is an estimate from cross-correlations with spectroscopic galaxies:
// one bin's n(z) in any unit, times an unknown smooth function. It may be negative.
type ClusteringZ struct {
	// Tracer names the bin. Where none has a name there must be one for each bin, in the order of [Result.Bins].
	Tracer string
	// NZ is the mean between each Low and High.
	Low, High, NZ []float64
	Cov           mat.Symmetric
}

func (f *fit) addClusteringZ() error {
	s := f.selection
	_, all := s.binsNamed("")
	for number, c := range f.opts.ClusteringZ {
		bins, _ := s.binsNamed(c.Tracer)
		switch {
		case (c.Tracer == "") != (f.opts.ClusteringZ[0].Tracer == ""), c.Tracer == "" && len(f.opts.ClusteringZ) != len(all):
			return invalid.Errorf("nz.Options.ClusteringZ has %s for the bins %s: give one for each, in that order, or name the bin of each",
				words.Count(len(f.opts.ClusteringZ), "estimate"), words.List(all))
		case c.Tracer == "":
			bins = []int{number}
		case len(bins) != 1:
			return invalid.Errorf("nz.Options.ClusteringZ is given for %q, but must name one of the bins %s", c.Tracer, words.List(all))
		}
		e, err := f.model.ClusteringZ(f.model.Galaxies[bins[0]], c.Low, c.High, c.NZ, c.Cov)
		if err != nil {
			return invalid.Errorf("nz.Options.ClusteringZ: the estimate for %.60q %w", all[bins[0]], err)
		}
		f.estimates = append(f.estimates, estimate{e, ClusteringZProbe, all[bins[0]]})
	}
	return nil
}

// fittedClusteringZ relies on those being the first estimates.
func (f *fit) fittedClusteringZ() (all []EstimateFit) {
	for number, c := range f.opts.ClusteringZ {
		factor, density := f.estimates[number].Parts(f.X)
		own := EstimateFit{Bin: f.estimates[number].bin, Model: density}
		for i, value := range c.NZ {
			own.Z, own.NZ, own.Sigma = append(own.Z, (c.Low[i]+c.High[i])/2), append(own.NZ, value/factor[i]), append(own.Sigma, math.Sqrt(c.Cov.At(i, i))/factor[i])
		}
		all = append(all, own)
	}
	return all
}
