//go:build !purego

#include "textflag.h"

// SCALE turns four floats into int32s. NaN is masked to 0. Only the top needs
// a limit: what is too negative converts to the least int32, and packing saturates.
#define SCALE(X) \
	MOVAPS   X, X2;     \
	CMPPS    X, X2, $7; \
	ANDPS    X2, X;     \
	MULPS    X3, X;     \
	MINPS    X3, X;     \
	CVTPS2PL X, X

// func packVector(dst []byte, src []float32) int
TEXT ·packVector(SB), NOSPLIT, $0-56
	MOVQ   dst_base+0(FP), DI
	MOVQ   src_base+24(FP), SI
	MOVQ   src_len+32(FP), CX
	ANDQ   $-8, CX
	MOVQ   CX, ret+48(FP)
	JZ     done
	MOVSS  $32768.0, X3
	SHUFPS $0, X3, X3

loop:
	MOVUPS   (SI), X0
	MOVUPS   16(SI), X1
	SCALE(X0)
	SCALE(X1)
	PACKSSLW X1, X0
	MOVOU    X0, (DI)
	ADDQ     $32, SI
	ADDQ     $16, DI
	SUBQ     $8, CX
	JNZ      loop

done:
	RET

// func unpackVector(dst []float32, src []byte) int
TEXT ·unpackVector(SB), NOSPLIT, $0-56
	MOVQ   dst_base+0(FP), DI
	MOVQ   dst_len+8(FP), CX
	MOVQ   src_base+24(FP), SI
	ANDQ   $-8, CX
	MOVQ   CX, ret+48(FP)
	JZ     done
	MOVL   $0x30000000, AX // 2^-31: each sample goes in the top of an int32
	MOVQ   AX, X3
	SHUFPS $0, X3, X3

loop:
	MOVOU     (SI), X2
	PXOR      X0, X0
	PXOR      X1, X1
	PUNPCKLWL X2, X0
	PUNPCKHWL X2, X1
	CVTPL2PS  X0, X0
	CVTPL2PS  X1, X1
	MULPS     X3, X0
	MULPS     X3, X1
	MOVUPS    X0, (DI)
	MOVUPS    X1, 16(DI)
	ADDQ      $16, SI
	ADDQ      $32, DI
	SUBQ      $8, CX
	JNZ       loop

done:
	RET
