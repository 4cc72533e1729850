package npy

import (
	"bytes"
	"errors"
	"math"
	"strconv"
)

// ErrIrregular reports lists that are ragged, or hold other things.
var ErrIrregular = errors.New("it is not a regular array of numbers")

// FromJSON reads a number or nested lists of them, with NaN for null. The text
// must be valid JSON. Unlike encoding/json it leaves no garbage, for which a
// large result has no room.
func FromJSON(text []byte) (*Array, error) {
	a := &Array{Values: make([]float64, 0, bytes.Count(text, []byte(","))+1)}
	// counts holds the items so far of each open list. A length is −1 until a list of that depth has ended.
	var counts []int
	rank := -1
	for at := 0; at < len(text); at++ {
		depth := len(counts)
		switch text[at] {
		case ',', ' ', '\t', '\r', '\n':
			continue
		case '[':
			if counts = append(counts, 0); depth == len(a.Shape) {
				a.Shape = append(a.Shape, -1)
			}
			continue
		case ']':
			if depth--; depth < 0 || a.Shape[depth] >= 0 && a.Shape[depth] != counts[depth] {
				return nil, ErrIrregular
			}
			a.Shape[depth], counts = counts[depth], counts[:depth]
		default:
			word := text[at:]
			if end := bytes.IndexAny(word, ",] \t\r\n"); end >= 0 {
				word = word[:end]
			}
			x, err := math.NaN(), error(nil)
			if string(word) != "null" {
				x, err = strconv.ParseFloat(string(word), 64)
			}
			if err != nil || rank >= 0 && rank != depth {
				return nil, ErrIrregular
			}
			a.Values, rank, at = append(a.Values, x), depth, at+len(word)-1
		}
		if depth > 0 {
			counts[depth-1]++
		}
	}
	if len(counts) > 0 || rank >= 0 && rank != len(a.Shape) || len(a.Values) != Count(a.Shape) {
		return nil, ErrIrregular
	}
	return a, nil
}
