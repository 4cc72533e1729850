package viz

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"html"
	"slices"

	"gonum.org/v1/plot/vg"

	"github.com/photoz-selfcal/photoz/pkg/viz/internal/mathtext"
)

// Report is a web page in a single file, with its figures inside and no scripts.
type Report struct {
	title    string
	body     []byte
	headings []string
	// contentsAt is where in the body the list of contents goes, if anywhere.
	contentsAt *int
	err        error
}

// NewReport starts a page with this title.
func NewReport(title string) *Report { return &Report{title: title} }

// Heading starts a section.
func (r *Report) Heading(text string) *Report {
	if r.headings = append(r.headings, mathtext.HTML(text)); r.contentsAt != nil {
		r.body = fmt.Appendf(r.body, "<a id=\"section-%d\"></a>", len(r.headings))
	}
	r.body = fmt.Appendf(r.body, "<h2>%s</h2>\n", mathtext.HTML(text))
	return r
}

// Contents appends a list of links to the sections that follow it.
func (r *Report) Contents() *Report {
	r.contentsAt, r.headings = new(len(r.body)), nil
	return r
}

func (r *Report) withContents() []byte {
	if r.contentsAt == nil {
		return r.body
	}
	list := []byte("<nav aria-label=\"Contents\"><ul>\n")
	for k, heading := range r.headings {
		list = fmt.Appendf(list, "<li><a href=\"#section-%d\">%s</a></li>\n", k+1, heading)
	}
	return slices.Concat(r.body[:*r.contentsAt], list, []byte("</ul></nav>\n"), r.body[*r.contentsAt:])
}

// List appends a list with bullets.
func (r *Report) List(lines ...string) *Report {
	r.body = append(r.body, "<ul>\n"...)
	for _, line := range lines {
		r.body = fmt.Appendf(r.body, "<li>%s</li>\n", mathtext.HTML(line))
	}
	r.body = append(r.body, "</ul>\n"...)
	return r
}

// Add appends anything that [Show] takes. A string is a paragraph.
func (r *Report) Add(items ...any) *Report {
	for _, item := range items {
		out, err := render(item)
		r.err = cmp.Or(r.err, err)
		if out.PNG != nil && err == nil {
			out.HTML = imageHTML(item, out)
		}
		r.body = fmt.Appendf(r.body, "<div>%s</div>\n", out.HTML)
	}
	return r
}

// imageHTML keeps type readable on a phone: panels are stacked there if they can be, and any other
// wide figure scrolls. A title often holds the key, so there it is also text, which wraps.
func imageHTML(item any, out Output) string {
	const phoneWidth = 370
	address := func(png []byte) string { return "data:image/png;base64," + base64.StdEncoding.EncodeToString(png) }
	img := fmt.Sprintf(`<img alt="%s" width="%d" style="min-width:%dpx" src="%s">`, html.EscapeString(out.Text), out.Width, out.Width*2/3, address(out.PNG))
	f, isFigure := item.(*Figure)
	if !isFigure {
		return img
	}
	key := ""
	if f.title != "" && f.panels != nil && out.Width*2/3 > phoneWidth {
		key = `<p class="phone">` + mathtext.HTML(f.title) + "</p>"
	}
	column := f.inColumns(1)
	switch {
	case f.inOneColumn != nil:
		column.panels = f.inOneColumn()
	case !f.isRow():
		return key + img
	}
	if column.page = (vg.Point{}); key != "" {
		column.title = ""
	}
	narrow, err := render(column)
	if err != nil {
		return key + img
	}
	return key + fmt.Sprintf(`<picture><source media="(max-width: 40rem)" width="%d" srcset="%s">%s</picture>`, narrow.Width, address(narrow.PNG), img)
}

// HTML returns the page, or the error of the first item that could not be added.
func (r *Report) HTML() ([]byte, error) {
	if r.err != nil {
		return nil, r.err
	}
	heading := ""
	if r.title != "" {
		heading = "<h1>" + mathtext.HTML(r.title) + "</h1>\n"
	}
	return fmt.Appendf(nil, reportPage, html.EscapeString(cmp.Or(mathtext.Plain(r.title), "photoz")), reportStyle, heading, r.withContents()), nil
}

// Save writes the page to a file ending in .html, which appears whole or not at all.
func (r *Report) Save(path string) error {
	return save(path, map[string]func() ([]byte, error){".html": r.HTML, ".htm": r.HTML}, ".html")
}

const reportPage = `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>%s</title>
<style>%s</style>
</head>
<body>
%s%s</body>
</html>
`

const reportStyle = `
:root { color-scheme: light dark; }
body { font: 16px/1.5 system-ui, sans-serif; max-width: 68rem; margin: 2rem auto; padding: 0 1rem; }
body > div { overflow-x: auto; }
h1, p { overflow-wrap: anywhere; }
@media (max-width: 40rem) { picture img { min-width: 0 !important; } }
.phone { display: none; font-weight: 600; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #8886; }
p { max-width: 50rem; }
img { max-width: 100%; height: auto; margin: .5rem 0; }
table { border-collapse: collapse; margin: .5rem 0 1rem; font-variant-numeric: tabular-nums; font-size: 15px; }
th, td { padding: .25rem .7rem; text-align: right; vertical-align: top; }
td:not([style]) { white-space: nowrap; }
thead { border-bottom: 1px solid; }
tbody tr:nth-child(even) { background: #8881; }
@media (max-width: 40rem) {
  body { margin: 1rem auto; padding: 0 .6rem; }
  h1 { font-size: 1.45rem; }
  .phone { display: block; position: sticky; left: 0; }
  table { font-size: 13px; }
  th, td { padding: .2rem .3rem; }
  table:not(:has(th:nth-child(7))) td, td:first-child:not([style]) { white-space: normal; }
}
blockquote { margin: .6rem 0; padding: .01rem .9rem; border-left: 4px solid #d55e00; background: #d55e0018; }
`
