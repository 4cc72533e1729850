package nz

import (
	"math"
	"slices"
	"testing"

	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

func TestAContaminantWithResponsesOfBothSignsIsFound(t *testing.T) {
	skipIfShort(t)
	data, response := cclSky(), map[string]float64{"lens_0": 0.5, "lens_1": 1, "lens_2": -0.6, "lens_3": 0.8, "lens_4": 1.5}
	share := 0.0
	for k, p := range data.Points {
		if p.Statistic == twopoint.Clustering {
			added := response[p.Tracers[0]] * response[p.Tracers[1]] * 3e-8 * math.Pow(p.Scale/500, -1.5)
			if data.Points[k].Value += added; p.Tracers == [2]string{"lens_4", "lens_4"} {
				share += added / data.Points[k].Value / 10
			}
		}
	}
	unfitted := calibrate(t, data, &Options{Reference: slicesOf, Contaminants: NoContaminants})
	if _, pull, _ := score(unfitted); pull < 3 {
		t.Errorf("unfitted, it does no harm:\n%v", unfitted)
	}
	r := calibrate(t, data, &Options{Reference: slicesOf})
	expectAccurate(t, r, 0.002)
	found := r.Nuisances[slices.IndexFunc(r.Nuisances, func(n Fitted) bool { return n.Nuisance == Contamination && n.Tracer == "lens_4" })]
	if math.Abs(found.Value-share) > 3*found.Sigma || found.Sigma > share/5 {
		t.Errorf("got %v, want %g", found, share)
	}
	expectAccurate(t, calibrate(t, cclSky(), &Options{Reference: slicesOf, Contaminants: 1}), 0.002)
}
