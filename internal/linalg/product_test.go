package linalg

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func randomDense(random *rand.Rand, rows, cols int) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, m)
	return m
}

func viewOf(m *mat.Dense) View { return Rows(m.RawMatrix().Data, m.RawMatrix().Stride) }

func TestProductAgreesWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 200 {
		rows, inner, cols := 1+random.IntN(14+300*(trial%10/9)), 1+random.IntN(2*tileDepth+9), 1+random.IntN(70)
		a, b := randomDense(random, rows, inner), randomDense(random, inner, cols)
		// The margin around the sum must stay as it is.
		got := randomDense(random, rows+2, cols+2)
		want, left := mat.DenseCopyOf(got), viewOf(a)
		var product mat.Dense
		product.Mul(a, b)
		inside := want.Slice(1, rows+1, 1, cols+1).(*mat.Dense)
		inside.Sub(inside, &product)
		if trial%2 == 1 {
			left = viewOf(mat.DenseCopyOf(a.T())).T()
		}
		AddProduct(viewOf(got.Slice(1, rows+1, 1, cols+1).(*mat.Dense)), -1, left, viewOf(b), rows, inner, cols)
		if !mat.EqualApprox(got, want, 1e-12) { // the sums differ in order alone
			t.Fatalf("%d×%d×%d differs", rows, inner, cols)
		}
	}
}

func BenchmarkProduct(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	left, right, sum := randomDense(random, 87, 429), randomDense(random, 87, 90), randomDense(random, 429, 90)
	b.Run("ours", func(b *testing.B) {
		for b.Loop() {
			AddProduct(viewOf(sum), 1, viewOf(left).T(), viewOf(right), 429, 87, 90)
		}
	})
	b.Run("gonum", func(b *testing.B) {
		for b.Loop() {
			sum.Mul(left.T(), right)
		}
	})
}
