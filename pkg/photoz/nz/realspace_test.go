package nz

import (
	"math"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/nz/ccltest"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

func TestCorrelationFunctionsMendAShiftedBin(t *testing.T) {
	ccl, data := ccltest.Correlations()
	for k, tracer := range data.Tracers {
		data.Tracers[k].TrueNZ = tracer.NZ
	}
	data.Tracers[1].NZ = append(make([]float64, 8), ccl.NZ[1][:len(ccl.Z)-8]...) // by 0.04
	r := calibrate(t, data, &Options{Known: []Known{{Shift, "0", 0, 0.001}, {Shift, "2", 0, 0.001}}})
	// There is no noise, so what is left is the priors' pull.
	if miss := math.Abs(r.Mean.Value[1] - r.TrueMean[1]); miss > 0.01 || miss > 2*r.Mean.Sigma[1] || r.Chi2 > float64(r.DOF) || len(r.Probes) != 3 {
		t.Errorf("the result is\n%v", r)
	}
}

func TestOneSpaceIsChosen(t *testing.T) {
	_, data := ccltest.Correlations()
	data.Covariance = nil
	data.Points = append(data.Points, twopoint.Point{Statistic: twopoint.Clustering, Tracers: [2]string{"0", "1"}, Scale: 100})
	data.Points[0].Scale, data.Points[0].Angles = 900, [2]float64{}
	for _, c := range []struct {
		opts             Options
		points, warnings int
	}{
		{Options{}, 1, 1}, {Options{Space: "harmonic"}, 1, 0}, {Options{Space: "real"}, 134, 1},
		{Options{Space: "real", ScaleMin: 10, ScaleMax: 50, Without: []Probe{ShearShear}}, 30, 0},
	} {
		if s := must(newSelection(data, must(c.opts.withDefaults()))); len(s.Points) != c.points || len(s.findings) != c.warnings {
			t.Errorf("%+v leaves %d points, with %v", c.opts, len(s.Points), s.findings)
		}
	}
}
