package dataio

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/catalogue"
	"github.com/photoz-selfcal/photoz/internal/format/ensemble"
	"github.com/photoz-selfcal/photoz/internal/format/textnz"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/nz"
)

// ReadClusteringZ reads a text table of clustering redshifts, such as the .dat of
// yet_another_wizz, with any .cov and .smp of the same name. It adds the files and
// their warnings to m. Every error names the file and matches [photoz.ErrInput].
func (m *Measurements) ReadClusteringZ(file TracerFile) (nz.ClusteringZ, error) {
	path, ending := file.Path, filepath.Ext(file.Path)
	if slices.Contains([]string{".cov", ".smp"}, ending) {
		path = strings.TrimSuffix(path, ending) + ".dat"
	} else if !exists(path) && exists(path+".dat") {
		path += ".dat"
	}
	c, err := format.Parse(path, func(table *format.File) (*nz.ClusteringZ, error) {
		e, err := textnz.ReadEstimate(table)
		if err != nil {
			return nil, err
		}
		m.Others = append(m.Others, Source(table.Source))
		cov, covErr := m.readBeside(path, ".cov")
		samples, samplesErr := m.readBeside(path, ".smp")
		if err := cmp.Or(covErr, samplesErr); err != nil {
			return nil, err
		}
		if cov != nil {
			e.Cov = cov
		}
		if samples != nil {
			e.Samples = len(samples[0]) - 2 // after the edges
		}
		defer func() { m.Warnings = append(m.Warnings, e.Warnings...) }()
		return e.Result()
	})
	if err != nil {
		return nz.ClusteringZ{}, err
	}
	c.Tracer = file.Tracers
	return *c, nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// readBeside returns nil if there is no such file.
func (m *Measurements) readBeside(path, ending string) ([][]float64, error) {
	path = strings.TrimSuffix(path, ".gz")
	if path = strings.TrimSuffix(path, filepath.Ext(path)) + ending; !exists(path) {
		return nil, nil
	}
	return format.Parse(path, func(file *format.File) ([][]float64, error) {
		m.Others = append(m.Others, Source(file.Source))
		_, rows, err := textnz.ReadRows(file)
		return rows, err
	})
}

// ReadSpecZ reads a catalogue with true redshifts, in any format that [BinCatalogue] takes.
// Each galaxy's bin is in a column, or else follows from its photo-z and the edges; with
// neither, all are of one bin. It adds the file and its warnings to m. opts may be nil.
func (m *Measurements) ReadSpecZ(ctx context.Context, file TracerFile, edges []float64, opts *CatalogueOptions) (nz.SpecZ, error) {
	sample, err := catalogue.ReadSample(ctx, file.Path, edges, (*catalogue.Options)(cmp.Or(opts, &CatalogueOptions{})))
	if err != nil {
		return nz.SpecZ{}, err
	}
	source := Source{Path: file.Path}
	if info, err := os.Stat(file.Path); err == nil && info.Mode().IsRegular() { // a pipe cannot be read again
		if source, err = SourceOf(file.Path); err != nil {
			return nz.SpecZ{}, err
		}
	}
	m.Others, m.Warnings = append(m.Others, source), append(m.Warnings, sample.Warnings...)
	return nz.SpecZ{Tracers: file.Tracers, Bins: sample.Bins}, nil
}

// ReadEnsemble reads a survey's own estimate of n(z): an .npz file with z and nz[realisation, bin, z], a FITS file
// of qp, the QPNZ tracers of a SACC file, the realisations of a CosmoSIS file, or a covariance of shifts. That is a
// matrix, or an .npz file with shift_cov and perhaps shift_mean. It adds the file and its warnings to m.
func (m *Measurements) ReadEnsemble(file TracerFile) (nz.Ensemble, error) {
	e, err := format.Parse(file.Path, func(own *format.File) (*nz.Ensemble, error) {
		if m.Others = append(m.Others, Source(own.Source)); own.SHA256 == m.Source.SHA256 {
			m.Warnings = slices.DeleteFunc(m.Warnings, func(w photoz.Warning) bool { return w.Code == WarnUnusedEnsemble })
		}
		return ensemble.Read(own, (*format.Warnings)(&m.Warnings))
	})
	if err != nil {
		return nz.Ensemble{}, err
	}
	e.Tracers = file.Tracers
	return *e, nil
}
