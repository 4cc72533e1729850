package dataio

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/fits"
	"github.com/photoz-selfcal/photoz/internal/format/sacc"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// saccDraft is a small SACC file for a test to spoil: two bins and two bands.
type saccDraft struct {
	// peaks holds where each tracer's triangular n(z) peaks.
	peaks     map[string]float64
	tables    map[string][]draftPoint
	variances []float64
}

type draftPoint struct {
	a, b         string
	scale, value float64
}

const draftGG, draftShear = "galaxy_density_cl", "galaxy_shearDensity_cl_e"

func newSACCDraft(low, high, lowSource, highSource string) *saccDraft {
	d := &saccDraft{peaks: map[string]float64{low: 0.5, high: 1, lowSource: 0.5, highSource: 1}, tables: map[string][]draftPoint{}}
	for _, ell := range []float64{100, 200} {
		d.tables[draftGG] = append(d.tables[draftGG], draftPoint{low, low, ell, 1}, draftPoint{high, low, ell, 2}, draftPoint{high, high, ell, 3})
		d.tables[draftShear] = append(d.tables[draftShear],
			draftPoint{lowSource, low, ell, 4}, draftPoint{lowSource, high, ell, 5}, draftPoint{highSource, low, ell, 6}, draftPoint{highSource, high, ell, 7})
	}
	return d
}

func (d *saccDraft) bytes(t testing.TB) []byte {
	var out bytes.Buffer
	noError(t, fits.WritePrimary(&out, nil))
	for name, z := range d.peaks {
		noError(t, fits.WriteTable(&out, sacc.Cards("tracer", "NZ", name), []fits.Field{
			{Name: "z", Floats: []float64{z - 0.25, z, z + 0.25}}, {Name: "nz", Floats: []float64{0, 1, 0}},
		}))
	}
	for _, kind := range []string{draftGG, draftShear, "cl_0e", "galaxy_density_xi", "galaxy_convergenceDensity_cl", "galaxy_shearDensity_cl_b"} {
		fields := []fits.Field{{Name: "tracer_0"}, {Name: "tracer_1"}, {Name: format.ScaleKey(strings.HasSuffix(kind, "xi"))}, {Name: "value"}}
		for _, p := range d.tables[kind] {
			fields[0].Texts, fields[1].Texts = append(fields[0].Texts, p.a), append(fields[1].Texts, p.b)
			fields[2].Floats, fields[3].Floats = append(fields[2].Floats, p.scale), append(fields[3].Floats, p.value)
		}
		if d.tables[kind] != nil {
			noError(t, fits.WriteTable(&out, sacc.Cards("data", "", kind), fields))
		}
	}
	if d.variances != nil {
		noError(t, fits.WriteTable(&out, sacc.Cards("covariance", "diagonal", "cov"), []fits.Field{{Name: "variance", Floats: d.variances}}))
	}
	return out.Bytes()
}

func TestSACCShearNeedsOneSample(t *testing.T) {
	fitted := []float64{4, 5, 6, 7, 4, 5, 6, 7}
	for name, c := range map[string]struct {
		change func(d *saccDraft)
		opts   ReadOptions
		shear  []float64
		reason string
	}{
		"same n(z)":              {change: func(*saccDraft) {}, shear: fitted},
		"other n(z)":             {change: func(d *saccDraft) { d.peaks["s1"] = 1.01 }, reason: "different samples"},
		"no n(z)":                {change: func(d *saccDraft) { delete(d.peaks, "s1") }, reason: "ReadOptions.SameSample"},
		"ReadOptions.SameSample": {change: func(d *saccDraft) { d.peaks["s1"] = 1.1 }, opts: ReadOptions{SameSample: true}, shear: fitted},
		"crossed names":          {change: func(d *saccDraft) { d.peaks["s0"], d.peaks["s1"] = 1, 0.5 }, shear: []float64{6, 7, 4, 5, 6, 7, 4, 5}},
		"ReadOptions.Sources":    {change: func(*saccDraft) {}, opts: ReadOptions{Sources: []string{"s1", "s0"}}, reason: "different samples"},
		"lacks a pair":           {change: func(d *saccDraft) { d.tables[draftShear] = d.tables[draftShear][:7] }, reason: `ell = 200 lacks: "s1 × l1"`},
		"one source":             {change: func(d *saccDraft) { d.tables[draftShear] = d.tables[draftShear][:2] }, reason: "1 source bins for 2"},
		"one tracer for both": {
			change: func(d *saccDraft) { *d = *newSACCDraft("l0", "l1", "l0", "l1") }, shear: fitted,
		},
		"one tracer for both, lens first": {
			change: func(d *saccDraft) {
				*d = *newSACCDraft("l0", "l1", "l0", "l1")
				d.tables["cl_0e"], d.tables[draftShear] = d.tables[draftShear], nil
			},
			shear: []float64{4, 6, 5, 7, 4, 6, 5, 7},
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := newSACCDraft("l0", "l1", "s0", "s1")
			c.change(d)
			in := inputOf(t, scratchFile(t, d.bytes(t)), &c.opts)
			if got := numeric.Flatten(in.Sets[0].Shear...); !slices.Equal(got, c.shear) {
				t.Errorf("got the shear %v, want %v", got, c.shear)
			}
			if c.reason == "" {
				expectCodes(t, in.Warnings, WarnSquareMatrix)
			} else if expectCodes(t, in.Warnings, photoz.WarnShearUnused, WarnSquareMatrix); !t.Failed() && !strings.Contains(in.Warnings[0].Message, c.reason) {
				t.Errorf("%q lacks %q", in.Warnings[0].Message, c.reason)
			}
		})
	}
}

func TestSACCNamesWithoutNumbersGoByRedshift(t *testing.T) {
	in := inputOf(t, scratchFile(t, newSACCDraft("low", "high", "near", "far").bytes(t)), nil)
	if !slices.Equal(in.BinNames, []string{"low", "high"}) || !slices.Equal(in.Sets[0].ZMean, []float64{0.5, 1}) || in.Sets[0].Shear[0].At(1, 0) != 6 {
		t.Errorf("got %v at %v", in.BinNames, in.Sets[0].ZMean)
	}
}

func TestSACCNamesWithDecimalsGoByValue(t *testing.T) {
	for _, want := range [][]string{{"z0.75", "z0.9"}, {"z0p75", "z0p9"}, {"z0.5", "z1"}, {"z1", "z1.05"}, {"z_0.25_0.4", "z_0.4_0.6"}} {
		d := newSACCDraft(want[0], want[1], "s0", "s1")
		d.peaks, d.tables[draftShear] = nil, nil // no n(z), so only the names tell the order
		if in := inputOf(t, scratchFile(t, d.bytes(t)), nil); !slices.Equal(in.BinNames, want) {
			t.Errorf("got %v, want %v", in.BinNames, want)
		}
	}
}

func TestSACCWithBothSpacesAndBothTriangles(t *testing.T) {
	d := newSACCDraft("l0", "l1", "s0", "s1")
	d.tables["galaxy_density_xi"] = d.tables[draftGG][:3]
	d.tables[draftGG] = append(d.tables[draftGG], draftPoint{"l0", "l1", 100, 2})
	path := scratchFile(t, d.bytes(t))
	harmonic, real := inputOf(t, path, nil), inputOf(t, path, &ReadOptions{Space: RealSpace}).Sets[0]
	expectCodes(t, harmonic.Warnings, WarnIgnored, WarnSquareMatrix)
	if s := harmonic.Sets[0]; s.RealSpace || s.Bands() != 2 || !real.RealSpace || real.Bands() != 1 || real.Shear != nil {
		t.Errorf("got %+v and %+v", s, real)
	}
}

func TestBadSACC(t *testing.T) {
	for want, change := range map[string]func(d *saccDraft){
		`("l1", "l0") at ell = 100 is NaN`:         func(d *saccDraft) { d.tables[draftGG][1].value = math.NaN() },
		"conflicting duplicates":                   func(d *saccDraft) { d.tables[draftGG] = append(d.tables[draftGG], draftPoint{"l1", "l0", 200, 9}) },
		"has no valid scale":                       func(d *saccDraft) { d.tables[draftGG][0].scale = -1.4375304375e30 },
		"3 rows, but it has 14":                    func(d *saccDraft) { d.variances = []float64{1, 1, 1} },
		`the point ("l0", "l0") at ell = 100 is 0`: func(d *saccDraft) { d.variances = make([]float64, 14) },
		`fullest lacks: "l0 × l1"`:                 func(d *saccDraft) { d.tables[draftGG][1].scale, d.tables[draftGG][4].scale = 105, 210 },
		"auto-spectra only":                        func(d *saccDraft) { d.tables[draftGG] = d.tables[draftGG][2:4] },
		`types are: "galaxy_shearDensity_cl_e"`:    func(d *saccDraft) { d.tables[draftGG] = nil },
		"no header marks it as SACC":               func(d *saccDraft) { *d = saccDraft{} },
	} {
		t.Run(want, func(t *testing.T) {
			d := newSACCDraft("l0", "l1", "s0", "s1")
			change(d)
			expectRefused(t, d.bytes(t), nil, want)
		})
	}
	const card = "SACCFVER=                    "
	later := bytes.Replace(unpackedBytes(t, "testdata/sacc/2.4-full.fits.gz"), []byte(card+"2"), []byte(card+"3"), 1)
	expectRefused(t, later, nil, "SACC layout 3")
}
