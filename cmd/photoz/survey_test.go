package main

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

func TestSimulateDependsOnTheSeedAlone(t *testing.T) {
	inFolder(t, nil)
	for _, line := range []string{"a.npz --seed 1", "b.npz --seed 1", "c.npz --seed 2", "d.npz --seed 1 --realisations 2"} {
		succeed(t, "simulate --out "+line)
	}
	a, c, d := answers(t, "solve a.npz")[0], answers(t, "solve c.npz")[0], answers(t, "solve d.npz")
	if contentOf(t, "a.npz") != contentOf(t, "b.npz") || a.Chi2 != d[0].Chi2 {
		t.Error("one seed gave two skies")
	}
	if a.Chi2 == c.Chi2 || d[1].Chi2 == c.Chi2 {
		t.Error("two seeds share a sky")
	}
}

func TestSurveyFlagsBuildTheirDesign(t *testing.T) {
	inFolder(t, map[string]string{"p.csv": "0.9,0.2\n0.1,0.8\n", "nz.txt": "# z nz\n0.1 0\n0.9 3\n4 0\n"})
	gaussian := survey.PhotoZ{Sigma: 0.03}
	for flags, change := range map[string]func(d *survey.Design){
		"--bins 5 --bands 6": func(*survey.Design) {},
		"--bins 3 --z-min 0.2 --z-max 2": func(d *survey.Design) {
			d.Bins, d.Scatter = survey.EqualNumberBins(3, 0.2, 2), gaussian
		},
		"--bins 4 --equal-width --z-max 2": func(d *survey.Design) { d.Bins, d.Scatter = survey.EqualWidthBins(4, 0, 2), gaussian },
		"--z0 0.3":                         func(d *survey.Design) { d.Redshifts, d.Bins = survey.Smail(0.3, 2, 1), survey.EqualNumberBins(5, 0, 4) },
		"--nz nz.txt --scatter p.csv": func(d *survey.Design) {
			d.Redshifts, _ = survey.Tabulated([]float64{0.1, 0.9, 4}, []float64{0, 3, 0})
			d.Bins, d.Scatter = survey.EqualNumberBins(2, 0, 4), survey.Given(mat.NewDense(2, 2, []float64{0.9, 0.2, 0.1, 0.8}))
		},
		"--photoz-sigma 0.05 --photoz-bias 0.01 --outliers 0,0.4,0.1,3,0.2": func(d *survey.Design) {
			d.Scatter = survey.PhotoZ{Sigma: 0.05, Bias: 0.01, Islands: []survey.Island{{TrueMax: 0.4, Fraction: 0.1, Photo: 3, Width: 0.2}}}
		},
		"--bands 4 --log-bands --ell-min 50 --ell-max 3000": func(d *survey.Design) { d.Bands = survey.LogBands(4, 50, 3000) },
		"--area 4125.3 --density 10 --shear-rms 0.3 --galaxy-bias 2": func(d *survey.Design) {
			d.SkyFraction, d.Density, d.ShearRMS, d.Bias = 0.1, 10, 0.3, func(float64) float64 { return 2 }
		},
		"--cosmic-variance --no-shear": func(d *survey.Design) { d.CosmicVariance, d.ShearRMS = true, 0 },
		"--magnification -1":           func(d *survey.Design) { d.Flux = []survey.FluxBin{{Share: 1, Bias: 1, G: -1}} },
	} {
		design := paper.Design()
		change(&design)
		mock, err := design.Build()
		if err != nil {
			t.Fatal(err)
		}
		succeed(t, "simulate --out m.npz --noise-free "+flags)
		in, err := dataio.ReadSpectra("m.npz", nil)
		if err != nil {
			t.Fatal(err)
		}
		if got, want := fingerprint(in.Sets[0]), fingerprint(mock.Expected()); got != want || !mat.EqualApprox(in.TrueP, mock.P(), 1e-12) {
			t.Errorf("%s:\ngot  %s\nwant %s", flags, got, want)
		}
	}
}

func TestNZFileAsPeopleSaveIt(t *testing.T) {
	files := map[string]string{
		"clean":    "0 0\n0.5 1\n2 2.5\n4 3\n",
		"named":    "z,n(z)\n0,0\n0.5,1\n2,2.5\n4,3\n",
		"reversed": "n(z),Z\n0,0\n1,0.5\n2.5,2\n3,4\n",
		"excel":    "\uFEFFz;nz\r\n0;0\r\n0,5;1\r\n2;2,5\r\n4;3\r\n",
	}
	inFolder(t, files)
	want := answers(t, "forecast --nz clean")[0].ZMean
	for name := range files {
		if got := answers(t, "forecast --nz", name)[0].ZMean; !floats.Equal(got, want) {
			t.Errorf("%s gives the redshifts %v, want %v", name, got, want)
		}
	}
}

// fingerprint has enough of the spectra and their errors to tell designs apart.
func fingerprint(s *photoz.Spectra) string {
	text := fmt.Sprintf("%s %.9g %.9g %.9g", s.ErrorModel(), s.Ell, s.Modes, s.NBar)
	for _, stack := range [][]*mat.Dense{s.GG, s.GGSigma, s.Shear, s.ShearSigma} {
		if len(stack) > 0 {
			text += fmt.Sprintf(" %.9g", stack[0].RawRowView(1))
		}
	}
	return text
}

func TestForecastScalesWithArea(t *testing.T) {
	half, eighth := answers(t, "forecast")[0], answers(t, "forecast --f-sky 0.125")[0]
	ratio := eighth.PSigma.Flat()
	floats.Div(ratio, half.PSigma.Flat())
	// Errors go as the root of the modes; the slack is for the bounds on P, which temper them a little.
	if math.Abs(floats.Min(ratio)-2) > 1e-3 || math.Abs(floats.Max(ratio)-2) > 1e-3 || !mat.Equal(half.P, paper.StandIn()) {
		t.Errorf("a quarter of the area scales the errors by %v to %v, want 2", floats.Min(ratio), floats.Max(ratio))
	}
	// The paper measures a mean σ_P of 0.003 from clustering alone, to one digit.
	if sigma := answers(t, "forecast --no-shear")[0].PSigma.Mean(); math.Abs(sigma-0.003) > 0.0005 {
		t.Errorf("the mean σ_P is %v", sigma)
	}
}

func TestForecastWithOutsideKnowledge(t *testing.T) {
	inFolder(t, map[string]string{"counts.txt": "9000 500\n1000 9500\n"})
	const line = "forecast --scatter counts.txt --cosmic-variance"
	plain := answers(t, line)[0].PSigma.Mean()
	for _, flags := range []string{" --prior counts.txt", " --smooth 0.002"} {
		if helped := answers(t, line+flags)[0].PSigma.Mean(); helped > 0.95*plain {
			t.Errorf("%s takes the mean error from %v to %v", flags, plain, helped)
		}
	}
}

func TestForecastAsksForCosmicVariance(t *testing.T) {
	stdout, stderr := succeed(t, "forecast")
	if !strings.Contains(stdout, "stand-in") || strings.Contains(stdout, "warning") || !strings.Contains(stderr, "Add --cosmic-variance") {
		t.Errorf("stdout:\n%s\nstderr:\n%s", stdout, stderr)
	}
}

func TestMagnificationSpoilsAFitUntilItIsNulled(t *testing.T) {
	inFolder(t, nil)
	const line = "simulate --out m.npz --noise-free --flux-bin 1,1,2 --flux-bin 3,1,-1.5"
	succeed(t, line)
	if got := answers(t, "solve m.npz --restarts 2")[0]; !got.warned(photoz.WarnBadFit) {
		t.Errorf("with magnification the warnings are %v", got.Warnings)
	}
	succeed(t, line+" --null-magnification")
	if got := answers(t, "solve m.npz")[0]; !mat.EqualApprox(got.P, paper.StandIn(), 1e-9) {
		t.Errorf("with it nulled P is %v", got.P)
	}
}
