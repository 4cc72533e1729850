package nz

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nz/diagnose"
	"github.com/photoz-selfcal/photoz/internal/nz/model"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// SpecZ is a sample of galaxies with true redshifts. It must be representative:
// with its weights, a random draw from each bin, outliers included.
type SpecZ struct {
	// Tracers is a name or a pattern for the bins that were sampled; "" matches all.
	Tracers string
	// Bins has one entry for each of those, in the order of [Result.Bins], unless every Label names a tracer.
	Bins []SpecZBin
}

// SpecZBin holds the galaxies of one bin, which may be none.
type SpecZBin struct {
	Label string
	// Weight is nil, or positive for each redshift.
	Z, Weight []float64
}

// specZBins returns the sampled galaxies of each bin.
func (s *selection) specZBins() (map[int][]SpecZBin, error) {
	byBin := map[int][]SpecZBin{}
	for _, sample := range s.opts.SpecZ {
		var labels []string
		for _, b := range sample.Bins {
			labels = append(labels, b.Label)
		}
		inOrder, err := s.matchBins("nz.Options.SpecZ", sample.Tracers, labels,
			"Label each galaxy with its tracer's name, or give the edges of the photo-z bins, or say which tracers it is for")
		if err != nil {
			return nil, err
		}
		for k, b := range sample.Bins {
			if b.Weight == nil {
				b.Weight = slices.Repeat([]float64{1}, len(b.Z))
			}
			if len(b.Weight) != len(b.Z) || !numeric.Finite(b.Z...) || !numeric.Positive(b.Weight...) {
				return nil, invalid.Errorf("nz.Options.SpecZ needs finite redshifts, and no weights or a positive one for each")
			}
			if len(b.Z) > 0 {
				byBin[inOrder[k]] = append(byBin[inOrder[k]], b)
			}
		}
	}
	return byBin, nil
}

func (f *fit) addSpecZ() error {
	byBin, err := f.selection.specZBins()
	for j, fields := range f.selection.bins {
		for _, sample := range byBin[j] {
			e := f.model.SpecZ(f.model.Galaxies[j], sample.Z, sample.Weight)
			f.estimates = append(f.estimates, estimate{e, SpecZProbe, fields[0].Tracer})
		}
	}
	return err
}

// compareSpecZ sets each sample against a calibration without any.
func (f *fit) compareSpecZ(alone *Result) {
	var samples []diagnose.Sample
	byBin, _ := f.selection.specZBins()
	for j, name := range alone.Bins {
		median := density{alone.Z, alone.NZ.RawRowView(j)}.quantile(0.5)
		var below []float64
		for _, draw := range alone.Samples {
			below = append(below, density{alone.Z, draw.RawRowView(j)}.below(median))
		}
		for _, sample := range byBin[j] {
			s := diagnose.Sample{
				Bin: name, Size: model.EffectiveSize(sample.Weight),
				FitMean: alone.Mean.Value[j], FitMeanSigma: alone.Mean.Sigma[j], FitWidth: alone.Width.Value[j], BelowSigma: stat.StdDev(below, nil),
			}
			s.Mean, s.Width = stat.PopMeanStdDev(sample.Z, sample.Weight)
			for k, z := range sample.Z {
				if z < median {
					s.Below += sample.Weight[k]
				}
			}
			s.Below /= floats.Sum(sample.Weight)
			samples = append(samples, s)
		}
	}
	if found := diagnose.Unrepresentative(samples); found != nil {
		f.selection.findings = append(slices.DeleteFunc(f.selection.findings, func(other *Finding) bool { return other.Code == found.Code }), found)
	}
}

// checkSpecZ calibrates once more, if there is a sample to check.
func (f *fit) checkSpecZ(ctx context.Context, data *twopoint.Data, r *Result) error {
	if len(f.opts.SpecZ) == 0 || f.selection.direct && len(f.opts.ClusteringZ) == 0 {
		return nil
	}
	opts := f.opts.forRefit()
	opts.SpecZ = nil
	alone, err := Calibrate(ctx, data, opts)
	if err == nil {
		f.compareSpecZ(alone)
		r.setFindings(f.selection.findings)
		f.advance(checkStages)
	}
	return err
}

// checkStages is that fit's part of the progress.
const checkStages = 6
