package notebook

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/testkit"
)

const firstTutorial = "tutorials/01-first-calibration.ipynb"

// launcher returns the script behind "make lab" and "make notebooks". Its first
// run installs Jupyter, so the tests that use it take turns.
func launcher(t *testing.T) string {
	t.Helper()
	script := filepath.Join(testkit.Root(t), "scripts", "jupyter.sh")
	if exec.CommandContext(t.Context(), script, "installed").Run() != nil {
		t.Skip("needs the GoNB kernel, and no gonb is installed: see docs/notebooks.md")
	}
	testkit.DependOnSources(t)
	return script
}

// copyForJupyter returns a copy of notebooks/ that Jupyter may overwrite. A
// workspace leads its set-up cells to the checkout.
func copyForJupyter(t *testing.T) string {
	t.Helper()
	dir := copyNotebooks(t, ".")
	testkit.Run(t, dir, nil, "go", "work", "init", testkit.Root(t))
	return dir
}

func TestFirstTutorialOnTheKernel(t *testing.T) {
	script, dir := launcher(t), copyForJupyter(t)
	saved := read(t, dir, firstTutorial).Figures()
	pasteAnswers(t, dir, firstTutorial)
	testkit.Run(t, dir, nil, script, "run", firstTutorial)
	fresh := read(t, dir, firstTutorial)
	if err := fresh.CheckRecord(); err != nil {
		t.Error(err)
	}
	if got := fresh.Figures(); got == 0 || got != saved {
		t.Errorf("the kernel showed %d figures, and the saved notebook has %d", got, saved)
	}
}

func TestPanicOnTheKernelFailsTheRun(t *testing.T) {
	script, dir := launcher(t), t.TempDir()
	testkit.WriteFiles(t, dir, map[string]string{"broken.ipynb": `{
		"nbformat": 4, "nbformat_minor": 4,
		"metadata": {"kernelspec": {"name": "gonb", "display_name": "Go"}},
		"cells": [{"cell_type": "code", "metadata": {}, "execution_count": null, "outputs": [],
			"source": "%noautoget\n%%\npanic(1)"}]}`})
	out, err := exec.CommandContext(t.Context(), script, "run", filepath.Join(dir, "broken.ipynb")).CombinedOutput()
	if err == nil || !strings.Contains(string(out), "exit status 2") {
		t.Errorf("got the error %v, want a failure that gives the cell's exit status:\n%s", err, out)
	}
}
