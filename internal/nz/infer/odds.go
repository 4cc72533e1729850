package infer

import (
	"math"
	"slices"
)

// Factor multiplies the odds of some slabs, and is drawn along with them: the more
// amplitudes the data show, the more they expect where they see nothing.
// Its prior is a gamma distribution of mean 1 and this width. A log-normal one would let
// the odds run away upwards where the data see little, and not fall on a clean sky.
type Factor struct{ Sigma float64 }

// factorState is a factor in one chain.
type factorState struct {
	*Factor
	ln float64
	// members are the amplitudes that have it.
	members []int
}

// findFactors also gives the chain its own copy of the slabs, whose odds then follow the factors.
func (c *chain) findFactors(slabs [][]Slab) {
	for k, own := range slabs {
		c.slabs = append(c.slabs, slices.Clone(own))
		for _, slab := range own {
			for _, factor := range slab.Factors {
				at := slices.IndexFunc(c.factors, func(f *factorState) bool { return f.Factor == factor })
				if at < 0 {
					at, c.factors = len(c.factors), append(c.factors, &factorState{Factor: factor})
				}
				if f := c.factors[at]; !slices.Contains(f.members, k) {
					f.members = append(f.members, k)
				}
			}
		}
	}
}

// drawFactor takes some steps of Metropolis's method. With n amplitudes in its slabs,
// the chance of a factor λ is its prior times λⁿ/Π(1 + Σ odds).
func (c *chain) drawFactor(f *factorState) {
	const steps = 3
	count := 0.0
	c.chances = c.chances[:0]
	for _, k := range f.members {
		own, all := 0.0, 1.0
		for s := range c.slabs[k] {
			slab := &c.slabs[k][s]
			all += slab.Odds
			if slices.Contains(slab.Factors, f.Factor) {
				own += slab.Odds
				if c.slab[k] == s {
					count++
				}
			}
		}
		c.chances = append(c.chances, own/all)
	}
	logChance := func(move float64) float64 {
		growth, ln, norm := math.Expm1(move), f.ln+move, 1.0
		for _, chance := range c.chances {
			norm *= 1 + chance*growth
		}
		return count*move - math.Log(norm) + (ln-math.Exp(ln))/(f.Sigma*f.Sigma)
	}
	move, present, stride := 0.0, logChance(0), 2.4/math.Sqrt(count+1/(f.Sigma*f.Sigma))
	for range steps {
		next := move + stride*c.random.NormFloat64()
		if there := logChance(next); c.random.ExpFloat64() > present-there {
			move, present = next, there
		}
	}
	f.ln += move
	growth := math.Exp(move)
	for _, k := range f.members {
		for s := range c.slabs[k] {
			if slab := &c.slabs[k][s]; slices.Contains(slab.Factors, f.Factor) {
				slab.Odds *= growth
			}
		}
	}
}

// priorMoments returns the mean and the variance of an amplitude, at its slabs' present odds.
func priorMoments(slabs []Slab) (mean, variance float64) {
	odds, square := 1.0, 0.0
	for _, slab := range slabs {
		odds, mean, square = odds+slab.Odds, mean+slab.Odds*slab.Width*math.Sqrt(2/math.Pi), square+slab.Odds*slab.Width*slab.Width
	}
	return mean / odds, square/odds - mean*mean/(odds*odds)
}
