package dataio

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/photoz-selfcal/photoz/internal/npy"
	"github.com/photoz-selfcal/photoz/internal/words"
)

// replaceErrors reads the file that --sigma or --cov names.
func (f *arrayFile) replaceErrors(opts *ReadOptions) error {
	flag, path := "--sigma", opts.Sigma
	if opts.Cov != "" {
		flag, path = "--cov", opts.Cov
	}
	if path == "" {
		return nil
	}
	for _, key := range []string{"cov", "gg_cov", "modes", "nbar", "gg_sigma", "shot_noise_only"} {
		delete(f.arrays, key)
	}
	if err := f.readErrors(path, opts.Cov != ""); err != nil {
		return fmt.Errorf("%s %w", flag, inFile(path, err))
	}
	return nil
}

func (f *arrayFile) readErrors(path string, covariance bool) error {
	file, err := load(path)
	if err != nil {
		return err
	}
	a, err := f.loneArray(file, covariance)
	if err != nil {
		return err
	}
	f.in.Sources = append(f.in.Sources, file.source)
	switch {
	case !covariance && f.holds(a.Shape):
		return f.put("gg_sigma", a)
	case slices.Equal(a.Shape, f.pairCovarianceShape()):
		return f.put("gg_cov", a)
	case covariance && len(a.Shape) == 2:
		return f.put("cov", a)
	}
	return fmt.Errorf("it has shape %s, but these spectra take standard errors of shape %s (--sigma), "+
		"or each pair's covariance of shape %s or a full covariance matrix (--cov)",
		npy.FormatShape(a.Shape), npy.FormatShape(f.shape()), npy.FormatShape(f.pairCovarianceShape()))
}

// loneArray reads a file that holds one array.
func (f *arrayFile) loneArray(file *content, covariance bool) (*npy.Array, error) {
	switch file.kind {
	case kindNpy:
		return npy.Read(bytes.NewReader(file.data))
	case kindNpz:
		archive, err := npy.OpenArchive(file.data)
		if err != nil {
			return nil, err
		}
		if keys := archive.Keys(); len(keys) != 1 {
			return nil, fmt.Errorf("it must hold one array, but holds: %s", words.List(keys))
		}
		return archive.Read(archive.Keys()[0])
	case kindText:
		m, err := readTextMatrix(bytes.NewReader(file.data))
		if err != nil {
			return nil, err
		}
		a := matrixArray(m)
		if !covariance && slices.Equal(a.Shape, []int{f.bands * f.bins, f.bins}) {
			// Text holds the bands one under another, whatever the layout of the spectra.
			if a.Shape = []int{f.bands, f.bins, f.bins}; f.axes == BandsLast {
				a = a.Transpose(1, 2, 0)
			}
		}
		return a, nil
	}
	return nil, fmt.Errorf("it is a %s file, but must be a NumPy array or a text matrix", file.kind)
}
