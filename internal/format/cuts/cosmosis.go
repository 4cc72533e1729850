package cuts

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/ini"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

var (
	// cutKey matches those of CosmoSIS's modules 2pt_like and sacc_like, and of KiDS's scale_cuts.
	cutKey = regexp.MustCompile(`^(angle_range|keep_ang|cut_pair|cut)_(.+)`)
	// swallowedCut is a line that its indentation has made part of the value above it.
	swallowedCut = regexp.MustCompile(`(?i)\n((angle_range|keep_ang|cut)_\S+?)\s*[=:]`)
	// kidsTables lists all that scale_cuts knows. KiDS's files have cuts for several, and use_stats says which count.
	kidsTables = strings.Fields("wth gt gx xip xim pnn pnee pneb peee peeb en bn")
)

// AddINI applies the cuts of one section of a parameter file. With no name, only one may have any.
func (m *Mask) AddINI(file *ini.File, name string) error {
	if m.file.Series == nil {
		return errors.New("its cuts go by the tables of a CosmoSIS or SACC file, and these data have none; use TwoPointOptions.Cut")
	}
	section, err := chooseSection(file, name)
	if err != nil {
		return err
	}
	entries := slices.DeleteFunc(file.Entries(section), func(e *ini.Entry) bool {
		return !cutKey.MatchString(e.Key) && !slices.Contains([]string{"data_sets", "use_stats", "keep_tracers"}, e.Key)
	})
	if len(entries) == 0 {
		return fmt.Errorf("its section [%.60s] has no cuts", section.Name)
	}
	hasUseStats := slices.ContainsFunc(entries, func(e *ini.Entry) bool { return e.Key == "use_stats" })
	for _, e := range entries {
		if hasUseStats && m.isForOtherData(e.Key) {
			continue
		}
		value, err := file.Value(section, e)
		if err == nil {
			err = m.addEntry(e.Key, value)
		}
		if err != nil {
			return fmt.Errorf("%s, %.80s: %w", e.Place, e.Key, err)
		}
	}
	return nil
}

func chooseSection(file *ini.File, name string) (*ini.Section, error) {
	var names, withCuts []string
	for _, s := range file.Sections {
		names = append(names, s.Name)
		for _, e := range s.Entries {
			if found := swallowedCut.FindStringSubmatch(e.Value); found != nil {
				return nil, fmt.Errorf("%.80s is indented, which makes it part of the value of %.80s in %s", found[1], e.Key, e.Place)
			}
		}
		if slices.ContainsFunc(s.Entries, func(e *ini.Entry) bool { return cutKey.MatchString(e.Key) }) {
			withCuts = append(withCuts, s.Name)
		}
	}
	if len(withCuts) > 1 && withCuts[0] == ini.Default {
		withCuts = withCuts[1:]
	} else if slices.Equal(withCuts, []string{ini.Default}) && len(names) > 1 { // every section inherits them, and may add data_sets
		withCuts = names[1:]
	}
	switch {
	case name != "" && file.Section(name) == nil:
		return nil, fmt.Errorf("it has no section %.60q; those with cuts are: %s", name, words.List(withCuts))
	case name != "":
		return file.Section(name), nil
	case len(withCuts) == 0:
		return nil, errors.New("it has no cuts: no key starts with angle_range_, keep_ang_ or cut_")
	case len(withCuts) > 1:
		return nil, fmt.Errorf("it has cuts in the sections %s; choose one with TwoPointOptions.CutSection", words.List(withCuts))
	}
	return file.Section(withCuts[0]), nil
}

// isForOtherData reports whether a key of KiDS's is about one of its tables that this file lacks.
func (m *Mask) isForOtherData(key string) bool {
	parts := cutKey.FindStringSubmatch(key)
	if parts == nil || parts[1] != "keep_ang" && parts[1] != "cut_pair" {
		return false
	}
	table, _, _ := strings.Cut(parts[2], "_")
	return slices.Contains(kidsTables, table) && m.checkTable(table) != nil
}

func (m *Mask) addEntry(key, value string) error {
	switch key {
	case "data_sets", "use_stats":
		return m.keepTables(strings.Fields(value))
	case "keep_tracers":
		return errors.New("this option is not read; remove it, and drop the other tracers with TwoPointOptions.Cut")
	case "cut_cross":
		return m.dropIf(value, m.inSeries(func(s format.Series) bool { return s.Pair[0] != s.Pair[1] }), always)
	case "cut_zeros":
		return m.dropIf(value, m.inSeries(func(format.Series) bool { return true }), func(p twopoint.Point) bool { return p.Value == 0 })
	}
	parts := cutKey.FindStringSubmatch(key)
	switch kind, name := parts[1], parts[2]; kind {
	case "cut":
		return m.dropPairs(name, value, ",")
	case "cut_pair":
		return m.dropPairs(name, value, "+")
	default:
		return m.keepRange(name, value, kind == "keep_ang")
	}
}

func (m *Mask) checkTable(name string) error {
	for s := range m.file.Series {
		if strings.EqualFold(s.Table, name) {
			return nil
		}
	}
	return fmt.Errorf("the data have no table %.60q; theirs are %s", name, words.List(m.tables()))
}

func (m *Mask) keepTables(names []string) error {
	if slices.Equal(names, []string{"all"}) {
		return nil
	}
	if len(names) == 0 {
		return errors.New("it names no table")
	}
	for _, name := range names {
		if err := m.checkTable(name); err != nil {
			return err
		}
	}
	m.drop(m.inSeries(func(s format.Series) bool {
		return !slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(s.Table, name) })
	}), always)
	return nil
}

func (m *Mask) dropIf(value string, places []int, unwanted func(p twopoint.Point) bool) error {
	switch strings.ToLower(value) {
	case "t", "true", "y", "yes", "on", "1":
		m.drop(places, unwanted)
	case "f", "false", "n", "no", "off", "0":
	default:
		return fmt.Errorf("it must be T or F, but is %.60q", value)
	}
	return nil
}

// dropPairs takes a list such as "1,2 1,3", in the order of the file's own columns.
func (m *Mask) dropPairs(table, value, joint string) error {
	if err := m.checkTable(table); err != nil {
		return err
	}
	for pair := range strings.FieldsSeq(value) {
		places := m.inSeries(func(s format.Series) bool {
			return strings.EqualFold(s.Table, table) && strings.EqualFold(s.Pair[0]+joint+s.Pair[1], strings.Trim(pair, "()"))
		})
		if places == nil {
			return fmt.Errorf("the data have no pair %.60q; those of this table are %s", pair, m.pairs(table, joint))
		}
		m.drop(places, always)
	}
	return nil
}

// keepRange takes a name such as xip_1_2, or if wholeTables also xip. The range is in the table's own
// unit. It may keep nothing, as DES drops a pair with 999 999.
func (m *Mask) keepRange(name, value string, wholeTables bool) error {
	low, high, err := parseRange(value)
	if err != nil {
		return err
	}
	found, table := false, ""
	for s, places := range m.file.Series {
		if strings.HasPrefix(name+"_", strings.ToLower(s.Table)+"_") && len(s.Table) > len(table) {
			table = s.Table
		}
		if strings.EqualFold(name, s.Table+"_"+s.Pair[0]+"_"+s.Pair[1]) || wholeTables && strings.EqualFold(name, s.Table) {
			found = true
			// Here an upper end of 0 is meant as it stands, and is not open.
			m.drop(places, outside(max(0, low*s.Unit), max(math.SmallestNonzeroFloat64, high*s.Unit)))
		}
	}
	switch {
	case found:
		return nil
	case table == "":
		return fmt.Errorf("it names no table of the data; theirs are %s", words.List(m.tables()))
	}
	return fmt.Errorf("it names no pair of the table %.60q; those are %s", table, m.pairs(table, "_"))
}

func parseRange(value string) (low, high float64, err error) {
	fields := strings.Fields(value)
	if len(fields) == 2 {
		var lowErr, highErr error
		low, lowErr = strconv.ParseFloat(fields[0], 64)
		high, highErr = strconv.ParseFloat(fields[1], 64)
		if lowErr == nil && highErr == nil && low <= high {
			return low, high, nil
		}
	}
	return 0, 0, fmt.Errorf("it needs the lowest and then the highest scale to keep, as in 7.1 56.5, but has %.60q", value)
}

func (m *Mask) pairs(table, joint string) string {
	pairs := map[string]bool{}
	for s := range m.file.Series {
		if strings.EqualFold(s.Table, table) {
			pairs[s.Pair[0]+joint+s.Pair[1]] = true
		}
	}
	return words.List(slices.SortedFunc(maps.Keys(pairs), words.CompareNames))
}
