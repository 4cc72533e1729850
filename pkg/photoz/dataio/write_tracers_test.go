package dataio

import (
	"bytes"
	"math"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format/fits"
	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

func mixedResults() *Results {
	cov := mat.NewDense(4, 4, nil)
	cov.SetRow(0, []float64{0.01, 0, -0.01, 0})
	cov.SetRow(2, []float64{-0.01, 0, 0.01, 0})
	fit := &photoz.Result{Estimate: photoz.Estimate{P: mat.NewDense(2, 2, []float64{0.9, 0.3, 0.1, 0.7}), PCov: cov}}
	return NewResults(nil, nil, []*photoz.Result{fit})
}

func TestCalibratedTracersHaveTheFitsMeans(t *testing.T) {
	fromEdges, err := TracersFromEdges([]float64{0, 0.7, 4}, []float64{0.5, 1.5})
	noError(t, err)
	triangle := []float64{0, 5, 0}
	for name, trueBins := range map[string][]Tracer{
		"edges":           fromEdges,
		"different grids": {{Z: []float64{0, 0.5, 1}, NZ: triangle}, {Z: []float64{1.2, 1.5, 1.8}, NZ: triangle}},
	} {
		path := filepath.Join(t.TempDir(), "nz.fits")
		noError(t, WriteTracers(path, mixedResults(), 0, trueBins))
		read, err := sacc.Read(unpackedBytes(t, path))
		noError(t, err)
		low, high := nztable.Table{Z: read.Tracers[0].Z, NZ: read.Tracers[0].NZ}, nztable.Table{Z: read.Tracers[1].Z, NZ: read.Tracers[1].NZ}
		got := []float64{low.Area(), high.Area(), low.Mean(), high.Mean()}
		// The trapezoid rule on the grid of 2001 points is good to about its step squared.
		if want := []float64{1, 1, 0.9*0.5 + 0.1*1.5, 0.3*0.5 + 0.7*1.5}; !floats.EqualApprox(got, want, 1e-5) {
			t.Errorf("%s: got the areas and means %v, want %v", name, got, want)
		}
	}
}

func TestCalibratedTracersHaveErrors(t *testing.T) {
	flat, err := TracersFromEdges([]float64{0, 0.5, 1}, nil)
	noError(t, err)
	path := filepath.Join(t.TempDir(), "nz.fits")
	noError(t, WriteTracers(path, mixedResults(), 0, flat))
	r := fits.NewReader(bytes.NewReader(unpackedBytes(t, path)))
	for range 2 {
		_, err := r.Next()
		noError(t, err)
	}
	table, err := r.Table()
	noError(t, err)
	table.Next()
	nz, _ := table.Float(table.Find("nz"))
	sigma, _ := table.Float(table.Find("nz_sigma"))
	// A flat bin of width 0.5 has the density 2, and P[0][0] is 0.9 ± 0.1.
	if math.Abs(nz-1.8) > 1e-12 || math.Abs(sigma-0.2) > 1e-12 {
		t.Errorf("n(0) is %v ± %v", nz, sigma)
	}
}

func TestBadTracers(t *testing.T) {
	for want, c := range map[string]struct{ edges, means []float64 }{
		"3 bins need 4":         {[]float64{0, 1}, []float64{1, 2, 3}},
		"finite and rising":     {[]float64{0, 1, 1}, nil},
		"not between its edges": {[]float64{0, 1, 2}, []float64{0.5, 2.5}},
	} {
		_, err := TracersFromEdges(c.edges, c.means)
		expectBadInput(t, err, want)
	}
	path, good := filepath.Join(t.TempDir(), "nz.fits"), Tracer{Z: []float64{0, 1}, NZ: []float64{1, 1}}
	expectBadInput(t, WriteTracers(path, mixedResults(), 0, nil), "or the edges")
	expectBadInput(t, WriteTracers(path, mixedResults(), 1, []Tracer{good, good}), "no data set 1")
	expectBadInput(t, WriteTracers(path, mixedResults(), 0, []Tracer{good, {Z: []float64{1, 0}, NZ: good.NZ}}), "do not rise")
	expectBadInput(t, WriteTracers(path, mixedResults(), 0, []Tracer{good, {Z: good.Z, NZ: []float64{0, 0}}}), "integrates to 0")
}
