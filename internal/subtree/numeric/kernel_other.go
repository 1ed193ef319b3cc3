//go:build !amd64 || purego

package numeric

func accumulate(sums []vector, steps []step, members []uint8) {
	accumulateGo(sums, steps, members)
}

func bestStumps(best *[2]vector, runs []stretch, sums []vector, state []laneState, totals [][2]vector) {
	bestStumpsGo(best, runs, sums, state, totals)
}
