package lp

import (
	"math"
	"slices"

	"github.com/flowtree/flowtree/lp/internal/sparse"
)

// The bound-flipping ratio test. As the dual step grows, the objective rises at a slope that starts as
// the leaving variable's violation. Each reduced cost that passes zero on the way sends its variable to
// its other bound, which takes |α|·(upper − lower) off the slope. The step ends where the slope does.

// candidate is a nonbasic variable whose reduced cost the dual step drives towards zero.
type candidate struct {
	variable int32
	entry    int32   // its place in the pivot row
	size     float64 // the magnitude of that entry
	room     float64 // how far its reduced cost is from the wrong sign
}

// chooseEntering returns the variable to enter, its entry of the pivot row, and the variables to flip.
// It returns -1 if the entries larger than smallest cannot bring the leaving variable to its bound.
func (s *Simplex) chooseEntering(leaving int32, smallest float64) (entering int32, alpha float64, flips []candidate) {
	excess := s.vars[leaving].excess()
	slope := math.Abs(excess) - float64(s.vars[leaving].tolerance)/2
	list := s.gatherCandidates(math.Copysign(1, excess), smallest)
	passed, list, slope := s.narrow(list, slope)

	// Candidates with nearly equal ratios form a group. The one that uses up the slope supplies the pivot.
	for {
		end, spent := s.admit(list, passed, harrisBound(list[passed:]))
		if end == passed {
			return -1, 0, nil
		}
		if spent >= slope {
			best, flips := choosePivot(list[:end], passed)
			if len(flips) == passed {
				flips = s.flipTies(list[:end], passed, best, slope)
			}
			return best.variable, s.pivotRow.Value[best.entry], flips
		}
		passed, slope = end, slope-spent
	}
}

// choosePivot returns the largest pivot of the last group, list[passed:], and the candidates to flip.
// If that pivot is small beside those passed, it shortens the step to the last of them that is not.
func choosePivot(list []candidate, passed int) (best candidate, flips []candidate) {
	for _, c := range list[passed:] {
		if c.size > best.size {
			best = c
		}
	}
	enough := 0.0
	for _, c := range list[:passed] {
		if c.size > 10*enough {
			enough = min(c.size/10, 1)
		}
	}
	if best.size >= enough {
		return best, list[:passed]
	}
	step := math.Inf(-1)
	for _, c := range list[:passed] {
		if c.size >= enough && c.room > step*c.size {
			best, step = c, c.room/c.size
		}
	}
	flips = list[:0]
	for _, c := range list[:passed] {
		if c.room+harrisRoom < step*c.size && c.variable != best.variable {
			flips = append(flips, c)
		}
	}
	return best, flips
}

// flipTies adds members of the last group to the flips, list[:passed], while the entering variable would
// overshoot its own range many times. Left to themselves, n ties would take n iterations.
func (s *Simplex) flipTies(list []candidate, passed int, best candidate, slope float64) []candidate {
	const overshoot = 4
	for k := passed; k < len(list) && slope > overshoot*s.spends(best); k++ {
		if c := list[k]; c.variable != best.variable && s.spends(c) < slope {
			slope -= s.spends(c)
			list[passed] = c
			passed++
		}
	}
	return list[:passed]
}

// spends returns the slope that flipping the candidate takes, which is infinite if it cannot be flipped.
func (s *Simplex) spends(c candidate) float64 {
	if v := &s.vars[c.variable]; v.upper-v.lower < farBound {
		return c.size * (v.upper - v.lower)
	}
	return math.Inf(1)
}

// gatherCandidates lists the variables whose move would push the leaving variable towards its bound.
func (s *Simplex) gatherCandidates(direction, smallest float64) []candidate {
	list, count := slices.Grow(s.candidates[:0], len(s.pivotRow.Index))[:len(s.pivotRow.Index)], 0
	alphas := s.pivotRow.Value[:len(s.pivotRow.Index)]
	for k, j := range s.pivotRow.Index {
		move := float64(s.move[j])
		if s.move[j] == either {
			move = math.Copysign(1, direction*alphas[k])
		}
		size := direction * move * alphas[k]
		list[count] = candidate{j, int32(k), size, move * s.reduced[j]}
		count += sparse.One(size > smallest)
	}
	s.candidates = list
	return list[:count]
}

// harrisRoom is by how much the ratio test lets a reduced cost pass zero, to gain a choice of pivots.
const harrisRoom = dualTolerance / 2

// narrow finds, in linear time, a short part of a long list in which the slope runs out: near[passed:].
// The step passes the candidates before it, which leave the given slope, and cannot reach those after.
// It tries bands of ratios that grow tenfold, and then halves the last band.
func (s *Simplex) narrow(list []candidate, slope float64) (passed int, near []candidate, left float64) {
	const fewCandidates, manyCandidates, maxHalvings = 8, 48, 60
	const surely = 1 - 1e-9 // the same terms, summed in another order, must still use up the slope
	var low, high float64
	for len(list)-passed > fewCandidates {
		low = harrisBound(list[passed:])
		high = 10 * low
		end, spent := s.admit(list, passed, high)
		if end == passed {
			break
		}
		if spent >= slope {
			list, slope = list[:end], min(slope, surely*spent)
			break
		}
		passed, slope = end, slope-spent
	}
	for k := 0; k < maxHalvings && len(list)-passed > manyCandidates && high-low > harrisRoom; k++ {
		middle := (low + high) / 2
		if end, spent := s.admit(list, passed, middle); spent >= slope {
			list, slope, high = list[:end], min(slope, surely*spent), middle
		} else {
			passed, slope, low = end, slope-spent, middle
		}
	}
	return passed, list, slope
}

// harrisBound returns the longest step that takes no reduced cost more than harrisRoom past zero.
func harrisBound(list []candidate) float64 {
	bound := math.Inf(1)
	for k := range list {
		if c := &list[k]; c.room+harrisRoom < bound*c.size {
			bound = (c.room + harrisRoom) / c.size
		}
	}
	// The factor keeps rounding from shutting out the very candidate that set the bound.
	return max(bound, 0) * (1 + 1e-12)
}

// admit moves the candidates of list[first:] whose ratio is at most reach to the front of that part.
// It returns where they end, and the slope that flipping them takes.
func (s *Simplex) admit(list []candidate, first int, reach float64) (end int, spent float64) {
	end = first
	for k := first; k < len(list); k++ {
		if c := &list[k]; c.room <= reach*c.size {
			spent += s.spends(*c)
			list[k], list[end] = list[end], list[k]
			end++
		}
	}
	return end, spent
}
