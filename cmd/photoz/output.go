package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/photoz-selfcal/photoz/internal/outfolder"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
	"github.com/photoz-selfcal/photoz/pkg/viz/report"
)

// outputFolder is that of --out, once it is known to be writable.
type outputFolder struct {
	outputFlags
	folder *outfolder.Folder
}

// outputFlags are those of a fit.
type outputFlags struct{ dir, figures string }

func (f *outputFlags) add(flags *pflag.FlagSet) {
	flags.StringVar(&f.dir, "out", "", "write the result, figures, a report and the calibrated n(z) to `DIR`")
	flags.Var(choiceFlag(&f.figures, "all", "report", "none"), "figures", "draw them as files and in the report (the default), in the report alone, or not at all")
}

func (f *outputFlags) open(inputs []dataio.Source) (*outputFolder, error) {
	return f.openFor(outfolder.FitFiles(), outfolder.Paths(inputs)...)
}

// openFor returns nil if there is no --out.
func (f *outputFlags) openFor(names []string, inputs ...string) (*outputFolder, error) {
	if f.dir == "" {
		return nil, nil
	}
	folder, err := outfolder.Open(f.dir, names, inputs...)
	if err != nil {
		return nil, fmt.Errorf("--out: %w", err)
	}
	return &outputFolder{*f, folder}, nil
}

// write saves a report with its figures, and some more files.
func (o *outputFolder) write(cmd *cobra.Command, workers int, r *report.Report, files outfolder.Writers) error {
	if o.figures == "none" {
		r = r.WithoutFigures()
	}
	_, err := working(cmd, "writing", func(progress progress) (any, error) {
		return nil, o.folder.Write(cmd.Context(), workers, progress, r.Writers(files, o.figures != "report"))
	})
	return err
}

// deliver ends a fit. The files come first, so that a closed pipe cannot lose
// them, and a full disk still leaves the answer on the screen. o may be nil.
func (o *outputFolder) deliver(cmd *cobra.Command, workers int, r *report.Report, files outfolder.Writers, printAnswer func() error) error {
	if o == nil {
		return printAnswer()
	}
	saveErr := o.write(cmd, workers, r, files)
	if cmd.Context().Err() != nil && saveErr != nil {
		return saveErr
	}
	printErr := printAnswer()
	if saveErr == nil {
		tell(cmd.ErrOrStderr(), "Wrote the result and its figures to %s; open %s", o.dir, filepath.Join(o.dir, outfolder.ReportFile))
	}
	return errors.Join(saveErr, printErr)
}

// isTemporary reports whether Python made this folder, and will remove it.
func isTemporary(dir string) bool {
	return slices.Contains(filepath.SplitList(os.Getenv("PHOTOZ_TEMPORARY")), dir)
}

// nameForReader gives an input that Python wrote only to pass it on a name that means something once it is gone.
func nameForReader(source *dataio.Source) {
	if isTemporary(filepath.Dir(source.Path)) {
		source.Path = "the " + strings.TrimSuffix(filepath.Base(source.Path), ".sacc") + " from Python"
	}
}
