//go:build !purego

package numeric

import "golang.org/x/sys/cpu"

func accumulate(sums []vector, steps []step, members []uint8) {
	if cpu.X86.HasAVX2 {
		accumulateAVX2(sums, steps, members, &laneMasks)
		return
	}
	accumulateGo(sums, steps, members)
}

func bestStumps(best *[2]vector, runs []stretch, sums []vector, state []laneState, totals [][2]vector) {
	if cpu.X86.HasAVX2 {
		bestStumpsAVX2(best, runs, sums, state, totals)
		return
	}
	bestStumpsGo(best, runs, sums, state, totals)
}

//go:noescape
func accumulateAVX2(sums []vector, steps []step, members []uint8, masks *[1 << lanes]vector)

//go:noescape
func bestStumpsAVX2(best *[2]vector, runs []stretch, sums []vector, state []laneState, totals [][2]vector)
