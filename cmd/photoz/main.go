// Photoz recovers the scatter between photometric and true redshift bins from
// a survey's own clustering and lensing spectra. Run "photoz --help", or see
// docs/command-line.md.
package main

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/photoz-selfcal/photoz/internal/atomicfile"
	"github.com/photoz-selfcal/photoz/internal/memory"
	"github.com/photoz-selfcal/photoz/internal/version"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

const (
	exitOK       = 0
	exitFailure  = 1
	exitBadInput = 2
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first Ctrl-C stops the work in good order; a second one kills the program.
	context.AfterFunc(ctx, stop)
	if os.Getenv("GOMEMLIMIT") == "" {
		// Near a cap, garbage must be collected before it doubles the heap.
		debug.SetMemoryLimit(int64(0.7 * memory.Limit()))
	}
	code := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	atomicfile.Abandon()
	os.Exit(code)
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "photoz",
		Short: "Self-calibrate photometric redshifts",
		Long: `photoz finds where the galaxies of a photometric survey truly lie, from its own
spectra. measure takes those from catalogues, and calibrate fits each bin's whole
n(z) to them. solve fits the scatter matrix P of Zhang, Yu & Zhang 2017, where
P[i][j] is the fraction of the galaxies in photo-z bin j that truly lie in bin i.

Results go to standard output, warnings and progress to standard error. The exit
code is 0 with a result, 1 on failure, and 2 for bad usage or input.`,
		Example: `  photoz simulate --out sky.sacc
  photoz calibrate sky.sacc --reference 'spec_*' --out results
  photoz simulate --out mock.npz
  photoz solve mock.npz --out results`,
		Version:           version.String(),
		PersistentPreRunE: refuseEmptyFlags,
		SilenceErrors:     true,
		SilenceUsage:      true,
	}
	root.SetFlagErrorFunc(plainFlagError)
	root.SetGlobalNormalizationFunc(spelling)
	root.AddCommand(newMeasureCommand(), newCalibrateCommand(), newReproduceCommand(), newSolveCommand(), newSimulateCommand(), newForecastCommand(), newBinCommand(), newInternalCommand())
	return root
}

// run carries out one command line and returns the exit code.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(append([]string{}, args...)) // cobra reads os.Args if it is given nil
	root.SetOut(stdout)
	root.SetErr(stderr)
	started := noteStart(root)
	speller := newSpeller(root, args)
	cmd, err := executeUntil(context.WithValue(ctx, spellerKey{}, speller), root)
	switch {
	case err == nil:
		return exitOK
	case ctx.Err() != nil:
		tell(stderr, "photoz: interrupted")
		return exitFailure
	case !*started:
		tell(stderr, "photoz: %s\nRun '%s --help' for usage.", speller.spell(strings.TrimSpace(err.Error())), cmd.CommandPath())
		return exitBadInput
	}
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.Exited() { // measure has said why
		return exit.ExitCode()
	}
	tell(stderr, "photoz: %s", speller.spell(err.Error()))
	if errors.Is(err, photoz.ErrInput) {
		return exitBadInput
	}
	return exitFailure
}

// executeUntil does not wait long, once ctx has ended, for a step that cannot
// stop, such as reading from a stalled pipe. That then ends with the program.
func executeUntil(ctx context.Context, root *cobra.Command) (*cobra.Command, error) {
	const grace = 500 * time.Millisecond
	type outcome struct {
		cmd *cobra.Command
		err error
	}
	ended := make(chan outcome, 2)
	go func() {
		cmd, err := root.ExecuteContextC(ctx)
		ended <- outcome{cmd, err}
	}()
	defer context.AfterFunc(ctx, func() {
		time.Sleep(grace)
		ended <- outcome{root, ctx.Err()}
	})()
	first := <-ended
	return first.cmd, first.err
}

// noteStart returns a flag that is set once a command has begun its work. Any
// error before that is cobra's, and so one of usage.
func noteStart(root *cobra.Command) *bool {
	started := new(bool)
	for _, cmd := range root.Commands() {
		work := cmd.RunE
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			return work(cmd, args)
		}
	}
	return started
}
