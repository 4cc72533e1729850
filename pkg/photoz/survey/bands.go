package survey

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/invalid"
	"github.com/photoz-selfcal/photoz/internal/numeric"
)

const (
	minEll, maxEll = 2, 100_000
	maxBands       = 10_000
	// samplesPerFold multipoles in each unit of ln ℓ resolve the baryon oscillations.
	samplesPerFold = 16
)

// Bands is a way to group multipoles: [BandEdges], [EqualModeBands] or [LogBands].
type Bands interface {
	edges() ([]int, error)
}

// BandEdges lists the edges of the bands: band b holds edges[b] ≤ ℓ < edges[b+1].
type BandEdges []int

func (e BandEdges) edges() ([]int, error) {
	if len(e) < 2 {
		return nil, invalid.Errorf("the bands need at least 2 edges")
	}
	for b, low := range e[:len(e)-1] {
		if e[b+1] <= low {
			return nil, invalid.Errorf("the band edges must increase, but %d follows %d", e[b+1], low)
		}
	}
	return slices.Clone(e), checkBands(len(e)-1, e[0], e[len(e)-1]-1)
}

func checkBands(count, first, last int) error {
	switch {
	case first < minEll || last > maxEll || last < first:
		return invalid.Errorf("the multipoles run from %d to %d; they must increase, and lie between %d and %d", first, last, minEll, maxEll)
	case count < 1 || count > min(maxBands, last-first+1):
		return invalid.Errorf("multipoles %d to %d make from 1 to %d bands, not %d", first, last, min(maxBands, last-first+1), count)
	}
	return nil
}

type spacedBands struct {
	count, first, last int
	logarithmic        bool
}

// EqualModeBands cuts ellMin ≤ ℓ ≤ ellMax into count bands with nearly the same
// number of modes, and so the same shot noise. No band is narrower than one ℓ.
func EqualModeBands(count, ellMin, ellMax int) Bands {
	return spacedBands{count, ellMin, ellMax, false}
}

// LogBands cuts ellMin ≤ ℓ ≤ ellMax into count bands of nearly the same width
// in ln ℓ. No band is narrower than one ℓ.
func LogBands(count, ellMin, ellMax int) Bands { return spacedBands{count, ellMin, ellMax, true} }

func (s spacedBands) edges() ([]int, error) {
	if err := checkBands(s.count, s.first, s.last); err != nil {
		return nil, err
	}
	low, high := float64(s.first), float64(s.last+1)
	edges := []int{s.first}
	for b := 1; b <= s.count; b++ {
		part := float64(b) / float64(s.count)
		ideal := math.Sqrt(low*low + part*(high*high-low*low))
		if s.logarithmic {
			ideal = low * math.Pow(high/low, part)
		}
		edges = append(edges, max(edges[b-1]+1, min(int(math.Round(ideal)), s.last+1-(s.count-b))))
	}
	return edges, nil
}

// bandWindow averages a smooth C(ℓ), known on a logarithmic grid, over each
// band with the weight 2ℓ+1.
type bandWindow struct {
	grid    []float64
	weights *mat.Dense // bands × grid
	// modes is Σ(2ℓ+1) in each band, and centres the mean ℓ with that weight.
	modes, centres []float64
}

func newBandWindow(edges []int) bandWindow {
	bands := len(edges) - 1
	low, high := math.Log(float64(edges[0])), math.Log(float64(edges[bands]))
	lnGrid := floats.Span(make([]float64, 4+int(samplesPerFold*(high-low))), low, high)
	w := bandWindow{weights: mat.NewDense(bands, len(lnGrid), nil), modes: make([]float64, bands), centres: make([]float64, bands)}
	for _, x := range lnGrid {
		w.grid = append(w.grid, math.Exp(x))
	}
	for b := range bands {
		w.modes[b] = float64(edges[b+1]-edges[b]) * float64(edges[b+1]+edges[b])
		for ell := float64(edges[b]); ell < float64(edges[b+1]); ell++ {
			share := (2*ell + 1) / w.modes[b]
			w.centres[b] += share * ell
			first, count, stencil := numeric.Stencil(lnGrid, math.Log(ell))
			floats.AddScaled(w.weights.RawRowView(b)[first:first+count], share, stencil[:count])
		}
	}
	return w
}

func (w bandWindow) average(spectra []*mat.SymDense) []*mat.SymDense {
	bands := make([]*mat.SymDense, len(w.modes))
	for b := range bands {
		bands[b] = mat.NewSymDense(spectra[0].SymmetricDim(), nil)
		for g, weight := range w.weights.RawRowView(b) {
			if weight != 0 {
				floats.AddScaled(bands[b].RawSymmetric().Data, weight, spectra[g].RawSymmetric().Data)
			}
		}
	}
	return bands
}
