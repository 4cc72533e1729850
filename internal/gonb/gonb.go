// Package gonb shows output in a notebook that the GoNB kernel runs, by
// speaking its pipe protocol (gonbui/protocol in GoNB v0.11.4).
//
// The kernel reads gob values from one named pipe and answers on another. A
// stream of gobs can have only one encoder, so a cell cannot use both this
// package and GoNB's own gonbui.
package gonb

import (
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"
)

const (
	pipeVariable     = "GONB_PIPE"
	backPipeVariable = "GONB_PIPE_BACK"

	commKey     = "gonb/comm_value"
	commName    = "github.com/janpfeifer/gonb/gonbui/protocol.CommValue"
	syncAddress = "#gonbui/sync"
	ackAddress  = "#gonbui/sync_ack"

	patience = 10 * time.Second
)

// Display is one output of a cell.
type Display struct {
	// Data is keyed by MIME type: a PNG is a []byte, text is a string.
	Data     map[string]any
	Metadata map[string]any
	// DisplayID, if set, replaces any earlier output with that ID, in any cell.
	DisplayID string
}

// commValue is the kernel's message about anything but a display.
type commValue struct {
	Address string
	Value   any
}

// Active reports whether a GoNB kernel runs this program.
func Active() bool { return os.Getenv(pipeVariable) != "" }

var kernel = sync.OnceValue(func() *client {
	return newClient(os.Getenv(pipeVariable), os.Getenv(backPipeVariable), patience)
})

// Send shows d and waits until the kernel has it, as output still in the pipe
// is lost when the program ends. After one failure every call fails at once.
func Send(d Display) error { return kernel().send(d) }

type client struct {
	pipe, backPipe string
	patience       time.Duration

	mu      sync.Mutex
	err     error
	encoder *gob.Encoder
	decoder *gob.Decoder
	serial  int
}

func newClient(pipe, backPipe string, patience time.Duration) *client {
	c := &client{pipe: pipe, backPipe: backPipe, patience: patience}
	c.err = register()
	return c
}

// register runs on first use and not at start-up, so that a cell which imports
// gonbui, the owner of the name, can still draw figures and show them there.
var register = sync.OnceValue(func() (err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("this cell imports gonbui, which then owns the pipe to the kernel: " +
				"send the output through it with viz.SetDestination")
		}
	}()
	gob.RegisterName(commName, commValue{})
	gob.Register(map[string]int{})
	return nil
})

func (c *client) send(d Display) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return c.err
	}
	// Opening a named pipe blocks and has no deadline, so the limit is kept outside.
	done := make(chan error, 1)
	go func() { done <- c.exchange(d) }()
	select {
	case err := <-done:
		if err != nil {
			c.err = fmt.Errorf("talking to the GoNB kernel: %w", err)
		}
	case <-time.After(c.patience):
		c.err = fmt.Errorf("the GoNB kernel did not answer within %v", c.patience)
	}
	return c.err
}

func (c *client) exchange(d Display) error {
	if err := c.open(); err != nil {
		return err
	}
	c.serial++
	request := Display{Data: map[string]any{commKey: commValue{Address: syncAddress, Value: c.serial}}}
	if err := errors.Join(c.encoder.Encode(d), c.encoder.Encode(request)); err != nil {
		return err
	}
	for {
		var answer commValue
		if err := c.decoder.Decode(&answer); err != nil {
			return err
		}
		if serial, _ := answer.Value.(int); answer.Address == ackAddress && serial == c.serial {
			return nil
		}
	}
}

// open keeps both pipes for the life of the program: the kernel opens them once.
func (c *client) open() error {
	if c.encoder != nil {
		return nil
	}
	out, err := os.OpenFile(c.pipe, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	in, err := os.Open(c.backPipe)
	if err != nil {
		return errors.Join(err, out.Close())
	}
	c.encoder, c.decoder = gob.NewEncoder(out), gob.NewDecoder(in)
	return nil
}
