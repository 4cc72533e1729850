package viz

import (
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/photoz-selfcal/photoz/internal/gonb"
	"github.com/photoz-selfcal/photoz/pkg/viz/internal/mathtext"
)

// redraw is the shortest time between two drawings of a bar.
const redraw = 200 * time.Millisecond

// Progress returns a live progress bar, as the callback that long work takes:
//
//	photoz.Solve(ctx, data, &photoz.Options{Progress: viz.Progress("starts")})
//
// In a notebook it is updated under the cell. Elsewhere, and once the
// destination of [Show] has been replaced, it is [ProgressTo] standard error.
// Any goroutine may call it.
func Progress(label string) func(done, total int) {
	if gonb.Active() && customDestination() == nil {
		return (&notebookBar{label: label, id: rand.Text(), start: time.Now(), send: gonb.Send}).update
	}
	update, _ := ProgressTo(os.Stderr, label)
	return update
}

// ProgressTo returns a progress bar on w if that is a terminal, and one that
// writes nothing otherwise. The bar appears only for work that lasts, and is
// wiped when done reaches total or stop is called.
func ProgressTo(w io.Writer, label string) (update func(done, total int), stop func()) {
	if file, ok := w.(*os.File); !ok || !term.IsTerminal(int(file.Fd())) {
		return func(int, int) {}, func() {}
	}
	b := &terminalBar{w: w, label: mathtext.Plain(label), start: time.Now(), due: time.Now().Add(redraw)}
	return b.update, func() { b.update(0, 0) }
}

type terminalBar struct {
	w     io.Writer
	label string
	start time.Time

	mu  sync.Mutex
	due time.Time
	bar *progressbar.ProgressBar
}

// update ignores failures to draw, which must not stop the work.
func (b *terminalBar) update(done, total int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if done >= total {
		if b.bar != nil {
			_ = b.bar.Clear()
		}
		b.bar = nil
		return
	}
	if time.Now().Before(b.due) {
		return
	}
	b.due = time.Now().Add(redraw)
	// The bar counts thousandths, as the total may change and may be bytes.
	const steps = 1000
	if b.bar == nil {
		b.bar = progressbar.NewOptions(steps, progressbar.OptionSetWriter(b.w), progressbar.OptionSetWidth(30),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false))
	}
	b.bar.Describe(fmt.Sprintf("%s, %.0f s", b.label, time.Since(b.start).Seconds()))
	_ = b.bar.Set(min(steps-1, int(steps*fractionDone(done, total))))
}

func fractionDone(done, total int) float64 {
	if total <= 0 {
		return 0
	}
	return min(1, max(0, float64(done)/float64(total)))
}

type notebookBar struct {
	label, id string
	start     time.Time
	send      func(gonb.Display) error

	mu  sync.Mutex
	due time.Time
}

// update draws with characters, which need neither scripts nor styles.
func (b *notebookBar) update(done, total int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if finished := total > 0 && done >= total; !finished && time.Now().Before(b.due) {
		return
	}
	b.due = time.Now().Add(redraw)
	const width = 24
	filled := int(width * fractionDone(done, total))
	bar := strings.Repeat("█", filled) + strings.Repeat("░", width-filled)
	count := fmt.Sprintf("%d/%d, %.1f s", done, total, time.Since(b.start).Seconds())
	// A lost update costs nothing, and the next Show reports a broken pipe.
	_ = b.send(gonb.Display{DisplayID: b.id, Data: map[string]any{
		"text/plain": fmt.Sprintf("%s %s %s", mathtext.Plain(b.label), bar, count),
		"text/html":  fmt.Sprintf("<div>%s <code>%s</code> %s</div>", mathtext.HTML(b.label), bar, count),
	}})
}
