package nz

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/nz/diagnose"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

func TestTheVerdictQuotesTheResultsOwnChi2(t *testing.T) {
	probes := []ProbeFit{{Clustering, 24, 60}, {ShearShear, 9, 99}}
	for want, r := range map[string]Result{
		"the fit is good":                                 {Chi2: 310},
		"the fit is poor (χ² = 385.0 for 304":             {Chi2: 385},
		"one probe (χ² = 60.0 for the 24 points of clust": {Chi2: 302, Probes: probes},
		// An earlier version saved no findings.
		"(χ² = 4.6 for 304 degrees of freed": {Chi2: 4.6, Warnings: []photoz.Warning{{Code: WarnTooGood, Message: "χ² = 1 for 2"}}},
		"data (χ² = 99.0 for the 9 points of shear-shear).": {
			Chi2: 302, Probes: probes, Warnings: []photoz.Warning{{Code: photoz.WarnBadFit}}, Findings: []Finding{{Code: photoz.WarnBadFit, Probe: "shear-shear"}},
		},
	} {
		r.Mean, r.DOF, r.Converged = Summary{Value: []float64{1}, Sigma: []float64{0.01}}, 304, true
		if !strings.Contains(r.Verdict(), want) {
			t.Errorf("got %q, want %q", r.Verdict(), want)
		}
	}
}

func TestEveryStatusHasItsVerdict(t *testing.T) {
	verdicts := map[string]bool{}
	for _, code := range append([]string{WarnWidened, WarnMostlyPrior}, diagnose.Fatal...) {
		r := Result{Mean: Summary{Value: []float64{1}, Sigma: []float64{0.01}}, Converged: true, Warnings: []photoz.Warning{{Code: WarnIgnored}, {Code: code}}}
		want := cmp.Or(map[string]Status{WarnWidened: Calibrated, WarnMostlyPrior: Limited}[code], Unusable)
		opening := map[Status]string{Calibrated: "Calibrated: ", Limited: "Limited by the prior: ", Unusable: "Do not use this"}[want]
		if r.Status() != want || !strings.HasPrefix(r.Verdict(), opening) || !strings.Contains(r.Verdict(), ": the ") || verdicts[r.Verdict()] {
			t.Errorf("%s is %s: %s", code, r.Status(), r.Verdict())
		}
		verdicts[r.Verdict()] = true
		if r.Converged = false; r.Status() != Unusable {
			t.Errorf("%s is %s, though the fit did not settle", code, r.Status())
		}
	}
}

func message(r *Result, code string) string {
	if k := slices.IndexFunc(r.Warnings, func(w photoz.Warning) bool { return w.Code == code }); k >= 0 {
		return r.Warnings[k].Message
	}
	return ""
}

// withCovariance gives the small sky the covariance of its own values, with each block changed.
func withCovariance(change func(block *mat.SymDense)) *twopoint.Data {
	data := smallSky()
	blocks := must(data.GaussianCovariance(func(point int, a, b twopoint.Field) float64 {
		for _, p := range data.Points {
			if fields := p.Fields(); p.Scale == data.Points[point].Scale && (fields == [2]twopoint.Field{a, b} || fields == [2]twopoint.Field{b, a}) {
				return p.Value
			}
		}
		return 0
	}))
	for _, b := range blocks {
		change(b.Matrix)
	}
	data.Covariance = blocks
	return data
}

func TestErrorsThatAreTooLargeAreNamed(t *testing.T) {
	skipIfShort(t)
	data, opts := smallSky(), &Options{Reference: slicesOf}
	for k := range data.Tracers {
		data.Tracers[k].SkyFraction /= 10
	}
	if r := calibrate(t, data, opts); !strings.Contains(message(r, WarnTooGood), "sky fraction") || strings.Contains(r.Verdict(), "is good") {
		t.Errorf("got\n%v", r)
	}
	r := calibrate(t, withCovariance(func(block *mat.SymDense) {
		var factor mat.Cholesky
		factor.Factorize(block)
		_ = factor.InverseTo(block) // it only complains of the condition number
	}), opts)
	if !strings.Contains(r.Verdict(), "Do not use this: the covariance seems to be an inverse") || strings.Contains(message(r, WarnMostlyPrior), "slices would") {
		t.Errorf("got\n%v", r)
	}
}

func TestShotNoiseInACrossSpectrumIsNamedAsSuch(t *testing.T) {
	skipIfShort(t)
	// With clustering alone, the slice's magnification would take it up.
	data := cclSky().Select(func(p twopoint.Point) bool { return p.Within(250, 0) })
	for k, p := range data.Points {
		if p.Tracers == [2]string{"lens_1", "spec_14"} {
			data.Points[k].Value += 30 / data.Tracer("lens_1").Density
		}
	}
	if r := calibrate(t, data, &Options{Reference: slicesOf, Tracers: []string{"lens_[12]", "source_[12]"}}); !strings.Contains(message(r, photoz.WarnShotNoise), `cross-spectrum of "lens_1" and "spec_14"`) {
		t.Errorf("got\n%v", r)
	}
}

// A linear model, with a covariance from few samples, shows whether the corrections make χ² and the errors honest.
func TestASampledCovarianceIsCorrected(t *testing.T) {
	const points, unknowns, samples, trials = 40, 6, 70, 1500
	random := rand.New(rand.NewPCG(3, 4))
	noise := func(rows, columns int) *mat.Dense {
		m := mat.NewDense(rows, columns, nil)
		m.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, m)
		return m
	}
	design := noise(points, unknowns)
	var pulls, chi2s []float64
	for range trials {
		var cov, fisher mat.SymDense
		stat.CovarianceMatrix(&cov, noise(samples, points), nil)
		s := &selection{opts: &Options{CovSamples: samples}, Data: &twopoint.Data{Points: make([]twopoint.Point, points), Covariance: []twopoint.Block{{Points: make([]int, points), Matrix: &cov}}}}
		own := must(s.correctSampling())
		var factor mat.Cholesky
		var lower mat.TriDense
		var white, values, best, inverse mat.Dense
		factor.Factorize(s.Covariance[0].Matrix)
		factor.LTo(&lower)
		_, _ = white.Solve(&lower, design), values.Solve(&lower, noise(points, 1))
		fisher.SymOuterK(1, white.T())
		_, _ = best.Solve(&white, &values), inverse.Inverse(&fisher)
		var residuals mat.Dense
		residuals.Mul(&white, &best)
		residuals.Sub(&residuals, &values)
		pulls = append(pulls, best.At(0, 0)/math.Sqrt(inverse.At(0, 0)*own.inflation(unknowns)))
		chi2s = append(chi2s, own.exact(math.Pow(mat.Norm(&residuals, 2), 2), points-unknowns))
	}
	// Uncorrected, the pull is 2.1 and χ² twice its due. These are three standard errors.
	mean, spread := stat.MeanStdDev(chi2s, nil)
	if pull := stat.StdDev(pulls, nil); math.Abs(pull-1) > 0.07 || math.Abs(mean/(points-unknowns)-1) > 0.02 || math.Abs(spread/math.Sqrt(2*(points-unknowns))-1) > 0.08 {
		t.Errorf("the pull is %.2f, and χ² is %.1f ± %.1f", pull, mean, spread)
	}

	_, err := Calibrate(t.Context(), withCovariance(func(*mat.SymDense) {}), &Options{Reference: slicesOf, CovSamples: 30})
	if err == nil || !strings.Contains(err.Error(), "needs at least 55 samples") {
		t.Errorf("got %v", err)
	}
}

func TestCMBLensingIsFoundUnderAnyOfItsNames(t *testing.T) {
	data := withCovariance(func(*mat.SymDense) {})
	data.Tracers = append(data.Tracers, twopoint.Tracer{Name: "κ", Quantity: twopoint.CMBConvergence})
	for _, p := range []twopoint.Point{
		{Statistic: twopoint.Clustering, Tracers: [2]string{"lens_1", "κ"}}, {Statistic: "cmbGalaxy_convergenceDensity_cl", Tracers: [2]string{"κ", "lens_2"}},
		{Statistic: twopoint.GalaxyShear, Tracers: [2]string{"source_1", "κ"}}, {Statistic: twopoint.Clustering, Tracers: [2]string{"κ", "κ"}},
	} {
		p.Scale, p.Value = 500, 2e-8
		data.Covariance = append(data.Covariance, twopoint.Block{Points: []int{len(data.Points)}, Matrix: mat.NewSymDense(1, []float64{4e-16})})
		data.Points = append(data.Points, p)
	}
	r := calibrate(t, data, &Options{Reference: slicesOf})
	last := r.Points[len(r.Points)-1]
	if got := r.Probes[len(r.Probes)-1]; got.Probe != CMBLensing || got.Points != 3 || len(r.Bins) != 2 || !strings.Contains(message(r, WarnIgnored), "CMB lensing with itself") ||
		last.Statistic != twopoint.CMBShear || last.Tracers != [2]string{"κ", "source_1"} {
		t.Errorf("got\n%v", r)
	}
}

func TestClusteringRedshiftsNeedNoSpectra(t *testing.T) {
	tracer, estimate := *cclSky().Tracer("lens_2"), trueEstimate("lens_2")
	for k := range tracer.Z {
		tracer.NZ[k] = tracer.TrueNZ[max(k-20, 0)] // higher by 0.04
	}
	r := calibrate(t, &twopoint.Data{Tracers: []twopoint.Tracer{tracer}}, &Options{ClusteringZ: []ClusteringZ{estimate}})
	if _, pull, _ := score(r); pull > 3 || r.Mean.Sigma[0] > 0.015 || r.Status() != Calibrated {
		t.Errorf("got\n%v", r)
	}
}

func TestSwappedStartsAreNotBlamedOnNoise(t *testing.T) {
	skipIfShort(t)
	data := cclSky().Select(func(p twopoint.Point) bool { return p.Within(500, 900) })
	for j := range 2 {
		lens, source := data.Tracer(fmt.Sprint("lens_", j)), data.Tracer(fmt.Sprint("source_", 4-j))
		lens.NZ, source.NZ = source.NZ, lens.NZ
	}
	r := calibrate(t, data, &Options{Reference: slicesOf, Tracers: []string{"lens_[01]", "source_[34]"}})
	if r.Status() != Unusable || r.Warned(photoz.WarnShotNoise) || !strings.Contains(r.String(), "belongs to its tracer") {
		t.Errorf("got\n%v", r)
	}
}

// The allowance for a sampled covariance widens the errors, and must not raise χ².
func TestASampledCovarianceLeavesTheBestFitAsItIs(t *testing.T) {
	skipIfShort(t)
	first := calibrate(t, smallSky(), &Options{Reference: slicesOf})
	points := len(first.Points)
	samples := leastSamples(points)
	withVariances := func(factor float64) *twopoint.Data {
		cov := mat.NewSymDense(points, nil)
		cov.SymRankOne(cov, 1e-6*factor, mat.NewVecDense(points, first.Sigma)) // makes it one block
		for k, sigma := range first.Sigma {
			cov.SetSym(k, k, factor*sigma*sigma)
		}
		return &twopoint.Data{Tracers: smallSky().Tracers, Points: first.Points, Covariance: []twopoint.Block{{Points: numeric.Range(points), Matrix: cov}}}
	}
	got := calibrate(t, withVariances(1), &Options{Reference: slicesOf, CovSamples: samples})
	want := calibrate(t, withVariances(float64(samples-1)/float64(samples-points-2)), &Options{Reference: slicesOf})
	apart := floats.DivTo(make([]float64, points), floats.SubTo(make([]float64, points), got.Model, want.Model), want.Sigma)
	// Fits that stop within a χ² of 1 of the best lie 0.25 apart. With the allowance it is 0.6, and 4 fewer unknowns are fixed.
	if distance := floats.Dot(apart, apart); distance > 0.4 || max(got.DOF-want.DOF, want.DOF-got.DOF) > 1 || got.Mean.Sigma[0] < 1.1*want.Mean.Sigma[0] {
		t.Errorf("the fits lie %.2f apart in χ²:\n%v\n%v", distance, got, want)
	}
}
