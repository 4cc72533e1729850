package main

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/photoz-selfcal/photoz/internal/testkit"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

// execute runs a command line in this process.
func execute(t *testing.T, args ...string) (code int, stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	code = run(t.Context(), args, &out, &errs)
	return code, out.String(), errs.String()
}

// succeed runs a command line, split at its spaces, with more arguments after it.
func succeed(t *testing.T, line string, more ...string) (stdout, stderr string) {
	t.Helper()
	code, stdout, stderr := execute(t, append(strings.Fields(line), more...)...)
	if code != exitOK {
		t.Fatalf("photoz %s: exit %d\n%s", line, code, stderr)
	}
	return stdout, stderr
}

// answer is a line of --json. The tests read it without our own reader.
type answer struct {
	Method     string
	P          survey.Values
	PSigma     survey.Values `json:"P_sigma"`
	Counts     survey.Values
	ZMean      []float64 `json:"z_mean"`
	Chi2       float64
	DOF        int
	Objective  float64
	Used       int
	Dropped    map[string]int
	ErrorModel string `json:"error_model"`
	Warnings   []photoz.Warning
}

func (a answer) warned(code string) bool {
	return (&photoz.Estimate{Warnings: a.Warnings}).Warned(code)
}

func answers(t *testing.T, line string, more ...string) (all []answer) {
	t.Helper()
	stdout, _ := succeed(t, line, append(more, "--json")...)
	for text := range strings.Lines(stdout) {
		var a answer
		if err := json.Unmarshal([]byte(text), &a); err != nil {
			t.Fatalf("photoz %s: %v in %q", line, err, text)
		}
		all = append(all, a)
	}
	return all
}

// inFolder moves the test to an empty folder, and puts these files there.
func inFolder(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name := range files {
		if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	testkit.WriteFiles(t, ".", files)
}

func listing(t *testing.T, dir string) (names []string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func contentOf(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestBadUsageAndInputExit2AndWriteNothing(t *testing.T) {
	inFolder(t, map[string]string{"three.txt": "1 2 3\n4 5 6\n", "counts.txt": "90 5\n10 95\n", "in/result.json": "90 5\n10 95\n"})
	succeed(t, "simulate --out m.npz")
	testkit.WriteFiles(t, ".", map[string]string{"cut.npz": contentOf(t, "m.npz")[:2000]})
	before := listing(t, ".")
	for line, want := range map[string]string{
		"slove":                                              "Did you mean",
		"solve":                                              "needs a file",
		"solve m.npz m.npz":                                  "takes one file",
		"solve m.npz --jsn":                                  "unknown flag",
		"solve m.npz --restarts 1.5":                         "must be a whole number",
		"solve m.npz --seed -1":                              "0 or more",
		"solve m.npz --method best":                          "ml, nmf, fixed-point",
		"solve m.npz --smooth NaN":                           "give auto",
		"solve m.npz --out=":                                 "--out is empty",
		"solve absent.npz --out o":                           "absent.npz",
		"solve cut.npz --out o":                              "cut.npz",
		"solve m.npz --out o --set 1":                        "has 1 data set",
		"solve m.npz --out o --edges 0,1":                    "need 6",
		"solve m.npz --out o --edges 0,3,2,4,5,6":            "rising",
		"solve m.npz --out o/p --restarts -1":                "cannot be negative",
		"solve m.npz --out o --prior counts.txt":             "prior",
		"solve m.npz --out o --method nmf --smooth 1":        "need the method",
		"solve m.npz --out m.npz/o":                          "not a folder",
		"solve m.npz --out in --prior in/result.json":        "which is an input",
		"bin three.txt":                                      `"edges" not set`,
		"bin three.txt --edges 0,a,2":                        `"a" is not a finite number`,
		"bin three.txt --edges 0,1":                          "--edges: a survey needs from 2",
		"bin absent.csv --edges 0,1,2":                       "absent.csv",
		"simulate":                                           `"out" not set`,
		"simulate --out o.npy":                               "ends in .npz",
		"simulate --out m.npz --scatter m.npz":               "which is an input",
		"simulate --out o.npz --realisations 0":              "at least 1",
		"simulate --out o.npz --realisations 999999":         "at most 100000",
		"simulate --out o.npz --realizations 2 --noise-free": "only one",
		"simulate --out o.npz --f-sky 2":                     "sky fraction",
		"forecast extra":                                     "only flags",
		"forecast --area 50000":                              "41253",
		"forecast --bins 3 --edges 0,1,2":                    "either --edges or --bins",
		"forecast --band-edges 20,99.5,300":                  "whole numbers",
		"forecast --outliers 1,2":                            "takes 5 numbers",
		"forecast --null-magnification":                      "two flux bins",
		"forecast --galaxy-bias 0":                           "must be positive",
		"forecast --z0 -1":                                   "must be positive",
		"forecast --nz three.txt":                            "it needs two",
		"forecast --scatter counts.txt --bins 3":             "3 bins",
	} {
		code, stdout, stderr := execute(t, strings.Fields(line)...)
		if code != exitBadInput || stdout != "" || !strings.Contains(stderr, want) {
			t.Errorf("photoz %s: exit %d, stdout %q, stderr %q; want exit 2 and %q", line, code, stdout, stderr, want)
		}
		if after := listing(t, "."); !slices.Equal(before, after) {
			t.Fatalf("photoz %s left %v", line, after)
		}
	}
}

func TestInterruptExits1AndWritesNothing(t *testing.T) {
	inFolder(t, nil)
	succeed(t, "simulate --out m.npz")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, line := range []string{"solve m.npz --out o", "simulate --out o.npz", "simulate --out o.npz --noise-free", "forecast"} {
		var stdout, stderr strings.Builder
		if code := run(ctx, strings.Fields(line), &stdout, &stderr); code != exitFailure || stdout.Len() > 0 || stderr.String() != "photoz: interrupted\n" {
			t.Errorf("photoz %s: exit %d, stdout %q, stderr %q", line, code, stdout.String(), stderr.String())
		}
	}
	if names := listing(t, "."); len(names) != 1 {
		t.Errorf("left %v", names)
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestLostOutputExits1(t *testing.T) {
	inFolder(t, map[string]string{"c.csv": "z_phot,z_spec\n0.5,0.5\n1.5,1.5\n"})
	succeed(t, "simulate --out m.npz")
	for _, line := range []string{"solve m.npz", "solve m.npz --json", "forecast", "forecast --json", "bin c.csv --edges 0,1,2 --json"} {
		var stderr strings.Builder
		if code := run(t.Context(), strings.Fields(line), fullDisk{}, &stderr); code != exitFailure || !strings.Contains(stderr.String(), "no space left") {
			t.Errorf("photoz %s: exit %d, stderr %q", line, code, stderr.String())
		}
	}
}

func TestHelpGoesToStandardOutput(t *testing.T) {
	for _, line := range []string{"", "--help", "solve -h", "help bin"} {
		if stdout, stderr := succeed(t, line); !strings.Contains(stdout, "Usage:") || stderr != "" {
			t.Errorf("photoz %s: stdout %q, stderr %q", line, stdout, stderr)
		}
	}
}

// The many flags that describe a mock survey are left to --help.
func TestManualNamesEveryFlag(t *testing.T) {
	manual := contentOf(t, filepath.Join(testkit.Root(t), "docs", "command-line.md"))
	for _, cmd := range newRootCommand().Commands() {
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if !cmd.Hidden && cmd.Name() != "simulate" && cmd.Name() != "forecast" && !strings.Contains(manual, "`--"+flag.Name+"`") && !strings.Contains(manual, "`--"+flag.Name+" ") {
				t.Errorf("docs/command-line.md lacks --%s of %s", flag.Name, cmd.Name())
			}
		})
	}
}
