package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// printable replaces the control characters that a name in a file may hold,
// which a terminal would obey.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// tell writes a line to standard error, where a failure has nowhere to be reported.
func tell(stderr io.Writer, format string, args ...any) {
	_, _ = fmt.Fprintln(stderr, printable(fmt.Sprintf(format, args...)))
}

// warn gives each warning one line, for the sake of grep. where may be "".
func warn(stderr io.Writer, where string, warnings ...photoz.Warning) {
	for _, w := range warnings {
		tell(stderr, "warning %s%s: %s", w.Code, where, w.Message)
	}
}

// printParagraphs writes those that are not empty, with blank lines between.
func printParagraphs(stdout io.Writer, paragraphs ...string) error {
	for i := range paragraphs {
		paragraphs[i] = strings.TrimRight(paragraphs[i], "\n")
	}
	paragraphs = slices.DeleteFunc(paragraphs, func(p string) bool { return p == "" })
	_, err := fmt.Fprintln(stdout, printable(strings.Join(paragraphs, "\n\n")))
	return err
}

// warnOfSets prints each kind of warning once, however many data sets have it.
func warnOfSets(stderr io.Writer, ofInput []photoz.Warning, fits []*photoz.Result) {
	if len(fits) == 1 {
		warn(stderr, "", fits[0].Warnings...)
		return
	}
	warn(stderr, "", ofInput...)
	var first []photoz.Warning
	firstSet, count := map[string]int{}, map[string]int{}
	for k, fit := range fits {
		for _, w := range fit.Warnings {
			if slices.Contains(ofInput, w) {
				continue
			}
			if count[w.Code]++; count[w.Code] == 1 {
				first, firstSet[w.Code] = append(first, w), k
			}
		}
	}
	for _, w := range first {
		where := fmt.Sprintf(" (data set %d)", firstSet[w.Code])
		if others := count[w.Code] - 1; others > 0 {
			where = fmt.Sprintf(" (data set %d and %s)", firstSet[w.Code], words.Count(others, "other"))
		}
		warn(stderr, where, w)
	}
}
