package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/invalid"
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
