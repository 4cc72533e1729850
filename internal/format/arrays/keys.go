package arrays

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/suggest"
	"github.com/photoz-selfcal/photoz/internal/words"
)

// numberKeys lists the arrays of a spectra file that are read.
var numberKeys = []string{
	"gg", "shear", "gg_sigma", "shear_sigma", "modes", "nbar", "shear_shear", "shear_rms",
	"gg_cov", "cov", "ell", "theta", "z_mean", "shot_noise_only", "p_true",
}

// noteKeys lists the arrays that are not spectra.
var noteKeys = []string{"format", "seed", "settings", "cov_order"}

// noiseKey stands for the array that the options ask to subtract.
const noiseKey = "the noise"

// keySynonyms holds what people call our keys, beyond slips of spelling.
var keySynonyms = map[string][]string{
	"gg":          {"cl", "cls", "cell", "c_ell", "cl_gg", "cell_gg", "c_ell_gg", "cls_gg", "cgg", "c_gg", "w", "wtheta", "w_theta", "spectra"},
	"shear":       {"gs", "sg", "ggl", "gamma", "gammat", "gamma_t", "cl_gs", "cl_sg", "cell_gs", "cell_sg", "cl_ge", "cl_gk", "galaxy_shear"},
	"gg_sigma":    {"sigma", "sigmas", "sig", "err", "error", "errors", "std", "sigma_gg", "gg_sig", "gg_err", "gg_error", "gg_errors", "gg_std", "err_gg"},
	"shear_sigma": {"sigma_shear", "shear_err", "shear_error", "shear_errors", "shear_std"},
	"cov":         {"covariance", "covmat", "covar", "cov_matrix"},
	"gg_cov":      {"cov_gg", "gg_covariance"},
	"modes":       {"n_modes", "nmodes"},
	"nbar":        {"ngal", "n_gal", "density"},
	"shear_rms":   {"sigma_e", "shape_noise"},
	"ell":         {"l", "ells", "ell_eff", "leff"},
	"z_mean":      {"mean_z", "zbar", "z_bar", "redshift", "redshifts"},
}

// matchKeys maps each of our keys to its spelling in the archive, and lists the
// other arrays. One that looks like a key which is missing is an error, since
// ignoring it would change the answer.
func matchKeys(archive *npy.Archive, noise string) (spelling map[string]string, others []string, err error) {
	keys := archive.Keys()
	if slices.Equal(keys, []string{"arr_0"}) {
		return map[string]string{"gg": "arr_0"}, nil, nil
	}
	if slices.Contains(keys, "[Content_Types].xml") || slices.Contains(keys, "mimetype") {
		return nil, nil, errors.New("it is a spreadsheet or another office document; save the table as CSV")
	}
	if slices.Contains(keys, "P") && slices.Contains(keys, "sets") && !slices.Contains(keys, "gg") {
		return nil, nil, errors.New("it holds results of photoz, not spectra")
	}
	spelling = map[string]string{}
	for _, key := range keys {
		ours := strings.ToLower(strings.TrimSpace(key))
		switch {
		case key == noise && noise != "":
			spelling[noiseKey] = key
		case spelling[ours] != "" && slices.Contains(calibrationKeys, ours): // Z and z may well be two things
			others = append(others, key)
		case spelling[ours] != "":
			return nil, nil, fmt.Errorf("the keys %q and %q differ only in letter case; keep one", spelling[ours], key)
		case slices.Contains(slices.Concat(numberKeys, noteKeys, calibrationKeys), ours):
			spelling[ours] = key
		default:
			others = append(others, key)
		}
	}
	for _, key := range others {
		if meant := meantKey(strings.ToLower(key), spelling); meant != "" {
			return nil, nil, fmt.Errorf("unknown key %q: did you mean %q? Rename it, or remove it if it is something else", key, meant)
		}
	}
	if spelling["gg"] == "" {
		return nil, nil, errNoSpectra(archive)
	}
	return spelling, others, nil
}

// ordinaryWords are one slip away from a key, and yet are names in their own right.
var ordinaryWords = []string{"model", "models", "nodes", "cor", "all", "cell"}

func meantKey(key string, present map[string]string) string {
	if slices.Contains(ordinaryWords, key) && present["gg"] != "" {
		return ""
	}
	hasScales := present["ell"]+present["theta"] != ""
	missing := slices.DeleteFunc(slices.Clone(numberKeys), func(ours string) bool {
		return present[ours] != "" || ours == "p_true" || hasScales && (ours == "ell" || ours == "theta")
	})
	for _, ours := range missing {
		if slices.Contains(keySynonyms[ours], key) {
			return ours
		}
	}
	return suggest.Closest(key, missing)
}

func errNoSpectra(archive *npy.Archive) error {
	keys := archive.Keys()
	for _, key := range keys {
		if _, err := archive.Header(key); errors.Is(err, npy.ErrPickled) {
			return err
		}
	}
	return fmt.Errorf(`there is no key "gg", for the galaxy-galaxy spectra; the keys are: %s`, words.List(keys))
}
