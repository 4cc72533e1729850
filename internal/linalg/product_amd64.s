//go:build !purego

#include "textflag.h"

#define CLEAR(x, y, z) VXORPD x, x, x; VXORPD y, y, y; VXORPD z, z, z

// ADD multiplies one entry of a by the row of b in Y12 to Y14.
#define ADD(entry, x, y, z) \
	VBROADCASTSD entry, Y15; VFMADD231PD Y12, Y15, x; VFMADD231PD Y13, Y15, y; VFMADD231PD Y14, Y15, z

#define STORE(x, y, z) \
	VFMADD213PD (DI), Y15, x; VFMADD213PD 32(DI), Y15, y; VFMADD213PD 64(DI), Y15, z; \
	VMOVUPD x, (DI); VMOVUPD y, 32(DI); VMOVUPD z, 64(DI); LEAQ (DI)(CX*8), DI

// func addTileVector(dst *float64, dstStride int, alpha float64, a *float64, aDown, aAcross int, b *float64, bStride, inner int)
//
// The 4×12 sums fill twelve registers, so that each load serves several products.
TEXT ·addTileVector(SB), NOSPLIT, $0-72
	MOVQ dst+0(FP), DI
	MOVQ dstStride+8(FP), CX
	MOVQ a+24(FP), SI
	MOVQ aDown+32(FP), R8
	MOVQ aAcross+40(FP), R9
	MOVQ b+48(FP), DX
	MOVQ bStride+56(FP), R10
	MOVQ inner+64(FP), BX
	SHLQ $3, R8
	LEAQ (R8)(R8*2), R11
	CLEAR(Y0, Y1, Y2); CLEAR(Y3, Y4, Y5); CLEAR(Y6, Y7, Y8); CLEAR(Y9, Y10, Y11)

next:
	VMOVUPD (DX), Y12
	VMOVUPD 32(DX), Y13
	VMOVUPD 64(DX), Y14
	ADD((SI), Y0, Y1, Y2)
	ADD((SI)(R8*1), Y3, Y4, Y5)
	ADD((SI)(R8*2), Y6, Y7, Y8)
	ADD((SI)(R11*1), Y9, Y10, Y11)
	LEAQ    (SI)(R9*8), SI
	LEAQ    (DX)(R10*8), DX
	DECQ    BX
	JNZ     next

	VBROADCASTSD alpha+16(FP), Y15
	STORE(Y0, Y1, Y2); STORE(Y3, Y4, Y5); STORE(Y6, Y7, Y8); STORE(Y9, Y10, Y11)
	VZEROUPPER
	RET
