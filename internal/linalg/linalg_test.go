package linalg

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// rounding covers sums of up to a few hundred terms of order 1, in matrices
// with condition numbers under 100.
const rounding = 1e-11

func random(rng *rand.Rand, count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	return values
}

func definite(rng *rand.Rand, n int) *mat.SymDense {
	var a mat.SymDense
	a.SymOuterK(1/float64(n), mat.NewDense(n, 3*n, random(rng, 3*n*n)))
	Mirror(a.RawSymmetric().Data, n)
	return &a
}

func TestAddRowsAtEveryWidthTouchesOnlyItsOwn(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for name, kernel := range map[string]func([]float64, float64, []float64, int, []float64, int, int){
		"chosen": AddRows, "portable": addRowsPortable,
	} {
		for width := 1; width <= 100; width++ {
			count, stride := 1+rng.IntN(11), width+rng.IntN(3)
			coef, rows, got := random(rng, 2*count), random(rng, (count-1)*stride+width), random(rng, width+8)
			want := slices.Clone(got)
			for k := range count {
				floats.AddScaled(want[4:4+width], -0.5*coef[2*k], rows[k*stride:][:width])
			}
			kernel(got[4:4+width], -0.5, coef, 2, rows, stride, count)
			if !floats.EqualApprox(got, want, rounding) {
				t.Fatalf("%s kernel, width %d: got %v, want %v", name, width, got, want)
			}
		}
	}
}

func TestAddMulIsAddRowsToTheLastBit(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for cols := 1; cols <= 70; cols++ {
		rows, inner := 1+rng.IntN(6), 1+rng.IntN(6)
		a, b, want := random(rng, rows*inner), random(rng, inner*cols), random(rng, rows*cols+8)
		plain, transposed, aT := slices.Clone(want), slices.Clone(want), make([]float64, len(a))
		for i := range rows {
			AddRows(want[4+i*cols:][:cols], -0.3, a[i*inner:], 1, b, cols, inner)
		}
		Transpose(aT, a, rows, inner)
		AddMul(plain[4:], -0.3, a, b, rows, inner, cols)
		AddMulT(transposed[4:], -0.3, aT, b, rows, inner, cols)
		if !slices.Equal(plain, want) || !slices.Equal(transposed, want) {
			t.Fatalf("%d×%d×%d: got %v and %v, want %v", rows, inner, cols, plain, transposed, want)
		}
	}
}

func TestAddRowsRefusesShortRows(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("read past the end of rows")
		}
	}()
	AddRows(make([]float64, 4), 1, []float64{1, 1}, 1, make([]float64, 7), 4, 2)
}

func TestCholeskyAgreesWithGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	ours := Cholesky{Crew: NewCrew(t.Context(), 3)}
	for _, n := range []int{1, 70, 2, 33, 5, 530} {
		a := definite(rng, n)
		var theirs mat.Cholesky
		var inverse mat.SymDense
		if !ours.Factor(a.RawSymmetric().Data, n) || !theirs.Factorize(a) || theirs.InverseTo(&inverse) != nil {
			t.Fatalf("n = %d: not factorised", n)
		}
		if !mat.EqualApprox(mat.NewDense(n, n, ours.Inverse()), &inverse, rounding) {
			t.Errorf("n = %d: the inverses differ", n)
		}
		if math.Abs(ours.LogDet()-theirs.LogDet()) > rounding {
			t.Errorf("n = %d: log det %g, want %g", n, ours.LogDet(), theirs.LogDet())
		}
		b := random(rng, n)
		var want mat.VecDense
		want.MulVec(&inverse, mat.NewVecDense(n, b))
		if ours.Solve(b); !floats.EqualApprox(b, want.RawVector().Data, rounding) {
			t.Errorf("n = %d: the solutions differ", n)
		}
		lower := Identity(n)
		if ours.Colour(lower, n); !mat.EqualApprox(mat.NewDense(n, n, lower).T(), theirs.RawU(), rounding) {
			t.Errorf("n = %d: Colour is not Uᵀ", n)
		}
		if ours.Whiten(lower, n); !floats.EqualApprox(lower, Identity(n), rounding) {
			t.Errorf("n = %d: Whiten does not undo Colour", n)
		}
	}
}

func TestLargeProductsAgreeWithGonumOnAnyCores(t *testing.T) {
	for _, n := range []int{40, 140, jobColumns + 31} {
		const rows = 150
		a := random(rand.New(rand.NewPCG(5, 5)), rows*n)
		var want mat.SymDense
		want.SymOuterK(-2, mat.NewDense(rows, n, a).T())
		var first []float64
		for _, crew := range []Crew{{}, NewCrew(t.Context(), 3)} {
			gram, product := make([]float64, n*n), make([]float64, n*n)
			crew.AddGram(Rows(gram, n), -2, Rows(a, n), rows, n)
			crew.AddProduct(Rows(product, n), -2, Rows(a, n).T(), Rows(a, n), n, rows, n)
			if !mat.EqualApprox(mat.NewSymDense(n, gram), &want, rounding) || !mat.EqualApprox(mat.NewDense(n, n, product), &want, rounding) {
				t.Errorf("n = %d: the products differ", n)
			}
			if first != nil && !slices.Equal(first, gram) {
				t.Errorf("n = %d: the cores change the answer", n)
			}
			first = gram
		}
	}
}

func TestAStoppedCrewSkipsLargeProducts(t *testing.T) {
	const n = 200
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	product := make([]float64, n*n)
	if NewCrew(ctx, 1).AddProduct(Rows(product, n), 1, Rows(Identity(n), n), Rows(Identity(n), n), n, n, n); product[0] != 0 {
		t.Error("the product was made")
	}
}

func TestCholeskyDropsADependentVariable(t *testing.T) {
	var c Cholesky
	if c.Factor([]float64{1, 1, 0, 1, 1, 0, 0, 0, 4}, 3) {
		t.Error("a singular matrix passed as positive definite")
	}
	b := []float64{3, 3, 8}
	if c.Solve(b); !slices.Equal(b, []float64{3, 0, 2}) {
		t.Errorf("got %v, want [3 0 2]", b)
	}
}

func TestBoundedMeetsTheOptimalityConditions(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	var solver Bounded
	held := 0
	for range 200 {
		n := 1 + rng.IntN(20)
		a, b, lower, x := definite(rng, n).RawSymmetric().Data, random(rng, n), random(rng, rng.IntN(n+1)), make([]float64, n)
		solver.Reset(n)
		if !solver.Solve(x, a, b, lower, 1000) {
			t.Fatal("no minimum")
		}
		for i := range x {
			slope := floats.Dot(a[i*n:][:n], x) - b[i]
			switch {
			case i < len(lower) && x[i] < lower[i]:
				t.Fatalf("x[%d] = %g is under its bound %g", i, x[i], lower[i])
			case i < len(lower) && x[i] == lower[i] && slope >= -rounding:
				held++
			case math.Abs(slope) > rounding:
				t.Fatalf("x[%d] could still move: slope %g", i, slope)
			}
		}
	}
	if held < 100 {
		t.Errorf("only %d variables met their bounds, too few to test them", held)
	}
}

func BenchmarkCholesky(b *testing.B) {
	for _, n := range []int{5, 15, 380} {
		a := definite(rand.New(rand.NewPCG(4, 4)), n)
		b.Run(fmt.Sprintf("n=%d/ours", n), func(b *testing.B) {
			var c Cholesky
			for b.Loop() {
				c.Factor(a.RawSymmetric().Data, n)
			}
		})
		b.Run(fmt.Sprintf("n=%d/gonum", n), func(b *testing.B) {
			var c mat.Cholesky
			for b.Loop() {
				c.Factorize(a)
			}
		})
	}
}
