package testkit

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// HasPython reports whether the python3 on the PATH can import modules, a list with commas.
func HasPython(tb testing.TB, modules string) bool {
	return exec.CommandContext(tb.Context(), "python3", "-c", "import "+modules).Run() == nil
}

// NeedPython skips the test without them. "make test", which CI runs, installs them all, so there it fails instead.
func NeedPython(tb testing.TB, modules string) {
	tb.Helper()
	if HasPython(tb, modules) {
		return
	}
	if os.Getenv("PHOTOZ_NEED_PYTHON") != "" {
		tb.Fatalf("python3 lacks %s, which .ci/requirements.txt should install", modules)
	}
	tb.Skipf("needs a python3 on the PATH that has %s", modules)
}

// AskPython runs a file in scripts/ on one core, with job as JSON on its
// standard input, and decodes the JSON that it prints into answer.
func AskPython(tb testing.TB, script string, job, answer any) {
	tb.Helper()
	text, err := json.Marshal(job)
	if err != nil {
		tb.Fatal(err)
	}
	python := exec.CommandContext(tb.Context(), "python3", filepath.Join(Root(tb), "scripts", script))
	python.Stdin, python.Stderr = bytes.NewReader(text), os.Stderr
	python.Env = append(python.Environ(), "OPENBLAS_NUM_THREADS=1")
	if text, err = python.Output(); err != nil {
		tb.Fatal(err)
	}
	if err := json.Unmarshal(text, answer); err != nil {
		tb.Fatal(err)
	}
}
