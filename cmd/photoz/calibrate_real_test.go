package main

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/testkit"
)

func realSky(t *testing.T, path string) string {
	t.Helper()
	if testing.Short() {
		t.Skip("takes long under the race detector")
	}
	return testkit.Shared(t, "real/"+path)
}

func expectUsable(t *testing.T, a calibrationAnswer) {
	t.Helper()
	if text := fmt.Sprint(a.Warnings); !a.Converged || strings.Contains(text, "bad-fit") || strings.Contains(text, "tension") {
		t.Errorf("χ² is %.0f for %d, with %s", a.Chi2, a.DOF, text)
	}
}

func Test2dFLenSForgetsItsStart(t *testing.T) {
	answers := map[string]calibrationAnswer{}
	for _, start := range []string{"high", "wide", "narrow", "histogram", "contaminated"} {
		a := calibrationOf(t, "calibrate --reference spec_* --shift-prior 0.04 "+realSky(t, "2dflens/"+start+".sacc.gz"))
		expectUsable(t, a)
		for other, b := range answers {
			for j, truth := range a.Truth {
				// The requirement, and three σ from the truth.
				if math.Abs(a.ZMean[j]-b.ZMean[j]) > 1.5*max(a.Sigma[j], b.Sigma[j]) || math.Abs(a.Core[j]-b.Core[j]) > 1.5*max(a.CoreSigma[j], b.CoreSigma[j]) ||
					math.Abs(a.ZMean[j]-truth) > 3*a.Sigma[j] {
					t.Errorf("bin %d: %s has the mean %.3f ± %.3f and the core %.3f ± %.3f, and %s %.3f and %.3f",
						j, start, a.ZMean[j], a.Sigma[j], a.Core[j], a.CoreSigma[j], other, b.ZMean[j], b.Core[j])
				}
			}
		}
		answers[start] = a
	}
	// Unfitted, the map adds about 200. Fitted, it leaves less than one σ of χ².
	if clean, dirty := answers["high"], answers["contaminated"]; dirty.Chi2 > clean.Chi2+math.Sqrt(2*float64(clean.DOF)) {
		t.Errorf("χ² is %.0f with the contaminant, and %.0f without", dirty.Chi2, clean.Chi2)
	}
}

func TestHSCY3AgreesWithItsPublishedMeans(t *testing.T) {
	line := "calibrate " + realSky(t, "hsc-y3/hsc_y3_real.fits") + " --cut xi-plus=7,57 --cut xi-minus=31,248 --nz " + realSky(t, "hsc-y3/nz.txt")
	for j := range 4 {
		line += " --clustering-z " + realSky(t, fmt.Sprintf("hsc-y3/clustering_z_%d.txt", j+1))
	}
	a := calibrationOf(t, line)
	expectUsable(t, a)
	// Choppin de Janvry et al. 2025. The requirement is two σ.
	for j, published := range [][2]float64{{0.423, 0.008}, {0.769, 0.008}, {1.120, 0.021}, {1.378, 0.012}} {
		if math.Abs(a.ZMean[j]-published[0]) > 2*math.Hypot(a.Sigma[j], published[1]) {
			t.Errorf("bin %d: %.3f ± %.3f, and published %v", j, a.ZMean[j], a.Sigma[j], published)
		}
	}
}
