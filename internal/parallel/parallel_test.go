package parallel

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
)

func TestForRunsEachJobOnceAndCountsInOrder(t *testing.T) {
	for _, workers := range []int{0, 1, 7} {
		runs, last := make([]int, 100), 0
		progress := func(done, total int) {
			if last++; done != last || total != len(runs) {
				t.Errorf("progress %d of %d, want %d of %d", done, total, last, len(runs))
			}
		}
		err := For(t.Context(), len(runs), workers, progress, func(i int) error { runs[i]++; return nil })
		if err != nil || slices.Min(runs) != 1 || slices.Max(runs) != 1 || last != len(runs) {
			t.Errorf("%d workers: error %v, runs %v, progress %d", workers, err, runs, last)
		}
	}
}

func TestForReturnsTheFirstFailure(t *testing.T) {
	err := For(t.Context(), 100, 8, nil, func(i int) error {
		if i >= 10 {
			return fmt.Errorf("job %d", i)
		}
		return nil
	})
	if err == nil || err.Error() != "job 10" {
		t.Errorf("got %v, want job 10", err)
	}
}

func TestForStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	ran := 0
	err := For(ctx, 100, 1, nil, func(int) error { ran++; cancel(); return nil })
	if !errors.Is(err, context.Canceled) || ran != 1 {
		t.Errorf("error %v after %d jobs, want cancellation after 1", err, ran)
	}
}

func TestNeighbouringSeedsShareNoStream(t *testing.T) {
	seen := map[uint64]bool{}
	for seed := range uint64(50) {
		for i := range 50 {
			seen[Rand(seed, i).Uint64()] = true
		}
	}
	if len(seen) != 2500 {
		t.Errorf("%d distinct streams of 2500", len(seen))
	}
}
