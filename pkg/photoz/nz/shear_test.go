package nz

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

func TestWithoutBlendsTheShearHasTheCountsOwnDistribution(t *testing.T) {
	skipIfShort(t)
	r := calibrate(t, smallSky(), &Options{Reference: slicesOf, Known: []Known{{Nuisance: Blends}}})
	if !reflect.DeepEqual(r.ShearMean.Value, r.Mean.Value) || !reflect.DeepEqual(r.ShearNZ, r.NZ) || !floats.EqualApprox(r.ShearMean.Sigma, r.Mean.Sigma, 1e-12) ||
		!slices.Equal(r.Sources, []string{"source_1", "source_2"}) || strings.Contains(r.String(), "of the shear") {
		t.Errorf("got the shear's means %v, the sources %v, and\n%v", r.ShearMean, r.Sources, r)
	}
}

func TestStatedBlendsMoveTheShearTowardsTheWholeSurvey(t *testing.T) {
	skipIfShort(t)
	const share = 0.1
	data := smallSky()
	f, r := finished(t, data, &Options{Reference: slicesOf, Known: []Known{{Nuisance: Blends, Mean: share}}})
	for j, mean := range r.Mean.Value {
		// The depth of the neighbours is free by 15%, which is 0.01 here.
		if got, want := r.ShearMean.Value[j]-mean, share*(f.selection.meanRedshift-mean); math.Abs(got-want) > 0.02 || j == 0 && got < 0.005 {
			t.Errorf("bin %d: the shear's mean is higher by %.4f, want %.4f", j, got, want)
		}
	}
}

func TestTheShearsSummariesAgreeWithItsSamples(t *testing.T) {
	skipIfShort(t)
	r := calibrate(t, smallSky(), &Options{Reference: slicesOf, Samples: 600})
	for j := range r.Bins {
		var counts, shear []float64
		for k, sample := range r.ShearSamples {
			own, _ := density{r.Z, sample.RawRowView(j)}.moments()
			other, _ := density{r.Z, r.Samples[k].RawRowView(j)}.moments()
			if shear, counts = append(shear, own), append(counts, other); floats.Min(sample.RawRowView(j)) < 0 {
				t.Fatalf("bin %d: sample %d is negative", j, k)
			}
		}
		mean, _ := density{r.Z, r.ShearNZ.RawRowView(j)}.moments()
		sigma, correlation := r.ShearMean.Sigma[j], r.CrossCov.At(j, j)/r.Mean.Sigma[j]/r.ShearMean.Sigma[j]
		// As for the counts: 600 draws, with their rare outliers.
		if math.Abs(mean-r.ShearMean.Value[j]) > 1e-12 || math.Abs(stat.StdDev(shear, nil)/sigma-1) > 0.12 || math.Abs(stat.Correlation(counts, shear, nil)-correlation) > 0.05 {
			t.Errorf("bin %d: %.4f ± %.4f and a correlation of %.2f, but the samples have %.4f ± %.4f and %.2f",
				j, r.ShearMean.Value[j], sigma, correlation, mean, stat.StdDev(shear, nil), stat.Correlation(counts, shear, nil))
		}
	}
}

func TestCuttingOffANegativeFloorKeepsTheMean(t *testing.T) {
	m := must(newFit(t.Context(), smallSky(), &Options{Reference: slicesOf})).model
	shares := slices.Clone(m.Galaxies[0].Core())
	floats.Scale(1.02, shares)
	shares[150] -= 0.02
	want, onGrid := floats.Dot(shares, m.Grid.Z), newResampler(m)
	// Cutting alone would move it by 0.036. Interpolation leaves this.
	if got, _ := onGrid.fillKeepingMean(make([]float64, len(onGrid.z)), shares, want).moments(); math.Abs(got-want) > 2e-4 {
		t.Errorf("got %.5f, want %.5f", got, want)
	}
}

func TestNoGalaxyLiesBeyondZMax(t *testing.T) {
	skipIfShort(t)
	const limit = 1
	open, r := calibrate(t, drowned(0.6), nil), calibrate(t, drowned(0.6), &Options{ZMax: limit})
	for _, sample := range append(r.Samples, r.NZ) {
		if beyond := (density{r.Z, sample.RawRowView(0)}).between(limit+outputStep, 10); beyond > 1e-12 {
			t.Fatalf("%g of the bin lies beyond", beyond)
		}
	}
	if r.OutlierError[0] > 0.7*open.OutlierError[0] {
		t.Errorf("outliers bring an error of %.4f, and without the limit %.4f", r.OutlierError[0], open.OutlierError[0])
	}
	if _, err := Calibrate(t.Context(), drowned(0.6), &Options{ZMax: 0.6}); err == nil || !strings.Contains(err.Error(), "% of the starting estimate") {
		t.Errorf("got %v", err)
	}
}

func TestAShallowSurveyHasNoFarOutliers(t *testing.T) {
	skipIfShort(t)
	data := drowned(0.12)
	shallow := calibrate(t, data, nil)
	// A far bin that is not fitted still shows that the survey is deep.
	far := drowned(1.5).Tracers[0]
	far.Name = "far"
	data.Tracers = append(data.Tracers, far)
	if deep := calibrate(t, data, nil); shallow.OutlierError[0] > 0.006 || deep.OutlierError[0] < 3*shallow.OutlierError[0] {
		t.Errorf("outliers bring an error of %.4f, and in a deep survey %.4f", shallow.OutlierError[0], deep.OutlierError[0])
	}
}
