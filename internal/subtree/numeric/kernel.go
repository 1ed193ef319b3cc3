package numeric

// lanes is the number of splits whose sides are swept at once.
const lanes = 8

// vector holds a number for each lane.
type vector [lanes]int32

// step is a gain of a row in a sweep.
type step struct {
	row    uint32 // twice the row, plus 1 in the last step of a run
	amount int32
}

// stretch is a run of steps of one class, with no gap inside that is worth a cut.
type stretch struct {
	class int32
	gap   int32 // -1 if a gap follows the run, else 0
	total int32 // of all steps up to its end
}

// laneState is, by side and lane, what classState is for one set of rows.
type laneState struct {
	sum, lead [2]vector
}

// laneMasks[m] is -1 in the lanes whose bit is set in m, and 0 in the others.
var laneMasks = func() (masks [1 << lanes]vector) {
	for m := range masks {
		for lane := range lanes {
			masks[m][lane] = -int32(m >> lane & 1)
		}
	}
	return masks
}()

// accumulateGo sets sums[r], in each lane, to the total up to the end of run r of
// the steps whose row has the lane's bit in members. The last step ends a run.
func accumulateGo(sums []vector, steps []step, members []uint8) {
	// Two lanes share a word. No sum reaches 2³¹, so nothing carries between them.
	var a, b, c, d uint64
	r := 0
	for _, s := range steps {
		m, amount := &pairMasks[members[s.row>>1]], uint64(s.amount)*(1<<32+1)
		a, b, c, d = a+m[0]&amount, b+m[1]&amount, c+m[2]&amount, d+m[3]&amount
		if s.row&1 != 0 {
			sums[r] = vector{int32(a), int32(a >> 32), int32(b), int32(b >> 32), int32(c), int32(c >> 32), int32(d), int32(d >> 32)}
			r++
		}
	}
}

// pairMasks is laneMasks with two lanes to a word.
var pairMasks = func() (masks [1 << lanes][lanes / 2]uint64) {
	for m := range masks {
		for lane, mask := range laneMasks[m] {
			masks[m][lane/2] |= uint64(uint32(mask)) << (lane % 2 * 32)
		}
	}
	return masks
}()

// bestStumpsGo raises best, for each side and lane, to the greatest gain of a
// split between runs. It is stumpSearch.sweep without a least leaf size. sums
// comes from accumulate and is for the first side; totals is by class. state has
// to be zero, and is left so.
func bestStumpsGo(best *[2]vector, runs []stretch, sums []vector, state []laneState, totals [][2]vector) {
	sums = sums[:len(runs)]
	for lane := range lanes {
		var before0, before1, top0, top1, atGap0, atGap1 int32
		for i, r := range runs {
			c := &state[r.class]
			upTo0 := sums[i][lane]
			upTo1 := r.total - upTo0
			sum0, sum1 := c.sum[0][lane], c.sum[1][lane]
			c.lead[0][lane], c.lead[1][lane] = max(c.lead[0][lane], atGap0-sum0), max(c.lead[1][lane], atGap1-sum1)
			sum0, sum1 = sum0+upTo0-before0, sum1+upTo1-before1
			c.sum[0][lane], c.sum[1][lane] = sum0, sum1
			before0, before1, top0, top1 = upTo0, upTo1, max(top0, sum0), max(top1, sum1)
			atGap0, atGap1 = max(atGap0, top0&r.gap), max(atGap1, top1&r.gap)
		}
		for class := range state {
			c, total := &state[class], &totals[class]
			best[0][lane] = max(best[0][lane], total[0][lane]+max(c.lead[0][lane], atGap0-c.sum[0][lane]))
			best[1][lane] = max(best[1][lane], total[1][lane]+max(c.lead[1][lane], atGap1-c.sum[1][lane]))
		}
	}
	clear(state)
}
