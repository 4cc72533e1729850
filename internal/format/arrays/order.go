package arrays

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/format"
	"github.com/photoz-selfcal/photoz/internal/numeric"
	"github.com/photoz-selfcal/photoz/internal/square/cells"
)

// An order says how the rows of a covariance are sorted.
type order struct {
	name string
	key  func(c cells.Cell) []int
}

// The first is our own. The "lower" ones run through the lower triangle by rows: (0,0), (1,0), (1,1), (2,0), ….
var orders = []order{
	{"by-band", func(c cells.Cell) []int { return []int{c.Band, probe(c), c.I, c.J} }},
	{"by-pair", func(c cells.Cell) []int { return []int{probe(c), c.I, c.J, c.Band} }},
	{"by-probe", func(c cells.Cell) []int { return []int{probe(c), c.Band, c.I, c.J} }},
	{"by-band-lower", func(c cells.Cell) []int { return []int{c.Band, probe(c), c.J * (1 - probe(c)), c.I, c.J} }},
	{"by-pair-lower", func(c cells.Cell) []int { return []int{probe(c), c.J * (1 - probe(c)), c.I, c.J, c.Band} }},
}

func probe(c cells.Cell) int {
	if c.Shear {
		return 1
	}
	return 0
}

// rows returns the row at which each of our cells lies in this order.
func (o order) rows(ours []cells.Cell) []int {
	sorted, rows := numeric.Range(len(ours)), make([]int, len(ours))
	slices.SortFunc(sorted, func(a, b int) int { return slices.Compare(o.key(ours[a]), o.key(ours[b])) })
	for row, cell := range sorted {
		rows[cell] = row
	}
	return rows
}

// orderCovariance brings cov into our order, from the one that is stated or that its diagonal shows.
func (f *arrayFile) orderCovariance() error {
	cov := f.in.Sets[0].Cov
	if cov == nil {
		if f.covOrder != "" {
			return fmt.Errorf("the order %q is given for a full covariance, but there is none", f.covOrder)
		}
		return nil
	}
	fillTriangle(cov)
	ours := cells.OfRows(f.bins, f.bands, cov.RawMatrix().Rows)
	chosen := slices.IndexFunc(orders, func(o order) bool { return o.name == f.covOrder })
	if f.covOrder == "" {
		if chosen = f.likeliestOrder(ours); chosen > 0 {
			f.in.Warnf(format.WarnCovOrder, "the variances in cov do not fit our order, band by band, but they fit the order %s, which was used. "+
				"State the order with ReadOptions.CovOrder, or with the key cov_order: %s", orders[chosen].name, orderNames())
		}
	}
	if chosen < 0 {
		return fmt.Errorf("the order of the covariance is given as %.60q; it must be %s", f.covOrder, orderNames())
	}
	if chosen > 0 {
		cov = numeric.Submatrix(cov, orders[chosen].rows(ours))
	}
	for _, set := range f.in.Sets {
		set.Cov = cov
	}
	return nil
}

func orderNames() string {
	var names []string
	for _, o := range orders {
		names = append(names, o.name)
	}
	return strings.Join(names[:len(names)-1], ", ") + " or " + names[len(names)-1]
}

// likeliestOrder keeps ours unless another is clearly better. docs/warnings.md has how often it errs.
func (f *arrayFile) likeliestOrder(ours []cells.Cell) (best int) {
	// A later order must halve the misfit, and gain more than the noise of a jackknife's variances gives by chance.
	const factor, chance = 2, 0.05
	// It must also be no rougher than the variances of about ten jackknife regions.
	const plausible = 1.6
	set, least := f.in.Sets[0], math.Inf(1)
	for k, o := range orders {
		logs, relative := map[cells.Cell]float64{}, map[cells.Cell]float64{}
		for cell, row := range o.rows(ours) {
			c, values := ours[cell], set.GG
			if c.Shear {
				values = set.Shear
			}
			logs[c] = math.Log(set.Cov.At(row, row))
			relative[c] = logs[c] - 2*math.Log(cmp.Or(math.Abs(values[c.Band].At(c.I, c.J)), 1))
		}
		// Mock errors are often just a share of each value.
		m := min(roughness(ours, logs)+unlikeGaussian(ours, logs, set.GG), roughness(ours, relative))
		if k == 0 || m < plausible && factor*m+chance+4/float64(len(ours)) < least {
			best, least = k, m
		}
	}
	return best
}

// roughness takes the logarithms of variances, which in a survey change smoothly from band to band, and alike for all pairs.
func roughness(order []cells.Cell, logs map[cells.Cell]float64) float64 {
	step := func(c cells.Cell, by int) float64 {
		other := c
		other.Band += by
		if next, inside := logs[other]; inside {
			return next - logs[c]
		}
		return math.NaN()
	}
	return meanSize(order, func(c cells.Cell) float64 { return step(c, 1) + step(c, -1) }) + meanSize(order, func(c cells.Cell) float64 {
		first, second := autos(c)
		return step(c, -1) - (step(first, -1)+step(second, -1))/2
	})
}

// unlikeGaussian knows that twice a cross variance is 1 + r² times the geometric
// mean of its autos', where noise makes r smaller than the correlation of the spectra.
func unlikeGaussian(order []cells.Cell, logs map[cells.Cell]float64, gg []*mat.Dense) float64 {
	return meanSize(order, func(c cells.Cell) float64 {
		if c.Shear || c.I == c.J {
			return 0
		}
		m := gg[c.Band]
		first, second := autos(c)
		ratio := math.Ln2 + logs[c] - (logs[first]+logs[second])/2
		squared := max(m.At(c.I, c.J)*m.At(c.I, c.J), m.At(c.J, c.I)*m.At(c.J, c.I)) / math.Abs(m.At(c.I, c.I)*m.At(c.J, c.J))
		return 2 * max(0, -ratio, ratio-math.Log1p(min(squared, 1)))
	})
}

func autos(c cells.Cell) (first, second cells.Cell) {
	first, second = c, c
	first.J, second.I = c.I, c.J
	return first, second
}

// meanSize passes over what is not finite. A variance that causes it gets its own message, if it is used.
func meanSize(order []cells.Cell, of func(c cells.Cell) float64) (mean float64) {
	for _, c := range order {
		if x := of(c); numeric.Finite(x) {
			mean += math.Abs(x) / float64(len(order))
		}
	}
	return mean
}
