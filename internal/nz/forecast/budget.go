package forecast

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/photoz-selfcal/photoz/internal/linalg"
)

// KeptShare of the effect of a sample's n(z) on the data is in its modes.
const KeptShare = 0.99

// Errors are joint draws, a row each, of how the truth may differ from what the fit assumes.
type Errors struct {
	// Shares has those of the cells for each bin, and ShearBias the m of each bin that is a source.
	Shares    []*mat.Dense
	ShearBias [][]float64
}

// Modes has a row for each, with its amplitude in every draw, at an rms of 1. The first has the largest effect on the data.
// Chi2 is the mean χ² that all the errors of that sample's n(z) add.
type Modes struct {
	Amplitudes [][]float64
	Chi2       float64
}

// Budget is what some errors do.
type Budget struct {
	Sources, Lenses Modes
	// Sigma is the error of S₈ with n(z) fixed, and Cost is what freeing n(z) adds to that in quadrature.
	Sigma, Cost float64
}

// Budget ranks the modes by their χ², as Bernstein et al. 2025 (arXiv:2506.00758) do for DES Y6.
func (f *Fit) Budget(e Errors) (b Budget) {
	draws, points := e.Shares[0].RawMatrix().Rows, len(f.Data.Points)
	all := mat.NewDense(draws, points, nil)
	for isSource, modes := range []*Modes{&b.Lenses, &b.Sources} {
		effects := mat.NewDense(draws, points, nil)
		for j, shares := range e.Shares {
			if f.field(j).Shear == (isSource == 1) {
				var own mat.Dense
				own.Mul(shares, f.responses[j].T())
				effects.Add(effects, &own)
			}
		}
		effects = f.whitened(effects)
		*modes = rank(effects)
		all.Add(all, effects)
	}
	// With the modes fixed, m keeps only the part of its error that they do not explain.
	amplitudes, given, source := slices.Concat(b.Sources.Amplitudes, b.Lenses.Amplitudes), mat.NewDense(draws, points, nil), 0
	for row, p := range f.parameters {
		if p.Name == "shear-bias" {
			m := mat.NewVecDense(draws, e.ShearBias[source])
			all.RankOne(all, 1/p.Unit, m, f.slopes.RowView(row))
			given.RankOne(given, 1/p.Unit, unexplained(m, amplitudes), f.slopes.RowView(row))
			source++
		}
	}
	b.Sigma = f.sigma(given)
	b.Cost = math.Sqrt(max(0, math.Pow(f.sigma(all), 2)-b.Sigma*b.Sigma))
	return b
}

// rank finds the principal components of the effects, on whichever side of that matrix is shorter.
func rank(effects *mat.Dense) (m Modes) {
	draws, points := effects.Dims()
	total := math.Pow(mat.Norm(effects, 2), 2)
	if total == 0 {
		return m
	}
	var gram mat.SymDense
	var eigen mat.EigenSym
	var vectors mat.Dense
	if points < draws {
		gram.SymOuterK(1, effects.T())
	} else {
		gram.SymOuterK(1, effects)
	}
	eigen.Factorize(&gram, true)
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	for k, held := len(values)-1, 0.0; held < KeptShare*total; k, held = k-1, held+values[k] {
		amplitudes := mat.Col(nil, k, &vectors)
		if points < draws {
			var byDraw mat.VecDense
			byDraw.MulVec(effects, vectors.ColView(k))
			amplitudes = byDraw.RawVector().Data
		}
		floats.Scale(math.Sqrt(float64(draws))/floats.Norm(amplitudes, 2), amplitudes)
		m.Amplitudes = append(m.Amplitudes, amplitudes)
	}
	m.Chi2 = total / float64(draws)
	return m
}

// unexplained returns what is left of some draws after their regression on others.
func unexplained(draws *mat.VecDense, others [][]float64) *mat.VecDense {
	var basis [][]float64
	var left []float64
	for _, row := range append(slices.Clip(others), draws.RawVector().Data) {
		left = slices.Clone(row)
		for _, unit := range basis {
			floats.AddScaled(left, -floats.Dot(left, unit), unit)
		}
		if size := floats.Norm(left, 2); size > 1e-6*floats.Norm(row, 2) {
			basis = append(basis, floats.ScaleTo(make([]float64, len(left)), 1/size, left))
		}
	}
	return mat.NewVecDense(len(left), left)
}

// sigma returns the error of S₈ by Fisher's matrix, where the points also scatter as these whitened draws do.
func (f *Fit) sigma(effects *mat.Dense) float64 {
	draws, points := effects.Dims()
	count := len(f.parameters)
	// Woodbury's identity: the draws act as so many more unknowns, with the prior 1/draws.
	size := count + draws
	columns := mat.DenseCopyOf(mat.NewDense(size, points, slices.Concat(f.slopes.RawMatrix().Data, effects.RawMatrix().Data)).T()).RawMatrix().Data
	fisher, gradient, s8 := make([]float64, size*size), make([]float64, size), f.Template.Sigma8*math.Sqrt(f.Template.OmegaM/0.3)
	linalg.MulT(fisher, columns, columns, size, points, size)
	for k := range size {
		switch {
		case k >= count:
			fisher[k*size+k] += float64(draws)
		case f.parameters[k].Name == "shear-bias": // it is among the draws
			fisher[k*size+k] += 1e12
		default:
			p := f.parameters[k]
			fisher[k*size+k] += f.precision(p)
			gradient[k] = p.Unit * map[string]float64{"sigma8": 1 / f.Template.Sigma8, "omega-m": 0.5 / f.Template.OmegaM}[p.Name]
			s8 *= math.Exp(gradient[k] * f.x[p.Unknown])
		}
	}
	var factor linalg.Cholesky
	factor.Factor(fisher, size)
	factor.Whiten(gradient, 1)
	return s8 * floats.Norm(gradient, 2)
}
