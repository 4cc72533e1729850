package dataio

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// spectraWithEverything has as many bands as bins, the case that hides swapped axes.
func spectraWithEverything(factor float64) *photoz.Spectra {
	stack := func(f float64) []*mat.Dense { return numeric.Stack(patterned(2, 2, f).Values, 2) }
	pair, cov := mat.NewDense(2, 2, []float64{2, 1, 1, 3}), mat.NewDense(14, 14, nil)
	cov.Apply(func(a, b int, _ float64) float64 { return float64(1 + a*b) }, cov)
	return &photoz.Spectra{
		GG: stack(factor), Shear: numeric.Stack([]float64{1, 2, 3, 4, 5, 6, 7, factor}, 2), ShearShear: stack(5),
		GGSigma: stack(factor / 8), ShearSigma: stack(3), GGCov: [][]*mat.Dense{{pair, pair}, {pair, pair}}, Cov: cov,
		Modes: []float64{10, 20}, NBar: []float64{3, 4}, ShearRMS: 0.2, ShotNoiseOnly: true,
		Ell: []float64{1, 2}, RealSpace: true, ZMean: []float64{0.5, 1},
	}
}

func TestSpectraReadBackWhole(t *testing.T) {
	sim := &Simulation{TrueP: mat.NewDense(2, 2, []float64{0.9, 0.2, 0.1, 0.8}), Seed: 7, Settings: map[string]any{"bins": 2}}
	for _, sets := range [][]*photoz.Spectra{
		{spectraWithEverything(1)},
		{spectraWithEverything(1), spectraWithEverything(2)},
		{spectraWithEverything(1), spectraWithEverything(1), spectraWithEverything(1)},
		{{GG: spectraWithEverything(1).GG}},
	} {
		path := filepath.Join(t.TempDir(), "mock.npz")
		noError(t, WriteSpectra(path, sets, sim))
		in := inputOf(t, path, nil)
		expectCodes(t, in.Warnings)
		if !reflect.DeepEqual(in.Sets, sets) || !mat.Equal(in.TrueP, sim.TrueP) {
			t.Errorf("wrote %+v, and read %+v", sets[0], in.Sets[0])
		}
		first := unpackedBytes(t, path)
		if noError(t, WriteSpectra(path, sets, sim)); !slices.Equal(first, unpackedBytes(t, path)) {
			t.Error("the same spectra gave different bytes")
		}
	}
}

func TestWriteSpectraRefusesWhatItWouldLose(t *testing.T) {
	path, good, other := filepath.Join(t.TempDir(), "mock.npz"), spectraWithEverything(1), spectraWithEverything(1)
	other.NBar = []float64{3, 5}
	expectBadInput(t, WriteSpectra(path, []*photoz.Spectra{good, other}, nil), "data set 1 differs")
	expectBadInput(t, WriteSpectra(path, []*photoz.Spectra{good, nil}, nil), "data set 1")
	expectBadInput(t, WriteSpectra(path, nil, nil), "0 data sets")
	expectBadInput(t, WriteSpectra(path, []*photoz.Spectra{good}, &Simulation{TrueP: mat.NewDense(3, 3, nil)}), "3×3")
	if _, err := os.Stat(path); err == nil {
		t.Error("a refusal left a file")
	}
}
