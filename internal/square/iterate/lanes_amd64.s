//go:build !purego

#include "textflag.h"

// Each kernel is the AVX2 form of the Go function whose name it extends. A vec
// is 32 bytes and fills one Y register.

#define ONE(y, x) MOVQ $0x3ff0000000000000, AX; VMOVQ AX, x; VBROADCASTSD x, y
#define NOSIGN(y) VPCMPEQQ y, y, y; VPSRLQ $1, y, y

// The two products keep a strip of up to five columns of one row in Y0 to Y4.
#define EACH1(OP) OP(0, Y0)
#define EACH2(OP) EACH1(OP); OP(32, Y1)
#define EACH3(OP) EACH2(OP); OP(64, Y2)
#define EACH4(OP) EACH3(OP); OP(96, Y3)
#define EACH5(OP) EACH4(OP); OP(128, Y4)

#define ZERO(offset, sum) VXORPD sum, sum, sum
#define STORE(offset, sum) VMOVUPD sum, offset(DI)
#define SHARED(offset, sum) VFMADD231PD offset(R11), Y8, sum
#define PAIRED(offset, sum) VMOVUPD offset(R10), Y8; VFMADD231PD offset(R11), Y8, sum
#define SHAREDTERMS(EACH) VMOVUPD (R10), Y8; EACH(SHARED)
#define PAIREDTERMS(EACH) EACH(PAIRED)

#define EACHPAIR(OP) OP(0, Y0, Y10); OP(32, Y1, Y11); OP(64, Y2, Y12); OP(96, Y3, Y13); OP(128, Y4, Y14)
#define ZEROBOTH(offset, upper, lower) ZERO(offset, upper); ZERO(offset, lower)
#define ADDBOTH(offset, upper, lower) VMOVUPD offset(R11), Y7; VFMADD231PD Y7, Y8, upper; VFMADD231PD Y7, Y9, lower
#define STOREBOTH(offset, upper, lower) STORE(offset, upper); VMOVUPD lower, offset(DI)(BX*1)

// STRIP fills one strip of every row. DI, SI and DX point at the strip in dst, a
// and b; R8, R9 and BX are the strides in bytes; AX counts the rows.
#define STRIP(TERMS, EACH, row, term) \
row: \
	EACH(ZERO); MOVQ SI, R10; MOVQ DX, R11; MOVQ R13, R12; \
term: \
	TERMS(EACH); ADDQ R9, R10; ADDQ BX, R11; DECQ R12; JNZ term; \
	EACH(STORE); ADDQ BX, DI; ADDQ R8, SI; DECQ AX; JNZ row

// STRIPS covers the columns, of which CX bytes are left and R15 are done.
#define STRIPS(TERMS) \
	CMPQ CX, $128; JLE narrow; \
	STRIP(TERMS, EACH5, row5, term5); \
nextStrip: \
	ADDQ $160, DX; ADDQ $160, R15; SUBQ $160, CX; JNZ strip; JMP done; \
narrow: \
	CMPQ CX, $96; JEQ row3; CMPQ CX, $64; JEQ row2; JLT row1; \
	STRIP(TERMS, EACH4, row4, term4); JMP done; \
	STRIP(TERMS, EACH3, row3, term3); JMP done; \
	STRIP(TERMS, EACH2, row2, term2); JMP done; \
	STRIP(TERMS, EACH1, row1, term1); \
done: \
	VZEROUPPER

#define TOBYTES SHLQ $5, BX; SHLQ $5, R8; SHLQ $5, R9; MOVQ BX, CX; XORQ R15, R15

// func productVector(dst, a, b *vec, rows, inner, cols, aRow, aCol int)
TEXT ·productVector(SB), NOSPLIT, $0-64
	MOVQ b+16(FP), DX
	MOVQ inner+32(FP), R13
	MOVQ cols+40(FP), BX
	MOVQ aRow+48(FP), R8
	MOVQ aCol+56(FP), R9
	TOBYTES

strip:
	MOVQ dst+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ rows+24(FP), AX
	ADDQ R15, DI
	CMPQ CX, $128
	JLE  single

	// A full strip takes two rows at a time, which share their loads of b.
pair:
	CMPQ AX, $2
	JLT  single
	EACHPAIR(ZEROBOTH)
	MOVQ SI, R10
	MOVQ DX, R11
	MOVQ R13, R12

pairTerm:
	VMOVUPD (R10), Y8
	VMOVUPD (R10)(R8*1), Y9
	EACHPAIR(ADDBOTH)
	ADDQ    R9, R10
	ADDQ    BX, R11
	DECQ    R12
	JNZ     pairTerm
	EACHPAIR(STOREBOTH)
	LEAQ    (DI)(BX*2), DI
	LEAQ    (SI)(R8*2), SI
	SUBQ    $2, AX
	JNZ     pair
	JMP     nextStrip

single:
	STRIPS(SHAREDTERMS)
	RET

// func columnDotsVector(dst, a, b *vec, rows, inner, cols, aRow, aCol int)
TEXT ·columnDotsVector(SB), NOSPLIT, $0-64
	MOVQ aCol+56(FP), R9
	MOVQ aRow+48(FP), R8
	MOVQ cols+40(FP), BX
	MOVQ inner+32(FP), R13
	MOVQ b+16(FP), DX
	TOBYTES

strip:
	MOVQ rows+24(FP), AX
	MOVQ a+8(FP), SI
	MOVQ dst+0(FP), DI
	ADDQ R15, DI
	ADDQ R15, SI
	STRIPS(PAIREDTERMS)
	RET

#define SCALE(offset, x) VMULPD offset(SI)(CX*1), Y8, x; VMOVUPD x, offset(SI)(CX*1)
#define SUBTRACT(offset, x) \
	VMOVUPD offset(DI)(CX*1), x; VFNMADD231PD offset(SI)(CX*1), Y8, x; VMOVUPD x, offset(DI)(CX*1)

// ALONG applies OP along a row of BX bytes: five at a time for the first R10.
#define ALONG(OP, five, one, rest, end) \
	XORQ CX, CX; TESTQ R10, R10; JZ one; \
five: \
	EACH5(OP); ADDQ $160, CX; CMPQ CX, R10; JNE five; \
rest: \
	CMPQ CX, BX; JEQ end; \
one: \
	EACH1(OP); ADDQ $32, CX; JMP rest

// func invertVector(a *vec, n, inFives int)
//
// SI is the pivot's row, R8 the offset of its column, and DI the row in hand.
TEXT ·invertVector(SB), NOSPLIT, $0-24
	MOVQ   a+0(FP), DX
	MOVQ   n+8(FP), R9
	MOVQ   inFives+16(FP), R10
	SHLQ   $5, R10
	MOVQ   R9, BX
	SHLQ   $5, BX
	IMULQ  BX, R9
	ADDQ   DX, R9
	ONE(Y9, X9)
	VXORPD Y10, Y10, Y10
	MOVQ   DX, SI
	XORQ   R8, R8

pivot:
	VDIVPD  (SI)(R8*1), Y9, Y8
	VMOVUPD Y9, (SI)(R8*1)
	MOVQ    SI, DI
	ALONG(SCALE, scaleFive, scaleOne, scaleRest, row)

row:
	// The row after the pivot's goes first, so that the next division starts early.
	ADDQ    BX, DI
	CMPQ    DI, R9
	CMOVQEQ DX, DI
	CMPQ    DI, SI
	JEQ     next
	VMOVUPD (DI)(R8*1), Y8
	VMOVUPD Y10, (DI)(R8*1)
	ALONG(SUBTRACT, subtractFive, subtractOne, subtractRest, row)

next:
	ADDQ BX, SI
	ADDQ $32, R8
	CMPQ R8, BX
	JNE  pivot
	VZEROUPPER
	RET

// func divideRowsVector(a, by *vec, n int, epsilon float64)
TEXT ·divideRowsVector(SB), NOSPLIT, $0-32
	MOVQ         a+0(FP), DI
	MOVQ         by+8(FP), SI
	MOVQ         n+16(FP), BX
	VBROADCASTSD epsilon+24(FP), Y8
	ONE(Y9, X9)
	MOVQ         BX, DX

row:
	VADDPD (SI), Y8, Y1
	VDIVPD Y1, Y9, Y1
	MOVQ   BX, CX

entry:
	VADDPD  (DI), Y8, Y0
	VMULPD  Y1, Y0, Y0
	VMOVUPD Y0, (DI)
	ADDQ    $32, DI
	DECQ    CX
	JNZ     entry
	ADDQ    $32, SI
	DECQ    DX
	JNZ     row
	VZEROUPPER
	RET

// func absoluteVector(a *vec, count int)
TEXT ·absoluteVector(SB), NOSPLIT, $0-16
	MOVQ a+0(FP), DI
	MOVQ count+8(FP), CX
	NOSIGN(Y8)

entry:
	VANDPD  (DI), Y8, Y0
	VMOVUPD Y0, (DI)
	ADDQ    $32, DI
	DECQ    CX
	JNZ     entry
	VZEROUPPER
	RET

// func replaceVector(sum, term, fresh *vec, count int)
TEXT ·replaceVector(SB), NOSPLIT, $0-32
	MOVQ sum+0(FP), DI
	MOVQ term+8(FP), SI
	MOVQ fresh+16(FP), DX
	MOVQ count+24(FP), CX
	SHLQ $5, CX

entry:
	VMOVUPD -32(DX)(CX*1), Y0
	VSUBPD  -32(SI)(CX*1), Y0, Y1
	VADDPD  -32(DI)(CX*1), Y1, Y1
	VMOVUPD Y0, -32(SI)(CX*1)
	VMOVUPD Y1, -32(DI)(CX*1)
	SUBQ    $32, CX
	JNZ     entry
	VZEROUPPER
	RET

// func distanceVector(dst, a, b *vec, count int)
TEXT ·distanceVector(SB), NOSPLIT, $0-32
	MOVQ   dst+0(FP), DI
	MOVQ   a+8(FP), SI
	MOVQ   b+16(FP), DX
	MOVQ   count+24(FP), CX
	SHLQ   $5, CX
	NOSIGN(Y8)
	VXORPD Y1, Y1, Y1

entry:
	VMOVUPD -32(SI)(CX*1), Y0
	VSUBPD  -32(DX)(CX*1), Y0, Y0
	VANDPD  Y8, Y0, Y0
	VMAXPD  Y1, Y0, Y1            // keeps Y1 if Y0 is NaN
	SUBQ    $32, CX
	JNZ     entry
	VMOVUPD Y1, (DI)
	VZEROUPPER
	RET

// func constrainedVector(next, w, minus, plus, lowest *vec, n int, floor float64)
//
// Y4 is A and then the multiplier, Y5 is B, and Y6 the lowest factor so far.
TEXT ·constrainedVector(SB), NOSPLIT, $0-56
	MOVQ         next+0(FP), DI
	MOVQ         w+8(FP), SI
	MOVQ         minus+16(FP), R8
	MOVQ         plus+24(FP), R9
	MOVQ         n+40(FP), DX
	VBROADCASTSD floor+48(FP), Y8
	ONE(Y9, X9)
	VXORPD       Y10, Y10, Y10
	VXORPD       Y6, Y6, Y6
	MOVQ         DX, BX
	SHLQ         $5, BX
	XORQ         CX, CX

row:
	VXORPD Y4, Y4, Y4
	VXORPD Y5, Y5, Y5
	LEAQ   (CX)(BX*1), R10

sums:
	VMAXPD      (R8)(CX*1), Y10, Y1
	VSUBPD      (R8)(CX*1), Y1, Y2
	VADDPD      (R9)(CX*1), Y2, Y2
	VMOVUPD     (SI)(CX*1), Y0
	VDIVPD      Y2, Y0, Y0
	VMOVUPD     Y0, (DI)(CX*1)
	VADDPD      Y0, Y4, Y4
	VFMADD231PD Y0, Y1, Y5
	ADDQ        $32, CX
	CMPQ        CX, R10
	JNE         sums
	VSUBPD      Y5, Y9, Y5
	VDIVPD      Y4, Y5, Y4
	SUBQ        BX, CX

entry:
	VMAXPD  (R8)(CX*1), Y10, Y1
	VADDPD  Y4, Y1, Y1
	VMINPD  Y6, Y1, Y6
	VMULPD  (DI)(CX*1), Y1, Y0
	VMAXPD  Y0, Y8, Y0          // keeps Y0 if it is NaN
	VMOVUPD Y0, (DI)(CX*1)
	ADDQ    $32, CX
	CMPQ    CX, R10
	JNE     entry
	DECQ    DX
	JNZ     row
	MOVQ    lowest+32(FP), DI
	VMOVUPD Y6, (DI)
	VZEROUPPER
	RET
