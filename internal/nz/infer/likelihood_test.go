package infer

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// linearModel has a constant Jacobian.
type linearModel struct {
	groups []*Group
	dense  *mat.Dense
}

func (m *linearModel) Jacobian() []*Group { return m.groups }

func (m *linearModel) Predict(x []float64, _ bool) []float64 {
	var values mat.VecDense
	values.MulVec(m.dense, mat.NewVecDense(len(x), x))
	return values.RawVector().Data
}

// randomLikelihood has three groups of columns, which move all, half and a third of the points, in blocks of many sizes.
func randomLikelihood(t *testing.T) (*Likelihood, *linearModel, *mat.SymDense) {
	const points, unknowns = 300, 90
	random, m := rand.New(rand.NewPCG(1, 2)), &linearModel{dense: mat.NewDense(points, unknowns, nil)}
	for number, span := range []Span{{0, 20}, {20, 65}, {85, 5}} {
		g := &Group{Span: span}
		for k := 0; k < points; k += number + 1 {
			g.Points = append(g.Points, k)
			for i := range span.Count {
				g.Values = append(g.Values, random.NormFloat64())
				m.dense.Set(k, span.First+i, g.Values[len(g.Values)-1])
			}
		}
		m.groups = append(m.groups, g)
	}
	l, whole := &Likelihood{Predictor: m, Weight: new(0.25)}, mat.NewSymDense(points, nil)
	var blocks []*mat.SymDense
	for _, size := range []int{1, 9, 150, 40, 100} {
		block := whole.SliceSym(len(l.Values), len(l.Values)+size).(*mat.SymDense)
		for i := range size {
			for j := range i + 1 {
				block.SetSym(i, j, 1/float64(1+i-j))
			}
			l.Values = append(l.Values, random.NormFloat64())
		}
		blocks = append(blocks, block)
	}
	if err := l.SetCovariance(t.Context(), blocks); err != nil {
		t.Fatal(err)
	}
	whole.ScaleSym(1 / *l.Weight, whole)
	return l, m, whole
}

func TestNormalEquationsAgreeWithDenseAlgebra(t *testing.T) {
	l, m, covariance := randomLikelihood(t)
	var weighted, matrix mat.Dense
	var gradient mat.VecDense
	if err := weighted.Solve(covariance, m.dense); err != nil {
		t.Fatal(err)
	}
	matrix.Mul(m.dense.T(), &weighted)
	gradient.MulVec(weighted.T(), mat.NewVecDense(len(l.Values), l.Values))
	d := Descent{Terms: []Evidence{l}, X: make([]float64, gradient.Len())}
	d.Linearise()
	for name, pair := range map[string][2][]float64{"matrix": {d.Matrix, matrix.RawMatrix().Data}, "gradient": {d.Gradient, gradient.RawVector().Data}} {
		if miss := floats.Distance(pair[0], pair[1], 2) / floats.Norm(pair[1], 2); !(miss < 1e-12) { // rounding
			t.Errorf("the %s is off by %.2g", name, miss)
		}
	}
}
