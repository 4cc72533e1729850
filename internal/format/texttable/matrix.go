package texttable

import (
	"cmp"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/words"
)

// Matrix is a table that holds only finite numbers, apart from its labels.
type Matrix struct {
	Rows [][]float64
	// Corner is the name above the labels of the rows, if there is one.
	Corner string
	// Edges holds those of the bins, if the labels are ranges that follow each other.
	Edges []float64
}

// ReadMatrix reads at most limit numbers. It sets aside names above the columns,
// columns of words, totals, and the 0, 1, 2, … that pandas writes as both.
// Labels with numbers set the order of their rows or columns.
func ReadMatrix(r io.Reader, limit int) (*Matrix, error) {
	t, err := Open(r, nil)
	if err != nil {
		return nil, err
	}
	var rows []savedRow
	for t.Next() {
		if len(rows)*t.width > limit {
			return nil, t.Errorf("the matrix has more than the limit of %d numbers", limit)
		}
		row := savedRow{line: t.line}
		for c := range t.width {
			row.fields = append(row.fields, t.Text(c))
		}
		rows = append(rows, row)
	}
	if t.Err() != nil {
		return nil, t.Err()
	}
	return t.withoutLabels(rows)
}

func (t *Table) withoutLabels(rows []savedRow) (*Matrix, error) {
	names, cornered := t.names, len(rows) > 1 && hasCorner(rows)
	if cornered || len(rows) == t.width+1 && numbersBins(rows[0].fields) {
		names, rows = rows[0].fields, rows[1:]
	}
	if len(rows) > 0 && isMargin(rows[len(rows)-1].fields[0]) {
		rows = rows[:len(rows)-1]
	}
	m, columns, labels := &Matrix{}, []int(nil), []string(nil)
	width := t.width
	if len(names) > 1 && isMargin(names[width-1]) {
		width--
	}
	for c := range width {
		cells := columnOf(rows, c)
		isLabels := areWords(cells) || c == 0 && (cornered || width == len(rows)+1 && numbersBins(cells))
		if !isLabels {
			columns = append(columns, c)
		} else if labels == nil {
			if labels = cells; names != nil {
				m.Corner = names[c]
			}
		}
	}
	if len(rows) == 0 || len(columns) == 0 {
		return nil, invalid.Errorf("the file has no rows of numbers")
	}
	// Several matrices may stand one under another.
	for from := 0; from+len(columns) <= len(labels) && len(labels)%len(columns) == 0; from += len(columns) {
		sortByLabels(rows[from:][:len(columns)], labels[from:][:len(columns)])
	}
	heads := numeric.Pick(names, columns)
	if !sortByLabels(columns, heads) {
		columns = inOrderOfRows(columns, names, labels)
	}
	if m.Edges = edgesOf(labels); m.Edges == nil {
		m.Edges = edgesOf(heads)
	}
	t.distrustGroups(rows, columns)
	for _, row := range rows {
		values, err := t.finiteNumbers(row, columns)
		if err != nil {
			return nil, err
		}
		m.Rows = append(m.Rows, values)
	}
	return m, nil
}

type savedRow struct {
	fields []string
	line   int
}

// inOrderOfRows puts columns that have the same labels as the rows in the same order.
func inOrderOfRows(columns []int, names, labels []string) []int {
	var ordered []int
	for _, label := range labels {
		if found := Find(names, label); len(found) == 1 {
			ordered = append(ordered, found[0])
		}
	}
	if slices.Equal(slices.Sorted(slices.Values(ordered)), columns) {
		return ordered
	}
	return columns
}

// distrustGroups makes 1.429 ambiguous among whole numbers or semicolons, as
// that is how much of Europe writes a count of 1429.
func (t *Table) distrustGroups(rows []savedRow, columns []int) {
	whole := slices.ContainsFunc(columns, func(c int) bool {
		return slices.ContainsFunc(columnOf(rows, c), func(cell string) bool { return isDigits([]byte(cell)) })
	})
	if !t.marks.point && (whole || t.sep == ';') {
		t.grouped = slices.Repeat([]bool{true}, t.width)
	}
}

func (t *Table) finiteNumbers(row savedRow, columns []int) ([]float64, error) {
	t.line, t.row = row.line, nil
	for _, field := range row.fields {
		t.row = append(t.row, []byte(field))
	}
	var values []float64
	for _, c := range columns {
		x, err := t.Float(c)
		if err != nil {
			return nil, err
		}
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return nil, t.Faultf(c, "is not a finite number; every entry of a matrix needs one")
		}
		values = append(values, x)
	}
	return values, nil
}

// hasCorner reports whether the first row and column hold numbers that are labels.
func hasCorner(rows []savedRow) bool {
	corner, labels := rows[0].fields[0], rows[0].fields[1:]
	if len(labels) == 0 || isNumber([]byte(corner)) {
		return false
	}
	if isMargin(labels[len(labels)-1]) {
		return numbersBins(labels[:len(labels)-1])
	}
	return len(labels) == len(rows)-1 && (numbersBins(labels) || slices.Equal(slices.Sorted(slices.Values(labels)), slices.Sorted(slices.Values(columnOf(rows[1:], 0)))))
}

// areWords reports whether cells hold some text and no number.
func areWords(cells []string) bool {
	return slices.ContainsFunc(cells, func(cell string) bool { return !isNull([]byte(cell)) }) &&
		!slices.ContainsFunc(cells, func(cell string) bool { return isNumber([]byte(cell)) })
}

func columnOf(rows []savedRow, c int) []string {
	cells := make([]string, len(rows))
	for i, row := range rows {
		cells[i] = row.fields[c]
	}
	return cells
}

// numbersBins reports whether labels holds 0, 1, 2, … or 1, 2, 3, …, in any order.
func numbersBins(labels []string) bool {
	labels = slices.SortedFunc(slices.Values(labels), func(a, b string) int { return cmp.Or(len(a)-len(b), cmp.Compare(a, b)) })
	first := 0
	if len(labels) > 0 && labels[0] == "1" {
		first = 1
	}
	for i, label := range labels {
		if label != strconv.Itoa(first+i) {
			return false
		}
	}
	return len(labels) > 1
}

// sortByLabels sorts both, if the labels differ in their numbers alone, and reports whether they do.
func sortByLabels[T any](items []T, labels []string) bool {
	// A range may start just below 0.
	family := func(label string) string { return words.Family(strings.ReplaceAll(label, "-", "")) }
	plain := func(k int) string { return strings.Replace(labels[k], "(-", "(", 1) }
	order := numeric.Range(len(labels))
	slices.SortFunc(order, func(a, b int) int { return words.CompareNames(plain(a), plain(b)) })
	for k := 1; k < len(order); k++ {
		if a, b := labels[order[k-1]], labels[order[k]]; a == b || family(a) != family(b) {
			return false
		}
	}
	copy(items, numeric.Pick(items, order))
	copy(labels, numeric.Pick(labels, order))
	return len(labels) > 1
}

// rangeLabel matches "(0.0, 0.5]", "0–0.5" and "0.5<z<1".
var rangeLabel = regexp.MustCompile(`^\D*?(-?\d+(?:\.\d+)?)[^\d.]+(\d+(?:\.\d+)?)\D*$`)

func edgesOf(labels []string) (edges []float64) {
	for k, label := range labels {
		match := rangeLabel.FindStringSubmatch(label)
		if match == nil {
			return nil
		}
		low, _ := strconv.ParseFloat(match[1], 64)
		high, _ := strconv.ParseFloat(match[2], 64)
		if high <= low || k > 0 && low != edges[k] {
			return nil
		}
		edges = append(edges[:k:k], low, high)
	}
	return edges
}

func isMargin(label string) bool {
	return slices.Contains([]string{"total", "totals", "sum", "grandtotal", "all"}, Key(label))
}
