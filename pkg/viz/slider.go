package viz

import (
	"encoding/base64"
	"fmt"
	"html"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/pkg/viz/internal/mathtext"
)

// Frames is a figure for each position of a slider.
type Frames struct {
	label   string
	values  []float64
	figures []*Figure
}

// Slider draws a figure for each value, for [Show] to put under a slider. All
// are drawn at once, so it needs no kernel afterwards, and works in a saved or
// an exported notebook. Fix the axes' ranges, so that only the data move.
// Outside a notebook, Show takes the first figure.
func Slider(label string, values []float64, draw func(value float64) *Figure) *Frames {
	f := &Frames{label: label, values: values}
	for _, value := range values {
		f.figures = append(f.figures, draw(value))
	}
	return f
}

// render lays the pictures in a strip that scrolls. Where a notebook is not
// trusted and loses the slider's script, the strip's own bar does its job.
func (f *Frames) render() (first Output, err error) {
	if len(f.figures) == 0 {
		return Output{}, invalid.Errorf("Slider needs at least one value")
	}
	var strip strings.Builder
	for k, figure := range f.figures {
		out, err := render(figure)
		if err != nil {
			return Output{}, err
		}
		if k == 0 {
			first = out
		}
		fmt.Fprintf(&strip, `<div style="display:inline-block;width:100%%;vertical-align:top"><div>%s = %.6g</div><img alt="%s" style="width:100%%" src="data:image/png;base64,%s"></div>`,
			mathtext.HTML(f.label), f.values[k], html.EscapeString(out.Text), base64.StdEncoding.EncodeToString(out.PNG))
	}
	first.HTML = fmt.Sprintf(`<div style="width:%dpx;max-width:100%%"><input type="range" min="0" max="%d" value="0" aria-label="%s" style="width:98%%" `+
		`oninput="const s = this.nextSibling; s.scrollLeft = this.value * s.firstChild.getBoundingClientRect().width"><div style="overflow-x:scroll;white-space:nowrap">%s</div></div>`,
		first.Width, len(f.figures)-1, html.EscapeString(mathtext.Plain(f.label)), strip.String())
	return first, nil
}
