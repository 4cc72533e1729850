package nz

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

func refitOf(t *testing.T, r *Result, change string) Refit {
	t.Helper()
	k := slices.IndexFunc(r.Stability, func(refit Refit) bool { return strings.HasPrefix(refit.Change, change) })
	if k < 0 {
		t.Fatalf("no refit is %q in\n%v", change, r)
	}
	return r.Stability[k]
}

func TestEachRefitIsTheCalibrationThatItNames(t *testing.T) {
	skipIfShort(t)
	data, last := smallSky(), [2]int{}
	r := calibrate(t, data, &Options{Reference: slicesOf, Stability: true, Progress: func(done, total int) { last = [2]int{done, total} }})
	if len(r.Stability) != 10 || last[0] != last[1] || !reflect.DeepEqual(data, smallSky()) {
		t.Fatalf("the progress ends at %v, or the data changed, with\n%v", last, r)
	}
	for change, opts := range map[string]Options{"without galaxy-shear": {Without: []Probe{GalaxyShear}}, "only ℓ ≥": {ScaleMin: 500}, "only ℓ ≤": {ScaleMax: 700}} {
		opts.Reference = slicesOf
		got, want := refitOf(t, r, change), calibrate(t, data, &opts)
		move := (want.Mean.Value[1] - r.Mean.Value[1]) / max(want.Mean.Sigma[1], r.Mean.Sigma[1])
		if !slices.Equal(got.Mean, want.Mean.Value) || got.Move[1] != move || got.Verdict != want.Verdict() {
			t.Errorf("got %v, want\n%v", got, want)
		}
	}
	if text := r.String(); !strings.Contains(text, "without reference") || !strings.Contains(text, "limited by the prior") {
		t.Errorf("the text is\n%s", text)
	}
}

func TestMeansThatRestOnTheStartFollowIt(t *testing.T) {
	skipIfShort(t)
	r := calibrate(t, drowned(0.12), &Options{Stability: true})
	for change, want := range map[string]float64{"start higher": 0.02, "start lower": -0.02, "start wider": 0, "start narrower": 0} {
		// The unseen outliers add a noise of 0.002, and z = 0 stops a little of a shift.
		if got := refitOf(t, r, change); got.Mean == nil || math.Abs((got.Mean[0]-r.Mean.Value[0])/1.12-want) > 0.006 {
			t.Errorf("from %.4f, got %v", r.Mean.Value[0], got)
		}
	}
}

func TestARefitThatLosesABinSaysSo(t *testing.T) {
	skipIfShort(t)
	data := smallSky().Select(func(p twopoint.Point) bool {
		return p.Tracers == [2]string{"lens_1", "lens_1"} || p.Tracers == [2]string{"source_2", "source_2"}
	})
	if got := refitOf(t, calibrate(t, data, &Options{Stability: true}), "without clustering"); got.Move != nil || got.Verdict != `Not possible: no data are left of "lens_1".` {
		t.Errorf("got %v", got)
	}
}
