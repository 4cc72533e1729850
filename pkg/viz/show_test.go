package viz

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/photoz-selfcal/photoz/internal/gonb"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

func shown(t *testing.T, items ...any) (outputs []Output) {
	t.Helper()
	SetDestination(func(out Output) error {
		outputs = append(outputs, out)
		return nil
	})
	defer SetDestination(nil)
	Show(items...)
	return outputs
}

// capture returns what action writes to a standard stream.
func capture(t *testing.T, stream **os.File, action func()) string {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "stream"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	original := *stream
	*stream = file
	defer func() { *stream = original }()
	action()
	content, err := os.ReadFile(file.Name())
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestShowAFit(t *testing.T) {
	_, fit := mockFit(t, nil)
	outputs := shown(t, Matrix(fit.P), fit, &fit.Estimate)
	if len(outputs) != 3 || !bytes.HasPrefix(outputs[0].PNG, []byte("\x89PNG")) || outputs[1].Text != fit.String() {
		t.Fatalf("got %d outputs, or the wrong ones", len(outputs))
	}
	for _, out := range outputs[1:] {
		for _, want := range []string{
			fmt.Sprintf("%.4f ± %.4f", fit.P.At(3, 2), fit.PSigma.At(3, 2)),
			fmt.Sprintf("%.4f ± %.4f", fit.ZMean[4], fit.ZMeanSigma[4]), photoz.WarnNoCosmicVariance,
		} {
			if !strings.Contains(out.HTML, want) {
				t.Errorf("the summary lacks %q", want)
			}
		}
		// Colours would clash with one theme, and the rest is stripped from untrusted notebooks.
		for _, banned := range []string{"color", "background", "<style", "<script", "class="} {
			if strings.Contains(out.HTML, banned) {
				t.Errorf("the summary has %q", banned)
			}
		}
	}
	if !strings.Contains(outputs[1].HTML, fmt.Sprintf("%.5g for %d degrees", fit.Chi2, fit.DOF)) {
		t.Error("the summary lacks χ²")
	}
}

func TestShowExplainsAndGoesOn(t *testing.T) {
	var fit *photoz.Result
	var outputs []Output
	stderr := capture(t, &os.Stderr, func() { outputs = shown(t, fit, nil, Matrix(nil), NewTable().Row(1), &photoz.Result{}, 42) })
	if strings.Count(stderr, "viz: ") != 4 || len(outputs) != 2 || outputs[1].Text != "42" {
		t.Errorf("showed %v, and said:\n%s", outputs, stderr)
	}
}

func TestShowInATerminalKeepsEarlierFigures(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("GONB_PIPE", "")
	t.Setenv("PHOTOZ_FIGURES", dir)
	first, second := filepath.Join(dir, "figure-1.png"), filepath.Join(dir, "figure-2.png")
	if err := os.WriteFile(first, []byte("mine"), 0o600); err != nil {
		t.Fatal(err)
	}
	stdout := capture(t, &os.Stdout, func() { Show(Chart("x", "y"), TeX(`\chi^2`)) })
	if want := "[y against x: saved as " + second + "]\nχ²\n"; stdout != want {
		t.Errorf("got %q, want %q", stdout, want)
	}
	if content, _ := os.ReadFile(first); string(content) != "mine" {
		t.Error("an earlier figure was replaced")
	}
	content, err := os.ReadFile(second)
	decode(t, content, err)
}

func TestReportKeepsNamesAsText(t *testing.T) {
	const name = `"><script>alert(1)</script>`
	estimate := &photoz.Estimate{P: banded(2), Warnings: []photoz.Warning{{Code: name, Message: name}}}
	page, err := NewReport(name).Heading(name).
		Add(name, []string{name}, Chart("", "").Title(name), NewTable(name).Title(name).Row(name), estimate, estimate.Warnings).HTML()
	if err != nil {
		t.Fatal(err)
	}
	const uses = 13
	if bytes.Contains(page, []byte("<script")) || bytes.Count(page, []byte("&#34;&gt;&lt;script&gt;")) != uses {
		t.Errorf("the name is not escaped in each of its %d places", uses)
	}
	if !bytes.Contains(page, []byte(`src="data:image/png;base64,iVBOR`)) || bytes.Contains(page, []byte("://")) {
		t.Error("the page is not self-contained")
	}
}

func TestNotebookBarUpdatesInPlaceAndSparingly(t *testing.T) {
	var sent []gonb.Display
	bar := &notebookBar{label: "<fits>", id: "one", start: time.Now(), send: func(d gonb.Display) error {
		sent = append(sent, d)
		return nil
	}}
	const total = 1000
	bar.update(1, total)
	bar.due = time.Now().Add(time.Hour)
	for done := 2; done <= total; done++ {
		bar.update(done, total)
	}
	if len(sent) != 2 || sent[0].DisplayID != "one" || sent[1].DisplayID != "one" {
		t.Fatalf("sent %v", sent)
	}
	if last := fmt.Sprint(sent[1].Data["text/html"]); !strings.Contains(last, "1000/1000") || !strings.Contains(last, "&lt;fits&gt;") || strings.Contains(last, "░") {
		t.Errorf("the last update is %q", last)
	}
}

func TestTerminalBarDrawsAndWipes(t *testing.T) {
	var screen strings.Builder
	bar := &terminalBar{w: &screen, label: "solving", start: time.Now().Add(-time.Hour)}
	bar.update(1, 4)
	if !strings.Contains(screen.String(), "solving, 36") || !strings.Contains(screen.String(), " s  25%") {
		t.Errorf("drew %q", screen.String())
	}
	bar.update(4, 4)
	if !strings.HasSuffix(screen.String(), "  \r") {
		t.Errorf("left %q", screen.String())
	}
}

func TestProgressIsQuietWhenPiped(t *testing.T) {
	t.Setenv("GONB_PIPE", "")
	stderr := capture(t, &os.Stderr, func() {
		update := Progress("solving")
		time.Sleep(redraw) // a terminal's bar would now be due
		update(1, 2)
	})
	if stderr != "" {
		t.Errorf("wrote %q", stderr)
	}
}
