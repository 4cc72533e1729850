package survey

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/numeric"
)

// The reasons for which a [Binner] drops a galaxy. The first that applies counts.
const (
	DropPhotoMissing = "z-photo-missing" // NaN, infinite, or a flag such as −99 or 99
	DropTrueMissing  = "z-true-missing"
	DropPhotoOutside = "z-photo-out-of-range" // outside the edges
	DropTrueOutside  = "z-true-out-of-range"
	DropBadWeight    = "bad-weight" // not a positive number
)

// Binner counts galaxies into a scatter matrix one at a time, in constant memory.
type Binner struct {
	edges           []float64
	counts, weights *mat.Dense
	used            int
	dropped         map[string]int
}

// NewBinner returns an empty Binner. A bin holds its lower edge and not its upper one.
func NewBinner(edges []float64) (*Binner, error) {
	edges, err := Edges(edges).edges(nil)
	if err != nil {
		return nil, err
	}
	n := len(edges) - 1
	return &Binner{edges: edges, counts: mat.NewDense(n, n, nil), weights: mat.NewDense(n, n, nil), dropped: map[string]int{}}, nil
}

// Add counts one galaxy, or drops it. Give the weight 1 where there are none.
func (b *Binner) Add(zPhoto, zTrue, weight float64) {
	i, j := b.find(zTrue), b.find(zPhoto)
	switch {
	case missing(zPhoto):
		b.Drop(DropPhotoMissing)
	case missing(zTrue):
		b.Drop(DropTrueMissing)
	case j < 0:
		b.Drop(DropPhotoOutside)
	case i < 0:
		b.Drop(DropTrueOutside)
	case !numeric.Positive(weight):
		b.Drop(DropBadWeight)
	default:
		b.used++
		b.counts.RawRowView(i)[j]++
		b.weights.RawRowView(i)[j] += weight
	}
}

// Used returns the number of galaxies counted so far, without those dropped.
func (b *Binner) Used() int { return b.used }

// Drop counts a galaxy that the caller leaves out for a reason of its own.
func (b *Binner) Drop(reason string) { b.dropped[reason]++ }

// missing knows the flags of catalogues: −1, −9, −99, 9.99, 9.999, 99, 999 and the like are no galaxy's redshift.
func missing(z float64) bool { return math.IsNaN(z) || z <= -1 || z >= 99 || 9.9899 < z && z < 10 }

// find returns the bin of z, or −1.
func (b *Binner) find(z float64) int {
	above, onEdge := slices.BinarySearch(b.edges, z)
	if onEdge {
		above++
	}
	if above == len(b.edges) {
		return -1
	}
	return above - 1
}

// Binned is a catalogue as a scatter matrix. Rows are true bins, columns photo-z bins.
type Binned struct {
	Edges []float64
	// Counts holds the number of galaxies, and Weights the sum of their weights.
	Counts, Weights *mat.Dense
	// P is Weights with each column divided by its sum. The photo-z bins in
	// Empty have no galaxies, so their columns are unknown: NaN.
	P     *mat.Dense
	Empty []int
	// Used counts the galaxies in Counts, and Dropped the others, by reason.
	Used    int
	Dropped map[string]int
}

// Result returns what has been counted so far.
func (b *Binner) Result() *Binned {
	r := &Binned{
		Edges: slices.Clone(b.edges), Counts: mat.DenseCopyOf(b.counts), Weights: mat.DenseCopyOf(b.weights),
		P: mat.DenseCopyOf(b.weights), Used: b.used, Dropped: maps.Clone(b.dropped),
	}
	n := len(b.edges) - 1
	for j := range n {
		total := mat.Sum(b.weights.ColView(j))
		if total == 0 {
			r.Empty = append(r.Empty, j)
			total = math.NaN()
		}
		for i := range n {
			r.P.Set(i, j, b.weights.At(i, j)/total)
		}
	}
	return r
}
