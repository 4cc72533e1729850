package infer

// Unknown is a parameter. It has a unit Gaussian prior, unless it has Slabs.
type Unknown struct {
	// Label names it for a user.
	Label string
	// Family, if set, joins it to others that are alike, and many enough for the data to set their prior.
	Family string
	// Slabs make it an amplitude that is zero, or else lies in one of them.
	Slabs []Slab
}

// Unknowns numbers the parameters.
type Unknowns []Unknown

// Add returns the number of a new unknown.
func (u *Unknowns) Add(unknown Unknown) int {
	*u = append(*u, unknown)
	return len(*u) - 1
}

// Since returns the unknowns from first on.
func (u *Unknowns) Since(first int) Span { return Span{first, len(*u) - first} }

// Gaussians returns the evidence of independent priors about 0.
func Gaussians(precisions []float64) Evidence {
	return &gaussians{make([]float64, len(precisions)), precisions}
}

// gaussians is the evidence of independent Gaussian priors.
type gaussians struct{ centre, precision []float64 }

// Linearise is part of [Evidence].
func (g *gaussians) Linearise(x, matrix []float64) {
	for i, precision := range g.precision {
		matrix[i*len(x)+i] += precision
	}
}

// Misfit is part of [Evidence].
func (g *gaussians) Misfit(x, gradient []float64) (cost float64) {
	for i, precision := range g.precision {
		away := x[i] - g.centre[i]
		cost += precision * away * away
		gradient[i] -= precision * away
	}
	return cost
}
