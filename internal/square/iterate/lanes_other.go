//go:build !amd64 || purego

package iterate

const (
	haveVectorKernels = false
	noKernel          = "iterate: no vector kernels on this processor"
)

func productVector(_, _, _ *vec, _, _, _, _, _ int)          { panic(noKernel) }
func columnDotsVector(_, _, _ *vec, _, _, _, _, _ int)       { panic(noKernel) }
func invertVector(*vec, int, int)                            { panic(noKernel) }
func divideRowsVector(_, _ *vec, _ int, _ float64)           { panic(noKernel) }
func absoluteVector(*vec, int)                               { panic(noKernel) }
func replaceVector(_, _, _ *vec, _ int)                      { panic(noKernel) }
func distanceVector(_, _, _ *vec, _ int)                     { panic(noKernel) }
func constrainedVector(_, _, _, _, _ *vec, _ int, _ float64) { panic(noKernel) }
