package dataio

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/testkit"
)

// The manual's own lines of Python must read what we write.
func TestPythonReadsOurResults(t *testing.T) {
	testkit.NeedPython(t, "numpy, sacc")
	const script = `
import json, numpy as np, sacc
result, calibrated = np.load("out/result.npz"), sacc.Sacc.load_fits("out/nz.sacc")
assert list(calibrated.tracers) == ["a'b", "\\u03b8", "c" * 90], list(calibrated.tracers)
assert json.loads(calibrated.metadata["photoz_settings"]) == json.loads(str(result["settings"]))
# Both sides use the trapezoid rule on the same grid, so only rounding differs.
np.testing.assert_allclose([np.trapezoid(t.z * t.nz, t.z) for t in calibrated.tracers.values()], result["z_mean"], 1e-9)
np.testing.assert_array_equal(json.load(open("out/result.json"))["P_samples"], result["P_samples"])
`
	r, err := ReadResults("testdata/results/format1.json")
	noError(t, err)
	r.BinNames = []string{"a'b", "θ", strings.Repeat("c", 90)}
	trueBins, err := TracersFromEdges([]float64{0, 0.9, 1.5, 4}, r.Fits[0].Model.ZMean)
	noError(t, err)
	python := exec.Command("python3", "-c", script)
	python.Dir = t.TempDir()
	noError(t, WriteResults(filepath.Join(python.Dir, "out", "result.json"), r))
	noError(t, WriteResults(filepath.Join(python.Dir, "out", "result.npz"), r))
	noError(t, WriteTracers(filepath.Join(python.Dir, "out", "nz.sacc"), r, 0, trueBins))
	if out, err := python.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}
