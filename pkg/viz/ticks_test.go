package viz

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/photoz-selfcal/photoz/pkg/viz/internal/mathtext"
)

func labelsOf(ticks []tick) string {
	var labels []string
	for _, t := range ticks {
		if !t.minor {
			labels = append(labels, mathtext.Plain(t.label))
		}
	}
	return strings.Join(labels, " ")
}

func TestTickLabels(t *testing.T) {
	for _, c := range []struct {
		scale scale
		want  string
	}{
		{scale{0, 1, false}, "0 0.2 0.4 0.6 0.8 1.0"},
		{scale{-0.0045, 0.0045, false}, "−0.004 −0.002 0 0.002 0.004"},
		{scale{0, 4.2e-11, false}, "0 1×10⁻¹¹ 2×10⁻¹¹ 3×10⁻¹¹ 4×10⁻¹¹"},
		{scale{1e-7, 1e-4, true}, "10⁻⁷ 10⁻⁶ 10⁻⁵ 10⁻⁴"},
		{scale{20, 1000, true}, "20 50 100 200 500 1000"},
		{scale{3e-10, 4e-9, true}, "5×10⁻¹⁰ 10⁻⁹ 2×10⁻⁹"},
		{scale{3e-9, 3e5, true}, "10⁻⁸ 10⁻⁶ 10⁻⁴ 10⁻² 10⁰ 10² 10⁴"},
		{scale{300, 420, true}, "300 350 400"},
		{scale{1e-30, 1, true}, "10⁻³⁰ 10⁻²⁵ 10⁻²⁰ 10⁻¹⁵ 10⁻¹⁰ 10⁻⁵ 10⁰"},
	} {
		if got := labelsOf(c.scale.ticks(6)); got != c.want {
			t.Errorf("%v: got %q, want %q", c.scale, got, c.want)
		}
	}
}

// valueOf reads a tick's label back.
func valueOf(label string) (float64, error) {
	text := strings.NewReplacer(`\times10^{`, "e", "10^{", "1e", "}", "", "−", "-", "\uFDD0", "", "\uFDD1", "").Replace(label)
	return strconv.ParseFloat(text, 64)
}

func TestEveryAxisHasTwoTrueLabels(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		log := rapid.Bool().Draw(t, "log")
		low := math.Pow(10, rapid.Float64Range(-40, 40).Draw(t, "exponent"))
		high := low * (1 + math.Pow(10, rapid.Float64Range(-6, 30).Draw(t, "span")))
		if !log && rapid.Bool().Draw(t, "negative") {
			low = -low
		}
		s, labels := scale{low, high, log}, 0
		for _, tick := range s.ticks(rapid.IntRange(2, 9).Draw(t, "room")) {
			if tick.minor {
				continue
			}
			labels++
			// A millionth of the axis is far below a pixel.
			if v, err := valueOf(tick.label); err != nil || math.Abs(s.fraction(v)-s.fraction(tick.value)) > 1e-6 {
				t.Fatalf("the tick at %g is labelled %q", tick.value, tick.label)
			}
		}
		if labels < 2 || labels > 12 {
			t.Fatalf("%v has %d labels", s, labels)
		}
	})
}
