// Package parallel runs numbered jobs on several cores, with random streams
// that do not depend on which core takes which job.
package parallel

import (
	"context"
	"math/rand/v2"
	"runtime"
	"sync"
)

// For calls job(0) … job(count-1) on at most workers goroutines; workers ≤ 0
// means one per core. It starts no further job once one has failed or ctx has
// ended, and returns the error of the lowest-numbered job that failed.
// progress may be nil, and is never called twice at once.
func For(ctx context.Context, count, workers int, progress func(done, total int), job func(i int) error) error {
	if workers <= 0 {
		workers = runtime.GOMAXPROCS(0)
	}
	q := queue{count: count, failedAt: count, progress: progress}
	work := func() {
		for i, ok := q.take(); ok; i, ok = q.take() {
			err := ctx.Err()
			if err == nil {
				err = job(i)
			}
			q.finish(i, err)
		}
	}
	var wg sync.WaitGroup
	for range min(workers, count) - 1 {
		wg.Go(work)
	}
	work()
	wg.Wait()
	return q.err
}

// Each is [For], for jobs that cannot fail and are too short to interrupt.
func Each(count, workers int, job func(i int)) {
	_ = For(context.Background(), count, workers, nil, func(i int) error {
		job(i)
		return nil
	})
}

type queue struct {
	mu                          sync.Mutex
	count, next, done, failedAt int
	err                         error
	progress                    func(done, total int)
}

func (q *queue) take() (int, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.err != nil || q.next >= q.count {
		return 0, false
	}
	q.next++
	return q.next - 1, true
}

func (q *queue) finish(i int, err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if err != nil {
		if i < q.failedAt {
			q.failedAt, q.err = i, err
		}
		return
	}
	q.done++
	if q.progress != nil {
		q.progress(q.done, q.count)
	}
}

// Seed derives the seed of job i from the seed of the whole run.
func Seed(seed uint64, i int) uint64 {
	// SplitMix64 (Steele, Lea & Flood 2014): neighbouring inputs give unrelated outputs.
	mix := func(z uint64) uint64 {
		z += 0x9e3779b97f4a7c15
		z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
		z = (z ^ z>>27) * 0x94d049bb133111eb
		return z ^ z>>31
	}
	return mix(mix(seed) + uint64(i))
}

// Rand returns the random stream of job i.
func Rand(seed uint64, i int) *rand.Rand {
	s := Seed(seed, i)
	return rand.New(rand.NewPCG(s, Seed(s, 0)))
}
