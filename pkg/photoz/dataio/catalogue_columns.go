package dataio

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/suggest"
	"github.com/photoz-selfcal/photoz/internal/texttable"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// CatalogueColumns names the columns that were binned. Weight is "" if there were no weights.
type CatalogueColumns struct {
	ZPhoto string `json:"z_photo"`
	ZTrue  string `json:"z_true"`
	Weight string `json:"weight,omitempty"`
}

func (c CatalogueColumns) describe() string {
	text := fmt.Sprintf("photo-z %.60q, true redshift %.60q, ", c.ZPhoto, c.ZTrue)
	if c.Weight == "" {
		return text + "no weights"
	}
	return text + fmt.Sprintf("weight %.60q", c.Weight)
}

// The usual names of a catalogue's columns, in order of preference: each code's
// recommended estimate comes before its others.
var (
	zPhotoNames = []string{
		"z_phot", "z_photo", "photo_z", "phot_z", "z_photometric", "photometric_redshift", "photo_redshift", "redshift_photo", "redshift_phot",
		"z_b", "z_peak", "z_best", "photoz_best", "lp_zbest", "ez_z_phot", "dnf_z", "z_bpz", "bpz_z",
		"z_phot_median", "z_phot_mean", "photoz_median", "photoz_mean", "photoz_mode",
		"z_m2", "z_p", "z_ph", "z_mode", "z_median", "z_med", "z_mean", "z_ml", "z_m1", "z_a", "z_pred", "z_est",
	}
	zTrueNames = []string{
		"z_true", "true_z", "redshift_true", "true_redshift", "z_spec", "spec_z", "z_spectro", "z_spectroscopic",
		"spectroscopic_redshift", "spec_redshift", "redshift_spec", "specz_redshift", "z_s", "z_sp", "redshift", "z",
	}
	weightNames = []string{"weight", "weights", "wgt", "wt", "w"}
)

// catalogueChoice locates the columns to bin.
type catalogueChoice struct {
	zPhoto, zTrue, weight int
	names                 CatalogueColumns
	warnings              []photoz.Warning
}

func (c *catalogueChoice) positions() []int {
	return slices.DeleteFunc([]int{c.zPhoto, c.zTrue, c.weight}, func(column int) bool { return column == noColumn })
}

// wantedNames helps to tell the header of a text table from its titles.
func (o *CatalogueOptions) wantedNames() []string {
	_, photoErr := strconv.Atoi(o.ZPhoto)
	_, trueErr := strconv.Atoi(o.ZTrue)
	if photoErr == nil && trueErr == nil {
		return nil
	}
	return slices.Concat([]string{o.ZPhoto, o.ZTrue, o.Weight}, zPhotoNames, zTrueNames, weightNames)
}

// choose picks among columns with these names, "" where one has none.
func (o *CatalogueOptions) choose(names []string) (*catalogueChoice, error) {
	c, f := &catalogueChoice{weight: noColumn}, newColumnFinder(names)
	type role struct {
		column            *int
		name              *string
		flag, given, what string
		usual             []string
	}
	roles := []role{
		{&c.zPhoto, &c.names.ZPhoto, "--z-photo", o.ZPhoto, "photometric redshifts", zPhotoNames},
		{&c.zTrue, &c.names.ZTrue, "--z-true", o.ZTrue, "true redshifts", trueRedshiftNames(names)},
	}
	if !strings.EqualFold(o.Weight, "none") {
		roles = append(roles, role{&c.weight, &c.names.Weight, "--weight", o.Weight, "", weightNames})
	}
	// What the user names is set aside first, so that no other role can find it.
	for _, r := range roles {
		if r.given == "" {
			continue
		}
		column, err := givenColumn(names, r.given)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", r.flag, err)
		}
		*r.column, f.free[column] = column, ""
	}
	for _, r := range roles {
		if r.given == "" {
			if *r.column = f.take(r.usual...); f.err != nil {
				return nil, fmt.Errorf("%w, or choose with %s", f.err, r.flag)
			}
		}
		if *r.column != noColumn {
			*r.name = columnName(names, *r.column)
		} else if r.what != "" {
			return nil, errNoCatalogueColumn(r.what, r.flag, names)
		}
	}
	if c.zPhoto == c.zTrue || c.weight == c.zPhoto || c.weight == c.zTrue {
		return nil, fmt.Errorf("one column is given twice: %s", c.names.describe())
	}
	if o.Weight == "" && c.weight == noColumn {
		c.warnOfWeights(f.left())
	}
	return c, nil
}

// trueRedshiftNames leaves out "z" beside "i" or "r", where it is a magnitude.
func trueRedshiftNames(names []string) []string {
	if texttable.Find(names, "i") != nil || texttable.Find(names, "r") != nil {
		return zTrueNames[:len(zTrueNames)-1]
	}
	return zTrueNames
}

func givenColumn(names []string, given string) (int, error) {
	found := texttable.Find(names, given)
	if exact := slices.Index(names, given); exact >= 0 && !slices.Contains(names[exact+1:], given) {
		return exact, nil
	}
	number, notNumber := strconv.Atoi(given)
	switch {
	case notNumber == nil && (number < 1 || number > len(names)):
		return 0, fmt.Errorf("there is no column %d: the table has %d, counted from 1", number, len(names))
	case notNumber == nil:
		return number - 1, nil
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return 0, fmt.Errorf("columns %d and %d both read as %q; give the number of one", found[0]+1, found[1]+1, given)
	case !hasNames(names):
		return 0, errNoCatalogueHeader
	}
	if meant := suggest.Closest(given, names); meant != "" {
		return 0, fmt.Errorf("there is no column %q: did you mean %.60q?", given, meant)
	}
	return 0, fmt.Errorf("there is no column %q; the columns are: %s", given, words.List(names))
}

func hasNames(names []string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return name != "" })
}

func columnName(names []string, column int) string {
	if names[column] == "" {
		return fmt.Sprintf("column %d", column+1)
	}
	return names[column]
}

var errNoCatalogueHeader = errors.New("the table has no header; give its columns by number, counted from 1, as in --z-photo 2 --z-true 3")

func errNoCatalogueColumn(what, flag string, names []string) error {
	if !hasNames(names) {
		return errNoCatalogueHeader
	}
	// A long list is cut short, so the likely names go first.
	unlikely := func(name string) int {
		if key := texttable.Key(name); strings.Contains(key, "z") || strings.Contains(key, "redshift") {
			return 0
		}
		return 1
	}
	sorted := slices.SortedStableFunc(slices.Values(newColumnFinder(names).left()), func(a, b string) int { return unlikely(a) - unlikely(b) })
	return fmt.Errorf("no column has a usual name for %s; choose one with %s. The columns are: %s", what, flag, words.List(sorted))
}

func (c *catalogueChoice) warnOfWeights(unused []string) {
	likely := slices.DeleteFunc(unused, func(name string) bool {
		return !strings.Contains(texttable.Key(name), "weight") && suggest.Closest(name, []string{"weight"}) == ""
	})
	if len(likely) > 0 {
		c.warnings = append(c.warnings, photoz.Warning{Code: WarnIgnored, Message: fmt.Sprintf(
			"every galaxy was counted once, though there may be weights in %s; choose with --weight, or say --weight none", words.List(likely))})
	}
}
