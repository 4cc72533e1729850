package photoz_test

import (
	"encoding/json"
	"math"
	"os"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

// outsideMock is the answer of an independent NumPy code for one of its mocks.
type outsideMock struct {
	PTrue      survey.Values `json:"P_true"`
	Clustering outsideFit    `json:"clustering"`
	WithShear  outsideFit    `json:"with_shear"`
}

type outsideFit struct {
	Chi2  float64       `json:"chi2"`
	P     survey.Values `json:"P"`
	Sigma survey.Values `json:"P_sigma_fisher"`
}

func readOutside(tb testing.TB, name string, opts *dataio.ReadOptions) *photoz.Spectra {
	tb.Helper()
	return must(dataio.ReadSpectra(testkit.Shared(tb, name), opts)).Sets[0]
}

func readOutsideMock(t *testing.T, name string) (*photoz.Spectra, outsideMock) {
	t.Helper()
	var mocks map[string]outsideMock
	if err := json.Unmarshal(must(os.ReadFile(testkit.Mock(t, "expected.json"))), &mocks); err != nil {
		t.Fatal(err)
	}
	return must(dataio.ReadSpectra(testkit.Mock(t, name+".npz"), nil)).Sets[0], mocks[name]
}

// twentyBins is FP-NMF's example, with the errors under which χ² is its objective.
func twentyBins(tb testing.TB) *photoz.Spectra {
	data := readOutside(tb, "fpnmf/twenty_bins.npy", &dataio.ReadOptions{Sigma: testkit.Shared(tb, "fpnmf/twenty_bins_sigma.npy")})
	for _, sigma := range data.GGSigma {
		for i := range data.Bins() {
			sigma.Set(i, i, math.Sqrt2*sigma.At(i, i))
		}
	}
	return data
}

func TestOutsideNoiseFreeMock(t *testing.T) {
	data, want := readOutsideMock(t, "noise_free")
	if miss := largestDifference(solve(t, data, nil).P, want.PTrue); miss > 1e-10 {
		t.Errorf("P is off by %g", miss)
	}
}

func TestOutsideNoisyMocks(t *testing.T) {
	for name, within := range map[string]struct{ chi2, p, sigma float64 }{
		// The reference has 7 decimals, and its smallest error is 5e-5.
		"shot_noise": {1e-4, 1e-6, 2e-3},
		// The reference built its covariance from the data and ours is from the model.
		// They differ by √(2/modes): 0.5% for sky, and up to 3% for ten_bins.
		"sky":      {0.2, 1e-3, 0.01},
		"ten_bins": {10, 3e-3, 0.03},
	} {
		data, mock := readOutsideMock(t, name)
		for noShear, want := range map[bool]outsideFit{true: mock.Clustering, false: mock.WithShear} {
			fit := solve(t, data, &photoz.Options{NoShear: noShear})
			p, sigma := largestDifference(fit.P, want.P), relativeDifference(fit.PSigma, want.Sigma)
			if math.Abs(fit.Chi2-want.Chi2) > within.chi2 || p > within.p || sigma > within.sigma || !fit.Converged() {
				t.Errorf("%s, NoShear %v: χ² = %g, want %g; P off by %g and its errors by %g; %s", name, noShear, fit.Chi2, want.Chi2, p, sigma, fit.Stop)
			}
			if fit.Warned(photoz.WarnBadFit) || fit.Warned(photoz.WarnNoCosmicVariance) != (name == "shot_noise") {
				t.Errorf("%s, NoShear %v: warnings %v", name, noShear, fit.Warnings)
			}
		}
	}
}

func TestOutsideWideScatterWarns(t *testing.T) {
	for name, weak := range map[string]bool{"ten_bins": false, "ten_bins_wide": true} {
		data, _ := readOutsideMock(t, name)
		if fit := solve(t, data, nil); fit.Warned(photoz.WarnWeaklyConstrained) != weak {
			t.Errorf("%s: warnings %v", name, fit.Warnings)
		}
	}
}

func TestOutsideFPNMFExamples(t *testing.T) {
	if fit := solve(t, readOutside(t, "fpnmf/five_bins.npy", nil), nil); fit.Objective > 2.54410e-10 || fit.Objective < 2.54409e-10 {
		t.Errorf("five bins: J = %.8g, and the minimum is 2.5440965e-10", fit.Objective)
	}
	if testing.Short() {
		return
	}
	if fit := solve(t, twentyBins(t), &photoz.Options{Restarts: 1}); fit.Chi2 > 1740 || !fit.Warned(photoz.WarnWeaklyConstrained) {
		t.Errorf("twenty bins: χ² = %g, with warnings %v", fit.Chi2, fit.Warnings)
	}
}

func TestOutsideRealSky(t *testing.T) {
	const printed = 5e-4 // the reference has three decimals
	fit := solve(t, readOutside(t, "hsc/nicola2020_cls.txt", nil), nil)
	diagonal := []float64{fit.P.At(0, 0), fit.P.At(1, 1), fit.P.At(2, 2), fit.P.At(3, 3)}
	if math.Abs(fit.Chi2-50.214) > printed || fit.DOF != 42 || !floats.EqualApprox(diagonal, []float64{1, 0.761, 0.876, 0.871}, printed) {
		t.Errorf("χ² = %g for %d, with the diagonal %v", fit.Chi2, fit.DOF, diagonal)
	}
}
