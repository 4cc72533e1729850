package catalogue

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/invalid"
)

// condition compares a column with a number or, where that is NaN, with a word.
type condition struct {
	column, operator, word string
	number                 float64
}

var conditionForm = regexp.MustCompile(`^\s*([^<>=!]*[^<>=!\s])\s*(==|!=|<=|>=|=|<|>)\s*("[^"]*"|'[^']*'|[^<>=!&|,\s]+)\s*$`)

func parseConditions(texts []string) (conditions []condition, err error) {
	for _, text := range texts {
		match := conditionForm.FindStringSubmatch(text)
		if match == nil {
			return nil, invalid.Errorf("CatalogueOptions.Where has %q; write one comparison at a time, as in ZWARN==0 or quality>=3", text)
		}
		c := condition{column: match[1], operator: match[2], word: strings.Trim(match[3], `"'`)}
		if c.number = numberOf(c.word); math.IsNaN(c.number) && strings.ContainsAny(c.operator, "<>") {
			return nil, invalid.Errorf("CatalogueOptions.Where has %q, but %s needs a number", text, c.operator)
		}
		conditions = append(conditions, c)
	}
	return conditions, nil
}

// numberOf reads true as 1, and is NaN for any other word.
func numberOf(word string) float64 {
	if x, err := strconv.ParseFloat(word, 64); err == nil {
		return x
	}
	if truth, isTruth := truthOf(word); isTruth {
		return truth
	}
	return math.NaN()
}

func truthOf(word string) (truth float64, isTruth bool) {
	k := slices.Index([]string{"false", "true"}, strings.ToLower(word))
	return float64(k), k >= 0
}

// holds is false for a cell that is missing.
func (c condition) holds(rows cursor, at column) (bool, error) {
	x, err := at.read(rows)
	order := cmp.Compare(x, c.number)
	switch {
	case math.IsNaN(c.number) && err == nil && !math.IsNaN(x):
		return false, fmt.Errorf("column %.60q holds numbers, such as %g, but is compared with %.60q", c.column, x, c.word)
	case math.IsNaN(c.number) && err != nil:
		order = cmp.Compare(strings.TrimSpace(rows.word(at.values)), c.word)
	case err != nil:
		if x = numberOf(strings.TrimSpace(rows.word(at.values))); math.IsNaN(x) {
			return false, err
		}
		order = cmp.Compare(x, c.number)
	case math.IsNaN(x):
		return false, nil
	case x == float64(float32(c.number)): // as single precision stores it
		order = 0
	}
	switch c.operator {
	case "!=":
		return order != 0, nil
	case "<", "<=":
		return order < 0 || order == 0 && c.operator == "<=", nil
	case ">", ">=":
		return order > 0 || order == 0 && c.operator == ">=", nil
	}
	return order == 0, nil
}
