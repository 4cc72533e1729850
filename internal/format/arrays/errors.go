package arrays

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/npy"
	"github.com/photoz-selfcal/photoz/internal/format/texttable"
	"github.com/photoz-selfcal/photoz/internal/words"
)

// replaceErrors reads the file of errors that the options name.
func (f *arrayFile) replaceErrors() error {
	opts := f.opts
	option, path := "ReadOptions.Sigma", opts.Sigma
	if opts.Cov != "" {
		option, path = "ReadOptions.Cov", opts.Cov
	}
	if path == "" {
		return nil
	}
	for _, key := range []string{"cov", "gg_cov", "modes", "nbar", "gg_sigma", "shot_noise_only"} {
		delete(f.arrays, key)
	}
	source, err := format.Parse(path, func(file *format.File) (format.Source, error) {
		return file.Source, f.readErrors(file, opts.Cov != "")
	})
	if err != nil {
		return fmt.Errorf("%s %w", option, err)
	}
	f.in.Sources = append(f.in.Sources, source)
	return nil
}

func (f *arrayFile) readErrors(file *format.File, covariance bool) error {
	a, err := Lone(file)
	if err != nil {
		return err
	}
	if file.Kind == format.Text && !covariance && slices.Equal(a.Shape, []int{f.bands * f.bins, f.bins}) {
		// Text holds the bands one under another, whatever the layout of the spectra.
		if a.Shape = []int{f.bands, f.bins, f.bins}; f.axes == BandsLast {
			a = a.Transpose(1, 2, 0)
		}
	}
	switch {
	case !covariance && f.holds(a.Shape):
		return f.put("gg_sigma", a)
	case slices.Equal(a.Shape, f.pairCovarianceShape()):
		return f.put("gg_cov", a)
	case covariance && len(a.Shape) == 2:
		return f.put("cov", a)
	}
	return fmt.Errorf("it has shape %s, but these spectra take standard errors of shape %s (ReadOptions.Sigma), "+
		"or each pair's covariance of shape %s or a full covariance matrix (ReadOptions.Cov)",
		npy.FormatShape(a.Shape), npy.FormatShape(f.shape()), npy.FormatShape(f.pairCovarianceShape()))
}

// Lone reads a file that holds one array.
func Lone(file *format.File) (*npy.Array, error) {
	switch file.Kind {
	case format.Npy:
		return npy.Read(bytes.NewReader(file.Data))
	case format.Npz:
		archive, err := npy.OpenArchive(file.Data)
		if err != nil {
			return nil, err
		}
		if keys := archive.Keys(); len(keys) != 1 {
			return nil, fmt.Errorf("it must hold one array, but holds: %s", words.List(keys))
		}
		return archive.Read(archive.Keys()[0])
	case format.Text:
		m, err := texttable.ReadMatrix(bytes.NewReader(file.Data), format.MaxPoints)
		if err != nil {
			return nil, err
		}
		return npy.FromRows(m.Rows), nil
	}
	return nil, fmt.Errorf("it is a %s file, but must be a NumPy array or a text matrix", file.Kind)
}
