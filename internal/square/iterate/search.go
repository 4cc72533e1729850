package iterate

import (
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"

	"github.com/photoz-selfcal/photoz/internal/parallel"
)

// PaperLimit is the paper's limit on the iterations of either algorithm.
const PaperLimit = 300_000

// Search is a set of restarts.
type Search struct {
	// NMF asks for Algorithm 2 after Algorithm 1, and not Algorithm 1 alone.
	NMF      bool
	Restarts int
	// Start, if set, takes the place of the first random start.
	Start []float64
	Seed  uint64
	// Limit applies to each algorithm of each restart.
	Limit int

	Trace    bool
	Workers  int
	Progress func(done, total int)
}

// Best returns the run with the lowest J, and the earliest of equals.
func (s Search) Best(ctx context.Context, p *Problem) (Run, error) {
	var mu sync.Mutex
	done, best, bestAt := 0, Run{Objective: math.Inf(1)}, -1
	finished := func() {
		mu.Lock()
		defer mu.Unlock()
		if done++; s.Progress != nil {
			s.Progress(done, s.Restarts)
		}
	}
	size := s.blockSize()
	err := parallel.For(ctx, (s.Restarts+size-1)/size, s.Workers, nil, func(block int) error {
		first := block * size
		runs := s.starts(p.n, first, min(size, s.Restarts-first))
		if err := s.finish(ctx, p, runs, finished); err != nil {
			return err
		}
		mu.Lock()
		defer mu.Unlock()
		for i, run := range runs {
			if run.Objective < best.Objective || run.Objective == best.Objective && first+i < bestAt {
				best, bestAt = run, first+i
			}
		}
		return nil
	})
	// Algorithm 1 also comes to rest at points that solve nothing, and with noise
	// it has no others. An exact fit leaves under a millionth of the spectra.
	if !s.NMF && best.Stop == Converged && best.Objective > 1e-12*p.unit*p.unit {
		best.Stop = Stalled
	}
	return best, err
}

// blockSize shares the restarts evenly between the workers, in blocks that are
// long enough to keep the lanes full.
func (s Search) blockSize() int {
	const longest = 128
	workers := s.Workers
	if workers <= 0 {
		workers = runtime.GOMAXPROCS(0)
	}
	workers = min(workers, s.Restarts)
	return min(max((s.Restarts+workers-1)/workers, Lanes), longest)
}

func (s Search) starts(n, first, count int) []Run {
	runs := make([]Run, count)
	for i := range runs {
		runs[i] = Run{P: RandomStart(n, parallel.Rand(s.Seed, first+i)), Objective: math.Inf(1)}
	}
	if first == 0 && s.Start != nil {
		runs[0].P = slices.Clone(s.Start)
	}
	return runs
}

// finish takes the runs to their ends.
func (s Search) finish(ctx context.Context, p *Problem, runs []Run, finished func()) error {
	// The paper gives Algorithm 1 no tolerance. Its error shrinks by about 5e-5
	// of itself in a sweep, so this one leaves about 2e-7.
	stages := []stage{{stepper: NewFixedPoint(p), limit: s.Limit, tolerance: 1e-11, period: 20}}
	if s.NMF {
		stages[0].leastFall = 1e-4
		stages = append(stages, stage{stepper: NewNMF(p), limit: s.Limit, tolerance: 1e-8, period: 500})
	}
	for i, stage := range stages {
		d := driver{stage: stage, trace: s.Trace, judge: newFactors(p), p: make([]float64, p.n*p.n)}
		if i == len(stages)-1 {
			d.finished = finished
		}
		if err := d.drive(ctx, runs); err != nil {
			return err
		}
	}
	return nil
}

// RandomStart returns a positive scatter matrix with a strong diagonal. Each
// column loses a random share, of at most a third, to random other bins.
func RandomStart(n int, rng *rand.Rand) []float64 {
	p := make([]float64, n*n)
	most := rng.Float64() / 3
	for j := range n {
		sum := 0.0
		for i := range n {
			if i != j {
				p[i*n+j] = 1 - rng.Float64()
				sum += p[i*n+j]
			}
		}
		p[j*n+j] = sum * (1/(most*(1-rng.Float64())+1e-3) - 1)
	}
	Normalise(p, n)
	return p
}
