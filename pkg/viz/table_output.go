package viz

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/photoz-selfcal/photoz/pkg/viz/internal/mathtext"
)

// String returns the table as aligned text.
func (t *Table) String() string {
	if err := t.firstError(); err != nil {
		return errorPrefix + err.Error()
	}
	texts, numeric := t.cells()
	widths := make([]int, len(numeric))
	for _, row := range texts {
		for j, text := range row {
			widths[j] = max(widths[j], textWidth(mathtext.Plain(text)))
		}
	}
	var lines []string
	if t.title != "" {
		lines = append(lines, mathtext.Plain(t.title))
	}
	for _, row := range texts {
		padded := make([]string, len(row))
		for j, text := range row {
			text = mathtext.Plain(text)
			padding := strings.Repeat(" ", widths[j]-textWidth(text))
			if padded[j] = text + padding; numeric[j] {
				padded[j] = padding + text
			}
		}
		lines = append(lines, strings.TrimRight(strings.Join(padded, "  "), " "))
	}
	return strings.Join(lines, "\n")
}

func textWidth(text string) (width int) {
	for _, r := range text {
		if !unicode.Is(unicode.Mn, r) {
			width++
		}
	}
	return width
}

// html sets no colours and needs no style sheet, so that it follows the theme
// of a notebook and survives the cleaning that untrusted notebooks get.
func (t *Table) html() string {
	texts, numeric := t.cells()
	var out strings.Builder
	if t.title != "" {
		out.WriteString("<p><b>" + mathtext.HTML(t.title) + "</b></p>\n")
	}
	out.WriteString(`<table style="margin-left:0">`)
	for i, row := range texts {
		tag, before, after := "td", "<tr>", "</tr>\n"
		if i == 0 {
			tag, before, after = "th", "<thead><tr>", "</tr></thead>\n<tbody>"
		}
		out.WriteString(before)
		for j, text := range row {
			style := ` style="text-align:left"`
			if numeric[j] {
				style = ""
			}
			if i > 0 && isNumber(text) {
				text = scientific(text)
			}
			fmt.Fprintf(&out, "<%s%s>%s</%[1]s>", tag, style, mathtext.HTML(text))
		}
		out.WriteString(after)
	}
	return out.String() + "</tbody></table>"
}

// CSV returns the table as comma-separated values, with every digit of each
// number and nothing for NaN. Text that a spreadsheet would run as a formula
// gets an apostrophe in front.
func (t *Table) CSV() ([]byte, error) {
	if err := t.firstError(); err != nil {
		return nil, err
	}
	records := [][]string{make([]string, len(t.header))}
	for j, heading := range t.header {
		if j < len(t.keys) {
			heading = t.keys[j]
		}
		records[0][j] = csvField(heading)
	}
	for _, row := range t.rows {
		record := make([]string, len(row))
		for j, cell := range row {
			record[j] = csvField(cell)
		}
		records = append(records, record)
	}
	var out bytes.Buffer
	err := csv.NewWriter(&out).WriteAll(records)
	return out.Bytes(), err
}

func csvField(cell any) string {
	x, isFloat := float(cell)
	switch {
	case isNil(cell) || math.IsNaN(x):
		return ""
	case isFloat:
		return strings.ToLower(strings.TrimPrefix(strconv.FormatFloat(x, 'g', -1, 64), "+"))
	}
	text := mathtext.Plain(fmt.Sprint(cell))
	if start := strings.TrimSpace(text); start != "" && strings.ContainsRune("=+-@", rune(start[0])) && !isNumber(text) {
		return "'" + text
	}
	return text
}

// Save writes the table as CSV, text or a web page, by the ending of path:
// .csv, .txt or .html. The file appears whole or not at all.
func (t *Table) Save(path string) error {
	return save(path, map[string]func() ([]byte, error){
		".csv":  t.CSV,
		".txt":  func() ([]byte, error) { return []byte(t.String() + "\n"), t.firstError() },
		".html": NewReport("").Add(t).HTML,
	}, ".csv, .txt or .html")
}
