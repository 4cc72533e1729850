package nz

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// curve is a function of redshift, cell by cell, that is linear in some unknowns.
type curve struct {
	base  []float64
	terms []term
}

// term is what one unit of an unknown adds to a curve.
type term struct {
	unknown int
	row     []float64
}

func (c *curve) add(unknown int, scale float64, shape []float64) {
	c.terms = append(c.terms, term{unknown, floats.ScaleTo(make([]float64, len(shape)), scale, shape)})
}

func (c *curve) at(x []float64) []float64 {
	values := slices.Clone(c.base)
	for _, t := range c.terms {
		if x[t.unknown] != 0 {
			floats.AddScaled(values, x[t.unknown], t.row)
		}
	}
	return values
}

func (c *curve) has(unknown int) bool {
	return slices.ContainsFunc(c.terms, func(t term) bool { return t.unknown == unknown })
}

// centredOn returns a copy of c whose average with these weights is always mean.
func (c *curve) centredOn(weights []float64, mean float64) *curve {
	out := c.clone()
	floats.AddConst(mean-floats.Dot(weights, out.base), out.base)
	for _, t := range out.terms {
		floats.AddConst(-floats.Dot(weights, t.row), t.row)
	}
	return out
}

func (c *curve) clone() *curve {
	out := &curve{base: slices.Clone(c.base)}
	for _, t := range c.terms {
		out.add(t.unknown, 1, t.row)
	}
	return out
}

// unknowns numbers the parameters. Each has a unit Gaussian prior, or else is
// the amplitude of a group of outliers.
type unknowns struct {
	count    int
	families map[family][]int
}

// family names unknowns that are alike, and many enough for the data to say how
// wide their prior should be.
type family string

// alone is the family of an unknown whose prior stays as it is.
const alone family = ""

func (u *unknowns) next() int { return u.nextOf(alone) }

func (u *unknowns) nextOf(f family) int {
	if u.families == nil {
		u.families = map[family][]int{}
	}
	u.families[f] = append(u.families[f], u.count)
	u.count++
	return u.count - 1
}

// span is a run of unknowns.
type span struct{ first, count int }

// since returns the unknowns from first on.
func (u *unknowns) since(first int) span { return span{first, u.count - first} }

func (s span) holds(unknown int) bool { return s.first <= unknown && unknown < s.first+s.count }
