package dataio

import (
	"bytes"
	"math"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// bandMean is what a fit predicts for a point, given a spectrum.
func bandMean(p twopoint.Point, spectrum func(ell float64) float64) float64 {
	if p.Window == nil {
		return spectrum(p.Scale)
	}
	var sum, total float64
	for k, weight := range p.Window.Weight {
		sum, total = sum+weight*spectrum(p.Window.Ell[k]), total+weight
	}
	return sum / total
}

// A spectrum that fits the file's scaled band powers must fit the converted ones, with the same relative errors.
func TestScaledBandPowers(t *testing.T) {
	const rounding = 1e-12
	spectrum := func(ell float64) float64 { return math.Pow(ell, -1.3) }
	withoutEdges := scratchFile(t, bytes.ReplaceAll(unpackedBytes(t, cosmosisHarmonic), []byte("'ANGLEMIN'"), []byte("'UNUSED  '")))
	for kind, scaled := range map[string]func(ell float64) float64{
		"cl":   spectrum,
		"l2cl": func(ell float64) float64 { return math.Pow(ell, 0.7) },
		"dl":   func(ell float64) float64 { return (math.Pow(ell, 0.7) + math.Pow(ell, -0.3)) / (2 * math.Pi) },
	} {
		for _, path := range []string{cosmosisHarmonic, withoutEdges} {
			file, got := twoPointOf(t, path, nil).Data, twoPointOf(t, path, &TwoPointOptions{BandPowers: kind}).Data
			noError(t, got.Validate())
			before, after := denseCovariance(file), denseCovariance(got)
			for k, p := range got.Points {
				q := file.Points[k]
				fit := (p.Value / bandMean(p, spectrum)) / (q.Value / bandMean(q, scaled))
				sigma := (math.Sqrt(after.At(k, k)) / p.Value) / (math.Sqrt(before.At(k, k)) / q.Value)
				if !(math.Abs(fit-1)+math.Abs(sigma-1) < rounding) || (p.Window == nil) != (path == withoutEdges) {
					t.Fatalf("%s: %v is off by the factor %g, and its error by %g", kind, p, fit, sigma)
				}
			}
		}
	}
}

func TestAGivenCovarianceIsOfTheScaledBandPowers(t *testing.T) {
	arrays, _ := skyArrays(t)
	delete(arrays, "ell_edges")
	arrays["ell"] = npy.Floats([]float64{128, 256, 512}, 3)
	opts := &TwoPointOptions{BandPowers: "l2cl", CovOrder: "by-band", Cov: scratchFile(t, npyBytes(t, lopsided(21, 0.5, 0.5)))}
	if got := denseCovariance(twoPointOf(t, scratchFile(t, npzBytes(t, arrays)), opts).Data).At(0, 1); got != 0.5/(128*128*128*128) {
		t.Errorf("the covariance is %g", got)
	}
}

func TestBandPowersThatCannotBeScaled(t *testing.T) {
	_, err := ReadTwoPoint(cosmosisReal, &TwoPointOptions{BandPowers: "dl"})
	expectBadInput(t, err, "only correlation functions")
	_, err = ReadTwoPoint(cosmosisHarmonic, &TwoPointOptions{BandPowers: "l2"})
	expectBadInput(t, err, "must be cl, l2cl or dl")
	_, err = ReadTwoPoint(heraclesFile, &TwoPointOptions{
		BandPowers: "dl", Mixing: "testdata/cases/heracles-mixing.fits.gz", NZ: []TracerFile{{Path: scratchFile(t, []byte(threeBins))}},
	})
	expectBadInput(t, err, "must be cl")
}
