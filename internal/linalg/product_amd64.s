//go:build !purego

#include "textflag.h"

// A tile is 4 rows of 3 vectors. Its sums fill twelve registers, so that each
// load serves several products. The kernels for AVX2 and AVX-512 differ only in
// their registers, and in the size of those in bytes.

#define CLEAR(x, y, z) VXORPD x, x, x; VXORPD y, y, y; VXORPD z, z, z

// ADD multiplies one entry of a, which it puts in e, by the row of b in p, q and r.
#define ADD(entry, e, p, q, r, x, y, z) \
	VBROADCASTSD entry, e; VFMADD231PD p, e, x; VFMADD231PD q, e, y; VFMADD231PD r, e, z

#define STORE(size, e, x, y, z) \
	VFMADD213PD (DI), e, x; VFMADD213PD size(DI), e, y; VFMADD213PD (2*size)(DI), e, z; \
	VMOVUPD x, (DI); VMOVUPD y, size(DI); VMOVUPD z, (2*size)(DI); LEAQ (DI)(CX*8), DI

#define TILE(size, s0, s1, s2, s3, s4, s5, s6, s7, s8, s9, s10, s11, p, q, r, e) \
	MOVQ dst+0(FP), DI; MOVQ dstStride+8(FP), CX; \
	MOVQ a+24(FP), SI; MOVQ aDown+32(FP), R8; MOVQ aAcross+40(FP), R9; \
	MOVQ b+48(FP), DX; MOVQ bStride+56(FP), R10; MOVQ inner+64(FP), BX; \
	SHLQ $3, R8; LEAQ (R8)(R8*2), R11; \
	CLEAR(Y0, Y1, Y2); CLEAR(Y3, Y4, Y5); CLEAR(Y6, Y7, Y8); CLEAR(Y9, Y10, Y11); \
next: \
	VMOVUPD (DX), p; VMOVUPD size(DX), q; VMOVUPD (2*size)(DX), r; \
	ADD((SI), e, p, q, r, s0, s1, s2); \
	ADD((SI)(R8*1), e, p, q, r, s3, s4, s5); \
	ADD((SI)(R8*2), e, p, q, r, s6, s7, s8); \
	ADD((SI)(R11*1), e, p, q, r, s9, s10, s11); \
	LEAQ (SI)(R9*8), SI; LEAQ (DX)(R10*8), DX; \
	DECQ BX; JNZ next; \
	VBROADCASTSD alpha+16(FP), e; \
	STORE(size, e, s0, s1, s2); STORE(size, e, s3, s4, s5); STORE(size, e, s6, s7, s8); STORE(size, e, s9, s10, s11); \
	VZEROUPPER

// func addTileVector(dst *float64, dstStride int, alpha float64, a *float64, aDown, aAcross int, b *float64, bStride, inner int)
TEXT ·addTileVector(SB), NOSPLIT, $0-72
	TILE(32, Y0, Y1, Y2, Y3, Y4, Y5, Y6, Y7, Y8, Y9, Y10, Y11, Y12, Y13, Y14, Y15)
	RET

// func addWideTileVector(dst *float64, dstStride int, alpha float64, a *float64, aDown, aAcross int, b *float64, bStride, inner int)
TEXT ·addWideTileVector(SB), NOSPLIT, $0-72
	TILE(64, Z0, Z1, Z2, Z3, Z4, Z5, Z6, Z7, Z8, Z9, Z10, Z11, Z12, Z13, Z14, Z15)
	RET
