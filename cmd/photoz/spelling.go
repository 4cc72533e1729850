package main

import (
	"context"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
)

// speller names options and commands as this user must type them: as flags, or as
// Python's keywords. What the user wrote, and any quoted name, stays as it is.
type speller struct {
	inPython bool
	// names matches all that is to be kept, and then all that may be respelled.
	names *regexp.Regexp
	flags map[string]bool
}

const optionName = `\b(?:Read|TwoPoint|Catalogue|nz\.)Options\.[A-Z]\w*`

var (
	wordStart = regexp.MustCompile(`([a-z]|^Z)([A-Z])`)
	ofOption  = regexp.MustCompile(`^` + optionName + `$`)
	ofCommand = map[string]string{
		"dataio.BinCatalogue": "bin", "nz.Calibrate": "calibrate",
		"photoz bin": "bin", "photoz calibrate": "calibrate", "photoz measure": "measure", "photoz simulate": "simulate", "photoz solve": "solve",
	}
)

func newSpeller(root *cobra.Command, args []string) *speller {
	s := &speller{inPython: os.Getenv("PHOTOZ_SPELLING") == "python", flags: map[string]bool{}}
	for _, cmd := range root.Commands() {
		cmd.Flags().VisitAll(func(flag *pflag.Flag) { s.flags["--"+flag.Name] = true })
	}
	ours := optionName + `|\B--[a-z][a-z0-9-]*`
	for name := range ofCommand {
		ours += `|\b` + regexp.QuoteMeta(name) + `\b`
	}
	kept, hasOurs := `\B"(?:[^"\\]|\\.)*"`, regexp.MustCompile(ours)
	for k, arg := range args {
		if flag, value, _ := strings.Cut(arg, "="); strings.HasPrefix(flag, "--") && !slices.Contains(args[:k], "--") {
			s.flags[flag], arg = true, value
		}
		// A message may name a file without its folder.
		for _, text := range []string{arg, arg[strings.LastIndexAny(arg, `/\`)+1:]} {
			if hasOurs.MatchString(text) {
				kept += "|" + regexp.QuoteMeta(strings.ToValidUTF8(text, "\uFFFD"))
			}
		}
	}
	s.names = regexp.MustCompile(kept + "|" + ours)
	return s
}

type spellerKey struct{}

func spellerIn(ctx context.Context) *speller { return ctx.Value(spellerKey{}).(*speller) }

func (s *speller) spell(message string) string {
	// The pattern is slow over the warnings of a thousand data sets, and few name anything.
	if !s.inPython && !strings.Contains(message, "Options.") && !strings.Contains(message, "nz.") && !strings.Contains(message, "dataio.") {
		return message
	}
	return s.names.ReplaceAllStringFunc(message, func(name string) string {
		if ofOption.MatchString(name) {
			field := strings.Replace(name[strings.LastIndex(name, ".")+1:], "SkyFraction", "f-sky", 1)
			name = "--" + strings.ToLower(wordStart.ReplaceAllString(field, "$1-$2"))
		}
		switch command := ofCommand[name]; {
		case command != "" && s.inPython:
			return "photoz." + command
		case command != "":
			return "photoz " + command
		case s.flags[name] && s.inPython:
			return strings.ReplaceAll(name[2:], "-", "_") + "="
		}
		return name
	})
}

// warnings respells them in place, before they are printed or saved.
func (s *speller) warnings(warnings []photoz.Warning) {
	for k := range warnings {
		warnings[k].Message = s.spell(warnings[k].Message)
	}
}

func (s *speller) calibration(r *nz.Result) {
	s.warnings(r.Warnings)
	for k, found := range r.Findings {
		r.Findings[k].Statement, r.Findings[k].Advice = s.spell(found.Statement), s.spell(found.Advice)
	}
	for k, refit := range r.Stability {
		r.Stability[k].Verdict = s.spell(refit.Verdict)
	}
}
