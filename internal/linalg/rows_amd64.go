//go:build !purego

package linalg

import "golang.org/x/sys/cpu"

var haveVectorKernel, haveWideKernel = cpu.X86.HasAVX2 && cpu.X86.HasFMA, cpu.X86.HasAVX512F

//go:noescape
func addRowsVector(dst *float64, width int, alpha float64, coef *float64, coefStride int, rows *float64, rowStride, count, height, coefDown int)

//go:noescape
func addTileVector(dst *float64, dstStride int, alpha float64, a *float64, aDown, aAcross int, b *float64, bStride, inner int)

//go:noescape
func addWideTileVector(dst *float64, dstStride int, alpha float64, a *float64, aDown, aAcross int, b *float64, bStride, inner int)
