package main

import (
	"context"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/photoz-selfcal/photoz/internal/testkit"
)

// libraryStrings returns the strings in the code of pkg and internal.
func libraryStrings(t *testing.T) (texts []string) {
	for _, top := range []string{"pkg", "internal"} {
		err := filepath.WalkDir(filepath.Join(testkit.Root(t), top), func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
			for node := range ast.Preorder(file) {
				if literal, ok := node.(*ast.BasicLit); ok && literal.Kind == token.STRING {
					texts = append(texts, literal.Value)
				}
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return texts
}

func TestTheLibraryNamesOptionsThatBecomeOurFlags(t *testing.T) {
	flags, named := map[string]bool{}, 0
	for _, cmd := range newRootCommand().Commands() {
		cmd.Flags().VisitAll(func(flag *pflag.Flag) { flags["--"+flag.Name] = true })
	}
	anyFlag, options, speller := regexp.MustCompile(`--[a-z][a-z-]*`), regexp.MustCompile(optionName), newSpeller(newRootCommand(), nil)
	for _, text := range libraryStrings(t) {
		// dataio.Measure runs the command, and so sets these two itself.
		if !regexp.MustCompile(`^"(--out=?|--json|Measure writes .*)"$`).MatchString(text) && slices.ContainsFunc(anyFlag.FindAllString(text, -1), func(word string) bool { return flags[word] }) {
			t.Errorf("the library names a flag in %s", text)
		}
		for _, option := range options.FindAllString(text, -1) {
			if named++; !flags[speller.spell(option)] {
				t.Errorf("%s becomes %s, which is no flag", option, speller.spell(option))
			}
		}
	}
	if named == 0 {
		t.Error("no option was found")
	}
}

func TestMessagesSpeakOfFlags(t *testing.T) {
	inFolder(t, map[string]string{
		"s.txt": "i j ell cl err nl\n0 0 10 5 1 1\n0 1 10 1 1 0\n1 1 10 5 1 1\n", "c.csv": "z_phot,z_spec,zwarn\n0.5,0.5,0\n1.5,1.5,4\n",
		"prior.json": `{"counts": [[90, 40], [10, 160]], "edges": [0, 0.7, 1.5]}`,
	})
	for line, want := range map[string]string{
		"solve s.txt --json":                            `setting --subtract to \"nl\"`,
		"solve s.txt --sigma s.txt":                     "--sigma, --cov-order and --axes are for",
		"bin c.csv --edges 0,1,2 --json":                "with --where",
		"solve s.txt --prior prior.json --edges 0,1,2":  "the edges 0,0.7,1.5, but these bins have the edges 0,1,2",
		"solve s.txt --prior prior.json --z-mean 0.9,1": "warning other-edges",
		"forecast --prior prior.json --edges 0,1,2":     "but these bins have the edges 0,1,2",
		"simulate --scatter prior.json --out m.npz":     "warning other-edges",
	} {
		if _, stdout, stderr := execute(t, strings.Fields(line)...); !strings.Contains(stdout+stderr, want) || strings.Contains(stdout+stderr, "Options.") {
			t.Errorf("photoz %s printed %s%s", line, stdout, stderr)
		}
	}
}

func TestPythonGetsKeywordsAndTheUsersWordsStay(t *testing.T) {
	t.Setenv("PHOTOZ_SPELLING", "python")
	const name = "my --old --out photoz bin nz.Options.Seed.sacc"
	s := newSpeller(newRootCommand(), []string{"calibrate", "--cov=a --seed", "--", "runs/" + name})
	for message, want := range map[string]string{
		"give nz.Options.CovSamples or --f-sky to photoz calibrate": "give cov_samples= or f_sky= to photoz.calibrate",
		name + " lacks --cov":                       name + " lacks cov=",
		`a --seed has the tracer "b --out", --none`: `a --seed has the tracer "b --out", --none`,
	} {
		if got := s.spell(message); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

// stalled is an output that nobody reads.
type stalled struct {
	reached func()
	release chan struct{}
}

func (s stalled) Write(p []byte) (int, error) {
	s.reached()
	<-s.release
	return len(p), nil
}

func TestInterruptDoesNotWaitForAStepThatCannotStop(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	stdout := stalled{cancel, make(chan struct{})}
	defer close(stdout.release)
	var stderr strings.Builder
	if code := run(ctx, []string{"forecast", "--cosmic-variance"}, stdout, &stderr); code != exitFailure || stderr.String() != "photoz: interrupted\n" {
		t.Errorf("exit %d, stderr %q", code, stderr.String())
	}
}
