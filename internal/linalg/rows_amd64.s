//go:build !purego

#include "textflag.h"

DATA lanes<>+0(SB)/8, $0
DATA lanes<>+8(SB)/8, $1
DATA lanes<>+16(SB)/8, $2
DATA lanes<>+24(SB)/8, $3
GLOBL lanes<>(SB), RODATA|NOPTR, $32

// REWIND points R10, R11 and R12 at the first coefficient, row and count.
#define REWIND MOVQ SI, R10; MOVQ DX, R11; MOVQ BX, R12

// NEXT moves on one row, and loops while rows remain.
#define NEXT(loop) ADDQ R8, R10; ADDQ R9, R11; DECQ R12; JNZ loop

#define ZERO(sum) VXORPD sum, sum, sum
#define ADD(offset, sum) VFMADD231PD offset(R11), Y8, sum
#define STORE(offset, sum) VFMADD213PD offset(DI), Y9, sum; VMOVUPD sum, offset(DI)

// The tail is the last 4 columns, at offset AX. It may overlap the vector before
// it, which is faster than a mask, so it reads dst before any of that is stored.
#define ADDTAIL(sum) VFMADD231PD (R11)(AX*1), Y8, sum
#define READTAIL(sum) VFMADD213PD (DI)(AX*1), Y9, sum
#define STORETAIL(sum) VMOVUPD sum, (DI)(AX*1)

// func addRowsVector(dst *float64, width int, alpha float64, coef *float64, coefStride int, rows *float64, rowStride, count, height, coefDown int)
//
// The sums of a strip of columns stay in registers while the rows stream past.
// dst has height rows, end to end, whose coefficients start coefDown apart.
TEXT ·addRowsVector(SB), NOSPLIT, $0-80
	MOVQ         dst+0(FP), DI
	MOVQ         width+8(FP), CX
	VBROADCASTSD alpha+16(FP), Y9
	MOVQ         coef+24(FP), SI
	MOVQ         coefStride+32(FP), R8
	MOVQ         rows+40(FP), DX
	MOVQ         rowStride+48(FP), R9
	MOVQ         count+56(FP), BX
	MOVQ         height+64(FP), R13
	SHLQ         $3, R8
	SHLQ         $3, R9

strip:
	REWIND
	ZERO(Y0); ZERO(Y1); ZERO(Y2); ZERO(Y3)
	MOVQ CX, AX
	SUBQ $4, AX
	JLE  last4
	SHLQ $3, AX
	CMPQ CX, $8
	JLE  last8
	CMPQ CX, $12
	JLE  last12
	CMPQ CX, $16
	JLE  last16
	CMPQ CX, $32
	JLE  whole16
	ZERO(Y4); ZERO(Y5); ZERO(Y6); ZERO(Y7)

whole32:
	VBROADCASTSD (R10), Y8
	ADD(0, Y0); ADD(32, Y1); ADD(64, Y2); ADD(96, Y3)
	ADD(128, Y4); ADD(160, Y5); ADD(192, Y6); ADD(224, Y7)
	NEXT(whole32)
	STORE(0, Y0); STORE(32, Y1); STORE(64, Y2); STORE(96, Y3)
	STORE(128, Y4); STORE(160, Y5); STORE(192, Y6); STORE(224, Y7)
	ADDQ $256, DI
	ADDQ $256, DX
	SUBQ $32, CX
	JMP  strip

whole16:
	VBROADCASTSD (R10), Y8
	ADD(0, Y0); ADD(32, Y1); ADD(64, Y2); ADD(96, Y3)
	NEXT(whole16)
	STORE(0, Y0); STORE(32, Y1); STORE(64, Y2); STORE(96, Y3)
	ADDQ $128, DI
	ADDQ $128, DX
	SUBQ $16, CX
	JMP  strip

last16:
	VBROADCASTSD (R10), Y8
	ADD(0, Y0); ADD(32, Y1); ADD(64, Y2); ADDTAIL(Y3)
	NEXT(last16)
	READTAIL(Y3); STORE(0, Y0); STORE(32, Y1); STORE(64, Y2); STORETAIL(Y3)
	JMP done

last12:
	VBROADCASTSD (R10), Y8
	ADD(0, Y0); ADD(32, Y1); ADDTAIL(Y2)
	NEXT(last12)
	READTAIL(Y2); STORE(0, Y0); STORE(32, Y1); STORETAIL(Y2)
	JMP done

last8:
	VBROADCASTSD (R10), Y8
	ADD(0, Y0); ADDTAIL(Y1)
	NEXT(last8)
	READTAIL(Y1); STORE(0, Y0); STORETAIL(Y1)
	JMP done

last4:
	// With nothing to overlap, the mask Y10 selects the 1 to 4 columns.
	VMOVQ        CX, X10
	VPBROADCASTQ X10, Y10
	VPCMPGTQ     lanes<>(SB), Y10, Y10

masked:
	VBROADCASTSD (R10), Y8
	VMASKMOVPD   (R11), Y10, Y11
	VFMADD231PD  Y11, Y8, Y0
	NEXT(masked)
	VMASKMOVPD   (DI), Y10, Y11
	VFMADD213PD  Y11, Y9, Y0
	VMASKMOVPD   Y0, Y10, (DI)

done:
	DECQ R13
	JNZ  below
	VZEROUPPER
	RET

below:
	LEAQ (DI)(CX*8), DI
	MOVQ coefDown+72(FP), AX
	LEAQ (SI)(AX*8), SI
	MOVQ width+8(FP), CX
	MOVQ rows+40(FP), DX
	JMP  strip
