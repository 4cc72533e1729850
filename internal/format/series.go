package format

import "github.com/photoz-selfcal/photoz/pkg/photoz/twopoint"

// Series is the points of one table and pair, as the file itself labels them. A survey's own cuts use these labels.
type Series struct {
	Table string
	// Pair is in the file's order: CosmoSIS's numbers of bins, or SACC's names of tracers.
	Pair [2]string
	// Unit is the Scale of a point that the file puts at 1.
	Unit float64
}

// Add appends a point of a series.
func (f *Points) Add(p twopoint.Point, s Series) {
	if f.Series == nil {
		f.Series = map[Series][]int{}
	}
	f.Series[s] = append(f.Series[s], len(f.Points))
	f.Points = append(f.Points, p)
}
