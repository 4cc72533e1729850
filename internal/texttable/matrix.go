package texttable

import (
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/invalid"
)

// Matrix is a table that holds only finite numbers, apart from its labels.
type Matrix struct {
	Rows [][]float64
	// Corner is the name above the labels of the rows, if there is one.
	Corner string
}

// ReadMatrix reads at most limit numbers. It sets aside names above the columns,
// labels before the rows, totals, and the 0, 1, 2, … that pandas writes as both.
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
	if cornered || len(rows) == t.width+1 && countsUp(rows[0].fields) {
		names, rows = rows[0].fields, rows[1:]
	}
	m, first, end := &Matrix{}, 0, t.width
	if len(names) > 1 && isMargin(names[end-1]) {
		end--
	}
	if len(rows) > 0 && isMargin(rows[len(rows)-1].fields[0]) {
		rows = rows[:len(rows)-1]
	}
	if len(rows) == 0 {
		return nil, invalid.Errorf("the file has no rows of numbers")
	}
	if end > 1 && (cornered || hasRowLabels(rows, end)) {
		if first = 1; names != nil {
			m.Corner = names[0]
		}
	}
	for _, row := range rows {
		values, err := t.finiteNumbers(row, first, end)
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

func (t *Table) finiteNumbers(row savedRow, first, end int) ([]float64, error) {
	t.line, t.row = row.line, nil
	for _, field := range row.fields {
		t.row = append(t.row, []byte(field))
	}
	var values []float64
	for c := first; c < end; c++ {
		x, err := t.Float(c)
		switch {
		case err != nil:
			return nil, err
		case math.IsNaN(x) || math.IsInf(x, 0):
			return nil, t.Faultf(c, "is not a finite number; every entry of a matrix needs one")
		case t.sep == ';' && !t.marks.point && strings.Contains(row.fields[c], ".") && oneGroup.MatchString(row.fields[c]):
			// Spreadsheets that separate with semicolons write a count of 1429 as 1.429.
			return nil, t.Faultf(c, "%w", errAmbiguous)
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
		return countsUp(labels[:len(labels)-1])
	}
	return len(labels) == len(rows)-1 && (countsUp(labels) || slices.Equal(labels, firstColumn(rows[1:])))
}

func hasRowLabels(rows []savedRow, width int) bool {
	labels := firstColumn(rows)
	return width == len(rows)+1 && countsUp(labels) ||
		!slices.ContainsFunc(labels, func(label string) bool { return isNumber([]byte(label)) })
}

func firstColumn(rows []savedRow) []string {
	column := make([]string, len(rows))
	for i, row := range rows {
		column[i] = row.fields[0]
	}
	return column
}

// countsUp reports whether labels is 0, 1, 2, … or 1, 2, 3, ….
func countsUp(labels []string) bool {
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

func isMargin(label string) bool {
	return slices.Contains([]string{"total", "totals", "sum", "grandtotal", "all"}, Key(label))
}
