package notebook

import (
	"strings"
	"testing"
)

// sample returns an executed notebook with these cells after the set-up.
func sample(sources ...string) *Notebook {
	nb := &Notebook{Cells: []Cell{{Type: "code", Count: 1, Source: setupCell}}}
	nb.Metadata.Kernelspec.Name = "gonb"
	for i, source := range sources {
		nb.Cells = append(nb.Cells, Cell{Type: "code", Count: i + 2, Source: Text(source)})
	}
	return nb
}

func answer(code string) Cell {
	return Cell{Type: "markdown", Source: Text("```go\nnot run\n```\n<details>\n\n```go\n" + code + "\n```\n</details>")}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want one with %q", err, want)
	}
}

func TestProgramRunsCellsAndAnswersInOrder(t *testing.T) {
	nb := sample(
		"import (\n\"fmt\"\n\"math/rand/v2\"\nstr \"strings\"\n)\nconst draws, seed = 1000, 7",
		"const restarts = 500\n%%\nfmt.Println(draws, seed, restarts, rand.IntN(1))",
		"func main() {\nrand := struct{ N int }{4}\nfmt.Println(rand.N)\n}",
	)
	nb.Cells = append(nb.Cells, answer("%%\nfmt.Println(str.ToUpper(\"a\"))"))
	nb.Metadata.Photoz.Check = map[string]string{"draws": "3", "restarts": "2"}
	got, err := run(t, nb, t.TempDir())
	if want := "3 7 2 0\n4\nA\n"; got != want || err != nil {
		t.Errorf("got %q and the error %v, want %q", got, err, want)
	}
}

func TestStaleNotebooksFail(t *testing.T) {
	noSetup, misspelt, badAnswer := sample("const n = 1"), sample("const n = 1"), sample()
	noSetup.Cells = noSetup.Cells[1:]
	misspelt.Metadata.Photoz.Check = map[string]string{"m": "1"}
	badAnswer.Cells = append(badAnswer.Cells, answer("%%\ngone()"))
	for want, nb := range map[string]*Notebook{
		"cell2:3: undefined: photoz.Gone":       sample("import \"github.com/photoz-selfcal/photoz/pkg/photoz\"\n%%\nphotoz.Gone()"),
		"cell3:2":                               sample("var none []int", "%%\nprintln(none[0])"),
		"cell2 uses n before cell3 declares it": sample("%%\nprintln(n)", "const n = 1"),
		"undefined: x":                          sample("%%\nx := 1\nprintln(x)", "%%\nprintln(x)"),
		"only a kernel can run":                 sample("!ls"),
		"the first code cell":                   noSetup,
		"shrinks [m]":                           misspelt,
		"answer1:2: undefined: gone":            badAnswer,
	} {
		_, err := run(t, nb, t.TempDir())
		wantError(t, err, want)
	}
}

func TestCheckRecord(t *testing.T) {
	clean := func() *Notebook {
		nb := sample("%%\nprintln()")
		nb.Cells[1].Outputs = []Output{{Type: "stream", Name: "stdout", Text: "signal/noise in data/tmp/x"}}
		return nb
	}
	if err := clean().CheckRecord(); err != nil {
		t.Error(err)
	}
	for want, spoil := range map[string]func(*Cell){
		"not run in order": func(c *Cell) { c.Count = 5 },
		"no output":        func(c *Cell) { c.Outputs = nil },
		"timing":           func(c *Cell) { c.Metadata = map[string]any{"execution": nil} },
		"shows an error":   func(c *Cell) { c.Outputs[0].Name = "stderr" },
		"path /home/ada/x": func(c *Cell) { c.Outputs[0].Data = map[string]Text{"text/html": "<p>/home/ada/x</p>"} },
	} {
		nb := clean()
		spoil(&nb.Cells[1])
		wantError(t, nb.CheckRecord(), want)
	}
}
