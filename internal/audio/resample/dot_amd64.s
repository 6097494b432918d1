//go:build !purego

#include "textflag.h"

// SUM adds the sixteen lanes of YA and YB into the lowest of XA.
#define SUM(YA, YB, XA) \
	VADDPS       YB, YA, YA; \
	VEXTRACTF128 $1, YA, X4; \
	VADDPS       X4, XA, XA; \
	VMOVHLPS     XA, XA, X4; \
	VADDPS       X4, XA, XA; \
	VMOVSHDUP    XA, X4;     \
	VADDSS       X4, XA, XA

// func dotAVX2(h, x *float32, n int) float32
TEXT ·dotAVX2(SB), NOSPLIT, $0-28
	MOVQ   h+0(FP), BX
	MOVQ   x+8(FP), SI
	MOVQ   n+16(FP), CX
	XORQ   AX, AX
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1

loop:
	VMOVUPS     (BX)(AX*4), Y4
	VMOVUPS     32(BX)(AX*4), Y5
	VFMADD231PS (SI)(AX*4), Y4, Y0
	VFMADD231PS 32(SI)(AX*4), Y5, Y1
	ADDQ        $16, AX
	CMPQ        AX, CX
	JLT         loop
	SUM(Y0, Y1, X0)
	VMOVSS      X0, ret+24(FP)
	VZEROUPPER
	RET

// func dot2AVX2(h, x, y *float32, n int) (a, b float32)
TEXT ·dot2AVX2(SB), NOSPLIT, $0-40
	MOVQ   h+0(FP), BX
	MOVQ   x+8(FP), SI
	MOVQ   y+16(FP), DI
	MOVQ   n+24(FP), CX
	XORQ   AX, AX
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1
	VXORPS Y2, Y2, Y2
	VXORPS Y3, Y3, Y3

loop:
	VMOVUPS     (BX)(AX*4), Y4
	VMOVUPS     32(BX)(AX*4), Y5
	VFMADD231PS (SI)(AX*4), Y4, Y0
	VFMADD231PS 32(SI)(AX*4), Y5, Y1
	VFMADD231PS (DI)(AX*4), Y4, Y2
	VFMADD231PS 32(DI)(AX*4), Y5, Y3
	ADDQ        $16, AX
	CMPQ        AX, CX
	JLT         loop
	SUM(Y0, Y1, X0)
	SUM(Y2, Y3, X2)
	VMOVSS      X0, a+32(FP)
	VMOVSS      X2, b+36(FP)
	VZEROUPPER
	RET
