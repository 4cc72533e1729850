//go:build unix

package gonb

import (
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// These types have the fields of GoNB's, some of which ours leave out.
type (
	mimeType      string
	kernelDisplay struct {
		Data      map[mimeType]any
		Metadata  map[string]any
		DisplayID string
	}
	kernelAnswer struct {
		Address string
		Request bool
		Value   any
	}
)

func pipes(t *testing.T) (pipe, back string) {
	t.Helper()
	dir := t.TempDir()
	pipe, back = filepath.Join(dir, "pipe"), filepath.Join(dir, "back")
	if err := errors.Join(syscall.Mkfifo(pipe, 0o600), syscall.Mkfifo(back, 0o600)); err != nil {
		t.Fatal(err)
	}
	return pipe, back
}

// serve plays the kernel for so many displays, and then hangs up.
func serve(pipe, back string, count int, shown chan<- kernelDisplay) error {
	in, err := os.Open(pipe)
	if err != nil {
		return err
	}
	defer in.Close()
	out, err := os.OpenFile(back, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer out.Close()
	decoder, encoder := gob.NewDecoder(in), gob.NewEncoder(out)
	for range count {
		var display, request kernelDisplay
		if err := errors.Join(decoder.Decode(&display), decoder.Decode(&request)); err != nil {
			return err
		}
		value, _ := request.Data["gonb/comm_value"].(commValue)
		if value.Address != "#gonbui/sync" {
			return fmt.Errorf("after a display came %v, not a request to sync", request)
		}
		// A widget's message must not pass for the acknowledgement.
		if err := encoder.Encode(kernelAnswer{Address: "/slider", Value: value.Value}); err != nil {
			return err
		}
		shown <- display
		if err := encoder.Encode(kernelAnswer{Address: "#gonbui/sync_ack", Value: value.Value}); err != nil {
			return err
		}
	}
	return nil
}

func startKernel(t *testing.T, count int) (*client, <-chan kernelDisplay) {
	t.Helper()
	pipe, back := pipes(t)
	shown, done := make(chan kernelDisplay, count), make(chan error)
	c := newClient(pipe, back, time.Minute)
	go func() { done <- serve(pipe, back, count, shown) }()
	t.Cleanup(func() {
		if err := <-done; err != nil {
			t.Errorf("the kernel: %v", err)
		}
	})
	return c, shown
}

func TestSendReturnsOnceTheKernelHasTheDisplay(t *testing.T) {
	c, shown := startKernel(t, 1)
	png := make([]byte, 1<<20) // more than a pipe holds
	size := map[string]any{"image/png": map[string]int{"width": 400}}
	if err := c.send(Display{Data: map[string]any{"image/png": png, "text/plain": "P"}, Metadata: size, DisplayID: "id"}); err != nil {
		t.Fatal(err)
	}
	want := kernelDisplay{Data: map[mimeType]any{"image/png": png, "text/plain": "P"}, Metadata: size, DisplayID: "id"}
	if len(shown) != 1 || !reflect.DeepEqual(<-shown, want) {
		t.Error("the kernel did not have the display when send returned")
	}
}

func TestGoroutinesShareThePipe(t *testing.T) {
	const count = 20
	c, shown := startKernel(t, count)
	var group sync.WaitGroup
	for i := range count {
		group.Go(func() {
			if err := c.send(Display{Data: map[string]any{"text/plain": fmt.Sprint(i)}}); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	texts := map[any]bool{}
	for range len(shown) {
		texts[(<-shown).Data["text/plain"]] = true
	}
	if len(texts) != count {
		t.Errorf("%d different displays arrived, want %d", len(texts), count)
	}
}

func TestKernelThatHangsUp(t *testing.T) {
	c, _ := startKernel(t, 0)
	if err := c.send(Display{}); err == nil {
		t.Error("no error")
	}
}

func TestKernelThatNeverAnswers(t *testing.T) {
	pipe, back := pipes(t)
	c := newClient(pipe, back, 20*time.Millisecond)
	first := c.send(Display{})
	if first == nil || !strings.Contains(first.Error(), "did not answer") {
		t.Fatalf("got %v", first)
	}
	if second := c.send(Display{}); !errors.Is(second, first) {
		t.Errorf("the second call waited again, and gave %v", second)
	}
}
