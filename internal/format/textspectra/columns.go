package textspectra

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/format/texttable"
	"github.com/photoz-selfcal/photoz/internal/suggest"
	"github.com/photoz-selfcal/photoz/internal/words"
)

// The usual names of the columns of a table of spectra, each list in order of
// preference. Letter case and punctuation do not count.
var (
	// The pairs that name the source and the lens come first, sourceLensPairs of them.
	binNamePairs = [][2]string{
		{"source", "lens"}, {"source_bin", "lens_bin"}, {"bin_source", "bin_lens"},
		{"i", "j"}, {"bin1", "bin2"}, {"bin_i", "bin_j"}, {"bin_a", "bin_b"}, {"bin0", "bin1"}, {"ibin", "jbin"},
		{"zbin1", "zbin2"}, {"zbin_i", "zbin_j"}, {"tomo1", "tomo2"}, {"tomo_i", "tomo_j"},
		{"tracer_0", "tracer_1"}, {"tracer_1", "tracer_2"}, {"tracer_i", "tracer_j"}, {"tracer_a", "tracer_b"},
		{"i1", "i2"}, {"b1", "b2"}, {"iz", "jz"}, {"iz1", "iz2"}, {"zi", "zj"}, {"z1", "z2"}, {"a", "b"},
	}
	ellNames = []string{
		"ell", "l", "ell_eff", "l_eff", "ells", "ell_mean", "ell_mid", "ell_center", "ell_centre", "multipole",
		"ell_c", "l_mean", "l_mid", "l_center", "l_centre",
	}
	thetaNames = []string{
		"theta", "theta_arcmin", "theta_deg", "theta_rad", "theta_mean", "angle", "ang", "meanr", "r_nom",
	}
	ellEdgePairs = [][2]string{
		{"ell_lo", "ell_hi"}, {"ell_min", "ell_max"}, {"ell_low", "ell_high"}, {"l_lo", "l_hi"}, {"l_min", "l_max"},
	}
	thetaEdgePairs = [][2]string{{"theta_lo", "theta_hi"}, {"theta_min", "theta_max"}, {"theta_low", "theta_high"}}
	bandNames      = []string{"band", "iband", "band_index", "ell_bin", "l_bin", "theta_bin", "angbin"}
	probeNames     = []string{"type", "probe", "kind", "data_type", "statistic"}

	angularNames = []string{"wtheta", "w", "xi", "omega"}
	ggNames      = slices.Concat([]string{"cl", "c_ell", "gg", "cl_gg", "c_gg", "cls", "cl_ij", "c_ij", "bandpower"},
		[]string{"value", "power", "d_ell", "dl"}, angularNames, []string{"c", "data", "signal"},
		affixed(spectrumWords, []string{"gg", "dd", "nn", "clustering", "gal", "galaxy", "galaxy_density", "pos_pos", "delta_delta", "ij", "obs", "data"}))
	shearNames = slices.Concat([]string{"shear", "cl_shear", "galaxy_shear", "cl_sg", "c_sg", "sg", "ggl", "gammat"},
		affixed(spectrumWords, []string{"sg", "ggl", "galaxy_shear"}))
	// spectrumWords join a probe's name in either order, as in Cell_gg and gg_cl.
	spectrumWords = []string{"cl", "c_ell", "cls", "c_ells", "c", "w", "wtheta", "xi"}
	sigmaWords    = []string{"err", "error", "sigma", "sig", "std", "errors", "errs", "errorbar", "stderr", "uncertainty", "unc", "sd"}
	varWords      = []string{"var", "variance"}
)

const (
	sourceLensPairs = 3
	maxColumns      = 100
)

// columns locates what a table of spectra holds.
type columns struct {
	i, j                  int
	band, low, high, mean int
	probe, noise          int
	gg, shear             measuredColumns
	realSpace             bool
	// sourceFirst says that the names of i and j tell the source from the lens.
	sourceFirst bool
	unused      []string
}

// measuredColumns locates a spectrum and its standard error, or its variance.
type measuredColumns struct {
	value, sigma int
	variance     bool
}

func usualNames() []string {
	names := slices.Concat(ellNames, thetaNames, bandNames, probeNames, ggNames, shearNames, sigmaWords)
	for _, pair := range slices.Concat(binNamePairs, ellEdgePairs, thetaEdgePairs) {
		names = append(names, pair[:]...)
	}
	return names
}

// takeErrors finds the errors that go with a value: err, cl_err, sigma_cl and so on.
func takeErrors(f *texttable.Finder, value int, stems []string) measuredColumns {
	m := measuredColumns{value: value, sigma: texttable.NoColumn}
	if value == texttable.NoColumn {
		return m
	}
	alike := texttable.NewFinder(f.Free)
	for c, name := range alike.Free {
		if inOtherUnit(name, f.Names[value]) {
			alike.Free[c] = ""
		}
	}
	stems = append([]string{f.Names[value]}, stems...)
	if m.sigma = alike.Take(affixed(stems, slices.Concat(sigmaWords, []string{"e", "d", "delta"}))...); m.sigma == texttable.NoColumn {
		m.sigma = alike.Take(affixed(stems, varWords)...)
		m.variance = m.sigma != texttable.NoColumn
	}
	if m.sigma != texttable.NoColumn {
		f.Free[m.sigma], f.Err = "", cmp.Or(f.Err, alike.Err)
	}
	return m
}

var (
	// relativeName matches "cl/err", "err (%)" and "err [frac]", but not "err [1/sr]".
	relativeName = regexp.MustCompile(`(?i)^[^[(]*(\([^)]*\))?\s*/|%|[[(]\s*(rel|frac|per ?cent|dex)`)
	// powerOfTen matches the factor in "err [1e-9]" and "err (×10^-9)".
	powerOfTen = regexp.MustCompile(`[[(].*?(1[eE][-+−]?[0-9]+|10(\^|\*\*)[{(]?[-+−]?[0-9]+|10⁻?[⁰¹²³⁴-⁹]+)`)
)

// inOtherUnit reports whether a column's name says that it is a ratio, or has
// another factor than the value's. Names are matched without their punctuation
// and units, so it would otherwise pass for the value's errors.
func inOtherUnit(name, value string) bool {
	if relativeName.MatchString(name) && !relativeName.MatchString(value) {
		return true
	}
	factor, valueFactor := powerOfTen.FindStringSubmatch(name), powerOfTen.FindStringSubmatch(value)
	return factor != nil && (valueFactor == nil || factor[1] != valueFactor[1])
}

func affixed(stems, words []string) (names []string) {
	for _, stem := range stems {
		for _, word := range words {
			if stem != "" || len(word) > 1 {
				names = append(names, stem+"_"+word, word+"_"+stem)
			}
		}
	}
	return names
}

func findColumns(names []string, noise string) (*columns, error) {
	if names == nil {
		return nil, errors.New("the table has no header; add a first line that names its columns, such as: # i j ell cl err")
	}
	if len(names) > maxColumns {
		return nil, fmt.Errorf("the table has %d columns; the limit is %d, as spectra have a row for each pair and band", len(names), maxColumns)
	}
	f, c := texttable.NewFinder(spellOutShear(names)), &columns{}
	if c.noise = f.Take(noise); noise != "" && c.noise == texttable.NoColumn {
		return nil, fmt.Errorf("ReadOptions.Subtract names %q, but the columns are: %s", noise, words.List(names))
	}
	var choice int
	c.i, c.j, choice = f.TakePair(binNamePairs)
	c.sourceFirst = choice < sourceLensPairs
	c.findBand(f)
	c.probe = f.Take(probeNames...)
	gg := f.Take(ggNames...)
	c.shear = takeErrors(f, f.Take(shearNames...), shearNames)
	c.gg = takeErrors(f, gg, slices.Concat([]string{"gg", ""}, ggNames, []string{"ij", "jk", "jackknife"}))
	c.unused = f.Left()
	switch {
	case f.Err != nil:
		return nil, f.Err
	case c.i == texttable.NoColumn:
		return nil, errNoColumn("the two redshift bins", []string{"i and j", "bin1 and bin2"}, names)
	case c.band == texttable.NoColumn && c.low == texttable.NoColumn && c.mean == texttable.NoColumn:
		return nil, errNoColumn("the band", []string{"ell", "theta", "band", "ell_lo and ell_hi"}, names)
	case gg == texttable.NoColumn:
		return nil, errNoColumn("the spectrum", []string{"cl", "gg", "wtheta", "value"}, names)
	}
	if c.low == texttable.NoColumn && c.mean == texttable.NoColumn {
		c.realSpace = slices.ContainsFunc(angularNames, func(name string) bool { return strings.HasPrefix(texttable.Key(names[gg]), name) })
	}
	return c, c.checkUnused()
}

// findBand prefers multipoles, so that an angle given beside them is ignored.
func (c *columns) findBand(f *texttable.Finder) {
	c.band, c.mean = f.Take(bandNames...), f.Take(ellNames...)
	if c.low, c.high, _ = f.TakePair(ellEdgePairs); c.low == texttable.NoColumn && c.mean == texttable.NoColumn {
		c.mean = f.Take(thetaNames...)
		c.low, c.high, _ = f.TakePair(thetaEdgePairs)
		c.realSpace = true
	}
}

// spellOutShear renames the paper's Gg, which only letter case tells from gg.
func spellOutShear(names []string) []string {
	names = slices.Clone(names)
	if slices.ContainsFunc(names, func(name string) bool { return strings.Contains(name, "gg") }) {
		for c, name := range names {
			names[c] = strings.Replace(name, "Gg", "sg", 1)
		}
	}
	return names
}

// checkUnused refuses what looks like a misspelt column of errors: to ignore
// it would change the fit.
func (c *columns) checkUnused() error {
	if c.gg.sigma != texttable.NoColumn {
		return nil
	}
	for _, name := range c.unused {
		key := texttable.Key(name)
		if strings.Contains(key, "err") || strings.Contains(key, "sigm") ||
			suggest.Closest(key, []string{"err", "error", "sigma", "clerr", "ggsigma", "variance"}) != "" {
			return fmt.Errorf(`unknown column %.60q: did you mean "err"? Rename it if it holds standard errors in the unit of `+
				`the spectrum (their squares are "var"); otherwise convert or remove it`, name)
		}
	}
	return nil
}

func errNoColumn(what string, usual, names []string) error {
	hint := ""
	for _, name := range names {
		if meant := suggest.Closest(strings.ToLower(name), usual); meant != "" && hint == "" {
			hint = fmt.Sprintf(" (by %.60q, did you mean %q?)", name, meant)
		}
	}
	return fmt.Errorf("no column gives %s; name it %s%s. The columns are: %s", what, strings.Join(usual, ", or "), hint, words.List(names))
}
