package cosmosis

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// sacc_like averages a correlation function over a window in radians, and over nothing else.
func TestAnAngularBinBecomesAWindowInRadians(t *testing.T) {
	data := &twopoint.Data{Tracers: []twopoint.Tracer{{Z: []float64{0, 4}}}, Points: []twopoint.Point{
		{Statistic: twopoint.ShearShear, RealSpace: true, Scale: 15, Angles: [2]float64{10, 20}},
		{Statistic: twopoint.ShearMinus, RealSpace: true, Scale: 60},
	}}
	// Over a ring, the mean of θ² is that of its edges'.
	for k, want := range []float64{250, 3600} {
		w := withWindows(data).Points[k].Window
		if got := stat.MomentAbout(2, w.Ell, 0, w.Weight) / arcminute / arcminute; math.Abs(got/want-1) > 1e-12 {
			t.Errorf("point %d: got %g, want %g", k, got, want)
		}
	}
	var ini strings.Builder
	if err := params.Execute(&ini, newPipeline(&nz.Reserved{Data: data, Sources: nz.Modes{Tracers: []string{"a"}}})); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"shear_bias xi likelihood", "xi_type = '22'", "theta_max = 63.0"} {
		if !strings.Contains(ini.String(), want) {
			t.Errorf("params.ini lacks %q:\n%s", want, &ini)
		}
	}
}
