package main

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
)

func TestABadAddressNamesItsFault(t *testing.T) {
	for query, want := range map[string]string{
		"bins=2.5": "a whole number from 2 to 7", "density=NaN": `density to "NaN"`, "area=": "from 500", "scatter=0,05": `"0,05"`, "outliers=-1": "from 0 to 0.3",
		"seed=1&seed=2": "seed 2 times", "denisty=3": `"denisty", but the settings are area, bins`, "bins=%zz": "cannot be read",
	} {
		if v := newView(t.Context(), query); !strings.Contains(v.Error, want) || v.Figures != nil || v.Controls == nil {
			t.Errorf("%s: got %q, want %q", query, v.Error, want)
		}
	}
}

func TestEachControlChangesTheFitAtBothItsEnds(t *testing.T) {
	usual := newView(t.Context(), "")
	for _, c := range controls {
		for _, value := range []float64{c.Least, c.Most} {
			v := newView(t.Context(), fmt.Sprintf("%s=%g", c.Name, value))
			if v.Error != "" || len(v.Figures) != 4 || reflect.DeepEqual(v.Means, usual.Means) != (value == c.Usual) {
				t.Errorf("%s = %g: got %q and %v", c.Name, value, v.Error, v.Means)
			}
		}
	}
}
