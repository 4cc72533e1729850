package photoz_test

import (
	"fmt"
	"testing"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/paper"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

func withShotNoise(data *photoz.Spectra, nbar []float64, times ...float64) *photoz.Spectra {
	for _, gg := range data.GG {
		for i, density := range nbar {
			gg.Set(i, i, gg.At(i, i)+times[i%len(times)]/density)
		}
	}
	return data
}

func TestShotNoiseIsNamedWithWhatMendingGains(t *testing.T) {
	mock := paperWithCosmicVariance()
	clean := solve(t, mock.Observe(1), nil)
	for times, fault := range map[float64]string{1: "left in", -1: "subtracted twice"} {
		data := withShotNoise(mock.Observe(1), mock.NBar(), times)
		fit := solve(t, data, nil)
		wantWarning(t, &fit.Estimate, photoz.WarnShotNoise, fault, "1/nbar", fmt.Sprintf("from %.1f to %.1f", fit.Chi2, clean.Chi2))
		data = withShotNoise(paper.Survey().Observe(1), mock.NBar(), times)
		wantWarning(t, &solve(t, data, &photoz.Options{Method: photoz.MethodNMF, Restarts: 1, MaxIterations: 500}).Estimate, photoz.WarnShotNoise, fault)
	}
}

func TestShotNoiseIsFoundWithoutNbar(t *testing.T) {
	mock := paper.Survey()
	for _, c := range []struct {
		data  *photoz.Spectra
		words string
	}{
		{withShotNoise(mock.Observe(1), mock.NBar(), 1), "left in"},
		{withShotNoise(mock.Observe(1), mock.NBar(), -0.5), "subtracted twice"},
		{withShotNoise(mock.Expected(), mock.NBar(), 0, 1, 0, 0, 0), "to 0."},
		{withErrors(withShotNoise(mock.Expected(), mock.NBar(), 1), photoz.ErrorsNone), "lowers J"},
	} {
		c.data.Modes, c.data.NBar = nil, nil
		wantWarning(t, &solve(t, c.data, nil).Estimate, photoz.WarnShotNoise, c.words)
		if c.data.RealSpace = true; solve(t, c.data, nil).Warned(photoz.WarnShotNoise) {
			t.Error("w(θ) has no shot noise, but was warned of it")
		}
	}
}

func TestOtherFaultsAreNotTakenForShotNoise(t *testing.T) {
	magnified := paperWith(func(d *survey.Design) { d.Flux = []survey.FluxBin{{Share: 1, Bias: 1, G: 2}} })
	cases := []*photoz.Spectra{magnified.Observe(1), paper.Survey().Expected(), withErrors(paper.Survey().Expected(), photoz.ErrorsNone)}
	for seed, sky := uint64(0), paperWithCosmicVariance(); seed < 50; seed++ {
		cases = append(cases, sky.Observe(seed), withErrors(sky.Observe(seed), photoz.ErrorsNone))
	}
	for k, data := range cases {
		if fit := solve(t, data, nil); fit.Warned(photoz.WarnShotNoise) {
			t.Errorf("case %d:\n%v", k, fit)
		}
	}
}
