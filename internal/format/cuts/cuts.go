// Package cuts leaves points out by their statistic, their pair of tracers and their scale.
package cuts

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// Cut is dataio.Cut, which documents it.
type Cut struct {
	Statistic string
	Tracers   []string
	Min, Max  float64
	Drop      bool
}

// String spells a cut as the command takes it.
func (c Cut) String() string {
	text := cmp.Or(c.Statistic, all)
	if len(c.Tracers) > 0 {
		text += ":" + strings.Join(c.Tracers, ",")
	}
	if c.Drop {
		return text + "=drop"
	}
	return fmt.Sprintf("%s=%g,%g", text, c.Min, c.Max)
}

// Mask gathers the cuts of one file. Each is judged against the whole file, so their order does not matter.
type Mask struct {
	file    *format.Points
	dropped []bool
}

// NewMask starts with nothing cut.
func NewMask(file *format.Points) *Mask { return &Mask{file, make([]bool, len(file.Points))} }

// Kept returns the points that pass every cut.
func (m *Mask) Kept() (*twopoint.Data, error) {
	if !slices.Contains(m.dropped, false) {
		return nil, errors.New("the cuts leave no point")
	}
	k := -1
	return m.file.Select(func(twopoint.Point) bool { k++; return !m.dropped[k] }), nil
}

func (m *Mask) drop(places []int, unwanted func(p twopoint.Point) bool) {
	for _, k := range places {
		m.dropped[k] = m.dropped[k] || unwanted(m.file.Points[k])
	}
}

func always(twopoint.Point) bool { return true }

// outside passes a point that has no scale, which the fit then reports.
func outside(low, high float64) func(p twopoint.Point) bool {
	return func(p twopoint.Point) bool { return !p.Within(low, high) && !math.IsNaN(p.Scale) }
}

// Add applies a cut.
func (m *Mask) Add(c Cut) error {
	switch {
	case len(c.Tracers) > 2:
		return fmt.Errorf("it names %d tracers, but takes one or a pair", len(c.Tracers))
	case c.Drop && (c.Min != 0 || c.Max != 0):
		return errors.New("it both drops its points and keeps a range of them")
	case !c.Drop && c.Min == 0 && c.Max == 0:
		return errors.New("it neither gives a range nor drops its points")
	}
	if err := numeric.CheckCuts(c.Min, c.Max); err != nil {
		return err
	}
	places, err := m.ofStatistic(cmp.Or(c.Statistic, all))
	if err == nil && len(c.Tracers) > 0 {
		places, err = m.ofTracers(places, c.Tracers)
	}
	if err != nil {
		return err
	}
	if c.Drop {
		m.drop(places, always)
		return nil
	}
	var scales []float64
	for _, k := range places {
		scales = append(scales, m.file.Points[k].Scale)
	}
	if !slices.ContainsFunc(scales, func(scale float64) bool { return numeric.Within(scale, c.Min, c.Max) }) {
		unit := map[bool]string{false: "multipoles", true: "angles, in arcminutes,"}[m.file.Points[places[0]].RealSpace]
		return fmt.Errorf("it keeps none of its points, whose %s run from %.6g to %.6g", unit, slices.Min(scales), slices.Max(scales))
	}
	m.drop(places, outside(c.Min, c.Max))
	return nil
}

const all, xiPlus = "all", "xi-plus"

// nameOf tells ξ₊ from the E mode, with which it shares a statistic.
func nameOf(p twopoint.Point) string {
	if p.Statistic == twopoint.ShearShear && p.RealSpace {
		return xiPlus
	}
	return string(p.Statistic)
}

// ofStatistic returns the places of the points that have this name, as ours or else as the file's.
func (m *Mask) ofStatistic(name string) (places []int, err error) {
	present := map[string]bool{}
	for k, p := range m.file.Points {
		present[nameOf(p)] = true
		if name == all || name == nameOf(p) || name == string(p.Statistic.Kind()) {
			places = append(places, k)
		}
	}
	if places == nil {
		places = m.inSeries(func(s format.Series) bool { return strings.EqualFold(s.Table, name) })
	}
	if places != nil {
		return places, nil
	}
	message := fmt.Sprintf("there is no statistic %.60q; the file has %s", name, words.List(slices.Sorted(maps.Keys(present))))
	if len(m.file.Series) > 0 {
		message += ", which it calls " + words.List(m.tables())
	}
	return nil, errors.New(message)
}

func (m *Mask) inSeries(wanted func(s format.Series) bool) (places []int) {
	for s, own := range m.file.Series {
		if wanted(s) {
			places = append(places, own...)
		}
	}
	slices.Sort(places)
	return places
}

func (m *Mask) tables() []string {
	names := map[string]bool{}
	for s := range m.file.Series {
		names[s.Table] = true
	}
	return slices.Sorted(maps.Keys(names))
}

// ofTracers keeps those of the places whose points have the tracer or the pair. A pair may
// come in either order, unless it is of galaxy-shear and the other order could be meant too.
func (m *Mask) ofTracers(places []int, patterns []string) (kept []int, err error) {
	sources, lenses, pairs := map[string]bool{}, map[string]bool{}, map[string]bool{}
	for _, p := range m.file.Points {
		if p.Statistic == twopoint.GalaxyShear {
			sources[p.Tracers[0]], lenses[p.Tracers[1]] = true, true
		}
	}
	for _, k := range places {
		p := m.file.Points[k]
		a, b := p.Tracers[0], p.Tracers[1]
		pairs[a+","+b] = true
		matches := words.Named(a, patterns[0]) || words.Named(b, patterns[0])
		if len(patterns) == 2 {
			ordered := p.Statistic == twopoint.GalaxyShear && lenses[a] && sources[b]
			matches = words.Named(a, patterns[0]) && words.Named(b, patterns[1]) || !ordered && words.Named(b, patterns[0]) && words.Named(a, patterns[1])
		}
		if matches {
			kept = append(kept, k)
		}
	}
	if kept == nil {
		return nil, fmt.Errorf("no pair matches; those of this statistic are %s", words.List(slices.SortedFunc(maps.Keys(pairs), words.CompareNames)))
	}
	return kept, nil
}
