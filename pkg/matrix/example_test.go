package matrix_test

import (
	"fmt"

	"github.com/photoz-selfcal/photoz/pkg/matrix"
)

func Example() {
	a, d := matrix.Of([][]float64{{1, 2}, {0, 4}}), matrix.Diag([]float64{1, -10})
	fmt.Println(matrix.Vec(matrix.Inv(a)).RawMatrix().Data)
	fmt.Println(matrix.Vec(matrix.Mul(a.T(), d, a)).RawMatrix().Data)
	fmt.Println(matrix.Kron(a, d).RawRowView(1))
	fmt.Println(matrix.MaxAbs(matrix.Sub(d, a)), matrix.Div(matrix.Add(a, d), matrix.Scale(2, a)).At(1, 1))
	// Output:
	// [1 -0.5 0 0.25]
	// [1 2 2 -156]
	// [0 -10 0 -20]
	// 14 -0.75
}
