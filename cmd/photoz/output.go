package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/viz"
)

// outputFolder gathers files out of sight and moves them in once all are
// written, so that a run which fails leaves the folder as it was.
type outputFolder struct {
	dir, drafts string
	names       []string
}

// openOutput finds out, before the work, whether the named files can be written
// to dir without replacing one of the inputs.
func openOutput(dir string, names []string, inputs ...string) (*outputFolder, error) {
	parent, err := nearestFolder(dir)
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		if err := checkReplaceable(filepath.Join(dir, name), inputs...); err != nil {
			return nil, err
		}
	}
	drafts, err := os.MkdirTemp(parent, ".photoz-")
	if err != nil {
		return nil, fmt.Errorf("--out: cannot write in %s: %w", parent, errors.Unwrap(err))
	}
	return &outputFolder{dir: dir, drafts: drafts, names: names}, nil
}

// nearestFolder returns dir if it exists, or else its nearest ancestor that does.
func nearestFolder(dir string) (string, error) {
	for {
		info, err := os.Stat(dir)
		switch {
		case err == nil && info.IsDir():
			return dir, nil
		case err == nil:
			return "", invalid.Errorf("--out: %s is a file, not a folder", dir)
		case dir == filepath.Dir(dir):
			return "", fmt.Errorf("--out: %w", err)
		}
		dir = filepath.Dir(dir)
	}
}

func checkReplaceable(path string, inputs ...string) error {
	old, err := os.Stat(path)
	switch {
	case err != nil:
		return nil //nolint:nilerr // nothing is there to lose, and writing will report any other trouble
	case !old.Mode().IsRegular():
		return invalid.Errorf("--out: %s is in the way, and is not an ordinary file", path)
	}
	for _, input := range inputs {
		if info, err := os.Stat(input); err == nil && os.SameFile(old, info) {
			return invalid.Errorf("--out would replace %s, which is an input; choose another place", input)
		}
	}
	return nil
}

// draft returns the path at which to write a file that is to be published.
func (o *outputFolder) draft(name string) string { return filepath.Join(o.drafts, name) }

// publish moves the drafts in. If they replace an earlier run, it also removes
// those files of that run which have no successor and would pass for this one's.
func (o *outputFolder) publish() error {
	rerun := !slices.ContainsFunc(resultFiles, func(name string) bool {
		_, err := os.Stat(filepath.Join(o.dir, name))
		return err != nil
	})
	if err := os.MkdirAll(o.dir, 0o777); err != nil {
		return err
	}
	for _, name := range o.names {
		path := filepath.Join(o.dir, name)
		err := os.Rename(o.draft(name), path)
		if errors.Is(err, fs.ErrNotExist) && rerun {
			err = os.Remove(path)
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// discard removes what was not published. A hidden folder that stays behind
// does no harm to the result, so it is no error.
func (o *outputFolder) discard() { _ = os.RemoveAll(o.drafts) }

// write runs the jobs that write the drafts, and then publishes them.
func (o *outputFolder) write(ctx context.Context, workers int, jobs []func() error) error {
	if err := parallel.For(ctx, len(jobs), workers, nil, func(i int) error { return jobs[i]() }); err != nil {
		return err
	}
	return o.publish()
}

func (o *outputFolder) savedNote() string {
	return fmt.Sprintf("Wrote the result and its figures to %s; open %s", o.dir, filepath.Join(o.dir, reportFile))
}

// figureList holds the figures of --out. draw returns nil where one does not apply.
type figureList[T any] []struct {
	name, heading, caption string
	draw                   func(result T) *viz.Figure
}

func (l figureList[T]) jobs(result T, out *outputFolder) (jobs []func() error) {
	for _, f := range l {
		for _, format := range figureFormats {
			if figure := f.draw(result); figure != nil {
				jobs = append(jobs, func() error { return figure.Save(out.draft(f.name + format)) })
			}
		}
	}
	return jobs
}

func (l figureList[T]) addTo(report *viz.Report, result T) {
	for _, f := range l {
		if figure := f.draw(result); figure != nil {
			report.Heading(f.heading).Add(f.caption, figure)
		}
	}
}
