package dataio

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/npy"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// arrayFile is a NumPy spectra file on its way to an Input.
type arrayFile struct {
	layout
	arrays map[string]*npy.Array
	in     Input
	// more lists the keys to read beside numberKeys.
	more []string
}

func readArrays(file *content, opts *ReadOptions) (*Input, error) {
	f := &arrayFile{arrays: map[string]*npy.Array{}}
	read := f.readArchive
	if file.kind == kindNpy {
		read = f.readBare
	}
	if err := read(file.data, opts.Axes); err != nil {
		return nil, err
	}
	if err := f.replaceErrors(opts); err != nil {
		return nil, err
	}
	if err := f.build(); err != nil {
		return nil, err
	}
	return &f.in, nil
}

func (f *arrayFile) readBare(data []byte, axes Axes) error {
	r := bytes.NewReader(data)
	header, err := npy.ReadHeader(r)
	if err != nil {
		return err
	}
	if _, err := layoutsOf(header.Shape, axes); err != nil {
		return err
	}
	gg, err := header.Read(r)
	if err != nil {
		return err
	}
	if err := f.put("gg", gg); err != nil {
		return err
	}
	f.layout, err = inferLayout(gg, axes, true)
	return err
}

func (f *arrayFile) readArchive(data []byte, axes Axes) error {
	archive, err := npy.OpenArchive(data)
	if err != nil {
		return err
	}
	spelling, others, err := matchKeys(archive)
	if err != nil {
		return err
	}
	if len(others) > 0 {
		f.in.warnf(WarnIgnored, "these arrays are not part of the spectra format, and were ignored: %s", words.List(others))
	}
	if spelling["nz"] != "" && f.more == nil {
		f.in.pointToCalibrate()
	}
	if format, err := archive.Read(spelling["format"]); err == nil && len(format.Values) == 1 && format.Values[0] > formatVersion {
		return errLaterFormat(format.Values[0])
	}
	header, err := archive.Header(spelling["gg"])
	if err != nil {
		return err
	}
	if _, err := layoutsOf(header.Shape, axes); err != nil {
		return err
	}
	for _, key := range slices.Concat(numberKeys, f.more) {
		if spelling[key] == "" {
			continue
		}
		a, err := archive.Read(spelling[key])
		if err == nil {
			err = f.put(key, a)
		}
		if err != nil {
			return err
		}
	}
	f.layout, err = inferLayout(f.arrays["gg"], axes, spelling["gg"] == "arr_0")
	return err
}

func (f *arrayFile) put(key string, a *npy.Array) error {
	if a.Kind == npy.Text {
		return fmt.Errorf("%s holds text, not numbers", key)
	}
	f.arrays[key] = a
	return nil
}

func (f *arrayFile) build() error {
	var shared photoz.Spectra
	if err := errors.Join(f.buildVectors(&shared), f.buildCovariances(&shared), f.buildTrueP()); err != nil {
		return err
	}
	for range f.sets {
		set := shared
		f.in.Sets = append(f.in.Sets, &set)
	}
	for _, stack := range spectraStacks {
		a := f.arrays[stack.key]
		if a == nil {
			continue
		}
		if !f.holds(a.Shape) {
			return f.errShape(stack.key, f.shape())
		}
		// Errors may be shared, but each data set has measurements of its own.
		if stack.key == "shear" && len(a.Values) != len(f.arrays["gg"].Values) {
			return f.errShape(stack.key, f.arrays["gg"].Shape)
		}
		for d, matrices := range f.split(a) {
			*stack.field(f.in.Sets[d]) = matrices
		}
	}
	return nil
}

// spectraStacks lists the keys that hold an n×n matrix for each band.
var spectraStacks = []struct {
	key   string
	field func(s *photoz.Spectra) *[]*mat.Dense
}{
	{"gg", func(s *photoz.Spectra) *[]*mat.Dense { return &s.GG }},
	{"shear", func(s *photoz.Spectra) *[]*mat.Dense { return &s.Shear }},
	{"gg_sigma", func(s *photoz.Spectra) *[]*mat.Dense { return &s.GGSigma }},
	{"shear_sigma", func(s *photoz.Spectra) *[]*mat.Dense { return &s.ShearSigma }},
	{"shear_shear", func(s *photoz.Spectra) *[]*mat.Dense { return &s.ShearShear }},
}

func (f *arrayFile) errShape(key string, want []int) error {
	return fmt.Errorf("%s has shape %s, but gg has %d bands and %d bins in shape %s, so it must be %s",
		key, npy.FormatShape(f.arrays[key].Shape), f.bands, f.bins, npy.FormatShape(f.arrays["gg"].Shape), npy.FormatShape(want))
}

func (f *arrayFile) buildVectors(s *photoz.Spectra) error {
	if f.arrays["ell"] != nil && f.arrays["theta"] != nil {
		return errors.New("there are both ell and theta; keep the one that the bands of gg are in")
	}
	var rms, shotNoiseOnly []float64
	for _, vector := range []struct {
		key    string
		length int
		into   *[]float64
	}{
		{"ell", f.bands, &s.Ell}, {"theta", f.bands, &s.Ell}, {"modes", f.bands, &s.Modes},
		{"nbar", f.bins, &s.NBar}, {"z_mean", f.bins, &s.ZMean},
		{"shear_rms", 1, &rms}, {"shot_noise_only", 1, &shotNoiseOnly},
	} {
		a := f.arrays[vector.key]
		if a == nil {
			continue
		}
		// A row or a column, as MATLAB saves vectors, will do.
		if len(a.Values) != vector.length || vector.length > 1 && !slices.Contains(a.Shape, vector.length) {
			return f.errShape(vector.key, []int{vector.length})
		}
		*vector.into = a.Values
	}
	if rms != nil {
		s.ShearRMS = rms[0]
	}
	s.RealSpace, s.ShotNoiseOnly = f.arrays["theta"] != nil, shotNoiseOnly != nil && shotNoiseOnly[0] != 0
	return nil
}

func (f *arrayFile) buildCovariances(s *photoz.Spectra) error {
	// Codes for w(θ) call each pair's covariance just "cov"; its four axes leave no doubt.
	if a := f.arrays["cov"]; a != nil && f.arrays["gg_cov"] == nil && slices.Equal(a.Shape, f.pairCovarianceShape()) {
		f.arrays["gg_cov"], f.arrays["cov"] = a, nil
	}
	if a := f.arrays["gg_cov"]; a != nil {
		if !slices.Equal(a.Shape, f.pairCovarianceShape()) {
			return f.errShape("gg_cov", f.pairCovarianceShape())
		}
		s.GGCov = slices.Collect(slices.Chunk(numeric.Stack(a.Values, f.bands), f.bins))
		if err := checkMirrorPairs(s.GGCov); err != nil {
			return err
		}
	}
	a := f.arrays["cov"]
	if a == nil {
		return nil
	}
	size := f.bands * f.bins * (f.bins + 1) / 2
	if f.arrays["shear"] != nil && !slices.Equal(a.Shape, []int{size, size}) {
		size += f.bands * f.bins * f.bins
	}
	if !slices.Equal(a.Shape, []int{size, size}) {
		return fmt.Errorf("%w: band by band, the pairs i ≤ j of gg and then any shear", f.errShape("cov", []int{size, size}))
	}
	s.Cov = mat.NewDense(size, size, a.Values)
	return nil
}

// checkMirrorPairs refuses two different covariances for one pair. The pairs
// i > j, which are never used, may also be left as zeros or NaN.
func checkMirrorPairs(pairs [][]*mat.Dense) error {
	const tolerance = 1e-4 // passes matrices rounded to six digits
	for i, row := range pairs {
		for j, lower := range row[:i] {
			var difference mat.Dense
			difference.Sub(lower, pairs[j][i])
			if size := mat.Norm(lower, 1); size > 0 && mat.Norm(&difference, 1) > tolerance*size {
				return fmt.Errorf("gg_cov[%d][%d] differs from gg_cov[%d][%d], though both belong to the same pair of bins", j, i, i, j)
			}
		}
	}
	return nil
}

func (f *arrayFile) buildTrueP() error {
	a := f.arrays["p_true"]
	if a == nil {
		return nil
	}
	if !slices.Equal(a.Shape, []int{f.bins, f.bins}) {
		return f.errShape("p_true", []int{f.bins, f.bins})
	}
	f.in.TrueP = mat.NewDense(f.bins, f.bins, a.Values)
	return nil
}
