package viz

import (
	"math"
	"slices"

	"gonum.org/v1/plot/vg"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/pkg/viz/internal/mathtext"
)

// Figure is a chart, a heat map, or several figures side by side. Its methods
// change it and return it, so that calls can be chained. It copies the data
// that it is given. A mistake, such as slices of unequal length, is kept and
// reported when the figure is shown or saved.
type Figure struct {
	title  string
	x, y   axisSpec
	series []*series
	notes  []note
	heat   *heat

	panels  []*Figure
	columns int
	// inOneColumn, if set, returns the panels for a phone.
	inOneColumn func() []*Figure

	frame vg.Point // the preferred size of the data area, if not the usual one
	page  vg.Point // the size of the whole figure, if it was set
	small bool     // one of many panels, with smaller type
	dpi   int
	err   error
}

// TeX marks the $…$ parts of s as mathematics, or all of s if it has no $. The
// result serves in any label, title, table cell or report, and can be joined to
// other strings. Strings that did not pass through TeX are shown as they are.
//
// It knows _ and ^, Greek letters, the usual signs (\ell, \langle, \times, \leq,
// …), \mathrm, \bar, \hat, \tilde, \sqrt and \frac. Spaces are kept.
func TeX(s string) string { return mathtext.Mark(s) }

// Chart returns an empty x-y chart with these axis labels.
func Chart(xLabel, yLabel string) *Figure {
	return &Figure{x: axisSpec{label: xLabel}, y: axisSpec{label: yLabel}}
}

// Title sets the line above the figure.
func (f *Figure) Title(title string) *Figure {
	f.title = title
	return f
}

// XLabel names the x axis. Like every method that sets an axis or a colour
// scale, it applies to each panel of a figure that has several.
func (f *Figure) XLabel(label string) *Figure {
	return f.each(func(f *Figure) { f.x.label = label })
}

// YLabel names the y axis.
func (f *Figure) YLabel(label string) *Figure {
	return f.each(func(f *Figure) { f.y.label = label })
}

// LogX makes the x axis logarithmic. Values of zero or less are left out.
func (f *Figure) LogX() *Figure {
	return f.each(func(f *Figure) { f.x.log = true })
}

// LogY makes the y axis logarithmic. Lines break at values of zero or less,
// points there become small arrowheads on the lower edge, and error bars and
// bands run down to that edge.
func (f *Figure) LogY() *Figure {
	return f.each(func(f *Figure) { f.y.log = true })
}

// XRange fixes the ends of the x axis. An end that is NaN follows the data.
func (f *Figure) XRange(low, high float64) *Figure {
	return f.each(func(f *Figure) { f.x.limits = f.limits("XRange", low, high) })
}

// YRange fixes the ends of the y axis. An end that is NaN follows the data.
func (f *Figure) YRange(low, high float64) *Figure {
	return f.each(func(f *Figure) { f.y.limits = f.limits("YRange", low, high) })
}

func (f *Figure) limits(method string, low, high float64) *extent {
	if low > high {
		f.fail("%s(%g, %g): the lower end comes first", method, low, high)
	}
	return &extent{low, high}
}

// XTicks puts names at x = 1, 2, 3, …, or on the columns of a heat map. Points,
// error bars and bars of different series then stand next to each other.
func (f *Figure) XTicks(names ...string) *Figure {
	return f.each(func(f *Figure) { f.x.names = numbered(names, 1) })
}

// YTicks puts names at y = 1, 2, 3, …, or on the rows of a heat map.
func (f *Figure) YTicks(names ...string) *Figure {
	return f.each(func(f *Figure) { f.y.names = numbered(names, 1) })
}

// Size sets the size of the whole figure in inches, from 1 to 100. The type
// keeps its size, so a figure made at a column's width needs no scaling. A row
// of panels that is too wide for it is stacked, and one that could not be read is refused.
func (f *Figure) Size(width, height float64) *Figure {
	if !(min(width, height) >= 1 && max(width, height) <= 100) {
		return f.fail("Size(%g, %g): a size is in inches, from 1 to 100", width, height)
	}
	f.page = vg.Point{X: vg.Length(width) * vg.Inch, Y: vg.Length(height) * vg.Inch}
	return f
}

// DPI sets the dots per inch of a PNG, from 30 to 1200. It is 150 otherwise.
func (f *Figure) DPI(dots int) *Figure {
	if dots < 30 || dots > 1200 {
		return f.fail("DPI(%d): it must be from 30 to 1200", dots)
	}
	f.dpi = dots
	return f
}

func (f *Figure) each(change func(*Figure)) *Figure {
	if f.panels == nil {
		change(f)
	}
	for _, panel := range f.panels {
		if panel != nil {
			panel.each(change)
		}
	}
	return f
}

// fail keeps the first mistake.
func (f *Figure) fail(format string, args ...any) *Figure {
	if f.err == nil {
		f.err = mistake(format, args...)
	}
	return f
}

// mistake names labels as they are shown, without the marks of [TeX].
func mistake(format string, args ...any) error {
	for i, arg := range args {
		if label, ok := arg.(string); ok {
			args[i] = mathtext.Plain(label)
		}
	}
	return invalid.Errorf(format, args...)
}

func (f *Figure) firstError() error {
	if f == nil {
		return invalid.Errorf("the figure is nil")
	}
	err := f.err
	for _, panel := range f.panels {
		if err == nil && panel != nil {
			err = panel.firstError()
		}
	}
	return err
}

// description is the text that stands for the figure where it cannot be seen.
func (f *Figure) description() string {
	switch {
	case f.title != "":
		return mathtext.Plain(f.title)
	case f.x.label != "" && f.y.label != "":
		return mathtext.Plain(f.y.label + " against " + f.x.label)
	}
	if i := slices.IndexFunc(f.panels, func(p *Figure) bool { return p != nil }); i >= 0 {
		return f.panels[i].description()
	}
	return "figure"
}

// usable rules out NaN, and numbers so large that their differences overflow.
func usable(x float64) bool { return math.Abs(x) <= 1e300 }
