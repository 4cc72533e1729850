package main

import (
	"reflect"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
)

func TestCutFlag(t *testing.T) {
	var got []dataio.Cut
	for _, text := range []string{"xi-plus=7,57", "all:lens_1=(100, 0)", "gammat:source_1, lens_*=drop"} {
		if err := cutFlag(&got).Set(text); err != nil {
			t.Fatal(err)
		}
	}
	want := []dataio.Cut{
		{Statistic: "xi-plus", Min: 7, Max: 57}, {Statistic: "all", Tracers: []string{"lens_1"}, Min: 100},
		{Statistic: "gammat", Tracers: []string{"source_1", "lens_*"}, Drop: true},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestBadCutsNameTheirFlag(t *testing.T) {
	inFolder(t, nil)
	succeed(t, "simulate --out sky.sacc"+smallSky)
	for flag, want := range map[string]string{
		"--cut=xi-plus":      "write it as xi-plus=7,57",
		"--cut-file=no.ini":  "--cut-file no.ini: ",
		"--cut-section=a":    "--cut-section is for the file of --cut-file",
		"--cut=7,57":         "write it as xi-plus=7,57",
		"--cut=xi-plus=7-57": "the lowest and highest scale",
		"--cut=xi-plus=7,57": `--cut xi-plus=7,57: there is no statistic "xi-plus"`,
	} {
		if code, _, stderr := execute(t, "calibrate", "sky.sacc", flag); code != exitBadInput || !strings.Contains(stderr, want) {
			t.Errorf("%s: exit %d, and %s", flag, code, stderr)
		}
	}
}

func FuzzCutFlag(f *testing.F) {
	f.Add("galaxy-shear:source_1,lens_*=100,300")
	f.Add("xi-minus=drop")
	f.Fuzz(func(t *testing.T, text string) {
		var cuts []dataio.Cut
		if err := cutFlag(&cuts).Set(text); (err == nil) != (len(cuts) == 1 && cuts[0].Statistic != "") {
			t.Errorf("got %+v and %v", cuts, err)
		}
	})
}
