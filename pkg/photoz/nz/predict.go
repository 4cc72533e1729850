package nz

import (
	"context"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/photoz-selfcal/photoz/internal/linalg"
	"github.com/photoz-selfcal/photoz/internal/parallel"
)

// group is the columns of the Jacobian for a run of unknowns, at the points that they move.
type group struct {
	span
	points []int
	values []float64
}

func (g *group) row(place int) []float64 { return g.values[place*g.count:][:g.count] }

// predictor evaluates a model, band by band, and keeps its Jacobian.
type predictor struct {
	*model
	// groups has the global unknowns first, and then those of each bin and slice.
	groups  []*group
	plans   []plan
	slopes  [][]float64
	scratch sync.Pool
}

// plan lists what a band holds.
type plan struct {
	points []int
	// pairs has, for each field, the points that it is part of.
	pairs map[int][]pair
}

// pair is a point as one of its fields sees it.
type pair struct {
	point, partner int
	group          *group
	place          int
}

func newPredictor(m *model) *predictor {
	p := &predictor{model: m, groups: []*group{{span: m.global}}, plans: make([]plan, len(m.bands))}
	groupOf := make([]*group, len(m.fields))
	for number, f := range m.fields {
		if p.groups[len(p.groups)-1].span != f.own {
			p.groups = append(p.groups, &group{span: f.own})
		}
		groupOf[number] = p.groups[len(p.groups)-1]
		p.slopes = append(p.slopes, make([]float64, 2*len(m.grid.x)*f.columns()))
	}
	for k, point := range m.points {
		plan := &p.plans[point.band]
		if plan.pairs == nil {
			plan.pairs = map[int][]pair{}
		}
		plan.points, p.groups[0].points = append(plan.points, k), append(p.groups[0].points, k)
		for side, f := range point.fields {
			g := groupOf[f]
			if len(g.points) == 0 || g.points[len(g.points)-1] != k {
				g.points = append(g.points, k)
			}
			plan.pairs[f] = append(plan.pairs[f], pair{k, point.fields[1-side], g, len(g.points) - 1})
		}
	}
	for _, g := range p.groups {
		g.values = make([]float64, len(g.points)*g.count)
	}
	return p
}

// each runs jobs that cannot fail, and are too short to interrupt.
func (m *model) each(count int, job func(i int)) {
	_ = parallel.For(context.Background(), count, m.opts.Workers, nil, func(i int) error {
		job(i)
		return nil
	})
}

// workspace is the memory of one band's turn.
type workspace struct {
	kernels, weighted, left, right, result []float64
}

// sized returns the buffer with this length, and whatever it held.
func sized(buffer *[]float64, length int) []float64 {
	*buffer = slices.Grow((*buffer)[:0], length)[:length]
	return *buffer
}

// predict returns the points, and takes the Jacobian too if asked.
func (p *predictor) predict(x []float64, withJacobian bool) []float64 {
	kernels, lenses := p.kernels(x)
	if withJacobian {
		p.each(len(p.bins), func(j int) { p.bins[j].expand(x) })
		p.each(len(kernels), func(k int) { kernels[k].differentiate(lenses, p.slopes[k]) })
		p.each(len(p.groups), func(g int) { clear(p.groups[g].values) })
	}
	values, cells, matterOf := make([]float64, len(p.points)), len(p.grid.x), p.matters(x, withJacobian)
	p.each(len(p.bands), func(number int) {
		w, _ := p.scratch.Get().(*workspace)
		if w == nil {
			w = &workspace{kernels: make([]float64, len(kernels)*cells), weighted: make([]float64, len(kernels)*cells)}
		}
		defer p.scratch.Put(w)
		b, plan, matter := p.bands[number], &p.plans[number], matterOf(p.bands[number])
		byScale := make([][]float64, len(kernels))
		for f := range plan.pairs {
			byScale[f] = kernels[f].inBand(w.kernels[f*cells:][:cells], x, b)
			floats.MulTo(w.weighted[f*cells:][:cells], w.kernels[f*cells:][:cells], matter)
		}
		for _, k := range plan.points {
			point := &p.points[k]
			values[k] = p.scale(point, x) * floats.Dot(w.kernels[point.fields[0]*cells:][:cells], w.weighted[point.fields[1]*cells:][:cells])
		}
		if !withJacobian {
			return
		}
		p.byMatter(w, b, plan.points, x, values)
		for f, k := range kernels {
			if pairs := plan.pairs[f]; pairs != nil {
				k.slopesInBand(sized(&w.right, cells*k.columns()), byScale[f], b)
				p.byField(w, k.field, pairs, x)
			}
		}
	})
	for _, c := range p.contaminants {
		p.contaminate(c, x, values, withJacobian)
	}
	return values
}

func (p *predictor) byMatter(w *workspace, b *band, points []int, x, values []float64) {
	const batch = 48 // keeps the integrands in the cache
	cells, count := len(p.grid.x), p.matter.count
	for points := range slices.Chunk(points, batch) {
		integrands, result := sized(&w.left, len(points)*cells), sized(&w.result, len(points)*count)
		for r, k := range points {
			fields := p.points[k].fields
			out, a, b := integrands[r*cells:][:cells], w.kernels[fields[0]*cells:][:cells], w.weighted[fields[1]*cells:][:cells]
			for s := range out {
				out[s] = a[s] * b[s]
			}
		}
		clear(result)
		linalg.AddProduct(linalg.Rows(result, count), 1, linalg.Rows(integrands, cells), linalg.Rows(b.freedom, count), len(points), cells, count)
		for r, k := range points {
			row, point := p.groups[0].row(k), &p.points[k]
			floats.ScaleTo(row[:count], p.scale(point, x), result[r*count:][:count])
			row[p.thin], row[p.thin+1] = point.thin[0]*values[k], point.thin[1]*values[k]
		}
	}
}

// byField takes the derivatives of a field's kernel from w.right.
func (p *predictor) byField(w *workspace, f *field, pairs []pair, x []float64) {
	cells, count := len(p.grid.x), f.columns()
	partners, result := sized(&w.left, len(pairs)*cells), sized(&w.result, len(pairs)*count)
	for r, pair := range pairs {
		copy(partners[r*cells:][:cells], w.weighted[pair.partner*cells:])
	}
	clear(result)
	linalg.AddProduct(linalg.Rows(result, count), 1, linalg.Rows(partners, cells), linalg.Rows(w.right, count), len(pairs), cells, count)
	for r, pair := range pairs {
		scale, row, global := p.scale(&p.points[pair.point], x), result[r*count:][:count], p.groups[0].row(pair.point)
		floats.AddScaled(pair.group.row(pair.place), scale, row[:f.own.count])
		for k, unknown := range f.shared {
			global[unknown] += scale * row[f.own.count+k]
		}
	}
}
