package viz

import (
	"strings"
	"testing"
)

func TestSliderHasAFrameForEachValue(t *testing.T) {
	line := func(slope float64) *Figure { return Chart("x", "y").Line("", nil, []float64{0, slope}) }
	out, err := render(Slider(`<b>"slope"`, []float64{1, 2.5, 3}, line))
	if err != nil || out.PNG == nil || strings.Count(out.HTML, "<img") != 3 || !strings.Contains(out.HTML, `max="2"`) || !strings.Contains(out.HTML, " = 2.5<") || strings.Contains(out.HTML, "<b>") {
		t.Errorf("got %v and %.400s", err, out.HTML)
	}
	for _, frames := range []*Frames{Slider("", nil, line), Slider("", []float64{1}, func(float64) *Figure { return nil })} {
		if _, err := render(frames); err == nil {
			t.Error("a slider without figures was shown")
		}
	}
}
