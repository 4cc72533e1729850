package dataio

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// The values are those of scripts/case_fixtures.py.
func TestClusteringRedshiftsFromYetAnotherWizz(t *testing.T) {
	for _, ending := range []string{"", ".dat", ".smp"} {
		m := &Measurements{}
		c, err := m.ReadClusteringZ(TracerFile{"lens_0", "testdata/cases/yaw" + ending})
		noError(t, err)
		expectCodes(t, m.Warnings, WarnIgnored)
		// Three points from eight samples keep half of their correlations.
		if !slices.Equal(c.NZ, []float64{1, -2, 4}) || !slices.Equal(c.High, []float64{0.2, 0.3, 0.6}) || c.Cov.At(1, 1) != 28 || c.Cov.At(0, 1) != 7 || len(m.Others) != 3 || c.Tracer != "lens_0" {
			t.Errorf("got %+v, from %v", c, m.Others)
		}
	}
}

func TestClusteringRedshiftsFromTables(t *testing.T) {
	for _, text := range []string{
		"z_low z_high nz nz_err\n0.1 0.2 5 2\n0.2 0.3 -1 3\n", "0.1 0.2 5 2\n0.2 0.3 -1 3\n", "0.15 5 2\n0.25 -1 3\n",
		"error;z;n(z)\n2;0,15;5\n3;0,25;-1\n", "z nz c0 c1\n0.15 5 4 0\n0.25 -1 0 9\n", "0.1 0.2 5 2 4 0\n0.2 0.3 -1 3 0 9\n",
	} {
		c, err := new(Measurements).ReadClusteringZ(TracerFile{Path: scratchFile(t, []byte(text))})
		if err != nil || !slices.Equal(c.NZ, []float64{5, -1}) || math.Abs(c.Low[0]-0.1)+math.Abs(c.High[1]-0.3) > 1e-12 || c.Cov.At(1, 1) != 9 {
			t.Errorf("%q gives %+v and %v", text, c, err)
		}
	}
	for text, want := range map[string]string{
		"z nz\n0.1 1\n0.2 1\n":                     "has no errors",
		"z nz err\n0.1 1 1\n0.2 1 -1\n":            "the variance -1",
		"z nz err\n0.2 1 1\n0.1 1 1\n":             "and rise",
		"z nz err a b\n0.1 1 1 4 0\n0.2 1 1 0 4\n": "belong together",
		"z nz a b\n0.1 1 4 1\n0.2 1 0 4\n":         "not symmetric",
		"x y\n1 2\n":                               "needs the columns",
	} {
		_, err := new(Measurements).ReadClusteringZ(TracerFile{Path: scratchFile(t, []byte(text))})
		expectBadInput(t, err, want)
	}
}

func TestSpectroscopicSamples(t *testing.T) {
	const rows = "0.3 0.25 2\n0.7 0.8 1\n0.4 -99 1\n1.7 0.5 1\n0.9 1.1 3\n"
	for _, c := range []struct {
		text  string
		edges []float64
		opts  *CatalogueOptions
		want  string
	}{
		{"z_phot z_spec w\n" + rows, []float64{0, 0.1, 0.7, 1}, nil, "[{0–0.1 [] []} {0.1–0.7 [0.25] [2]} {0.7–1 [0.8 1.1] [1 3]}]"},
		{"z_phot z_spec w\n" + rows, nil, &CatalogueOptions{Weight: "none", Where: []string{"w<3"}}, "[{ [0.25 0.8 0.5] [1 1 1]}]"},
		{"z tomo_bin\n0.5 10\n0.2 2\n0.7 -1\n0.6 10.0\n", []float64{0, 1}, nil, "[{2 [0.2] [1]} {10 [0.5 0.6] [1 1]}]"},
		{"z,sample\n0.5,lens_1\n0.2,lens_0\n0.3,\n", nil, &CatalogueOptions{BinColumn: "sample"}, "[{lens_0 [0.2] [1]} {lens_1 [0.5] [1]}]"},
	} {
		m := &Measurements{}
		sample, err := m.ReadSpecZ(t.Context(), TracerFile{Path: scratchFile(t, []byte(c.text))}, c.edges, c.opts)
		if got := fmt.Sprint(sample.Bins); err != nil || got != c.want || len(m.Others[0].SHA256) != 64 || (len(m.Warnings) == 1) != (c.text[1] == '_') {
			t.Errorf("%q gives %s, %v and %v", c.text, got, m.Warnings, err)
		}
	}
	for _, name := range []string{"graded.fits.gz", "graded.parquet"} {
		sample, err := new(Measurements).ReadSpecZ(t.Context(), TracerFile{Path: "testdata/cases/" + name}, nil, &CatalogueOptions{BinColumn: "kind"})
		if err != nil || len(sample.Bins) != 2 || sample.Bins[1].Label != "STAR" || len(sample.Bins[0].Z) != 6 {
			t.Errorf("%s gives %v and %v", name, sample, err)
		}
	}
}

func FuzzEstimates(f *testing.F) {
	for _, seed := range []string{"z_low z_high nz nz_err\n0.1 0.2 5 2\n0.2 0.3 nan 3\n", "0.1 0.2 5 2 4 0\n0.2 0.3 -1 3 0 9\n", "z,bin,w\n0.5,a,1\n", threeBins} {
		f.Add([]byte(seed))
	}
	f.Add(unpackedBytes(f, "testdata/cases/heracles-mixing.fits.gz")[:5*2880])
	f.Add(unpackedBytes(f, "testdata/cases/heracles-cov.fits.gz")[:5*2880])
	f.Fuzz(func(t *testing.T, content []byte) {
		file, m := TracerFile{Path: scratchFile(t, content)}, &Measurements{}
		_, clusteringErr := m.ReadClusteringZ(file)
		_, sampleErr := m.ReadSpecZ(t.Context(), file, nil, nil)
		errs := []error{clusteringErr, sampleErr}
		for _, opts := range []*ReadOptions{{NZ: []TracerFile{file}}, {Cov: file.Path}, {Mixing: file.Path}} {
			_, err := ReadSpectra(heraclesFile, opts)
			errs = append(errs, err)
		}
		for _, err := range errs {
			if err != nil && !errors.Is(err, photoz.ErrInput) {
				t.Error(err)
			}
		}
	})
}
