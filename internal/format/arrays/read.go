// Package arrays reads and writes spectra as NumPy arrays.
package arrays

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/square/cells"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// arrayFile is a NumPy spectra file on its way to spectra.
type arrayFile struct {
	layout
	opts   *format.Options
	arrays map[string]*npy.Array
	in     format.Spectra
	// more lists the keys to read beside numberKeys.
	more     []string
	covOrder string
}

// Read returns the data sets of an .npy or .npz file.
func Read(file *format.File, opts *format.Options) (*format.Spectra, error) {
	f, err := read(file, opts, nil)
	if err != nil {
		return nil, err
	}
	return &f.in, nil
}

func read(file *format.File, opts *format.Options, more []string) (*arrayFile, error) {
	f := &arrayFile{opts: opts, arrays: map[string]*npy.Array{}, more: more, covOrder: opts.CovOrder}
	parse := f.readArchive
	if file.Kind == format.Npy {
		parse = f.readBare
	}
	if err := parse(file.Data, opts.Axes); err != nil {
		return nil, err
	}
	for _, step := range []func() error{f.replaceErrors, f.build, f.orderCovariance, f.subtractNoise, f.cut, f.mergeTriangles} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return f, nil
}

// cut leaves out what the options do not want. The sets share their covariances, which are cut once.
func (f *arrayFile) cut() error {
	for d, set := range f.in.Sets {
		if d > 0 {
			set.Cov, set.GGCov = nil, nil
		}
		if f.opts.NoShear {
			set = set.WithoutShear()
		}
		kept, err := set.Within(f.opts.ScaleMin, f.opts.ScaleMax)
		if err != nil {
			return err
		}
		f.in.Sets[d] = kept
		kept.Cov, kept.GGCov = f.in.Sets[0].Cov, f.in.Sets[0].GGCov
	}
	return nil
}

func (f *arrayFile) readBare(data []byte, axes string) error {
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

func (f *arrayFile) readArchive(data []byte, axes string) error {
	archive, err := npy.OpenArchive(data)
	if err != nil {
		return err
	}
	spelling, others, err := matchKeys(archive, f.opts.Subtract)
	if err != nil {
		return err
	}
	f.in.WarnOfUnused("arrays", others)
	if spelling["nz"] != "" && f.more == nil {
		f.in.PointToCalibrate()
	}
	if version, err := archive.Read(spelling["format"]); err == nil && len(version.Values) == 1 && format.CheckVersion(version.Values[0]) != nil {
		return format.CheckVersion(version.Values[0])
	}
	if order, err := archive.Read(spelling["cov_order"]); err == nil && f.opts.Cov == "" {
		f.covOrder = cmp.Or(f.covOrder, strings.Join(order.Strings, " "), "a number")
	}
	header, err := archive.Header(spelling["gg"])
	if err != nil {
		return err
	}
	if _, err := layoutsOf(header.Shape, axes); err != nil {
		return err
	}
	for _, key := range slices.Concat(numberKeys, f.more, []string{noiseKey}) {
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
	}
	a := f.arrays["cov"]
	if a == nil {
		return nil
	}
	size := cells.Count(f.bins, f.bands, false)
	if f.arrays["shear"] != nil && !slices.Equal(a.Shape, []int{size, size}) {
		size = cells.Count(f.bins, f.bands, true)
	}
	if !slices.Equal(a.Shape, []int{size, size}) {
		return fmt.Errorf("%w: a row for each pair i ≤ j of gg in each band, and for any shear", f.errShape("cov", []int{size, size}))
	}
	s.Cov = mat.NewDense(size, size, a.Values)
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
