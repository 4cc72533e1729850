// Package words holds the English that several packages' messages share, and matches users' names.
package words

import (
	"fmt"
	"path"
	"slices"
	"strings"
)

// SquareMatrixCaveat goes with every mean redshift that the paper's model gives.
const SquareMatrixCaveat = "These means leave out where in a true bin its scattered galaxies lie: on a physical sky, " +
	"an error of 0.01 to 0.05(1+z). photoz calibrate fits that too."

// Count returns "1 band" or "6 bands", for a noun whose plural adds an s.
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// List quotes the first few names from a user's file.
func List(names []string) string {
	const most = 12
	if len(names) == 0 {
		return "none"
	}
	quoted := make([]string, min(len(names), most))
	for k := range quoted {
		quoted[k] = fmt.Sprintf("%.60q", names[k])
	}
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(quoted, ", "), len(names)-most)
	}
	return strings.Join(quoted, ", ")
}

// Named reports whether a name is among the patterns, as it stands or by a match such as "spec_*".
func Named(name string, patterns ...string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		matched, _ := path.Match(pattern, name)
		return matched || pattern == name
	})
}
