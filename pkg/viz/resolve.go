package viz

import (
	"math"
	"slices"
)

// resolved returns copies of the series that are ready to draw: each has its
// colour, and what depends on the axes has been worked out.
func (f *Figure) resolved() []*series {
	all := make([]*series, len(f.series))
	for i, original := range f.series {
		s := *original
		switch s.kind {
		case kindFunc:
			s.sample(f.x.log)
		case kindHistogram:
			s.count(f.histogramExtent(), f.x.log)
		default:
		}
		all[i] = &s
	}
	assignLooks(all)
	spread(all, kindBars, 0.8)
	if f.x.names != nil {
		spread(all, kindPoints, 0.5)
	}
	return all
}

func assignLooks(all []*series) {
	taken := map[Style]bool{}
	for _, s := range all {
		taken[s.look.color] = true
	}
	byLabel := map[string]look{}
	next, markers := 0, 0
	for _, s := range all {
		earlier, seen := byLabel[s.label]
		switch {
		case s.look.color != 0:
		case seen:
			s.look.color = earlier.color
		default:
			for next < cycle && taken[Color(next)] {
				next++
			}
			s.look.color = Color(next)
			if s.look.dashes == 0 && s.label != "" {
				s.look.dashes = Solid + Style(next/cycle%3) // the colours have run out
			}
			next++
		}
		if s.look.marker == 0 && s.kind == kindPoints {
			s.look.marker = Circle
			if s.label != "" { // shapes keep series apart in black and white
				s.look.marker += Style(markers % 4)
				markers++
			}
		}
		if s.label != "" && !seen {
			byLabel[s.label] = s.look
		}
	}
}

// spread moves the series of one kind sideways, to share a width between them.
func spread(all []*series, kind seriesKind, width float64) {
	group := slices.DeleteFunc(slices.Clone(all), func(s *series) bool { return s.kind != kind })
	share := width / float64(len(group))
	for k, s := range group {
		s.x = slices.Clone(s.x)
		for i := range s.x {
			s.x[i] += (float64(k)+0.5)*share - width/2
		}
		s.barWidth = share
	}
}

// between returns n+1 values from one end to the other, evenly spaced on an axis.
func between(from, to float64, n int, log bool) []float64 {
	along := scale{low: from, high: to, log: log && from > 0 && to > 0}
	values := make([]float64, n+1)
	for i := range values {
		values[i] = along.value(float64(i) / float64(n))
	}
	values[0], values[n] = from, to
	return values
}

func (s *series) sample(log bool) {
	const samples = 300
	s.kind, s.x = kindLine, between(s.x[0], s.x[1], samples, log)
	for _, x := range s.x {
		s.y = append(s.y, s.function(x))
	}
}

// histogramExtent is common to all histograms, so that their bins line up.
func (f *Figure) histogramExtent() scale {
	e := emptyExtent()
	for _, s := range f.series {
		if s.kind == kindHistogram {
			e.include(f.x.log, s.x...)
		}
	}
	return f.x.scale(e, 0)
}

// count turns the values of a histogram into the outline of its bins.
func (s *series) count(along scale, log bool) {
	bins := s.bins
	if bins == 0 {
		bins = min(60, max(5, int(2*math.Cbrt(float64(len(s.x)))))) // Rice's rule
	}
	counts := make([]float64, bins)
	for _, x := range s.x {
		if bin, ok := along.bin(x, bins); ok {
			counts[bin]++
		}
	}
	edges := between(along.low, along.high, bins, log)
	s.x = twice(edges)
	s.y = slices.Concat([]float64{0}, twice(counts), []float64{0})
}

// dataExtents returns what the axes must span to show everything.
func (f *Figure) dataExtents(all []*series) (x, y extent) {
	x, y = emptyExtent(), emptyExtent()
	for _, s := range all {
		x.include(f.x.log, s.x...)
		for _, column := range [][]float64{s.y, s.low, s.high} {
			for i, v := range column {
				if s.kind == kindHLine || f.x.shows(s.x[i]) {
					y.include(f.y.log, v)
				}
			}
		}
		if s.kind == kindBars && len(s.x) > 0 {
			x.include(f.x.log, 0.6, float64(len(s.x))+0.4)
			y.include(f.y.log, 0, y.low/2)
		}
	}
	for _, n := range f.notes {
		x.include(f.x.log, n.x)
		y.include(f.y.log, n.y)
	}
	if n := len(f.x.names); n > 0 {
		x.include(f.x.log, f.x.names[0].value-0.35, f.x.names[n-1].value+0.35)
	}
	return x, y
}

// standsOnZero reports whether bars or a histogram should touch the x axis.
func standsOnZero(all []*series, y extent) bool {
	return y.low == 0 && slices.ContainsFunc(all, func(s *series) bool {
		return s.kind == kindBars || s.kind == kindHistogram
	})
}
