package dataio

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// twoOrders is one band of two bins whose cross-spectrum is given as upper and as lower, in each format.
func twoOrders(t *testing.T, upper, lower float64) map[string][]byte {
	draft := &saccDraft{peaks: map[string]float64{"b0": 0.5, "b1": 1}, variances: []float64{1, 4, 4, 1}, tables: map[string][]draftPoint{
		draftGG: {{"b0", "b0", 10, 40}, {"b1", "b0", 10, lower}, {"b0", "b1", 10, upper}, {"b1", "b1", 10, 30}},
	}}
	return map[string][]byte{
		"npz": npzBytes(t, map[string]*npy.Array{
			"gg": npy.Floats([]float64{40, upper, lower, 30}, 1, 2, 2), "gg_sigma": npy.Floats([]float64{1, 2, 0, 1}, 1, 2, 2),
			"ell": npy.Floats([]float64{10}, 1), "z": npy.Floats([]float64{0, 1}, 2), "nz": npy.Floats([]float64{1, 0, 0, 1}, 2, 2),
		}),
		"text": fmt.Appendf(nil, "i j ell cl err\n0 0 10 40 1\n1 0 10 %g 2\n0 1 10 %g 2\n1 1 10 30 1\n", lower, upper),
		"sacc": draft.bytes(t),
	}
}

func TestTheTwoOrdersOfAPairBecomeOne(t *testing.T) {
	for _, c := range []struct {
		upper, lower float64
		triangle     string
		want         float64
		warning      string
	}{
		{4, 7, "", 5.5, "by up to 1.5σ"}, {4, 7, "mean", 5.5, ""}, {4, 7, "upper", 4, ""}, {4, 7, "lower", 7, ""},
		{4, 70, "", 37, "check the file"}, {4, 4.000001, "", 4, ""}, {4, 0, "", 4, ""}, {math.NaN(), 7, "", 7, ""},
	} {
		for name, content := range twoOrders(t, c.upper, c.lower) {
			path := scratchFile(t, content)
			in := inputOf(t, path, &ReadOptions{Triangle: c.triangle})
			s, warnings := in.Sets[0], tableWarnings(slices.DeleteFunc(in.Warnings, func(w photoz.Warning) bool { return w.Code == WarnSquareMatrix }))
			if s.GG[0].At(0, 1) != c.want || s.GG[0].At(1, 0) != c.want || s.GGSigma[0].At(1, 0) != 2 || !strings.Contains(warnings, c.warning) || (warnings == "") != (c.warning == "") {
				t.Errorf("%s, %+v: got %v ± %v, and %q", name, c, numeric.Flatten(s.GG...), numeric.Flatten(s.GGSigma...), warnings)
			}
			if name != "text" && c.triangle != "" {
				if points := twoPointOf(t, path, &TwoPointOptions{Triangle: c.triangle}).Data.Points; len(points) != 3 || points[1].Value != c.want {
					t.Errorf("%s, %+v: a calibration gets %+v", name, c, points)
				}
			}
		}
	}
}

func TestUnevenPairsLeaveTheLayoutClear(t *testing.T) {
	cube := patterned(3, 3, 1)
	for _, lower := range []float64{1.02, 0} {
		uneven := patterned(3, 3, 1)
		for at := range uneven.Values {
			if at/3%3 > at%3 {
				uneven.Values[at] *= lower
			}
		}
		for _, a := range []*npy.Array{uneven, uneven.Transpose(1, 2, 0)} {
			expectStack(t, inputOf(t, scratchFile(t, npyBytes(t, a)), &ReadOptions{Triangle: "upper"}).Sets[0].GG, cube)
		}
	}
}

func TestPairCovariancesAreAveragedOrMirrored(t *testing.T) {
	pairs := npy.Floats([]float64{2, 1, 0, 2, 4, 1, 1, 4, 6, 3, 3, 6, 2, 0, 1, 2}, 2, 2, 2, 2)
	in := inputOf(t, scratchFile(t, npzBytes(t, map[string]*npy.Array{"gg": patterned(2, 2, 1), "gg_cov": pairs})), nil)
	expectCodes(t, in.Warnings, photoz.WarnAsymmetric)
	if c := in.Sets[0].GGCov; !slices.Equal(numeric.Flatten(c[0][0], c[0][1], c[1][1]), []float64{2, 1, 1, 2, 5, 2, 2, 5, 2, 1, 1, 2}) {
		t.Errorf("got %v", numeric.Flatten(c[0][0], c[0][1], c[1][1]))
	}
}

func TestTheOrderOfACovarianceIsFoundOrStated(t *testing.T) {
	const bands, perBand = 3, 3 + 4
	file, _ := skyArrays(t)
	want := mat.NewDense(bands*perBand, bands*perBand, file["cov"].Values)
	for name, place := range map[string]func(band, cell int) int{
		"by-band":  func(band, cell int) int { return band*perBand + cell },
		"by-pair":  func(band, cell int) int { return cell*bands + band },
		"by-probe": func(band, cell int) int { return min(cell/3, 1)*(100+band) + band*10 + cell },
	} {
		rows := numeric.Range(bands * perBand)
		slices.SortFunc(rows, func(a, b int) int { return place(a/perBand, a%perBand) - place(b/perBand, b%perBand) })
		upper := mat.DenseCopyOf(mat.NewTriDense(len(rows), mat.Upper, numeric.Flatten(numeric.Submatrix(want, rows))))
		file["cov"] = npy.FromMatrix(upper)
		path := scratchFile(t, npzBytes(t, file))
		found, stated := inputOf(t, path, nil), inputOf(t, path, &ReadOptions{CovOrder: name})
		if !mat.Equal(found.Sets[0].Cov, want) || !mat.Equal(stated.Sets[0].Cov, want) || !mat.Equal(denseCovariance(twoPointOf(t, path, nil).Data), want) {
			t.Errorf("%s: the covariance differs", name)
		}
		if expectCodes(t, stated.Warnings, WarnSquareMatrix); strings.Contains(tableWarnings(found.Warnings), "the order "+name) != (name != "by-band") {
			t.Errorf("%s: the warnings are %v", name, found.Warnings)
		}
	}
	variances := npy.FromMatrix(mat.DenseCopyOf(mat.NewDiagDense(6, []float64{1, 2, 3, 4, 5, 6})))
	lower := map[string]*npy.Array{"gg": patterned(1, 3, 1), "cov": variances, "cov_order": npy.Texts([]string{"by-band-lower"})}
	if cov := inputOf(t, scratchFile(t, npzBytes(t, lower)), nil).Sets[0].Cov; cov.At(2, 2) != 4 || cov.At(3, 3) != 3 {
		t.Errorf("from the lower triangle: got %v", mat.Formatted(cov))
	}
	expectRefused(t, npzBytes(t, lower), &ReadOptions{CovOrder: "diagonal"}, "it must be by-band, by-pair")
	expectRefused(t, npyBytes(t, patterned(2, 3, 1)), &ReadOptions{CovOrder: "by-pair"}, "there is none")
}

func TestNoiseIsNamedAndCanBeSubtracted(t *testing.T) {
	gg := npy.Floats([]float64{5, -1, -1, 5}, 1, 2, 2)
	for name, content := range map[string][]byte{
		"N_ell":      []byte("i j ell Cell_gg N_ell\n0 0 10 5 1\n0 1 10 -1 0\n1 1 10 5 2\n"),
		"shot_noise": npzBytes(t, map[string]*npy.Array{"gg": gg, "shot_noise": npy.Floats([]float64{1, 2}, 2)}),
		"nl":         npzBytes(t, map[string]*npy.Array{"gg": gg, "nl": npy.Floats([]float64{1, 2}, 1, 2)}),
		"noise_gg":   npzBytes(t, map[string]*npy.Array{"gg": gg, "noise_gg": npy.Floats([]float64{1, 0, 0, 2}, 1, 2, 2)}),
	} {
		path := scratchFile(t, content)
		if got := tableWarnings(inputOf(t, path, nil).Warnings); !strings.Contains(got, fmt.Sprintf("%q looks like noise", name)) || !strings.Contains(got, "ReadOptions.Subtract") {
			t.Errorf("%s: the warnings are %q", name, got)
		}
		in := inputOf(t, path, &ReadOptions{Subtract: name})
		expectCodes(t, in.Warnings)
		expectStack(t, in.Sets[0].GG, npy.Floats([]float64{4, -1, -1, 3}, 1, 2, 2))
		expectRefused(t, content, &ReadOptions{Subtract: "absent"}, `names "absent"`)
	}
}

func TestDataThatAreNotUsedAreNotChecked(t *testing.T) {
	draft := newSACCDraft("l0", "l1", "s0", "s1")
	draft.variances = append(slices.Repeat([]float64{1}, 6), make([]float64, 8)...)
	draft.tables[draftShear][0].scale = math.NaN()
	zeros := npy.Floats(make([]float64, 8), 2, 2, 2)
	for name, content := range map[string][]byte{
		"sacc": draft.bytes(t),
		"npz":  npzBytes(t, map[string]*npy.Array{"gg": patterned(2, 2, 1), "gg_sigma": patterned(2, 2, 1), "shear": patterned(2, 2, math.NaN()), "shear_sigma": zeros}),
		"text": []byte(textWithTypes + textShearRows + "Gg 1 1 10 nan 0\n"),
	} {
		in := inputOf(t, scratchFile(t, content), &ReadOptions{NoShear: true})
		if s := in.Sets[0]; s.Shear != nil || s.ErrorModel() != photoz.ErrorsSigma || strings.Contains(tableWarnings(in.Warnings), "shear") {
			t.Errorf("%s: got %+v and %v", name, s, in.Warnings)
		}
		if name != "sacc" {
			expectRefused(t, content, nil, "finite")
		}
	}
	file, _ := skyArrays(t)
	file["gg_sigma"], file["gg"].Values[0] = npy.Floats(make([]float64, 12), 3, 2, 2), math.NaN()
	path := scratchFile(t, npzBytes(t, file))
	inputOf(t, path, &ReadOptions{ScaleMin: 250})
	noError(t, twoPointOf(t, path, nil).Data.Select(func(p twopoint.Point) bool { return p.Within(250, 0) }).Validate())
}

func TestConvergenceIsShearAndOtherDataAreNamed(t *testing.T) {
	d := newSACCDraft("l0", "l1", "s0", "s1")
	d.tables["galaxy_convergenceDensity_cl"], d.tables[draftShear] = append(d.tables[draftShear], draftPoint{"s0", "l0", 900, 1}), nil
	d.tables["galaxy_shearDensity_cl_b"] = d.tables[draftGG]
	in := inputOf(t, scratchFile(t, d.bytes(t)), nil)
	if got := tableWarnings(in.Warnings); len(in.Sets[0].Shear) != 2 || in.Sets[0].Shear[1].At(1, 0) != 6 ||
		!strings.Contains(got, `1 point of "galaxy-shear" with other`) || !strings.Contains(got, `6 points of "galaxy_shearDensity_cl_b"`) {
		t.Errorf("got %+v and %q", in.Sets[0], got)
	}
}

func TestLabelsSetTheOrderOfAMatrix(t *testing.T) {
	for text, edges := range map[string][]float64{
		"z_spec,0,1\n1,10,160\n0,90,40\n":         nil,
		"z_spec,2,1\n1,40,90\n2,160,10\n":         nil,
		",bin10,bin9\nbin10,160,10\nbin9,40,90\n": nil,
		"1 10 160\n0 90 40\n":                     nil,
		"z_spec,\"(0.0, 0.7]\",\"(0.7, 1.5]\"\n\"(0.7, 1.5]\",10,160\n\"(0.0, 0.7]\",90,40\n": catalogueEdges,
		`{"counts": [[90, 40], [10, 160]], "edges": [0, 0.7, 1.5]}`:                           catalogueEdges,
	} {
		m, err := ReadMatrix(tableFile(t, text))
		noError(t, err)
		if p, err := m.Scatter(); err != nil || !slices.Equal(numeric.Flatten(p), priorFractions) || !slices.Equal(m.Edges, edges) {
			t.Errorf("%q: got %v, %v between %v", text, p, err, m.Edges)
		}
		if noError(t, errors.Join(m.CheckEdges([]float64{0, 0.701, 1.5}), m.CheckMeans([]float64{0.3, 1}))); edges != nil {
			expectBadInput(t, m.CheckEdges([]float64{0, 0.8, 1.5}), "0,0.7,1.5", "0,0.8,1.5")
			expectBadInput(t, m.CheckMeans([]float64{0.3, 0.6}), "0,0.7,1.5", "0.3,0.6")
		}
	}
}

func TestDistributionsAreFoundByName(t *testing.T) {
	for _, text := range []string{
		"0 1\n1 5\n2 3\n", "dN/dz,redshift\n1,0\n5,1\n3,2\n", "id,nz_err,z,n(z)\n7,9,0,1\n8,9,1,5\n9,9,2,3\n", "z_lo z_hi N\n-0.5 0.5 1\n0.5 1.5 5\n1.5 2.5 3\n",
	} {
		n, err := ReadDistribution(tableFile(t, text))
		if noError(t, err); math.Abs(n(1.5)/n(0.5)-4.0/3) > 1e-12 {
			t.Errorf("%q: n is %g and %g", text, n(0.5), n(1.5))
		}
	}
	for text, cause := range map[string]string{
		"z,nz\n0,1\n,5\n2,3\n": `line 3, column "z"`, "z,nz\n0,1\n1,\n2,3\n": `line 3, column "nz"`, "z,nz\n0,1\n0,2\n": "line 3: the redshifts must rise",
		"z,nz\n0,1\n1,-2\n": "is negative", "z,a,b\n0,1,2\n1,1,2\n": "it needs two", "z_lo z_hi N\n0 1 1\n1 3 5\n": "differ in width",
	} {
		path := tableFile(t, text)
		_, err := ReadDistribution(path)
		wantTableFault(t, err, path, cause)
	}
}
