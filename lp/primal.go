package lp

import (
	"math"
	"slices"

	"github.com/flowtree/flowtree/lp/internal/sparse"
)

// The primal simplex keeps the point feasible and moves a variable whose reduced cost has the wrong sign.
// It removes what is left when the dual's costs are put back, follows a change of objective, and is
// the one that finds a problem unbounded. It prices by Devex weights and uses Harris's ratio test.

// runPrimal goes from a feasible point to dual feasibility, under bounds that it may widen. It then puts
// the bounds back and returns Optimal.
func (s *Simplex) runPrimal() Status {
	s.saveBounds()
	s.devex = sparse.Fill(s.devex, len(s.vars), 1)
	status := s.primal()
	s.restoreBounds()
	if status == Optimal {
		s.computeValues()
	}
	return status
}

func (s *Simplex) primal() Status {
	r := &s.run
	r.degenerate = 0
	for ; r.stepsLeft > 0; r.stepsLeft-- {
		if s.needsRebuild() && !s.rebuildPrimal() {
			return Limit
		}
		entering := s.chooseImproving()
		if entering < 0 {
			s.unbar()
			return Optimal
		}
		if r.interrupted() {
			return Limit
		}
		if r.degenerate >= stallLength {
			s.perturbBounds()
			r.degenerate = 0
		}
		s.solveEntering(entering)
		direction := -math.Copysign(1, s.reduced[entering])
		leaving, step := s.chooseBlocking(direction, freshPivot)
		in := &s.vars[entering]
		origin, room := AtLower, in.upper-in.value
		if direction < 0 {
			origin, room = AtUpper, in.value-in.lower
		}
		if leaving < 0 && math.IsInf(room, 1) {
			if s.factor.Updates() > 0 {
				r.suspect = true
				continue
			}
			if leaving, step = s.chooseBlocking(direction, lastResortPivot); leaving < 0 {
				if s.provesUnbounded(entering, direction) {
					return Unbounded
				}
				s.bar(entering)
				continue
			}
		}
		if room <= step {
			in.state = origin
			s.flip(append(s.candidates[:0], candidate{variable: entering}))
			r.iterations++
		} else {
			s.primalPivot(leaving, entering, direction, step)
		}
	}
	return failed
}

// rebuildPrimal recomputes everything from a new factorisation, and widens the bounds that the values
// then violate. It returns false if the context ends.
func (s *Simplex) rebuildPrimal() bool {
	if !s.refactor() {
		return false
	}
	s.computeDuals()
	s.computeValues()
	for _, j := range s.violated {
		v := &s.vars[j]
		v.lower, v.upper = min(v.lower, v.value), max(v.upper, v.value)
	}
	return true
}

// chooseImproving returns the variable with the greatest squared reduced cost per Devex weight, or -1.
func (s *Simplex) chooseImproving() int32 {
	entering, best := int32(-1), 0.0
	for j := range int32(len(s.vars)) {
		gain := s.dualViolation(j)
		if gain > 0 && (gain*gain > best*s.devex[j] || entering < 0) && !s.vars[j].barred {
			entering, best = j, gain*gain/s.devex[j]
		}
	}
	return entering
}

// chooseBlocking returns the basic variable that stops the entering one, and the length of the step.
// Of those that block within the tolerance, it takes the largest pivot. If none blocks it returns -1, +∞.
func (s *Simplex) chooseBlocking(direction, smallest float64) (leaving int32, step float64) {
	list, reach := s.candidates[:0], math.Inf(1)
	for _, slot := range s.column.Slots {
		j, fall := s.factor.Head[slot], direction*s.column.Value[slot]
		v := &s.vars[j]
		size, room := math.Abs(fall), v.upper-v.value
		if fall > 0 {
			room = v.value - v.lower
		}
		if size > smallest && room <= reach*size && room <= math.MaxFloat64 {
			list = append(list, candidate{variable: j, size: size, room: room})
			reach = min(reach, max(room+float64(v.tolerance)/2, 0)/size*(1+1e-12))
		}
	}
	s.candidates = list
	leaving, step = -1, math.Inf(1)
	largest := 0.0
	for _, c := range list {
		if c.room <= reach*c.size && c.size > largest {
			leaving, step, largest = c.variable, max(c.room, 0)/c.size, c.size
		}
	}
	return leaving, step
}

// primalPivot makes the iteration that the ratio test has chosen, if the pivot row confirms it.
func (s *Simplex) primalPivot(leaving, entering int32, direction, step float64) {
	out := &s.vars[leaving]
	pivot := s.column.Value[out.slot]
	s.solveLeaving(leaving)
	s.computePivotRow()
	alpha := 0.0
	if k := slices.Index(s.pivotRow.Index, entering); k >= 0 {
		alpha = s.pivotRow.Value[k]
	}
	if !s.confirmPivot(pivot, alpha) {
		if !s.run.suspect {
			s.bar(entering)
		}
		return
	}
	// A variable that is already past its bound takes the bound with it.
	state := AtLower
	if direction*pivot > 0 {
		out.lower = min(out.lower, out.value)
	} else {
		state, out.upper = AtUpper, max(out.upper, out.value)
	}
	s.updateDevex(leaving, entering, alpha)
	s.exchange(leaving, entering, alpha, direction*step, state)
	if step > noise {
		s.run.degenerate = 0
	} else {
		s.run.degenerate++
	}
}

func (s *Simplex) updateDevex(leaving, entering int32, alpha float64) {
	const largestWeight = 1e8 // beyond it the weights say little, and start again
	if s.devex[entering] > largestWeight {
		s.devex = sparse.Fill(s.devex, len(s.vars), 1)
	}
	ratio := s.devex[entering] / (alpha * alpha)
	for k, j := range s.pivotRow.Index {
		if weight := s.pivotRow.Value[k] * s.pivotRow.Value[k] * ratio; weight > s.devex[j] {
			s.devex[j] = weight
		}
	}
	s.devex[leaving] = max(ratio, 1)
}

// provesUnbounded reports whether the true costs fall along the entering variable's unblocked edge.
func (s *Simplex) provesUnbounded(entering int32, direction float64) bool {
	rate := s.trueCost[entering]
	magnitude := math.Abs(rate)
	for _, slot := range s.column.Slots {
		t := s.trueCost[s.factor.Head[slot]] * s.column.Value[slot]
		rate, magnitude = rate-t, magnitude+math.Abs(t)
	}
	return direction*rate < -1e-12*magnitude && (!s.wild || s.vouchUnbounded(entering, direction))
}
