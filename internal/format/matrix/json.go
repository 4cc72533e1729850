package matrix

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/npy"
)

var (
	// jsonAside matches the lines of comments and code fences that come with pasted JSON.
	jsonAside = regexp.MustCompile("(?m)^[ \t]*(//|#|```)[^\r\n]*")
	// pythonNumber matches what Python's json module writes for a value that is not finite.
	pythonNumber = regexp.MustCompile(`\b(NaN|Infinity)\b`)
)

// asJSON returns text as strict JSON with the same lines, if it starts like JSON.
func asJSON(text []byte) (plain []byte, ok bool) {
	text = jsonAside.ReplaceAll(text, nil)
	if start := bytes.TrimSpace(text); len(start) == 0 || start[0] != '{' && start[0] != '[' {
		return nil, false
	}
	return pythonNumber.ReplaceAll(text, []byte("null")), true
}

func parseJSON(text []byte) (*File, error) {
	var top json.RawMessage
	decoder := json.NewDecoder(bytes.NewReader(text))
	if err := decoder.Decode(&top); err != nil {
		return nil, jsonFault(text, err)
	}
	if decoder.More() {
		return nil, errManyResults
	}
	var object map[string]json.RawMessage
	if json.Unmarshal(top, &object) != nil {
		array, err := jsonMatrix("the matrix", top)
		if err != nil {
			return nil, err
		}
		return unnamedMatrices(array)
	}
	var version float64
	if json.Unmarshal(object["format"], &version) == nil && format.CheckVersion(version) != nil {
		return nil, format.CheckVersion(version)
	}
	maps.DeleteFunc(object, func(_ string, value json.RawMessage) bool { return string(value) == "null" })
	return namedMatrices(slices.Sorted(maps.Keys(object)), func(key string) (*npy.Array, error) {
		return jsonMatrix(key, object[key])
	})
}

func jsonFault(text []byte, err error) error {
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	if !ok {
		return fmt.Errorf("the JSON is cut short: %w", err)
	}
	line := 1 + bytes.Count(text[:min(int(syntax.Offset), len(text))], []byte("\n"))
	return fmt.Errorf("line %d is not valid JSON: %w (a comma goes between values, and not after the last)", line, err)
}

func jsonMatrix(name string, text json.RawMessage) (*npy.Array, error) {
	a, err := npy.FromJSON(text)
	if err != nil {
		return nil, fmt.Errorf("%s must be rows of one length, of numbers without quotes, such as [[0.9, 0.2], [0.1, 0.8]]", name)
	}
	return a, nil
}
