package viz

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"html"

	"github.com/photoz-selfcal/photoz/pkg/viz/internal/mathtext"
)

// Report is a web page in a single file, with its figures inside and no scripts.
type Report struct {
	title string
	body  []byte
	err   error
}

// NewReport starts a page with this title.
func NewReport(title string) *Report { return &Report{title: title} }

// Heading starts a section.
func (r *Report) Heading(text string) *Report {
	r.body = fmt.Appendf(r.body, "<h2>%s</h2>\n", mathtext.HTML(text))
	return r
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
		if out.PNG != nil { // on a phone a wide figure scrolls, as its type would get too small
			out.HTML = fmt.Sprintf(`<img alt="%s" width="%d" style="min-width:%dpx" src="data:image/png;base64,%s">`,
				html.EscapeString(out.Text), out.Width, out.Width*2/3, base64.StdEncoding.EncodeToString(out.PNG))
		}
		r.body = fmt.Appendf(r.body, "<div>%s</div>\n", out.HTML)
	}
	return r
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
	return fmt.Appendf(nil, reportPage, html.EscapeString(cmp.Or(mathtext.Plain(r.title), "photoz")), reportStyle, heading, r.body), nil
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
  table { font-size: 13px; }
  th, td { padding: .2rem .3rem; }
  td:first-child:not([style]) { white-space: normal; }
}
blockquote { margin: .6rem 0; padding: .01rem .9rem; border-left: 4px solid #d55e00; background: #d55e0018; }
`
