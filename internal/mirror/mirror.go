// Package mirror makes one measurement of a pair of bins that is given in both orders.
package mirror

import (
	"fmt"
	"math"

	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// The ways to choose between the entries (i, j) and (j, i).
const (
	Mean  = "mean"
	Upper = "upper"
	Lower = "lower"
)

// Merger weighs the two copies of each pair, and remembers how far they differ.
type Merger struct {
	// Triangle is the user's choice. With none it takes the mean, and has a [Merger.Report].
	Triangle string

	upperFilled, lowerFilled bool
	pairs, differing         int
	// worst is the largest difference: in errors if known, or else as a share of the value.
	worst    float64
	inErrors bool
	example  string
}

// See must be shown every pair before [Merger.Weigh] is, to find a triangle that was left as 0 or NaN.
func (m *Merger) See(upper, lower float64) {
	m.upperFilled = m.upperFilled || upper != 0 && numeric.Finite(upper)
	m.lowerFilled = m.lowerFilled || lower != 0 && numeric.Finite(lower)
}

// Weigh returns the weight of the upper copy: 0, ½ or 1. size is that of the
// auto-spectra, sigma is the error, and either may be 0 for unknown.
func (m *Merger) Weigh(upper, lower, size, sigma float64, name func() string) float64 {
	// Copies of one number, rounded to six digits, differ by less than this.
	const rounding = 1e-5
	gap, larger := math.Abs(upper-lower), max(math.Abs(upper), math.Abs(lower))
	switch m.pairs++; {
	case !m.lowerFilled:
		return 1
	case !m.upperFilled:
		return 0
	case m.Triangle == Upper:
		return 1
	case m.Triangle == Lower:
		return 0
	case !numeric.Finite(upper, lower):
		return 0.5 // so that it is refused, where it is used
	case gap <= rounding*max(larger, size, sigma):
		return 1
	}
	m.differing++
	known := numeric.Positive(sigma)
	if known {
		larger = sigma
	}
	if gap/larger > m.worst {
		m.worst, m.inErrors, m.example = gap/larger, known, fmt.Sprintf("%s is %.5g, and its mirror image %.5g", name(), upper, lower)
	}
	return 0.5
}

// Mix applies a weight, and never looks at a copy that has none.
func Mix(weight, upper, lower float64) float64 {
	switch weight {
	case 1:
		return upper
	case 0:
		return lower
	}
	return weight*upper + (1-weight)*lower
}

// Report is the text of a warning, or "" if the copies agreed or the user chose.
func (m *Merger) Report() string {
	if m.differing == 0 || m.Triangle != "" {
		return ""
	}
	// Two measurements of one pair share their galaxies, so they differ by about an error.
	distance, implausible := fmt.Sprintf("%.3g%%", 100*m.worst), false
	if m.inErrors {
		distance, implausible = fmt.Sprintf("%.3gσ", m.worst), m.worst > 10
	}
	text := fmt.Sprintf("the orders (i, j) and (j, i) differ in %d of %d cross points, by up to %s: %s. Their mean was taken, with the errors of one, "+
		"as both come from the same galaxies; ReadOptions.Triangle takes the upper or the lower instead", m.differing, m.pairs, distance, m.example)
	if implausible {
		text += ". That is too far for two measurements of one thing: check the file"
	}
	return text
}
