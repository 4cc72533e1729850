package nz

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func bump(u, centre, width float64) float64 {
	return math.Exp(-(u - centre) * (u - centre) / (2 * width * width))
}

func TestALinearShiftBecomesATranslation(t *testing.T) {
	const width, by = 4.0, 2.0
	about, linear, want := make([]float64, 100), make([]float64, 100), make([]float64, 100)
	for s := range about {
		about[s], want[s] = bump(float64(s), 50, width), bump(float64(s), 50+by, width)
		linear[s] = about[s] * (1 + by*(float64(s)-50)/(width*width))
	}
	// The linear form is off by by²/2width² = 0.12; cubic interpolation leaves under 0.01.
	if miss := floats.Distance(newSlider(about).mend(linear), want, math.Inf(1)); miss > 0.01 {
		t.Errorf("off by %.3f", miss)
	}
}
