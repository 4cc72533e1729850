package nz

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

func TestReservedDataDoNotTouchTheCalibration(t *testing.T) {
	skipIfShort(t)
	data, opts := smallSky(), &Options{Reference: slicesOf, Reserve: []Probe{ShearShear}}
	r := calibrate(t, data, opts)
	for k, p := range data.Points {
		if p.Statistic == twopoint.ShearShear {
			data.Points[k].Value *= 1.1
		}
	}
	other := calibrate(t, data, opts)
	if !slices.Equal(r.ShearMean.Value, other.ShearMean.Value) || r.Reserved.Data.Points[0].Value*1.1 != other.Reserved.Data.Points[0].Value {
		t.Errorf("the means went from %v to %v", r.ShearMean.Value, other.ShearMean.Value)
	}
	kept := r.Reserved
	if !kept.GaussianCovariance || kept.Data.Covariance == nil || len(kept.Data.Tracers) != 2 || kept.Points != len(kept.Data.Points) ||
		!slices.Equal(kept.Sources.Tracers, []string{"source_1", "source_2"}) || !slices.Equal(kept.Data.Tracer("source_1").NZ, r.ShearNZ.RawRowView(1)) {
		t.Errorf("got %+v", kept)
	}
	for j := range r.Bins {
		var variance float64
		for _, mode := range kept.Sources.U {
			variance += math.Pow(floats.Dot(mode.RawRowView(j), r.Z)*outputStep, 2)
		}
		// Cosmic shear sees little but the mean redshifts. What it misses of them is in far outliers.
		if share := math.Sqrt(variance) / r.ShearMean.Sigma[j]; share < 0.7 || share > 1.01 {
			t.Errorf("bin %d: the modes have %.2f of the error of its mean", j, share)
		}
	}
	if !(kept.S8Cost < kept.S8CostBefore/1.5) {
		t.Errorf("calibrating took the cost from %.4f to %.4f", kept.S8CostBefore, kept.S8Cost)
	}
}

func TestBadReserves(t *testing.T) {
	lenses := []string{"lens_*"}
	for want, opts := range map[string]*Options{
		"it takes those of":     {Reserve: []Probe{Reference}},
		"that are not left out": {Reserve: []Probe{ShearShear}, Without: []Probe{ShearShear}},
		"have no such points":   {Reserve: []Probe{ShearShear}, Tracers: lenses},
		"nothing to calibrate":  {Reserve: []Probe{Clustering}, Tracers: lenses},
	} {
		if _, err := Calibrate(t.Context(), smallSky(), opts); !errors.Is(err, photoz.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
