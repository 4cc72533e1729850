package nz

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

var photometric = []string{"lens_*", "source_*"}

// trueSample draws from the truth of smallSky's two bins, and shifts that by so much times 1+z.
func trueSample(count int, shift float64) []SpecZ {
	sample, data := SpecZ{}, smallSky()
	for _, name := range []string{"lens_1", "lens_2"} {
		t, bin := data.Tracer(name), SpecZBin{}
		for draw := distuv.NewCategorical(t.TrueNZ, rand.NewPCG(1, 2)); len(bin.Z) < count; {
			z := t.Z[int(draw.Rand())]
			bin.Z = append(bin.Z, z+shift*(1+z))
		}
		sample.Bins = append(sample.Bins, bin)
	}
	return []SpecZ{sample}
}

// trueEstimate is a bin's truth in steps of 0.05, times 7(1+z), with noise of 2% of its peak.
func trueEstimate(name string) ClusteringZ {
	t, c, random := smallSky().Tracer(name), ClusteringZ{Tracer: name}, rand.New(rand.NewPCG(3, 4))
	sigma := 0.02 * 7 * 1.6 * slices.Max(t.TrueNZ)
	for k := range 48 {
		low := 0.05 * float64(k)
		c.Low, c.High = append(c.Low, low), append(c.High, low+0.05)
		c.NZ = append(c.NZ, 7*(1.025+low)*stat.Mean(t.TrueNZ[25*k:25*k+25], nil)+sigma*random.NormFloat64())
	}
	c.Cov = mat.NewDiagDense(48, slices.Repeat([]float64{sigma * sigma}, 48))
	return c
}

func TestASampleAloneGivesTheErrorOfItsMean(t *testing.T) {
	const count = 3000
	data, sample := smallSky(), trueSample(count, 0)
	for k := range data.Tracers {
		data.Tracers[k].SkyFraction = 1e-6
	}
	r := calibrate(t, data, &Options{Tracers: photometric, SpecZ: sample})
	for j, bin := range sample[0].Bins {
		mean, width := stat.MeanStdDev(bin.Z, nil)
		// A single far outlier moves the mean by half a σ, and the prior counts it otherwise.
		if sigma := width / math.Sqrt(count); math.Abs(r.Mean.Value[j]-mean) > sigma || math.Abs(r.Mean.Sigma[j]/sigma-1) > 0.25 {
			t.Errorf("bin %d: the sample has %.4f ± %.4f in\n%v", j, mean, sigma, r)
		}
	}
	if !strings.Contains(r.Verdict(), "if the spectroscopic sample is representative") || !slices.Equal(codes(r), []string{WarnTooGood}) { // as the spectra's errors are inflated
		t.Errorf("got\n%v", r)
	}
}

func TestWeightsMakeASampleRepresentative(t *testing.T) {
	sample := trueSample(6000, 0)
	for j, bin := range sample[0].Bins {
		thinned, middle := SpecZBin{}, stat.Mean(bin.Z, nil)
		for k, z := range bin.Z {
			if weight := map[bool]int{true: 3, false: 1}[z > middle]; k%weight == 0 {
				thinned.Z, thinned.Weight = append(thinned.Z, z), append(thinned.Weight, 1e3*float64(weight))
			}
		}
		sample[0].Bins[j] = thinned
	}
	expectAccurate(t, calibrate(t, smallSky(), &Options{Tracers: photometric, SpecZ: sample}), 0.003) // twice the sample's error
	sample[0].Bins[0].Weight = nil
	if r := calibrate(t, smallSky(), &Options{Reference: slicesOf, SpecZ: sample}); !r.Warned(WarnSpecZTension) {
		t.Errorf("without its weights the result is\n%v", r)
	}
}

func TestAShiftedSampleDisagreesWithTheSlices(t *testing.T) {
	skipIfShort(t)
	for shift, want := range map[float64][]string{0: nil, 0.012: {WarnSpecZTension}} {
		sample := trueSample(1000, shift)
		sample[0].Bins[0].Label, sample[0].Bins[1].Label = "source_1", "lens_2"
		if r := calibrate(t, cclSky(), &Options{Reference: slicesOf, SpecZ: sample}); !slices.Equal(codes(r), want) || strings.HasPrefix(r.Verdict(), "Do not") != (shift > 0) {
			t.Errorf("with a shift of %g the result is\n%v", shift, r)
		}
	}
}

func TestClusteringRedshiftsFixTheMeansWithoutSlices(t *testing.T) {
	first, second := trueEstimate("lens_1"), trueEstimate("lens_2")
	data := shifted(smallSky(), 0.02)
	r := calibrate(t, data, &Options{Tracers: photometric, ClusteringZ: []ClusteringZ{second, first}})
	expectAccurate(t, r, 0.005) // the factor's unknown slope leaves σ = 0.003
	// Three σ of χ², less the some 15 unknowns that they fix.
	if fit := r.Probes[len(r.Probes)-1]; fit.Probe != ClusteringZProbe || fit.Points != 96 || math.Abs(fit.Chi2-81) > 40 {
		t.Errorf("got %v", fit)
	}
	first.Tracer, second.Tracer = "", ""
	if swapped := calibrate(t, data, &Options{Tracers: photometric, ClusteringZ: []ClusteringZ{second, first}}); !strings.HasPrefix(swapped.Verdict(), "Do not use") {
		t.Errorf("in the wrong order the result is\n%v", swapped)
	}
}

func TestEstimatesThatFitNoBinAreRefused(t *testing.T) {
	changed := func(change func(c *ClusteringZ)) Options {
		c := trueEstimate("lens_1")
		change(&c)
		return Options{ClusteringZ: []ClusteringZ{c}}
	}
	for want, opts := range map[string]Options{
		"give one for each":     changed(func(c *ClusteringZ) { c.Tracer = "" }),
		"must name one of":      changed(func(c *ClusteringZ) { c.Tracer = "lens_*" }),
		"each must rise":        changed(func(c *ClusteringZ) { c.High[3] = 0 }),
		"needs finite values":   changed(func(c *ClusteringZ) { c.Low = nil }),
		"not positive definite": changed(func(c *ClusteringZ) { c.Cov = mat.NewSymDense(48, nil) }),
		"but is for 2":          {SpecZ: []SpecZ{{Bins: make([]SpecZBin, 3)}}},
		`("lens_1", "*_2")`:     {SpecZ: []SpecZ{{Bins: []SpecZBin{{Label: "lens_1"}, {Label: "*_2"}}}}},
		"but the bins are":      {SpecZ: []SpecZ{{Tracers: "spec_6"}}},
		"a positive one":        {SpecZ: []SpecZ{{Bins: []SpecZBin{{Label: "lens_1", Z: []float64{1}, Weight: []float64{0}}}}}},
	} {
		opts.Reference = slicesOf
		if _, err := Calibrate(t.Context(), smallSky(), &opts); !errors.Is(err, photoz.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAutoSpectraAloneAreExplained(t *testing.T) {
	for want, keep := range map[string]func(p twopoint.Point) bool{
		"the data have auto-spectra alone":      func(p twopoint.Point) bool { return p.Tracers[0] == p.Tracers[1] },
		"the clustering has auto-spectra alone": func(p twopoint.Point) bool { return p.Tracers[0] == p.Tracers[1] || p.Statistic != twopoint.Clustering },
	} {
		s := must(newSelection(smallSky().Select(keep), must((&Options{Reference: slicesOf}).withDefaults())))
		if len(s.findings) != 1 || s.findings[0].Code != WarnAutoOnly || !strings.Contains(s.findings[0].Statement, want) {
			t.Errorf("got %v, want %q", s.findings, want)
		}
	}
}
