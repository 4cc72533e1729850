// Package words holds the English that several packages' messages share, and matches users' names.
package words

import (
	"cmp"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// SquareMatrixCaveat goes with every mean redshift that the paper's model gives.
const SquareMatrixCaveat = "These means leave out where in a true bin its scattered galaxies lie: on a physical sky, " +
	"an error of 0.01 to 0.05(1+z). photoz calibrate fits that too."

// Unscored describes a result that holds nothing but a solver's own answer, and ScoredErrors the errors that it then gains.
const (
	Unscored     = "This P has not been compared with data. photoz.Score gives its χ², model and residuals."
	ScoredErrors = "the Fisher errors that the data allow, which this solver may not reach"
)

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

// numberInName matches 10, 0.75 and 0p75.
var numberInName = regexp.MustCompile(`[0-9]+([.p][0-9]+)?`)

// CompareNames compares the numbers in names by value, so lens_10 follows
// lens_2, and z0.9 follows z0.75.
func CompareNames(a, b string) int {
	pad := func(number string) string {
		whole, decimals, _ := strings.Cut(strings.Replace(number, "p", ".", 1), ".")
		return strings.ReplaceAll(fmt.Sprintf("%20s%-20s", whole, decimals), " ", "0")
	}
	return cmp.Or(cmp.Compare(numberInName.ReplaceAllStringFunc(a, pad), numberInName.ReplaceAllStringFunc(b, pad)), cmp.Compare(a, b))
}

// Family returns a name with * for each of its numbers.
func Family(name string) string { return numberInName.ReplaceAllString(name, "*") }

// Numbers lists values as a flag takes them, to four digits.
func Numbers(values []float64) string {
	texts := make([]string, len(values))
	for k, x := range values {
		texts[k] = strconv.FormatFloat(x, 'g', 4, 64)
	}
	return strings.Join(texts, ",")
}

// Bin calls a bin by its name, or where there are none by its number from 0.
func Bin(names []string, number int) string {
	if number < len(names) {
		return names[number]
	}
	return strconv.Itoa(number)
}

// Entry names one of a matrix between bins, as in gg[2][3].
func Entry(matrix string, names []string, i, j int) string {
	return matrix + "[" + Bin(names, i) + "][" + Bin(names, j) + "]"
}

// Ranges names the bins between rising edges, as in 0.5–1.
func Ranges(edges []float64) (names []string) {
	for i := 1; i < len(edges); i++ {
		names = append(names, fmt.Sprintf("%.4g–%.4g", edges[i-1], edges[i]))
	}
	return names
}

// Wrap breaks text into lines. All but the first start with the margin and a space.
func Wrap(text string, width int, margin rune) string {
	var b strings.Builder
	column := 0
	for i, word := range strings.Fields(text) {
		length := len([]rune(word))
		if column+1+length > width {
			b.WriteString("\n" + string(margin))
			column = 1
		}
		if i > 0 {
			b.WriteString(" ")
		}
		b.WriteString(word)
		column += 1 + length
	}
	return b.String()
}
