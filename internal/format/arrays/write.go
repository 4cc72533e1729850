package arrays

import (
	"encoding/json"
	"io"
	"reflect"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// Of returns the arrays of a spectra file.
func Of(sets []*photoz.Spectra) (map[string]*npy.Array, error) {
	if err := checkSets(sets); err != nil {
		return nil, err
	}
	first := sets[0]
	arrays := sharedArrays(first)
	for _, stack := range spectraStacks {
		if len(*stack.field(first)) == 0 {
			continue
		}
		perSet := make([][]float64, len(sets))
		for d, set := range sets {
			perSet[d] = numeric.Flatten(*stack.field(set)...)
		}
		shape := []int{first.Bands(), first.Bins(), first.Bins()}
		measured := stack.key == "gg" || stack.key == "shear"
		differ := slices.ContainsFunc(perSet, func(values []float64) bool { return !slices.Equal(values, perSet[0]) })
		if differ || measured && len(sets) > 1 {
			arrays[stack.key] = npy.Floats(slices.Concat(perSet...), slices.Insert(shape, 0, len(sets))...)
		} else {
			arrays[stack.key] = npy.Floats(perSet[0], shape...)
		}
	}
	return arrays, nil
}

// checkSets refuses what the file could not hold, or we could not read back.
func checkSets(sets []*photoz.Spectra) error {
	if len(sets) == 0 || len(sets) > format.MaxSets {
		return invalid.Errorf("there are %d data sets; a file holds 1 to %d", len(sets), format.MaxSets)
	}
	for d, set := range sets {
		if err := set.Validate(); err != nil {
			return invalid.Errorf("data set %d: %w", d, err)
		}
		ours, theirs := *sets[0], *set
		alike := ours.Bins() == theirs.Bins()
		for _, stack := range spectraStacks {
			alike = alike && len(*stack.field(&ours)) == len(*stack.field(&theirs))
			*stack.field(&ours), *stack.field(&theirs) = nil, nil
		}
		if !alike || !reflect.DeepEqual(ours, theirs) {
			return invalid.Errorf("data set %d differs from data set 0 in its size, scales, redshifts or error model; give it a file of its own", d)
		}
	}
	return format.CheckSize(sets[0].Bins(), sets[0].Bands())
}

// sharedArrays returns what all the data sets of a file have in common.
func sharedArrays(s *photoz.Spectra) map[string]*npy.Array {
	arrays := map[string]*npy.Array{"format": npy.Scalar(npy.Int, format.Version)}
	for key, values := range map[string][]float64{format.ScaleKey(s.RealSpace): s.Ell, "modes": s.Modes, "nbar": s.NBar, "z_mean": s.ZMean} {
		if len(values) > 0 {
			arrays[key] = npy.Floats(values, len(values))
		}
	}
	if s.ShearRMS != 0 {
		arrays["shear_rms"] = npy.Scalar(npy.Float, s.ShearRMS)
	}
	if s.ShotNoiseOnly {
		arrays["shot_noise_only"] = npy.Scalar(npy.Bool, 1)
	}
	if s.Cov != nil {
		arrays["cov"] = npy.FromMatrix(s.Cov)
	}
	if len(s.GGCov) > 0 {
		var pairs []*mat.Dense
		for i := range s.GGCov {
			for j := range s.GGCov {
				pairs = append(pairs, s.GGCov[min(i, j)][max(i, j)])
			}
		}
		arrays["gg_cov"] = npy.Floats(numeric.Flatten(pairs...), s.Bins(), s.Bins(), s.Bands(), s.Bands())
	}
	return arrays
}

// AddSimulation adds how mock spectra of so many bins were made. trueP may be nil.
func AddSimulation(arrays map[string]*npy.Array, bins int, trueP *mat.Dense, seed uint64, settings map[string]any) error {
	if trueP != nil {
		if rows, cols := trueP.Dims(); rows != bins || cols != bins {
			return invalid.Errorf("the true P is %d×%d, but the spectra have %d bins", rows, cols, bins)
		}
		arrays["P_true"] = npy.FromMatrix(trueP)
	}
	text, err := json.Marshal(settings)
	arrays["settings"], arrays["seed"] = npy.Texts([]string{string(text)}), npy.Unsigned(seed)
	return err
}

// Write refuses arrays that together are too large to read back.
func Write(w io.Writer, arrays map[string]*npy.Array) error {
	const header = 256
	bytes := 0
	for _, a := range arrays {
		bytes += header + 8*len(a.Values) + 4*len(strings.Join(a.Strings, ""))
	}
	if bytes > format.MaxBytes {
		return invalid.Errorf("the data sets pass the limit of %d GiB for one file", format.MaxBytes>>30)
	}
	return npy.WriteArchive(format.Readable(w), arrays)
}
