package nz

import (
	"bytes"
	"compress/gzip"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

var slicesOf = []string{"spec_*"}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// readSky reads a sky of scripts/physical_skies.py, and gives its bins their true n(z).
func readSky(path string) (*twopoint.Data, *npy.Archive) {
	content := must(os.ReadFile(path))
	if strings.HasSuffix(path, ".gz") {
		content = must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(content)))))
	}
	data := &must(sacc.Read(content)).Data
	truth := must(npy.OpenArchive(must(os.ReadFile(path[:strings.LastIndex(path, ".sacc")] + "_truth.npz"))))
	nz := must(truth.Read("nz"))
	for j := range nz.Shape[0] {
		data.Tracer("lens_" + strconv.Itoa(j)).TrueNZ = nz.Index(j).Values
	}
	return data, truth
}

// cclSky is narrow_2 of "physical_skies.py --bare", with what its Gaussian covariance needs.
func cclSky() *twopoint.Data {
	data, truth := readSky("testdata/narrow_2.sacc.gz")
	nbar := must(truth.Read("nbar")).Values
	for k := range data.Tracers {
		t := &data.Tracers[k]
		kind, text, _ := strings.Cut(t.Name, "_")
		number := must(strconv.Atoi(text))
		if kind != "spec" {
			t.Density, t.ShearRMS, t.SkyFraction = nbar[number], 0.26, 0.4
			continue
		}
		sample, _ := slices.BinarySearch([]int{5, 19, 29}, number)
		t.Density, t.SkyFraction = []float64{100, 75, 60, 12}[sample]*numeric.Arcmin2PerSteradian/3600, 0.1
	}
	return data
}

// smallSky keeps two bins, the slices around them and three bands.
func smallSky() *twopoint.Data {
	names := []string{"lens_1", "lens_2", "source_1", "source_2", "spec_6", "spec_8", "spec_10", "spec_12", "spec_14"}
	return cclSky().Select(func(p twopoint.Point) bool {
		return slices.Contains(names, p.Tracers[0]) && slices.Contains(names, p.Tracers[1]) && p.Within(400, 800)
	})
}

// score returns the rms error of the mean redshifts over 1+z, the largest in
// units of σ, and the mean share of galaxies that are misplaced.
func score(r *Result) (rms, worstPull, misplaced float64) {
	bins := float64(len(r.Bins))
	for j, truth := range r.TrueMean {
		rms = math.Hypot(rms, (r.Mean.Value[j]-truth)/(1+truth))
		worstPull = max(worstPull, math.Abs(r.Mean.Value[j]-truth)/r.Mean.Sigma[j])
		misplaced += floats.Distance(r.NZ.RawRowView(j), r.True.RawRowView(j), 1) * outputStep / 2 / bins
	}
	return rms / math.Sqrt(bins), worstPull, misplaced
}

func calibrate(t testing.TB, data *twopoint.Data, opts *Options) *Result {
	t.Helper()
	r, err := Calibrate(t.Context(), data, opts)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func codes(r *Result) (all []string) {
	for _, w := range r.Warnings {
		all = append(all, w.Code)
	}
	return all
}

func codesOf(findings []*Finding) []string {
	r := &Result{}
	r.setFindings(findings)
	return codes(r)
}

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("takes long under the race detector")
	}
}
