package linalg

import (
	"cmp"
	"context"
	"runtime"
	"sync"

	"github.com/photoz-selfcal/photoz/internal/parallel"
)

// Crew does the large products, which are nearly all the time of a large problem.
// It shares them among cores without changing a bit of the answer, and skips
// them once its context has ended. The zero value has one core, and never stops.
type Crew struct {
	ctx     context.Context
	workers int
}

// NewCrew takes 0 workers for one on each core.
func NewCrew(ctx context.Context, workers int) Crew { return Crew{ctx, workers} }

// Among returns the share of one of so many jobs that run side by side.
func (c Crew) Among(jobs int) Crew {
	c.workers = max(1, cmp.Or(c.workers, runtime.GOMAXPROCS(0))/jobs)
	return c
}

// Stopped reports whether the context has ended. Whatever is computed from then on is garbage.
func (c Crew) Stopped() bool {
	if c.ctx == nil {
		return false
	}
	select {
	case <-c.ctx.Done():
		return true
	default:
		return false
	}
}

// Each runs independent jobs, of about so many multiplications in all.
func (c Crew) Each(jobs, work int, job func(number int)) {
	const worthSharing = 1 << 21
	if c.ctx == nil || work < worthSharing {
		for number := range jobs {
			job(number)
		}
		return
	}
	_ = parallel.For(c.ctx, jobs, c.workers, nil, func(number int) error { // the caller looks at the context
		job(number)
		return nil
	})
}

// A job's part of a stays in the second cache, while strips of b pass through the first.
const jobRows, jobColumns, stripColumns = 192, 480, 2 * tileWidth

type packed struct {
	a [jobRows * (tileDepth + 8)]float64
	b [tileDepth * jobColumns]float64
}

var packs = sync.Pool{New: func() any { return new(packed) }}

// AddProduct is the function [AddProduct], for any size.
func (c Crew) AddProduct(dst View, alpha float64, a, b View, rows, inner, cols int) {
	c.addProduct(dst, alpha, a, b, rows, inner, cols, false)
}

// AddGram adds alpha·aᵀ·a to the upper triangle of dst, where a is rows×n. The lower one is scratch.
func (c Crew) AddGram(dst View, alpha float64, a View, rows, n int) {
	if n >= 4*stripColumns {
		c.addProduct(dst, alpha, a.T(), a, n, rows, n, true)
		return
	}
	for i := 0; i < n && rows > 0; i++ {
		AddRows(dst.from(i, i)[:n-i], alpha, a.from(0, i), a.Down, a.from(0, i), a.Down, rows)
	}
}

func (c Crew) addProduct(dst View, alpha float64, a, b View, rows, inner, cols int, upper bool) {
	if !upper && (rows*inner*cols < 1<<19 || cols < 2*stripColumns) {
		AddProduct(dst, alpha, a, b, rows, inner, cols)
		return
	}
	across := (cols + jobColumns - 1) / jobColumns
	c.Each((rows+jobRows-1)/jobRows*across, rows*inner*cols, func(job int) {
		top, first := job/across*jobRows, job%across*jobColumns
		height, last := min(jobRows, rows-top), min(first+jobColumns, cols)
		if upper {
			first = max(first, top)
		}
		pack := packs.Get().(*packed)
		defer packs.Put(pack)
		// Rows that lie a large power of 2 apart would push each other out of the cache.
		left := Rows(pack.a[:], tileDepth+8)
		for k := 0; k < inner && first < last; k += tileDepth {
			depth := min(tileDepth, inner-k)
			left.copyFrom(a.at(top, k), height, depth)
			for row := range depth {
				for from, to := b.from(k+row, first)[:last-first], row*stripColumns; len(from) > 0; to += tileDepth * stripColumns {
					from = from[copy(pack.b[to:to+stripColumns], from):]
				}
			}
			for j := first; j < last; j += stripColumns {
				width, needed := min(stripColumns, last-j), height
				if upper {
					needed = min(height, j+width-top)
				}
				AddProduct(dst.at(top, j), alpha, left, Rows(pack.b[(j-first)*tileDepth:], stripColumns), needed, depth, width)
			}
		}
	})
}

func (v View) at(i, j int) View { return View{v.from(i, j), v.Down, v.Across} }

func (v View) copyFrom(other View, rows, cols int) {
	if other.Across == 1 {
		for i := range rows {
			copy(v.from(i, 0)[:cols], other.from(i, 0))
		}
		return
	}
	for j := range cols {
		to := v.from(0, j)
		for i, x := range other.from(0, j)[:rows] {
			to[i*v.Down] = x
		}
	}
}
