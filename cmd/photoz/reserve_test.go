package main

import (
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
)

// scripts/cosmosis_s8.py found these errors of S₈, with CosmoSIS 3.26 in the folders that these commands write.
// Its Fisher matrix is taken at its own best fit and with CAMB's power, which so few points feel by a fifth.
func TestTheCostInS8AgreesWithCosmoSIS(t *testing.T) {
	if testing.Short() {
		t.Skip("takes long under the race detector")
	}
	inFolder(t, nil)
	succeed(t, "simulate --out sky.sacc"+smallSky)
	for probes, want := range map[string][2]float64{"shear-shear": {0.0054, 0.0030}, "shear-shear,galaxy-shear,clustering": {0.0037, 0.0034}} {
		stdout, _ := succeed(t, "calibrate sky.sacc --reference spec_* --json --figures none --out r --reserve "+probes)
		var a struct{ Reserved nz.Reserved }
		if err := json.Unmarshal([]byte(stdout), &a); err != nil {
			t.Fatal(err)
		}
		if got := a.Reserved; math.Abs(got.S8Sigma/want[0]-1) > 0.25 || math.Abs(got.S8Cost/want[1]-1) > 0.25 {
			t.Errorf("%s: got %.4f and %.4f, want %v", probes, got.S8Sigma, got.S8Cost, want)
		}
		if saved, err := dataio.ReadCalibration("r/result.npz"); err != nil || saved.Result.Reserved.S8Cost != a.Reserved.S8Cost {
			t.Errorf("the saved result has another cost, or %v", err)
		}
		if ini, err := os.ReadFile("r/cosmology/params.ini"); err != nil || strings.Contains(string(ini), "lingal-shear") != strings.Contains(probes, ",") {
			t.Errorf("%s: got %v, and\n%s", probes, err, ini)
		}
	}
}
