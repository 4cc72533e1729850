package main

import (
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/photoz-selfcal/photoz/pkg/viz"
)

type progress = func(done, total int)

// working shows a bar on a terminal for as long as work lasts. Its clock runs
// even while the work reports nothing, or has counted all that it can count.
func working[T any](cmd *cobra.Command, label string, work func(progress progress) (T, error)) (T, error) {
	update, wipe := viz.ProgressTo(cmd.ErrOrStderr(), label)
	if os.Getenv("PHOTOZ_PROGRESS") == "lines" { // for a program that draws its own
		update = func(done, total int) { tell(cmd.ErrOrStderr(), "progress %s %d%%", label, 100*done/total) }
	}
	var share atomic.Int64
	ended := make(chan struct{})
	const whole = 1000
	var clock sync.WaitGroup
	clock.Go(func() {
		defer wipe()
		for ticks := time.Tick(250 * time.Millisecond); ; {
			select {
			case <-ticks:
				update(min(int(share.Load()), whole-1), whole)
			case <-ended:
				return
			case <-cmd.Context().Done():
				return
			}
		}
	})
	defer clock.Wait()
	defer close(ended)
	if err := cmd.Context().Err(); err != nil {
		var none T
		return none, err
	}
	return work(func(done, total int) { share.Store(int64(whole * float64(done) / float64(max(total, 1)))) })
}
