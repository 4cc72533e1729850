package dataio

import (
	"encoding/json"
	"io"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/atomicfile"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/npy"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// Simulation says how mock spectra were made.
type Simulation struct {
	// TrueP comes back as [Input.TrueP].
	TrueP *mat.Dense
	Seed  uint64
	// Settings is saved as JSON, for the record.
	Settings map[string]any
}

// WriteSpectra writes data sets as an .npz file, atomically, that [ReadSpectra]
// reads back whole. The sets may differ in their spectra and standard errors,
// and in nothing else. sim may be nil.
func WriteSpectra(path string, sets []*photoz.Spectra, sim *Simulation) error {
	arrays, err := spectraArrays(sets)
	if err == nil && sim != nil {
		err = sim.addTo(arrays, sets[0].Bins())
	}
	if err != nil {
		return invalid.Errorf("writing %s: %w", path, err)
	}
	return atomicfile.Write(path, func(w io.Writer) error { return npy.WriteArchive(w, arrays) })
}

func spectraArrays(sets []*photoz.Spectra) (map[string]*npy.Array, error) {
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
			perSet[d] = flatten(*stack.field(set)...)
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
	if len(sets) == 0 || len(sets) > maxSets {
		return invalid.Errorf("there are %d data sets; a file holds 1 to %d", len(sets), maxSets)
	}
	numbers := 0
	for d, set := range sets {
		if err := set.Validate(); err != nil {
			return invalid.Errorf("data set %d: %w", d, err)
		}
		ours, theirs := *sets[0], *set
		alike := ours.Bins() == theirs.Bins()
		for _, stack := range spectraStacks {
			alike = alike && len(*stack.field(&ours)) == len(*stack.field(&theirs))
			numbers += len(*stack.field(set)) * set.Bins() * set.Bins()
			*stack.field(&ours), *stack.field(&theirs) = nil, nil
		}
		if !alike || !reflect.DeepEqual(ours, theirs) {
			return invalid.Errorf("data set %d differs from data set 0 in its size, scales, redshifts or error model; give it a file of its own", d)
		}
	}
	if 8*numbers > maxBytes {
		return invalid.Errorf("the data sets pass the limit of %d GiB for one file", maxBytes>>30)
	}
	return checkSize(sets[0].Bins(), sets[0].Bands())
}

// sharedArrays returns what all the data sets of a file have in common.
func sharedArrays(s *photoz.Spectra) map[string]*npy.Array {
	arrays := map[string]*npy.Array{"format": npy.Scalar(npy.Int, formatVersion)}
	for key, values := range map[string][]float64{scaleKey(s.RealSpace): s.Ell, "modes": s.Modes, "nbar": s.NBar, "z_mean": s.ZMean} {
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
		arrays["cov"] = matrixArray(s.Cov)
	}
	if len(s.GGCov) > 0 {
		var pairs []*mat.Dense
		for i := range s.GGCov {
			for j := range s.GGCov {
				pairs = append(pairs, s.GGCov[min(i, j)][max(i, j)])
			}
		}
		arrays["gg_cov"] = npy.Floats(flatten(pairs...), s.Bins(), s.Bins(), s.Bands(), s.Bands())
	}
	return arrays
}

func scaleKey(realSpace bool) string {
	if realSpace {
		return "theta"
	}
	return "ell"
}

func (sim *Simulation) addTo(arrays map[string]*npy.Array, bins int) error {
	if sim.TrueP != nil {
		if rows, cols := sim.TrueP.Dims(); rows != bins || cols != bins {
			return invalid.Errorf("the true P is %d×%d, but the spectra have %d bins", rows, cols, bins)
		}
		arrays["P_true"] = matrixArray(sim.TrueP)
	}
	settings, err := json.Marshal(sim.Settings)
	arrays["settings"], arrays["seed"] = npy.Texts([]string{string(settings)}), npy.Unsigned(sim.Seed)
	return err
}

// flatten lists the entries of matrices, each by rows.
func flatten(matrices ...*mat.Dense) (values []float64) {
	for _, m := range matrices {
		for i := range m.RawMatrix().Rows {
			values = append(values, m.RawRowView(i)...)
		}
	}
	return values
}

func matrixArray(m *mat.Dense) *npy.Array {
	rows, cols := m.Dims()
	return npy.Floats(flatten(m), rows, cols)
}
