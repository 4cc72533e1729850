package main

import (
	"fmt"
	"maps"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// control is one setting. Its name is its key in the page's address, and its constant in the notebook.
type control struct {
	Name  string  `json:"name"`
	Label string  `json:"label"`
	Usual float64 `json:"usual"`
	Least float64 `json:"least"`
	Most  float64 `json:"most"`
	Step  float64 `json:"step"`
	whole bool
}

var controls = []control{
	{"density", "Galaxies per square arcminute", 40, 1, 100, 1, false},
	{"area", "Area in square degrees", 20000, 500, 40000, 500, false},
	{"bins", "Number of bins", 5, 2, 7, 1, true},
	{"scatter", "Photo-z scatter, over 1+z", 0.05, 0.01, 0.15, 0.005, false},
	{"outliers", "Share at z = 2 to 2.6 that passes for z = 0.3", 0.05, 0, 0.3, 0.01, false},
	{"shear", "Fit galaxy-shear too", 1, 0, 1, 1, true},
	{"seed", "Seed of the noise", 0, 0, 100, 1, true},
}

type settings map[string]float64

// parse reads the query of an address. What that leaves out has its usual value.
func parse(query string) (settings, error) {
	given, err := url.ParseQuery(query)
	if err != nil {
		return nil, fmt.Errorf("the address cannot be read: %w", err)
	}
	s := settings{}
	for _, c := range controls {
		texts := given[c.Name]
		if s[c.Name] = c.Usual; texts == nil {
			continue
		}
		if s[c.Name], err = c.read(texts); err != nil {
			return nil, err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if _, known := s[name]; !known {
			return nil, fmt.Errorf("the address sets %.40q, but the settings are %s", name, strings.Join(slices.Sorted(maps.Keys(s)), ", "))
		}
	}
	return s, nil
}

func (c control) read(texts []string) (float64, error) {
	if len(texts) > 1 {
		return 0, fmt.Errorf("the address sets %s %d times", c.Name, len(texts))
	}
	value, err := strconv.ParseFloat(texts[0], 64)
	if err != nil || !(c.Least <= value && value <= c.Most) || c.whole && value != math.Round(value) {
		kind := "number"
		if c.whole {
			kind = "whole number"
		}
		return 0, fmt.Errorf("the address sets %s to %.40q, but it must be a %s from %g to %g", c.Name, texts[0], kind, c.Least, c.Most)
	}
	return value, nil
}

// cell returns the parameters of notebooks/research/13-one-survey.ipynb.
func (s settings) cell() string {
	return fmt.Sprintf(`const (
	density  = %g // galaxies per square arcminute
	area     = %g // square degrees
	bins     = %g
	scatter  = %g // of the photo-z, over 1+z
	outliers = %g // the share at z = 2 to 2.6 that passes for z = 0.3
	shear    = %t
	seed     = %g
)

var design = paper.Design() // for all that the constants leave open`, s["density"], s["area"], s["bins"], s["scatter"], s["outliers"], s["shear"] == 1, s["seed"])
}
