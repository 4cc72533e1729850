package dataio

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/format/matrix"
	"github.com/photoz-selfcal/photoz/internal/format/textnz"
	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/words"
	"github.com/photoz-selfcal/photoz/pkg/photoz"
	"github.com/photoz-selfcal/photoz/pkg/photoz/survey"
)

// Matrix is a file that holds a scatter matrix, with true bins as rows and photo-z
// bins as columns. It may be
//
//   - .npz or JSON with P and P_sigma, such as a result of photoz solve;
//   - .npz or JSON with counts, such as the output of photoz bin --json;
//   - text or .npy with the n×n counts of a spectroscopic sample;
//   - text or .npy with the n rows of P and then the n rows of its errors;
//   - a matrix without errors, or the P_true of a simulation, which make no prior.
//
// Every error names the file and matches [photoz.ErrInput].
type Matrix struct {
	Source Source
	// Edges holds those of the bins, if the file records them.
	Edges []float64

	file *matrix.File
}

// ReadMatrix reads a [Matrix].
func ReadMatrix(path string) (*Matrix, error) {
	return format.Parse(path, func(file *format.File) (*Matrix, error) {
		read, err := matrix.Read(file)
		if err != nil {
			return nil, err
		}
		m := &Matrix{Source: Source(file.Source), file: read}
		if len(read.Edges) == read.Bins()+1 {
			m.Edges = read.Edges
		}
		return m, nil
	})
}

// Prior returns the matrix as outside knowledge of P.
func (m *Matrix) Prior() (*photoz.Prior, error) { return interpret(m, (*matrix.File).Prior) }

// Scatter returns P. Columns that sum to 1 within 0.02, and columns of counts, are scaled to sum to 1 exactly.
func (m *Matrix) Scatter() (*mat.Dense, error) { return interpret(m, (*matrix.File).Scatter) }

func interpret[T any](m *Matrix, as func(*matrix.File) (*T, error)) (*T, error) {
	if m == nil || m.file == nil {
		return nil, invalid.Errorf("no matrix has been read")
	}
	answer, err := as(m.file)
	if err != nil {
		return nil, format.InFile(m.Source.Path, err)
	}
	return answer, nil
}

// CheckEdges returns an error if the file records other edges than these, by more than a hundredth of a bin.
func (m *Matrix) CheckEdges(edges []float64) error {
	alike := len(edges) == len(m.Edges)
	for k := 1; alike && k < len(edges); k++ {
		alike = max(math.Abs(edges[k-1]-m.Edges[k-1]), math.Abs(edges[k]-m.Edges[k])) <= (edges[k]-edges[k-1])/100
	}
	if alike || m.Edges == nil {
		return nil
	}
	return invalid.Errorf("%s is for bins with the edges %s, but these bins have the edges %s; count the sample again with those",
		m.Source.Path, words.Numbers(m.Edges), words.Numbers(edges))
}

// CheckMeans is [Matrix.CheckEdges] for bins of which only the mean redshifts are known.
func (m *Matrix) CheckMeans(zMean []float64) error {
	for k, z := range zMean {
		if len(m.Edges) == len(zMean)+1 && (z < m.Edges[k] || z > m.Edges[k+1]) {
			return invalid.Errorf("%s is for bins with the edges %s, but these bins have the mean redshifts %s, and that of bin %d lies outside its edges",
				m.Source.Path, words.Numbers(m.Edges), words.Numbers(zMean), k)
		}
	}
	return nil
}

// ReadPrior is [ReadMatrix] and [Matrix.Prior].
func ReadPrior(path string) (*photoz.Prior, error) {
	m, err := ReadMatrix(path)
	if err != nil {
		return nil, err
	}
	return m.Prior()
}

// ReadScatter is [ReadMatrix] and [Matrix.Scatter].
func ReadScatter(path string) (*mat.Dense, error) {
	m, err := ReadMatrix(path)
	if err != nil {
		return nil, err
	}
	return m.Scatter()
}

// ReadDistribution reads n(z) from a text table with two columns, z and n(z), or
// with a header that names them. Every error names the file and matches [photoz.ErrInput].
func ReadDistribution(path string) (survey.Distribution, error) {
	return format.Parse(path, func(file *format.File) (survey.Distribution, error) {
		z, nz, err := textnz.Read(file)
		if err != nil {
			return nil, err
		}
		return survey.Tabulated(z, nz)
	})
}
