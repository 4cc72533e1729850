package model

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the table of docs/calibration-priors.md")

func priorsTable() string {
	var b strings.Builder
	subject := ""
	for _, p := range Priors {
		if p.Subject != subject {
			subject = p.Subject
			fmt.Fprintf(&b, "\n## %s\n\n| Prior | Value | Meaning | From |\n|---|---|---|---|\n", strings.ToUpper(subject[:1])+subject[1:])
		}
		value := strings.TrimSpace(fmt.Sprintf("%g %s", p.Value, map[bool]string{true: "(" + p.Unit + ")"}[p.Unit != ""]))
		if p.Learnt {
			value += ", learnt"
		}
		meaning := p.Meaning
		if p.Bumps.Spacing > 0 {
			meaning += fmt.Sprintf(" (bumps %g apart)", p.Bumps.Spacing)
		}
		fmt.Fprintf(&b, "| %s | %s | %s | %s |\n", p.Name, strings.Replace(value, "-", "−", 1), meaning, p.Origin)
	}
	return b.String()
}

func TestTheManualListsThePriors(t *testing.T) {
	const path = "../../../docs/calibration-priors.md"
	page := string(must(os.ReadFile(path)))
	introduction, _, _ := strings.Cut(page, "\n## ")
	switch want := introduction + priorsTable(); {
	case *update:
		if err := os.WriteFile(path, []byte(want), 0o600); err != nil {
			t.Fatal(err)
		}
	case page != want:
		t.Error("it is out of date: run go test ./internal/nz/model -run Priors -update")
	}
}
