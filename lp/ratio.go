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
	list = s.nearCandidates(list, slope)
	if !s.groupCandidates(list, slope) {
		return -1, 0, nil
	}
	// The last group makes the longest step. An earlier one is taken if the last has only small pivots.
	largest := 0.0
	for _, c := range list[:s.groups[len(s.groups)-1]] {
		if c.size > largest {
			largest = c.size
		}
	}
	for g := len(s.groups) - 1; ; g-- {
		first := s.groups[g-1]
		best := &list[first]
		for k := first + 1; k < s.groups[g]; k++ {
			if list[k].size > best.size {
				best = &list[k]
			}
		}
		if best.size >= min(largest/10, 1) || g == 1 {
			return best.variable, s.pivotRow.Value[best.entry], list[:first]
		}
	}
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

// nearCandidates returns a part of the list that holds every candidate the step can reach. It admits
// ratios in bands that grow tenfold, until those admitted use up the slope.
func (s *Simplex) nearCandidates(list []candidate, slope float64) []candidate {
	const fewCandidates = 8
	if len(list) <= fewCandidates {
		return list
	}
	admitted := 0
	for admitted < len(list) && slope > 0 {
		next, spent := s.admit(list, admitted, 10*harrisBound(list[admitted:]))
		if next == admitted {
			break
		}
		admitted, slope = next, slope-spent
	}
	return list[:admitted]
}

// groupCandidates sorts the list into groups with nearly equal ratios, up to the group that uses up the
// slope, and reports whether one does. Group g is list[s.groups[g-1]:s.groups[g]].
func (s *Simplex) groupCandidates(list []candidate, slope float64) bool {
	s.groups = append(s.groups[:0], 0)
	for admitted := 0; admitted < len(list); {
		next, spent := s.admit(list, admitted, harrisBound(list[admitted:]))
		if next == admitted {
			break
		}
		admitted = next
		s.groups = append(s.groups, admitted)
		if slope -= spent; slope <= 0 {
			return true
		}
	}
	return false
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
			if v := &s.vars[c.variable]; v.upper-v.lower < farBound {
				spent += c.size * (v.upper - v.lower)
			} else {
				spent = math.Inf(1)
			}
			list[k], list[end] = list[end], list[k]
			end++
		}
	}
	return end, spent
}
