package nz

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// The bounds are the requirements for the rms over many skies, which these few
// also meet. Three σ among five or ten bins is a 1 to 3% chance.
func expectAccurate(t *testing.T, r *Result, mostError float64, warnings ...string) {
	t.Helper()
	rms, pull, misplaced := score(r)
	t.Logf("error %.4f, worst pull %.1f, misplaced %.1f%%, χ² %.0f for %d", rms, pull, 100*misplaced, r.Chi2, r.DOF)
	if rms > mostError || pull > 3 || !r.Converged || !slices.Equal(codes(r), warnings) {
		t.Errorf("the result is\n%v", r)
	}
}

func TestASkyFromCCLIsCalibrated(t *testing.T) {
	skipIfShort(t)
	r := calibrate(t, cclSky(), &Options{Reference: slicesOf, Samples: 400})
	expectAccurate(t, r, 0.002)
	if _, _, misplaced := score(r); misplaced > 0.015 || slices.Max(r.PriorShare) > 0.05 || !strings.HasPrefix(r.Verdict(), "Calibrated") {
		t.Errorf("%.1f%% are misplaced in\n%v", 100*misplaced, r)
	}
	// This is the Gaussian covariance that the noise was drawn from: three σ of χ².
	if math.Abs(r.Chi2-float64(r.DOF)) > 3*math.Sqrt(2*float64(r.DOF)) || r.DOF > len(r.Points)-150 || r.DOF < len(r.Points)-300 {
		t.Errorf("χ² is %.0f for %d, with %d points", r.Chi2, r.DOF, len(r.Points))
	}
	// The tail rises with the degrees of freedom, so an odd number lies between its neighbours.
	if low, high := testkit.EvenChiSquaredTail(r.Chi2, r.DOF), testkit.EvenChiSquaredTail(r.Chi2, r.DOF+1); r.PValue < low*(1-1e-9) || r.PValue > high*(1+1e-9) {
		t.Errorf("p is %g, want %g to %g", r.PValue, low, high)
	}
	scatter, sigma, err := r.Scatter([]float64{0, 1, 4})
	if err != nil {
		t.Fatal(err)
	}
	for j := range r.Bins {
		var means []float64
		for _, sample := range r.Samples {
			n := sample.RawRowView(j)
			if means = append(means, integrate.Trapezoidal(r.Z, floats.MulTo(make([]float64, len(r.Z)), r.Z, n))); slices.Min(n) < 0 || math.Abs(integrate.Trapezoidal(r.Z, n)-1) > 1e-12 {
				t.Fatalf("a sample of bin %d is no distribution", j)
			}
		}
		// 400 samples, a little correlated, give a mean to 0.07σ and σ to 5%.
		mean, spread := stat.MeanStdDev(means, nil)
		if math.Abs(mean-r.Mean.Value[j]) > 0.25*spread || math.Abs(spread/r.Mean.Sigma[j]-1) > 0.15 ||
			math.Abs(integrate.Trapezoidal(r.Z, floats.MulTo(make([]float64, len(r.Z)), r.Z, r.NZ.RawRowView(j)))-r.Mean.Value[j]) > 1e-12 {
			t.Errorf("bin %d: the samples give %.5f ± %.5f, the summary %.5f ± %.5f", j, mean, spread, r.Mean.Value[j], r.Mean.Sigma[j])
		}
		truth, start := density{r.Z, r.True.RawRowView(j)}, density{r.Z, r.Start.RawRowView(j)}
		_, width := truth.moments()
		low, high := start.quantile(0.05), start.quantile(0.95)
		for name, c := range map[string][3]float64{
			"width":      {r.Width.Value[j], r.Width.Sigma[j], width},
			"core width": {r.CoreWidth.Value[j], r.CoreWidth.Sigma[j], (truth.quantile(0.8413) - truth.quantile(0.1587)) / 2},
			"outliers":   {r.Outliers.Value[j], r.Outliers.Sigma[j], 1 - truth.between(low-0.15*(1+low), high+0.15*(1+high))},
			"scatter":    {scatter.At(1, j), sigma.At(1, j), truth.between(1, 4)},
		} {
			if !(math.Abs(c[0]-c[2]) < 3.5*c[1]) { // a 1% chance among twenty
				t.Errorf("bin %d: the %s is %.4f ± %.4f, and truly %.4f", j, name, c[0], c[1], c[2])
			}
		}
	}
}

func TestWithoutSpectroscopyTheAnswerIsMostlyPrior(t *testing.T) {
	skipIfShort(t)
	opts := &Options{Tracers: []string{"lens_*", "source_*"}, ShiftPrior: 0.01}
	r := calibrate(t, cclSky(), opts)
	expectAccurate(t, r, 0.01, WarnMostlyPrior, WarnOutlierPrior) // one sky's error is that of its common shift, so within the prior

	// The prior's share is what the answer does when the starting estimates move.
	const shift = 0.01
	moved := calibrate(t, shifted(cclSky(), shift), opts)
	for j, share := range r.PriorShare {
		// The chains leave a tenth of σ = 0.007 in each answer.
		if followed := (moved.Mean.Value[j] - r.Mean.Value[j]) / (1 + r.Mean.Value[j]) / shift; math.Abs(followed-share) > 0.25 {
			t.Errorf("bin %d follows %.2f of a shift, and its share is %.2f", j, followed, share)
		}
	}
}

// shifted moves the starting estimates by this much times 1+z.
func shifted(data *twopoint.Data, by float64) *twopoint.Data {
	for k, t := range data.Tracers {
		if !strings.HasPrefix(t.Name, "spec") {
			data.Tracers[k].NZ = make([]float64, len(t.Z))
			for i, z := range t.Z {
				from, _ := slices.BinarySearch(t.Z, (z-by)/(1+by))
				data.Tracers[k].NZ[i] = t.NZ[min(from, len(t.Z)-1)]
			}
		}
	}
	return data
}

func TestAStartThatIsFarOffIsMendedOrNamed(t *testing.T) {
	skipIfShort(t)
	data := shifted(cclSky(), 0.05)
	expectAccurate(t, calibrate(t, data, &Options{Reference: slicesOf}), 0.003)
	if r := calibrate(t, data, &Options{Reference: slicesOf, ShiftPrior: 0.005}); !r.Warned(photoz.WarnPriorTension) || !strings.HasPrefix(r.Verdict(), "Do not use") {
		t.Errorf("with a narrow prior the result is\n%v", r)
	}
}

func TestAWideHistogramAsTheStartIsNamed(t *testing.T) {
	data := smallSky()
	for _, name := range []string{"lens_2", "source_2"} {
		*data.Tracer(name) = twopoint.Tracer{Name: name, Z: []float64{0.53, 0.87}, NZ: []float64{1, 1}, Density: data.Tracer(name).Density, ShearRMS: 0.26, SkyFraction: 0.4}
	}
	r := calibrate(t, data, &Options{Reference: slicesOf})
	if k := slices.Index(codes(r), WarnSharpStart); k < 0 || !strings.Contains(r.Warnings[k].Message, `of "lens_2" are`) {
		t.Errorf("the result is\n%v", r)
	}
}

func TestFaultsOfTheDataAreNamed(t *testing.T) {
	data := smallSky()
	for k, p := range data.Points {
		if p.Statistic == twopoint.ShearShear && p.Tracers[0] == p.Tracers[1] {
			data.Points[k].Value += 0.26 * 0.26 / data.Tracer(p.Tracers[0]).Density
		}
	}
	// With so few points the model can bend to this, but only by leaving its priors.
	if r := calibrate(t, data, &Options{Reference: slicesOf}); !strings.HasPrefix(r.Verdict(), "Do not use") {
		t.Errorf("with the shape noise left in, the result is\n%v", r)
	}
	data = smallSky()
	k := slices.IndexFunc(data.Points, func(p twopoint.Point) bool { return p.Tracers == [2]string{"lens_1", "spec_8"} })
	data.Points[k].Value *= -1
	r := calibrate(t, data, &Options{Reference: slicesOf})
	if k := slices.Index(codes(r), photoz.WarnBadFit); k < 0 || r.PValue > 1e-3 || !strings.Contains(r.Warnings[k].Message, `point is ("lens_1", "spec_8")`) || r.Warned(photoz.WarnShotNoise) {
		t.Errorf("the findings are %v, in\n%v", r.Findings, r)
	}
	data = withCovariance(func(*mat.SymDense) {})
	k = slices.IndexFunc(r.Points, func(p twopoint.Point) bool { return p.Tracers == [2]string{"source_2", "spec_8"} })
	data.Points[slices.IndexFunc(data.Points, func(p twopoint.Point) bool { return p.Tracers == r.Points[k].Tracers && p.Scale == r.Points[k].Scale })].Value += 20 * r.Sigma[k]
	if r := calibrate(t, data, &Options{Reference: slicesOf}); !strings.Contains(r.String(), `The point ("source_2", "spec_8")`) {
		t.Errorf("the findings are %v", r.Findings)
	}
}

func TestTheAnswerDependsOnTheSeedAlone(t *testing.T) {
	data, last := smallSky(), [2]int{}
	one := calibrate(t, data, &Options{Reference: slicesOf, Workers: 1, Progress: func(done, total int) { last = [2]int{done, total} }})
	if !reflect.DeepEqual(one, calibrate(t, data, &Options{Reference: slicesOf, Workers: 3})) || !reflect.DeepEqual(data, smallSky()) {
		t.Error("the cores change the answer, or the fit its data")
	}
	if last[0] != last[1] || last[0] == 0 {
		t.Errorf("the progress ends at %v", last)
	}
	other := calibrate(t, data, &Options{Reference: slicesOf, Seed: 1})
	if apart := floats.Distance(one.Mean.Value, other.Mean.Value, 2) / floats.Norm(one.Mean.Sigma, 2); apart == 0 || apart > 0.4 {
		t.Errorf("another seed moves the means by %.2fσ", apart)
	}
}

func TestWhatIsKnownIsUsed(t *testing.T) {
	known := []Known{
		{Magnification, "", 3, 1}, {Magnification, "lens_1", -0.3, 0}, {Bias, "lens_2", 1.5, 0.0015}, {Alignment, "source_2", 0.4, 0.001},
		{ShearBias, "source_*", 0.01, 0.001}, {OmegaM, "", 0.28, 0.001},
	}
	r := calibrate(t, smallSky(), &Options{Reference: slicesOf, Known: known})
	for _, k := range known[1:] {
		at := slices.IndexFunc(r.Nuisances, func(n Fitted) bool {
			return n.Nuisance == k.Nuisance && n.Tracer == strings.Replace(k.Tracers, "*", "1", 1)
		})
		// A prior holds for the starting estimate, and the report for the fitted n(z), which differs a little.
		if n := r.Nuisances[at]; math.Abs(n.Value-k.Mean) > 3*k.Sigma+0.1*math.Abs(k.Mean) || n.Sigma > k.Sigma+0.1*math.Abs(k.Mean) {
			t.Errorf("stated %v, got %v", k, n)
		}
	}
	held := calibrate(t, smallSky(), &Options{Tracers: []string{"lens_*"}, Known: []Known{{Shift, "", 0.03, 0}, {Power, "", 1, 0.03}}})
	for j, start := range held.StartMean {
		if shift := (held.Mean.Value[j] - start) / (1 + start); math.Abs(shift-0.03) > 0.01 || held.PriorShare[j] < 0.8 { // outliers stay free
			t.Errorf("bin %d moved by %.3f, with the prior's share %.2f", j, shift, held.PriorShare[j])
		}
	}
}

func TestSelection(t *testing.T) {
	const bands = 3
	for name, c := range map[string]struct {
		opts    Options
		change  func(d *twopoint.Data)
		pairs   float64
		bins    string
		warning string
	}{
		"all":             {opts: Options{Reference: slicesOf}, pairs: 35, bins: "lens_1=source_1 lens_2=source_2"},
		"unnamed slices":  {pairs: 10, bins: "lens_1=source_1 lens_2=source_2", warning: WarnUnnamedSlices},
		"chosen tracers":  {opts: Options{Reference: slicesOf, Tracers: []string{"source_2"}}, pairs: 11, bins: "source_2"},
		"no galaxy-shear": {opts: Options{Reference: slicesOf, Without: []Probe{GalaxyShear}}, pairs: 21, bins: "lens_1=source_1 lens_2=source_2"},
		"no reference":    {opts: Options{Reference: slicesOf, Without: []Probe{Reference, Clustering}}, pairs: 7, bins: "lens_1=source_1 lens_2=source_2"},
		"a cut in ℓ":      {opts: Options{Reference: slicesOf, ScaleMin: 500, ScaleMax: 600}, pairs: 35.0 / bands, bins: "lens_1=source_1 lens_2=source_2"},
		// At ℓ = 450, 590 and 774, lens_1 has k = 0.34, 0.44 and 0.58, and lens_2 0.26, 0.34 and 0.44.
		"a cut in k": {opts: Options{Tracers: []string{"lens_*", "source_1"}, KMax: 0.4}, pairs: (3*1 + 2*2 + 1*3) / 3.0, bins: "lens_1=source_1 lens_2"},
		"other sources": {
			opts: Options{Reference: slicesOf}, change: func(d *twopoint.Data) { d.Tracer("source_1").NZ = d.Tracer("lens_0").NZ },
			pairs: 35, bins: "lens_1 lens_2=source_2 source_1",
		},
		"a map of convergence": {
			opts: Options{Reference: slicesOf}, change: func(d *twopoint.Data) { d.Tracer("lens_2").Quantity = "galaxy_convergence" },
			pairs: 26, bins: "lens_1=source_1 source_2", warning: WarnIgnored + " " + WarnIgnored,
		},
		"both orders, and other types": {opts: Options{Reference: slicesOf}, change: func(d *twopoint.Data) {
			for _, p := range d.Points {
				if p.Tracers[0], p.Tracers[1] = p.Tracers[1], p.Tracers[0]; p.Statistic == twopoint.GalaxyShear {
					p.Statistic, p.Value = "galaxy_shearDensity_cl_b", math.NaN()
				}
				d.Points = append(d.Points, p)
			}
		}, pairs: 35, bins: "lens_1=source_1 lens_2=source_2", warning: WarnIgnored},
	} {
		data := smallSky()
		if c.change != nil {
			c.change(data)
		}
		s := must(newSelection(data, must(c.opts.withDefaults())))
		var bins []string
		for _, fields := range s.bins {
			if bins = append(bins, fields[0].Tracer); len(fields) > 1 {
				bins[len(bins)-1] += "=" + fields[1].Tracer
			}
		}
		warnings := strings.Join(codesOf(s.findings), " ")
		if len(s.Points) != int(math.Round(bands*c.pairs)) || strings.Join(bins, " ") != c.bins || warnings != c.warning {
			t.Errorf("%s: %d points, the bins %v, and %v", name, len(s.Points), bins, s.findings)
		}
	}
}

func TestBadInputIsNamed(t *testing.T) {
	withCovariance := func(variance, covariance float64) func(*twopoint.Data, *Options) {
		return func(d *twopoint.Data, _ *Options) {
			d.Points = d.Points[:2]
			d.Covariance = []twopoint.Block{{Points: []int{0, 1}, Matrix: mat.NewSymDense(2, []float64{variance, covariance, covariance, variance})}}
		}
	}
	scaled := func(statistic twopoint.Statistic, factor float64) func(*twopoint.Data, *Options) {
		return func(d *twopoint.Data, _ *Options) {
			for k, p := range d.Points {
				if p.Statistic == statistic {
					d.Points[k].Value *= factor
				}
			}
		}
	}
	for want, change := range map[string]func(d *twopoint.Data, o *Options){
		"no data points":                       func(d *twopoint.Data, _ *Options) { d.Points = nil },
		"is NaN":                               func(d *twopoint.Data, _ *Options) { d.Points[3].Value = math.NaN() },
		"missing or damaged":                   func(d *twopoint.Data, _ *Options) { d.Points[3].Window = &twopoint.Window{} },
		`"lens_2" has no n(z)`:                 func(d *twopoint.Data, _ *Options) { d.Tracer("lens_2").NZ = nil },
		`density of tracer "spec_8`:            func(d *twopoint.Data, _ *Options) { d.Tracer("spec_8").Density = 0 },
		"conflicting duplicates":               func(d *twopoint.Data, _ *Options) { d.Points = append(d.Points, d.Points[0]); d.Points[0].Value++ },
		"no points in real space":              func(_ *twopoint.Data, o *Options) { o.Space = "real" },
		"outside its angular bin":              func(d *twopoint.Data, _ *Options) { d.Points[0].Angles = [2]float64{1, 2} },
		"galaxy-shear band powers are about -": scaled(twopoint.GalaxyShear, -1),
		"clustering band powers are about":     scaled(twopoint.Clustering, 500*501/(2*math.Pi)),
		"has 0 rows":                           func(d *twopoint.Data, _ *Options) { d.Covariance = []twopoint.Block{} },
		"no variance left":                     withCovariance(1, 1),
		"the variance of the point":            withCovariance(0, 0),
		"not symmetric":                        withCovariance(1, math.NaN()),
		`no tracer matches "desi_*"`:           func(_ *twopoint.Data, o *Options) { o.Reference = []string{"desi_*"} },
		"is a source of shear":                 func(_ *twopoint.Data, o *Options) { o.Reference = []string{"source_1"} },
		"nothing is left":                      func(_ *twopoint.Data, o *Options) { o.ScaleMin = 5000 },
		"shift prior is -1":                    func(_ *twopoint.Data, o *Options) { o.ShiftPrior = -1 },
		`no probe "lensing"`:                   func(_ *twopoint.Data, o *Options) { o.Without = []Probe{"lensing"} },
		`no nuisance "baryons"`:                func(_ *twopoint.Data, o *Options) { o.Known = []Known{{Nuisance: "baryons"}} },
		`bias is given for "source_`:           func(_ *twopoint.Data, o *Options) { o.Known = []Known{{Bias, "source_1", 1, 1}} },
	} {
		data, opts := smallSky(), &Options{}
		if !strings.Contains(want, "varia") && want != "not symmetric" {
			opts.Reference = slicesOf
		}
		change(data, opts)
		if _, err := Calibrate(t.Context(), data, opts); !errors.Is(err, photoz.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAnInterruptEndsTheFit(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	opts := &Options{Reference: slicesOf, Progress: func(done, _ int) {
		if done > 1 {
			t.Error("the fit went on")
		} else if done == 1 {
			cancel()
		}
	}}
	if _, err := Calibrate(ctx, smallSky(), opts); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestOutsideSkies(t *testing.T) {
	skipIfShort(t)
	// Each bound is about the rms of the errors that the sky quotes. Those are 0.0026 for the rough one, which lies at 1.2σ.
	for name, most := range map[string]float64{"lenses": 0.002, "wide": 0.0035, "rough": 0.0035} {
		data, _ := readSky(testkit.Shared(t, "skies/"+name+".sacc"))
		expectAccurate(t, calibrate(t, data, &Options{Reference: slicesOf}), most)
	}
	data, _ := readSky(testkit.Shared(t, "skies/ten_bins.sacc"))
	expectAccurate(t, calibrate(t, data, &Options{ShiftPrior: 0.01}), 0.007, WarnMostlyPrior)
}

func TestHSCClusteringNeedsContaminantsAndWiderErrors(t *testing.T) {
	skipIfShort(t)
	data := &must(sacc.Read(must(os.ReadFile(testkit.Shared(t, "hsc/summary_statistics_fourier_ivw.sacc"))))).Data
	contaminated := func(r *Result) bool {
		return slices.ContainsFunc(r.Nuisances, func(n Fitted) bool { return n.Nuisance == Contamination })
	}
	if r := calibrate(t, data, nil); len(r.Bins) != 8 || !r.Warned(WarnWidened) || !contaminated(r) {
		t.Errorf("with everything:\n%v", r)
	}
	if r := calibrate(t, data, &Options{Without: []Probe{Clustering}}); r.Widening != 1 || contaminated(r) || !strings.HasPrefix(r.Verdict(), "Limited by the prior") {
		t.Errorf("without clustering:\n%v", r)
	}
}

func TestShotNoiseIsNamedWithItsSize(t *testing.T) {
	skipIfShort(t)
	for times, fault := range map[float64]string{1: "left in", -1: "subtracted twice"} {
		data := cclSky()
		noise := 8 * times / data.Tracer("lens_2").Density // as in a sparser bin, since a little passes for haloes and does no harm
		for k, p := range data.Points {
			if p.Tracers == [2]string{"lens_2", "lens_2"} {
				data.Points[k].Value += noise
			}
		}
		r := calibrate(t, data, &Options{Reference: slicesOf})
		k, found := slices.Index(codes(r), photoz.WarnShotNoise), 0.0
		if k >= 0 {
			_, size, _ := strings.Cut(r.Warnings[k].Message, "of about ")
			_, _ = fmt.Sscan(size, &found)
		}
		// The size comes from a linear model, at a fit in which haloes have taken up much of it.
		if math.Abs(found/noise-1) > 0.5 || !strings.Contains(r.Warnings[k].Message, fault) ||
			!strings.Contains(r.Warnings[k].Message, `above all in "lens_2"`) || !strings.Contains(r.Verdict(), "noise") {
			t.Errorf("with %g added, the result is\n%v", noise, r)
		}
	}
}

func TestBothOrdersOfAPairAreAveraged(t *testing.T) {
	data := smallSky()
	k := slices.IndexFunc(data.Points, func(p twopoint.Point) bool { return p.Tracers == [2]string{"lens_1", "lens_2"} })
	mirrored := data.Points[k]
	mirrored.Tracers, mirrored.Value = [2]string{"lens_2", "lens_1"}, 1.5*mirrored.Value
	data.Points = append(data.Points, mirrored)
	s := must(newSelection(data, must((&Options{Reference: slicesOf}).withDefaults())))
	if got := s.Points[k].Value / data.Points[k].Value; math.Abs(got-1.25) > 1e-12 || len(s.Points) != len(data.Points)-1 || len(s.findings) != 1 || s.findings[0].Code != photoz.WarnAsymmetric {
		t.Errorf("the point grew by %g, with %v", got, s.findings)
	}
}

func TestWhatCannotFitInMemoryIsRefusedFirst(t *testing.T) {
	data := cclSky()
	testkit.LimitMemory(t, 100e6)
	_, err := Calibrate(t.Context(), data, &Options{Reference: slicesOf, Samples: 10_000, Progress: func(int, int) { t.Error("the work began") }})
	if !errors.Is(err, photoz.ErrInput) || !strings.Contains(err.Error(), "GB of memory") {
		t.Errorf("got %v", err)
	}
}
