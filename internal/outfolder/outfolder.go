// Package outfolder writes a folder of results, whose files appear together or not at all.
package outfolder

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/photoz-selfcal/photoz/internal/atomicfile"
	"github.com/photoz-selfcal/photoz/internal/home"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/parallel"
	"github.com/photoz-selfcal/photoz/pkg/photoz/dataio"
)

// The names of the files.
const ReportFile, TracersFile = "report.html", "nz.sacc"

var (
	ResultFiles   = []string{"result.json", "result.npz"}
	cosmosisFiles = []string{"nz.fits", "nz_priors.ini", "nz_shift_cov.txt"}
	// cosmologyFiles lie in a folder of their own.
	cosmologyFiles = strings.Fields(strings.ReplaceAll(
		" params.ini values.ini priors.ini prior_mean.txt prior_cov.txt data.sacc realisations.sacc modes.npz lens_modes.npz modes.py", " ", " cosmology/"))
)

// FigureFiles names each figure in each format.
func FigureFiles(figures ...string) (names []string) {
	for _, name := range figures {
		names = append(names, name+".png", name+".pdf")
	}
	return names
}

// FitFiles lists all that can be written for either model, as the files of one would pass for the other's.
func FitFiles() []string {
	return slices.Concat([]string{ReportFile, TracersFile}, cosmosisFiles, cosmologyFiles, ResultFiles,
		FigureFiles("matrix", "distributions", "spectra", "shear", "residuals", "correlation", "outliers", "shifts", "slices", "clustering_z"))
}

// Folder gathers files out of sight and moves them in once all are
// written, so that a run which fails leaves the folder as it was.
type Folder struct {
	dir, parent string
	names       []string
}

// Open finds out, before the work, whether the named files can be written
// to dir without replacing one of the inputs.
func Open(dir string, names []string, inputs ...string) (*Folder, error) {
	dir, err := home.Expand(dir)
	if err != nil {
		return nil, err
	}
	parent, err := Nearest(dir)
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		if err := CheckReplaceable(filepath.Join(dir, name), inputs...); err != nil {
			return nil, err
		}
	}
	// The folder is only tried here, so that a run that is killed leaves none.
	_, discard, err := atomicfile.DraftFolder(parent)
	if err != nil {
		return nil, fmt.Errorf("cannot write in %s: %w", parent, err)
	}
	discard()
	return &Folder{dir: dir, parent: parent, names: names}, nil
}

// Nearest returns dir if it exists, or else its nearest ancestor that does.
func Nearest(dir string) (string, error) {
	for {
		info, err := os.Stat(dir)
		switch {
		case err == nil && info.IsDir():
			return dir, nil
		case err == nil:
			return "", invalid.Errorf("%s is a file, not a folder", dir)
		case dir == filepath.Dir(dir):
			return "", err
		}
		dir = filepath.Dir(dir)
	}
}

// CheckReplaceable refuses a path that is one of the inputs, or no ordinary file.
func CheckReplaceable(path string, inputs ...string) error {
	path, _ = home.Expand(path)
	old, err := os.Stat(path)
	switch {
	case err != nil:
		return nil //nolint:nilerr // nothing is there to lose, and writing will report any other trouble
	case !old.Mode().IsRegular():
		return invalid.Errorf("%s is in the way, and is not an ordinary file", path)
	}
	for _, input := range inputs {
		input, _ := home.Expand(input)
		if info, err := os.Stat(input); err == nil && os.SameFile(old, info) {
			return invalid.Errorf("it would replace %s, which is an input; choose another place", input)
		}
	}
	return nil
}

// publish moves the drafts in. If they replace an earlier run, it also removes
// those files of that run which have no successor and would pass for this one's.
func (o *Folder) publish(drafts string) error {
	rerun := !slices.ContainsFunc(ResultFiles, func(name string) bool {
		_, err := os.Stat(filepath.Join(o.dir, name))
		return err != nil
	})
	if err := os.MkdirAll(o.dir, 0o777); err != nil {
		return err
	}
	for _, name := range o.names {
		draft, path := filepath.Join(drafts, name), filepath.Join(o.dir, name)
		_, err := os.Stat(draft)
		if err == nil {
			err = cmp.Or(os.MkdirAll(filepath.Dir(path), 0o777), os.Rename(draft, path))
		} else if rerun {
			if err = os.Remove(path); err == nil && filepath.Dir(name) != "." {
				_ = os.Remove(filepath.Dir(path)) // once it is empty
			}
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR) {
			return err
		}
	}
	return nil
}

// Paths returns those of a fit's inputs.
func Paths(inputs []dataio.Source) (paths []string) {
	for _, input := range inputs {
		paths = append(paths, input.Path)
	}
	return paths
}

// Writers maps the names of files to what writes each at a path.
type Writers = map[string]func(path string) error

// Write takes files that were named to [Open].
func (o *Folder) Write(ctx context.Context, workers int, progress func(done, total int), files Writers) error {
	drafts, discard, err := atomicfile.DraftFolder(o.parent)
	if err != nil {
		return fmt.Errorf("cannot write in %s: %w", o.parent, err)
	}
	defer discard()
	names := slices.Sorted(maps.Keys(files))
	err = parallel.For(ctx, len(names), workers, progress, func(i int) error { return files[names[i]](filepath.Join(drafts, names[i])) })
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return err
	}
	return atomicfile.Publish(func() error { return o.publish(drafts) })
}
