package nz

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/nz/diagnose"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

var allProbes = []Probe{Clustering, GalaxyShear, ShearShear}

// about returns realisations of the small sky's truth, with correlated shifts of 0.014 and stretches of 3%.
// They are all off by the given shifts, and wider by the given factor.
func about(data *twopoint.Data, count int, wider float64, off ...float64) []Ensemble {
	random, edges := rand.New(rand.NewPCG(5, 6)), floats.Span(make([]float64, 401), 0, 4)
	e := Ensemble{Bins: []Realisations{{Z: nztable.Middles(edges)}, {Z: nztable.Middles(edges)}}}
	for range count {
		common := random.NormFloat64()
		for j, name := range []string{"lens_1", "lens_2"} {
			truth := &nztable.Table{Z: data.Tracer(name).Z, NZ: data.Tracer(name).TrueNZ}
			mean, shift, stretch := truth.Mean(), off[j]+0.01*(common+random.NormFloat64()), wider+0.03*random.NormFloat64()
			moved := slices.Clone(edges)
			for k, z := range edges {
				moved[k] = mean + (z-shift-mean)/stretch
			}
			e.Bins[j].NZ = append(e.Bins[j].NZ, truth.Means(moved))
		}
	}
	return []Ensemble{e}
}

func meansOf(r Realisations) (means []float64) {
	for _, row := range r.NZ {
		means = append(means, stat.Mean(r.Z, row))
	}
	return means
}

func TestWithNoDataTheAnswerIsTheEnsemble(t *testing.T) {
	skipIfShort(t)
	data := smallSky()
	e := about(data, 300, 1, 0.03, -0.02)
	r := calibrate(t, data, &Options{Tracers: []string{"lens_*", "source_*"}, Ensemble: e, Reserve: allProbes})
	first, second := meansOf(e[0].Bins[0]), meansOf(e[0].Bins[1])
	for j, means := range [][]float64{first, second} {
		// The error is that of a linear form, and the mean that of 1,200 draws in pairs.
		if mean, sigma := stat.MeanStdDev(means, nil); math.Abs(r.Mean.Value[j]-mean) > 0.05*sigma || math.Abs(r.Mean.Sigma[j]/sigma-1) > 0.02 {
			t.Errorf("bin %d: got %.4f ± %.4f, want %.4f ± %.4f", j, r.Mean.Value[j], r.Mean.Sigma[j], mean, sigma)
		}
	}
	// 600 draws give a correlation of 0.5 to 0.03.
	if got, want := r.Mean.Cov.At(0, 1)/r.Mean.Sigma[0]/r.Mean.Sigma[1], stat.Correlation(first, second, nil); math.Abs(got-want) > 0.08 {
		t.Errorf("the correlation is %.2f, want %.2f", got, want)
	}
	if r.Status() != Limited || r.Warned(WarnTooGood) || math.Abs(r.Ensemble.EffectiveSize-300) > 1e-3 || strings.Contains(r.String(), "χ² = ") {
		t.Errorf("got %v, and\n%v", r.Ensemble, r)
	}
}

func TestACovarianceOfShiftsKeepsItsErrors(t *testing.T) {
	skipIfShort(t)
	data, cov := smallSky(), mat.NewSymDense(2, []float64{1e-4, -1e-4, -1e-4, 4e-4})
	r := calibrate(t, data, &Options{Tracers: []string{"lens_*", "source_*"}, Reserve: allProbes, Ensemble: []Ensemble{{ShiftCov: cov, ShiftMean: []float64{0.02, 0}}}})
	for j, shift := range []float64{0.02, 0} {
		start := data.Tracer(r.Bins[j])
		// As above.
		if want := stat.Mean(start.Z, start.NZ) + shift; math.Abs(r.Mean.Value[j]-want) > 5e-4 || math.Abs(r.Mean.Sigma[j]/math.Sqrt(cov.At(j, j))-1) > 0.02 {
			t.Errorf("bin %d: got %.4f ± %.4f, want %.4f", j, r.Mean.Value[j], r.Mean.Sigma[j], want)
		}
	}
	if got := r.Mean.Cov.At(0, 1) / 2e-4; math.Abs(got+0.5) > 0.08 || r.EnsembleWeights != nil {
		t.Errorf("the correlation is %.2f, and there are %d weights", got, len(r.EnsembleWeights))
	}
}

func TestSlicesTightenAnEnsembleAndWeighItsMembers(t *testing.T) {
	skipIfShort(t)
	data := smallSky()
	e := about(data, 300, 1, 0.015, 0.005)
	r := calibrate(t, data, &Options{Reference: slicesOf, Ensemble: e})
	if _, pull, _ := score(r); pull > 3 || r.Status() != Calibrated {
		t.Fatalf("off by %.1fσ:\n%v", pull, r)
	}
	for j, b := range r.Ensemble.Bins {
		// The weights rest on a few realisations, each as far from the posterior's mean as its error.
		weighted := stat.Mean(meansOf(e[0].Bins[j]), r.EnsembleWeights)
		if b.Gain < 2 || b.Tension > 0 || b.Of != "counts" || b.Posterior != r.Mean.Value[j] || math.Abs(weighted-b.Posterior) > 3*r.Mean.Sigma[j] {
			t.Errorf("got %+v, and a weighted mean of %.4f", b, weighted)
		}
	}
}

func TestWeightsAreTheLikelihood(t *testing.T) {
	// One measurement, 1 ± 0.5, gives a unit Gaussian the mean 0.8 and the variance 0.2.
	places := []float64{-1, 0, 0.7, 2}
	got := weights(&diagnose.Ensemble{Places: mat.NewDense(4, 1, places), Mean: mat.NewVecDense(1, []float64{0.8}), Cov: mat.NewSymDense(1, []float64{0.2})})
	var want []float64
	for _, x := range places {
		want = append(want, math.Exp(-2*(x-1)*(x-1)))
	}
	if floats.Scale(1/floats.Sum(want), want); !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAWrongEnsembleIsCaught(t *testing.T) {
	skipIfShort(t)
	data := smallSky()
	r := calibrate(t, data, &Options{Reference: slicesOf, Ensemble: about(data, 200, 1, 0, 0.05)})
	found, b := r.Findings[0], r.Ensemble.Bins[1]
	if found.Code != WarnEnsembleTension || !slices.Equal(found.Tracers, []string{"lens_2"}) || r.Status() != Unusable || b.Tension > -3 || !(math.Abs(b.OwnMean-r.TrueMean[1]) < 3*b.OwnSigma) {
		t.Errorf("a shifted bin gives %+v and %+v", found, b)
	}
	// It takes all the slices to measure a width.
	r = calibrate(t, cclSky(), &Options{Reference: slicesOf, Tracers: []string{"lens_1", "lens_2"}, Ensemble: about(data, 200, 1.25, 0, 0)})
	if !r.Warned(WarnEnsembleTension) || !strings.Contains(r.Warnings[0].Message, "shapes") {
		t.Errorf("a wide one gives %v", r.Warnings)
	}
}

func TestAnEnsembleOfTheShearAlreadyHoldsTheBlends(t *testing.T) {
	skipIfShort(t)
	data := smallSky()
	e := about(data, 100, 1, 0, 0)
	for _, of := range []string{"counts", "shear"} {
		r := calibrate(t, data, &Options{Tracers: []string{"lens_*", "source_*"}, Ensemble: e, EnsembleOf: of, Reserve: allProbes})
		same, other := r.Mean, r.ShearMean
		if of == "shear" {
			same, other = other, same
		}
		// The draws take the blends off and put them back in a linear form, which is good to 2%.
		if mean, sigma := stat.MeanStdDev(meansOf(e[0].Bins[0]), nil); math.Abs(same.Value[0]-mean) > 0.05*sigma || math.Abs(same.Sigma[0]/sigma-1) > 0.03 || other.Sigma[0] < 1.02*sigma {
			t.Errorf("of the %s: %.4f ± %.4f became %v, and the other %v", of, mean, sigma, same, other)
		}
	}
}

func TestBadEnsembles(t *testing.T) {
	data := smallSky()
	shifts := func(values ...float64) []Ensemble { return []Ensemble{{ShiftCov: mat.NewSymDense(2, values)}} }
	for want, change := range map[string]func(o *Options, bins []Realisations){
		"needs at least 50":       func(o *Options, _ []Realisations) { o.Ensemble = about(data, 49, 1, 0, 0) },
		"60 realisations of one":  func(_ *Options, b []Realisations) { b[1].NZ = b[1].NZ[:55] },
		"has 1 bin, but is for 2": func(o *Options, b []Realisations) { o.Ensemble[0].Bins = b[:1] },
		"in another order":        func(_ *Options, b []Realisations) { b[0], b[1] = b[1], b[0] },
		"in realisation 7":        func(_ *Options, b []Realisations) { b[0].NZ[7][50] = math.NaN() },
		"differ between":          func(_ *Options, b []Realisations) { b[0].NZ = slices.Repeat(b[0].NZ[:1], 60) },
		"given twice":             func(o *Options, _ []Realisations) { o.Ensemble = append(o.Ensemble, o.Ensemble[0]) },
		"but the bins are":        func(o *Options, _ []Realisations) { o.Ensemble[0].Tracers = "red_*" },
		"already says that":       func(o *Options, _ []Realisations) { o.Known = []Known{{Nuisance: Shift, Sigma: 0.01}} },
		"counts or shear":         func(o *Options, _ []Realisations) { o.EnsembleOf = "lenses" },
		"but nz.Options.Ensemble": func(o *Options, _ []Realisations) { o.Ensemble, o.EnsembleOf = nil, "shear" },
		"and not both":            func(o *Options, _ []Realisations) { o.Ensemble[0].ShiftMean = []float64{0, 0} },
		"positive definite":       func(o *Options, _ []Realisations) { o.Ensemble = shifts(1e-4, 2e-4, 2e-4, 1e-4) },
		"and not correlations":    func(o *Options, _ []Realisations) { o.Ensemble = shifts(1, 0.5, 0.5, 1) },
	} {
		opts := &Options{Reference: slicesOf, Ensemble: about(data, 60, 1, 0, 0)}
		change(opts, opts.Ensemble[0].Bins)
		if _, err := Calibrate(t.Context(), data, opts); !errors.Is(err, photoz.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestNegativeNoiseInRealisationsCancels(t *testing.T) {
	data := smallSky()
	clean, noisy := about(data, 60, 1, 0, 0), about(data, 60, 1, 0, 0)
	for _, row := range noisy[0].Bins[0].NZ {
		for k := 300; k < 380; k++ {
			row[k] += 0.02 * floats.Max(row) * float64(1-2*(k%2))
		}
	}
	var means []float64
	for _, e := range [][]Ensemble{clean, noisy} {
		mean, _ := must(newFit(t.Context(), data, &Options{Reference: slicesOf, Ensemble: e})).selection.realised[0].MeanRedshift()
		means = append(means, mean)
	}
	// Cutting it off would move the mean by 0.1.
	if math.Abs(means[1]-means[0]) > 0.003 {
		t.Errorf("the noise moved the mean from %.4f to %.4f", means[0], means[1])
	}
}
