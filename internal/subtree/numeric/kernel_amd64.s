//go:build !purego

#include "textflag.h"

// The twin of accumulateGo. It stores after every step and moves on at the end
// of a run, so that no branch depends on the data.
TEXT ·accumulateAVX2(SB), NOSPLIT, $0-80
	MOVQ  sums_base+0(FP), DI
	MOVQ  steps_base+24(FP), SI
	MOVQ  steps_len+32(FP), CX
	MOVQ  members_base+48(FP), R8
	MOVQ  masks+72(FP), R9
	LEAQ  (SI)(CX*8), SI
	NEGQ  CX
	JZ    done
	VPXOR Y0, Y0, Y0
	PCALIGN $64

step:
	MOVL         (SI)(CX*8), AX
	VPBROADCASTD 4(SI)(CX*8), Y1
	MOVL         AX, BX
	SHRL         $1, AX
	MOVBLZX      (R8)(AX*1), AX
	SHLL         $5, AX
	VPAND        (R9)(AX*1), Y1, Y1
	VPADDD       Y1, Y0, Y0
	VMOVDQU      Y0, (DI)
	ANDL         $1, BX
	SHLL         $5, BX
	ADDQ         BX, DI
	INCQ         CX
	JNZ          step
	VZEROUPPER

done:
	RET

// ADVANCE takes one side through a run. AX points at the class's state, and Y8
// holds the run's gap.
#define ADVANCE(sum, lead, upTo, before, top, atGap) \
	VMOVDQU sum(AX), Y9;       \
	VPSUBD  Y9, atGap, Y10;    \
	VPMAXSD lead(AX), Y10, Y10; \
	VMOVDQU Y10, lead(AX);     \
	VPSUBD  before, upTo, Y10; \
	VPADDD  Y10, Y9, Y9;       \
	VMOVDQU Y9, sum(AX);       \
	VMOVDQA upTo, before;      \
	VPMAXSD Y9, top, top;      \
	VPAND   Y8, top, Y9;       \
	VPMAXSD Y9, atGap, atGap

// FINISH counts one side of the class at R8 towards best, and clears its state.
#define FINISH(sum, lead, atGap, best) \
	VPSUBD  sum(R8), atGap, Y9; \
	VPMAXSD lead(R8), Y9, Y9;   \
	VPADDD  sum(R9), Y9, Y9;    \
	VPMAXSD Y9, best, best;     \
	VMOVDQU Y8, sum(R8);        \
	VMOVDQU Y8, lead(R8)

// The twin of bestStumpsGo.
TEXT ·bestStumpsAVX2(SB), NOSPLIT, $0-104
	MOVQ  runs_base+8(FP), SI
	MOVQ  runs_len+16(FP), CX
	MOVQ  sums_base+32(FP), DI
	MOVQ  state_base+56(FP), R8
	VPXOR Y0, Y0, Y0 // before, by side
	VPXOR Y1, Y1, Y1
	VPXOR Y2, Y2, Y2 // top
	VPXOR Y3, Y3, Y3
	VPXOR Y4, Y4, Y4 // atGap
	VPXOR Y5, Y5, Y5
	TESTQ CX, CX
	JZ    finish
	PCALIGN $64

run:
	MOVL         (SI), AX
	SHLQ         $7, AX
	ADDQ         R8, AX
	VPBROADCASTD 4(SI), Y8
	VPBROADCASTD 8(SI), Y7
	VMOVDQU      (DI), Y6
	VPSUBD       Y6, Y7, Y7
	ADVANCE(0, 64, Y6, Y0, Y2, Y4)
	ADVANCE(32, 96, Y7, Y1, Y3, Y5)
	ADDQ         $12, SI
	ADDQ         $32, DI
	DECQ         CX
	JNZ          run

finish:
	MOVQ    best+0(FP), DI
	MOVQ    state_len+64(FP), CX
	MOVQ    totals_base+80(FP), R9
	VMOVDQU (DI), Y0
	VMOVDQU 32(DI), Y1
	VPXOR   Y8, Y8, Y8

class:
	FINISH(0, 64, Y4, Y0)
	FINISH(32, 96, Y5, Y1)
	ADDQ    $128, R8
	ADDQ    $64, R9
	DECQ    CX
	JNZ     class
	VMOVDQU Y0, (DI)
	VMOVDQU Y1, 32(DI)
	VZEROUPPER
	RET
