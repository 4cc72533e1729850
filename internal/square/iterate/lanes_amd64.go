//go:build !purego

package iterate

import "golang.org/x/sys/cpu"

var haveVectorKernels = cpu.X86.HasAVX2 && cpu.X86.HasFMA

//go:noescape
func productVector(dst, a, b *vec, rows, inner, cols, aRow, aCol int)

//go:noescape
func columnDotsVector(dst, a, b *vec, rows, inner, cols, aRow, aCol int)

//go:noescape
func invertVector(a *vec, n, inFives int)

//go:noescape
func divideRowsVector(a, by *vec, n int, epsilon float64)

//go:noescape
func absoluteVector(a *vec, count int)

//go:noescape
func replaceVector(sum, term, fresh *vec, count int)

//go:noescape
func distanceVector(dst, a, b *vec, count int)

//go:noescape
func constrainedVector(next, w, minus, plus, lowest *vec, n int, floor float64)
