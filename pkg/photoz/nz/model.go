package nz

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/memory"
	"github.com/photoz-selfcal/photoz/internal/nztable"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"
)

// model predicts band powers or correlation functions from the unknowns, in Limber's approximation.
type model struct {
	unknowns
	opts     *Options
	grid     *grid
	sight    *sight
	geometry *geometry
	bands    []*band
	singles  []*band // the multipoles that bands in real space sum
	bins     []*bin
	fields   []*field
	points   []point

	// matter are the unknowns of the power, and global those and all that fields share.
	matter, global span
	// thin is the first of two unknowns for slices' auto-spectra beyond Limber.
	thin         int
	contaminants []*contaminant
	// estimates are the measurements of n(z) itself.
	estimates []*estimate
}

// point is a measurement as the model sees it.
type point struct {
	band   int
	fields [2]int
	// The prediction is Σ K·K′·m times factor, and times exp(thin·unknowns).
	factor float64
	thin   [2]float64
}

func newModel(ctx context.Context, s *selection) (*model, error) {
	var tables []*nztable.Table
	for _, name := range s.names() {
		tables = append(tables, s.table(name))
	}
	m := &model{opts: s.opts, grid: newGrid(tables)}
	if s.realSpace {
		if err := m.findAngles(ctx, s.Points); err != nil {
			return nil, err
		}
	} else {
		m.findBands(s.Points)
	}
	if err := m.addMatter(ctx, s.realSpace); err != nil {
		return nil, err
	}
	m.addFields(s)
	if m.placePoints(s); m.contaminants != nil {
		m.scaleContaminants()
	}
	return m, m.addEstimates(s)
}

// findBands gives one band to all the points whose windows are equal.
func (m *model) findBands(points []twopoint.Point) {
	byContent, byAddress := map[string]int{}, map[*twopoint.Window]int{}
	for _, p := range points {
		number, known := byAddress[p.Window]
		if w := p.Window; w == nil || !known {
			if w == nil {
				w = single(p.Scale)
			}
			total := floats.Sum(w.Weight)
			ell := floats.Dot(w.Ell, w.Weight) / total
			// Equal windows have equal moments, and others that do are as good as equal.
			content := fmt.Sprintf("%.7g %.7g %.7g", ell, floats.Dot(product(w.Ell, w.Ell), w.Weight)/total, floats.Dot(w.Weight, w.Weight)/total/total)
			if number, known = byContent[content]; !known {
				number, m.bands = len(m.bands), append(m.bands, &band{window: w, ell: max(ell, 0)})
			}
			byContent[content], byAddress[p.Window] = number, number
		}
		m.points = append(m.points, point{band: number})
	}
}

func (m *model) addFields(s *selection) {
	shared := m.newCommons()
	for _, members := range s.bins {
		shared.depth += s.table(members[0].Tracer).Mean() / 3 / float64(len(s.bins))
	}
	shared.depth = max(shared.depth, 0.25)
	m.thin = m.next()
	m.next()
	for range m.opts.Contaminants {
		m.contaminants = append(m.contaminants, m.newContaminant())
	}
	m.global = m.since(0)
	for _, members := range s.bins {
		first, from := m.count, len(m.fields)
		b := m.newBin(s.table(members[0].Tracer), []string{members[0].Tracer, members[len(members)-1].Tracer}, shared)
		m.bins = append(m.bins, b)
		for _, member := range members {
			f := &field{Field: member, bin: len(m.bins) - 1, shares: &b.shares}
			if m.fields = append(m.fields, f); f.Shear {
				m.newShear(f, b, shared)
			} else {
				m.newDensity(f, b, shared)
				m.respond(f, b.start)
			}
		}
		for _, f := range m.fields[from:] {
			f.findColumns(m.since(first), m.geometry)
		}
	}
	for _, slice := range s.slices {
		first, f := m.count, &field{Field: slice, bin: -1, shares: &curve{base: m.grid.shares(s.table(slice.Tracer))}}
		m.newSlice(f, shared)
		m.respond(f, f.shares.base)
		f.findColumns(m.since(first), m.geometry)
		m.fields = append(m.fields, f)
	}
}

func (m *model) placePoints(s *selection) {
	place := map[twopoint.Field]int{}
	for number, f := range m.fields {
		place[f.Field] = number
	}
	type thickness struct{ sharpness, x, chi, depth float64 }
	thin := map[int]thickness{}
	for _, f := range s.slices {
		table, shares := s.table(f.Tracer), m.fields[place[f]].shares.base
		x, width := logMoments(table)
		depth := math.Sqrt(12) * width * floats.Dot(shares, m.sight.depth) / m.grid.width
		thin[place[f]] = thickness{m.grid.sharpness(table, shares), x, floats.Dot(shares, m.sight.chi), depth}
	}
	for k := range m.points {
		p := &m.points[k]
		ell := m.bands[p.band].ell
		p.factor = 1
		for side, f := range s.Points[k].Fields() {
			if p.fields[side] = place[f]; f.Shear && !s.realSpace {
				p.factor *= spinFactor(ell)
			}
		}
		if t, isSlice := thin[p.fields[0]]; isSlice && p.fields[0] == p.fields[1] {
			// Modes along the line of sight, and their velocities, matter as a slice nears 1/k in depth.
			beyond := 0.3 / (1 + (ell+0.5)/t.chi*t.depth)
			p.factor, p.thin = t.sharpness, [2]float64{beyond, 2 * beyond * (t.x - pivotX)}
		}
	}
}

// scale returns all that multiplies a point's Σ K·K′·m.
func (m *model) scale(p *point, x []float64) float64 {
	if p.thin[0] == 0 {
		return p.factor
	}
	return p.factor * math.Exp(p.thin[0]*x[m.thin]+p.thin[1]*x[m.thin+1])
}

func (m *model) kernels(x []float64) ([]*kernel, *lenses) {
	l, kernels := m.geometry.at(x), make([]*kernel, len(m.fields))
	shares := make([][]float64, len(m.bins))
	m.each(len(m.bins), func(j int) { shares[j] = m.bins[j].at(x) })
	for number, f := range m.fields {
		n := f.shares.base
		if f.bin >= 0 {
			n = shares[f.bin]
		}
		kernels[number] = f.at(x, n, l)
	}
	return kernels, l
}

// power returns the spectrum of any two fields in the band of a point.
func (m *model) power(x []float64) func(point int, a, b twopoint.Field) float64 {
	kernels, _ := m.kernels(x)
	last, inBand, matter := -1, map[twopoint.Field][]float64{}, []float64(nil)
	autos := map[twopoint.Field]float64{}
	for _, p := range m.points {
		if p.thin[0] != 0 {
			autos[m.fields[p.fields[0]].Field] = p.factor
		}
	}
	added := map[twopoint.Field][]float64{}
	return func(point int, a, b twopoint.Field) float64 {
		if number := m.points[point].band; number != last {
			last, matter = number, m.bands[number].matter(x)
			for _, k := range kernels {
				inBand[k.Field] = make([]float64, len(matter))
				k.inBand(inBand[k.Field], x, m.bands[number])
			}
			clear(added)
			for _, c := range m.contaminants {
				spectrum, responses := c.at(x, m.fields)
				for k, f := range m.fields {
					added[f.Field] = append(added[f.Field], responses[k]*math.Sqrt(spectrum[number]))
				}
			}
		}
		spectrum := floats.Dot(product(inBand[a], matter), inBand[b])
		if a == b {
			spectrum *= max(1, autos[a])
		}
		return spectrum + floats.Dot(added[a], added[b])
	}
}

// checkMemory comes before all that grows with the square of the unknowns, or of a block of the covariance.
func (m *model) checkMemory(blocks []twopoint.Block) error {
	n, own, inverses, largest := float64(m.count), 0, 0.0, 0.0
	for _, f := range m.fields {
		own = max(own, f.own.count)
	}
	for _, b := range blocks {
		size := float64(len(b.Points))
		inverses, largest = inverses+size*size, max(largest, size)
	}
	jacobian := float64(len(m.points) * (m.global.count + 2*own))
	samples := float64(len(m.bins)*(m.opts.Samples+bandDraws)) * 100 * m.grid.z[len(m.grid.z)-1]
	work := fmt.Sprintf("a calibration of %s from %s", words.Count(len(m.bins), "bin"), words.Count(len(m.points), "point"))
	return memory.Check(8*(8*n*n+jacobian+inverses+3*largest*(largest+n)+samples), work, "leave out tracers, probes or scales, or keep fewer samples")
}
