package dataio

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// replaceNumbers changes the first run of these numbers in a FITS file.
func replaceNumbers(t *testing.T, file []byte, from, to []float64) []byte {
	t.Helper()
	old, _ := binary.Append(nil, binary.BigEndian, from)
	changed, _ := binary.Append(nil, binary.BigEndian, to)
	if !bytes.Contains(file, old) {
		t.Fatalf("the file lacks %v", from)
	}
	return bytes.Replace(file, old, changed, 1)
}

// lopsided is a unit matrix but for the entries [0][1] and [1][0].
func lopsided(size int, upper, lower float64) *npy.Array {
	values := make([]float64, size*size)
	for k := range size {
		values[k*size+k] = 1
	}
	values[1], values[size] = upper, lower
	return npy.Floats(values, size, size)
}

func TestOneRuleForAsymmetricCovariances(t *testing.T) {
	cosmosisFile := unpackedBytes(t, "testdata/cases/cosmosis-real.fits.gz")
	redshifts := []TracerFile{{Path: scratchFile(t, []byte(threeBins))}}
	// Each gives one pair of points the correlation 0.2 + gap in one triangle and 0.2 in the other, or gap and 0.
	for name, c := range map[string]struct {
		base float64
		read func(gap float64) *Measurements
	}{
		"CosmoSIS": {0, func(gap float64) *Measurements {
			return twoPointOf(t, scratchFile(t, replaceNumbers(t, cosmosisFile, []float64{100, 0}, []float64{100, gap * math.Sqrt(100*200)})), nil)
		}},
		"Heracles": {0, func(gap float64) *Measurements {
			cov := replaceNumbers(t, unpackedBytes(t, "testdata/cases/heracles-cov.fits.gz"), []float64{100, 0}, []float64{100, gap * math.Sqrt(100*200)})
			return twoPointOf(t, heraclesFile, &TwoPointOptions{NZ: redshifts, Cov: scratchFile(t, cov)})
		}},
		"SACC": {0.2, func(gap float64) *Measurements {
			d, path := twoPointOf(t, scratchFile(t, cosmosisFile), &TwoPointOptions{Cov: scratchFile(t, npyBytes(t, lopsided(42, 0.2, 0.2)))}).Data, filepath.Join(t.TempDir(), "a.sacc")
			noError(t, WriteTwoPoint(path, d))
			return twoPointOf(t, scratchFile(t, replaceNumbers(t, unpackedBytes(t, path), []float64{1, 0.2}, []float64{1, 0.2 + gap})), nil)
		}},
		"a file of its own": {0.2, func(gap float64) *Measurements {
			return twoPointOf(t, scratchFile(t, cosmosisFile), &TwoPointOptions{Cov: scratchFile(t, npyBytes(t, lopsided(42, 0.2, 0.2+gap)))})
		}},
		"an archive": {0.2, func(gap float64) *Measurements {
			arrays, _ := skyArrays(t)
			arrays["cov"] = lopsided(21, 0.2+gap, 0.2)
			return twoPointOf(t, scratchFile(t, npzBytes(t, arrays)), &TwoPointOptions{CovOrder: "by-band"})
		}},
	} {
		t.Run(name, func(t *testing.T) {
			m := c.read(0.02)
			noError(t, m.Data.Validate())
			first := m.Data.Covariance[slices.IndexFunc(m.Data.Covariance, func(b twopoint.Block) bool { return len(b.Points) > 1 })].Matrix
			// The tolerance is for rounding.
			if got := first.At(0, 1) / math.Sqrt(first.At(0, 0)*first.At(1, 1)); math.Abs(got-c.base-0.01) > 1e-15 {
				t.Errorf("the correlation is %g, want %g", got, c.base+0.01)
			}
			if said := fmt.Sprint(m.Warnings); strings.Count(said, WarnCovAsymmetric) != 1 || !strings.Contains(said, "up to 0.02 ") {
				t.Errorf("got the warnings %s", said)
			}
			if said := fmt.Sprint(c.read(1e-7).Warnings); strings.Contains(said, WarnCovAsymmetric) {
				t.Errorf("rounding gave the warnings %s", said)
			}
			expectBadInput(t, c.read(0.06).Data.Validate(), "not symmetric")
		})
	}
}

func TestAReplacedCovarianceGivesNoWarning(t *testing.T) {
	file := replaceNumbers(t, unpackedBytes(t, "testdata/cases/cosmosis-real.fits.gz"), []float64{100, 0}, []float64{100, 1})
	expectCodes(t, twoPointOf(t, scratchFile(t, file), &TwoPointOptions{Cov: scratchFile(t, npyBytes(t, lopsided(42, 0, 0)))}).Warnings)
}

func TestClusteringRedshiftsWithAnAsymmetricCovariance(t *testing.T) {
	var m Measurements
	c, err := m.ReadClusteringZ(TracerFile{Path: scratchFile(t, []byte("z nz a b\n0.1 1 4 1\n0.2 1 1.125 4\n"))})
	noError(t, err)
	expectCodes(t, m.Warnings, WarnCovAsymmetric)
	if c.Cov.At(0, 1) != 1.0625 || c.Cov.At(1, 1) != 4 {
		t.Errorf("got the covariance %v", c.Cov)
	}
}
